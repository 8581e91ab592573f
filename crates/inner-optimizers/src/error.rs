/// Why a domain could not be built, or a search could not run.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The objective or its gradient is not finite where it has to be.
    #[error("the objective or its gradient is not finite at {0:?}")]
    NotFinite(Vec<f64>),
    /// No point meets the rules.
    #[error("{0}")]
    Infeasible(String),
    /// Every point of the domain is excluded.
    #[error("the domain is exhausted: every point is excluded")]
    Exhausted,
    /// An argument is invalid in a way that has no variant to itself.
    #[error("{0}")]
    Invalid(String),
}

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(message())) }
}

pub(crate) fn check_point(x: &[f64], dimension: usize) -> Result<(), Error> {
    require(x.len() == dimension, || {
        format!("a point has {} coordinates, but {dimension} are needed", x.len())
    })?;
    require(x.iter().all(|x| x.is_finite()), || format!("a point must be finite, but is {x:?}"))
}

pub(crate) fn check_tolerance(tolerance: f64) -> Result<(), Error> {
    require(tolerance >= 0.0, || format!("a tolerance must be at least 0, but is {tolerance}"))
}
