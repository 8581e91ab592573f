//! The three kinds of acquisition function, which the methods and users' own types implement.

pub(crate) mod estimator;
pub(crate) mod score;
pub(crate) mod strategy;
