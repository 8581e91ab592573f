use slopewise_numerics::dense::FactorError;

/// Why a model could not be built, fitted or questioned.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A point, a direction or an order that the kernel refuses.
    #[error(transparent)]
    Kernel(#[from] slopewise_kernels::Error),
    /// The search for hyperparameters failed.
    #[error(transparent)]
    Optimizer(#[from] slopewise_inner_optimizers::Error),
    /// No jitter that leaves the model meaningful makes the covariance matrix positive definite.
    #[error(
        "the covariance matrix is not positive definite: check the kernel, and any correlated noise"
    )]
    NotPositiveDefinite,
    /// More rows than can be factored. For values and whole gradients,
    /// [`ConjugateGradients`](crate::ConjugateGradients) can still predict.
    #[error("{rows} rows are more than the limit of {limit}")]
    #[non_exhaustive]
    TooManyRows {
        /// How many rows were given.
        rows: usize,
        /// How many rows are allowed.
        limit: usize,
    },
    /// [Conjugate gradients](crate::ConjugateGradients) ran out of iterations, or of precision.
    #[error(
        "conjugate gradients left {residual:.1e} of the residual after {iterations} iterations: \
         add noise or jitter, shorten the lengthscales, or loosen the tolerance"
    )]
    #[non_exhaustive]
    NotConverged {
        /// How many iterations were made.
        iterations: usize,
        /// The last residual, as a share of the right-hand side.
        residual: f64,
    },
    /// Any other invalid argument.
    #[error("{0}")]
    Invalid(String),
}

impl From<FactorError> for Error {
    fn from(error: FactorError) -> Self {
        match error {
            FactorError::NotPositiveDefinite => Self::NotPositiveDefinite,
            other => Self::Invalid(format!("{other}: check the kernel and the scale of the data")),
        }
    }
}

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(message())) }
}
