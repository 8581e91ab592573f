//! Acquisition functions for Bayesian optimization, and their maximization.
