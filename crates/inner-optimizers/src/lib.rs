//! Bounded optimizers, search domains and space-filling designs.
