/// Why a study could not be built, asked or told. A call that fails changes nothing.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An invalid definition, value or result.
    #[error("{0}")]
    Invalid(String),
    /// Settings that cannot work together. The message says what would.
    #[error("{0}")]
    Unsupported(String),
    /// One of the [`limits`](crate::limits) is passed.
    #[error("{found} {what} are more than the limit of {limit}")]
    #[non_exhaustive]
    Limit {
        /// What there is too much of.
        what: &'static str,
        /// How many there are.
        found: usize,
        /// How many there may be.
        limit: usize,
    },
    /// No trial has this number.
    #[error("there is no trial {0}")]
    UnknownTrial(u64),
    /// The trial already has another result, or was cancelled.
    #[error(
        "trial {trial} is already {state}{}; to change that, make an explicit correction",
        value.map_or(String::new(), |value| format!(", with the value {value}"))
    )]
    #[non_exhaustive]
    AlreadyTold {
        /// The trial's number.
        trial: u64,
        /// The trial's present state.
        state: crate::State,
        /// The trial's value, if it is done.
        value: Option<f64>,
    },
    /// A finite space has no point left to suggest.
    #[error("the space is exhausted: every point has been tried or is pending")]
    Exhausted,
    /// There is nothing to recommend.
    #[error("no trial has a result yet")]
    NoResults,
    /// The first trials of a loop all failed.
    #[error("the first {count} trials all failed, the last with: {message}")]
    #[non_exhaustive]
    AllFailed {
        /// How many trials failed.
        count: usize,
        /// The message of the last failure.
        message: String,
    },
    /// A loop's evaluations keep being lost, which a closure's cannot be.
    #[doc(hidden)]
    #[error("the loop has lost {count} trials in a row, counting repeats; the last with {how}")]
    AllLost {
        /// How many trials were lost in a row.
        count: usize,
        /// How the last lost evaluation ended.
        how: String,
    },
    /// A saved study cannot be read.
    #[error("the saved study cannot be loaded: {0}")]
    Format(String),
    /// The model or the search failed.
    #[error(transparent)]
    Numerical(slopewise_acquisition::Error),
}

impl From<slopewise_acquisition::Error> for Error {
    fn from(error: slopewise_acquisition::Error) -> Self {
        use slopewise_acquisition::Error as Inner;
        match error {
            Inner::Exhausted => Self::Exhausted,
            Inner::Unsupported(message) => Self::Unsupported(message),
            Inner::Optimizer(slopewise_inner_optimizers::Error::Infeasible(message)) => {
                Self::Invalid(message)
            }
            other => Self::Numerical(other),
        }
    }
}

impl From<slopewise_policy::Error> for Error {
    fn from(error: slopewise_policy::Error) -> Self {
        use slopewise_policy::Error as Inner;
        match error {
            Inner::Invalid(message) => Self::Invalid(message),
            Inner::Unsupported(message) => Self::Unsupported(message),
            Inner::Exhausted => Self::Exhausted,
            Inner::NoResults => Self::NoResults,
            Inner::Acquisition(error) => error.into(),
        }
    }
}

impl From<slopewise_space::Error> for Error {
    fn from(error: slopewise_space::Error) -> Self {
        use slopewise_space::Error as Inner;
        match error {
            Inner::Limit { what, found, limit, .. } => Self::Limit { what, found, limit },
            Inner::Domain(error) => error.into(),
            other => Self::Invalid(other.to_string()),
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

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(message())) }
}

impl Error {
    /// Says that `name` is no known `kind` of thing, and which of the `known` names is nearest.
    #[doc(hidden)]
    pub fn unknown(
        kind: &str,
        name: &str,
        known: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        slopewise_space::Error::unknown(kind, name, known).into()
    }

    /// The start of a user's text, for a message.
    #[doc(hidden)]
    pub fn excerpt(text: &str) -> String {
        slopewise_space::Error::excerpt(text)
    }

    /// Puts what the error concerns in front of its message.
    pub(crate) fn about(self, subject: impl std::fmt::Display) -> Self {
        match self {
            Self::Invalid(message) => Self::Invalid(format!("{subject}: {message}")),
            other => other,
        }
    }
}
