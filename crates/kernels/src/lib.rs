//! Covariance kernels with analytic derivatives to fourth order.
