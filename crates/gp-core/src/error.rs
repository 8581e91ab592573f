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
    /// More functionals than fit in a dense matrix.
    #[error("{rows} rows are more than the limit of {limit}")]
    #[non_exhaustive]
    TooManyRows {
        /// How many were given.
        rows: usize,
        /// How many are allowed.
        limit: usize,
    },
    /// Any other invalid argument.
    #[error("{0}")]
    Invalid(String),
}

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(message())) }
}
