/// Why an acquisition function could not be built, evaluated or maximized.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model refused a point or an order, or could not be factored.
    #[error(transparent)]
    Model(#[from] slopewise_gp_core::Error),
    /// The search failed.
    #[error(transparent)]
    Optimizer(slopewise_inner_optimizers::Error),
    /// Every point of the domain is excluded.
    #[error("the domain is exhausted: every point has been tried or is pending")]
    Exhausted,
    /// The method cannot work in this situation.
    #[error("{0}")]
    Unsupported(String),
    /// Any other invalid argument.
    #[error("{0}")]
    Invalid(String),
}

impl From<slopewise_kernels::Error> for Error {
    fn from(error: slopewise_kernels::Error) -> Self {
        Self::Model(error.into())
    }
}

impl From<slopewise_numerics::dense::FactorError> for Error {
    fn from(error: slopewise_numerics::dense::FactorError) -> Self {
        Self::Model(error.into())
    }
}

impl From<slopewise_inner_optimizers::Error> for Error {
    fn from(error: slopewise_inner_optimizers::Error) -> Self {
        match error {
            slopewise_inner_optimizers::Error::Exhausted => Self::Exhausted,
            other => Self::Optimizer(other),
        }
    }
}

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(message())) }
}

pub(crate) fn check_finite(what: &str, value: f64) -> Result<(), Error> {
    require(value.is_finite(), || format!("{what} must be finite, but is {value}"))
}
