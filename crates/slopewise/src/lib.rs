//! Bayesian optimization with gradients, noise, batches and averages.
