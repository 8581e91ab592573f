//! Averages of the process over its trailing axes (Bayesian quadrature).

mod condense;
mod kernel_mean;
mod measure;
mod quadrature;
mod representatives;
mod target;

pub use measure::Measure;
pub use target::{Link, Target, TargetExpansion};
