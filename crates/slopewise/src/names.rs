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
/// Where a stored trial without an outcome keeps its [losses](crate::Trial::losses), among results that it otherwise lacks.
pub const LOSSES: &str = "trial.losses";

/// Before a name of the user's, a number that is kept with the trial and not modelled. It is not
/// reserved, since studies that are already stored may have a constraint that starts with it.
pub const METRIC: &str = "metric.";

/// Among several objectives, the name that a partial, a slope or a noise has for one of them:
/// `grad.OBJECTIVE.PARAMETER`, `trial.slope.OBJECTIVE` or `trial.noise.OBJECTIVE`.
pub fn of_objective(name: &str, objective: &str) -> Option<String> {
    match name.strip_prefix(PARTIAL) {
        Some(parameter) => Some(format!("{PARTIAL}{objective}.{parameter}")),
        None => [SLOPE, NOISE].contains(&name).then(|| format!("{name}.{objective}")),
    }
}

/// The inverse of [`of_objective`], if `name` concerns this objective.
pub fn without_objective(name: &str, objective: &str) -> Option<String> {
    match name.strip_prefix(PARTIAL) {
        Some(rest) => {
            Some(format!("{PARTIAL}{}", rest.strip_prefix(objective)?.strip_prefix('.')?))
        }
        None => {
            let plain = name.strip_suffix(objective)?.strip_suffix('.')?;
            [SLOPE, NOISE].contains(&plain).then(|| plain.into())
        }
    }
}

/// Whether users may not give this name to anything of their own.
pub fn is_reserved(name: &str) -> bool {
    [PARTIAL, DIRECTION, TRIAL].iter().any(|start| name.starts_with(start))
}
