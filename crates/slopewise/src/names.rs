//! The names by which results and directions go in sheets, in JSON and on the command line.

/// Before a variable's name, its partial derivative.
pub const PARTIAL: &str = "grad.";
/// Before a variable's name, its entry in a direction.
pub const DIRECTION: &str = "direction.";
/// The start of every name that concerns the trial as a whole.
pub const TRIAL: &str = "trial.";
/// The slope along the trial's direction.
pub const SLOPE: &str = "trial.slope";
/// The standard deviation of the value's noise.
pub const NOISE: &str = "trial.noise";
/// What the evaluation cost.
pub const COST: &str = "trial.cost";

/// Before a name of the user's, a number that is kept with the trial and not modelled. It is not
/// reserved, since studies that are already stored may have a constraint that starts with it.
pub const METRIC: &str = "metric.";

/// Whether users may not give this name to anything of their own.
pub fn is_reserved(name: &str) -> bool {
    [PARTIAL, DIRECTION, TRIAL].iter().any(|start| name.starts_with(start))
}
