//! Gaussian processes conditioned on values and derivatives.
