//! Why there is no suggestion or no answer.

/// Why the policy gives no suggestion or no answer.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// A question that the data cannot answer.
    #[error("{0}")]
    Invalid(String),
    /// Settings that cannot work together. The message says what would.
    #[error("{0}")]
    Unsupported(String),
    /// A finite space has no point left to suggest.
    #[error("the space is exhausted")]
    Exhausted,
    /// There is nothing to recommend.
    #[error("no trial has a result yet")]
    NoResults,
    /// A model or an acquisition function failed.
    #[error(transparent)]
    Acquisition(slopewise_acquisition::Error),
}

impl From<slopewise_acquisition::Error> for Error {
    fn from(error: slopewise_acquisition::Error) -> Self {
        match error {
            slopewise_acquisition::Error::Exhausted => Self::Exhausted,
            other => Self::Acquisition(other),
        }
    }
}

macro_rules! through_acquisition {
    ($($source:ty),*) => {$(
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                slopewise_acquisition::Error::from(error).into()
            }
        }
    )*};
}
through_acquisition!(
    slopewise_gp_core::Error,
    slopewise_inner_optimizers::Error,
    slopewise_kernels::Error
);
