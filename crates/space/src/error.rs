/// Why a space could not be built, or a setting does not fit it.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An invalid range, rule or setting, or rules that no point keeps.
    #[error("{0}")]
    Invalid(String),
    /// There are too many variables, or a rule is too long.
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
    /// The ranges make no domain, as when two values are too close for their coordinates to differ.
    #[error(transparent)]
    Domain(#[from] slopewise_inner_optimizers::Error),
}

pub(crate) fn require(holds: bool, message: impl FnOnce() -> String) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(message())) }
}

pub(crate) fn check_limit(what: &'static str, found: usize, limit: usize) -> Result<(), Error> {
    (found <= limit).then_some(()).ok_or(Error::Limit { what, found, limit })
}

impl Error {
    /// Says that `name` is no known `kind` of thing, and which of the `known` names is nearest.
    #[doc(hidden)]
    pub fn unknown(
        kind: &str,
        name: &str,
        known: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let name = Self::excerpt(name);
        let distance = |other: &str| {
            strsim::damerau_levenshtein(&name.to_lowercase(), &Self::excerpt(other).to_lowercase())
        };
        Self::Invalid(match known.into_iter().min_by_key(|other| distance(other.as_ref())) {
            Some(nearest) => {
                format!(
                    "unknown {kind} `{name}`; the nearest is `{}`",
                    Self::excerpt(nearest.as_ref())
                )
            }
            None => format!("unknown {kind} `{name}`; there are none"),
        })
    }

    /// The start of a user's text, for a message.
    #[doc(hidden)]
    pub fn excerpt(text: &str) -> String {
        const MOST_CHARACTERS: usize = 120;
        match text.char_indices().nth(MOST_CHARACTERS) {
            Some((end, _)) => format!("{}…", &text[..end]),
            None => text.into(),
        }
    }

    /// Puts what the error concerns in front of its message.
    #[doc(hidden)]
    pub fn about(self, subject: impl std::fmt::Display) -> Self {
        match self {
            Self::Invalid(message) => Self::Invalid(format!("{subject}: {message}")),
            other => other,
        }
    }
}
