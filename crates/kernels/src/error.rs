/// Why a kernel or a measure could not be built or evaluated.
///
/// A kernel of your own can return [`Error::range`], [`Error::length`] or [`Error::Invalid`], or call
/// [`check_length`], [`check_finite`] and [`check_positive`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A slice has the wrong length.
    #[error("{what} has length {found}, but {expected} is needed")]
    #[non_exhaustive]
    Length {
        /// Which slice has the wrong length.
        what: &'static str,
        /// The length that the slice must have.
        expected: usize,
        /// The length that the slice has.
        found: usize,
    },
    /// A number is out of its range.
    #[error("{what} must be {range}, but is {value}")]
    #[non_exhaustive]
    Range {
        /// Which number is out of its range.
        what: &'static str,
        /// What the number must be.
        range: &'static str,
        /// What the number is.
        value: f64,
    },
    /// More derivatives were asked for than the kernel has.
    #[error(
        "the kernel {kernel} is too rough: it has derivatives to total order {order}, but {needed} are needed"
    )]
    #[non_exhaustive]
    TooRough {
        /// The kernel's name.
        kernel: String,
        /// The total order that the kernel has.
        order: usize,
        /// The total order that was asked for.
        needed: usize,
    },
    /// Any other invalid argument.
    #[error("{0}")]
    Invalid(String),
}

impl Error {
    /// A slice that is `found` long where `expected` is needed.
    pub fn length(what: &'static str, expected: usize, found: usize) -> Self {
        Self::Length { what, expected, found }
    }

    /// A number out of its range, as in `Error::range("the period", "positive", -1.0)`.
    pub fn range(what: &'static str, range: &'static str, value: f64) -> Self {
        Self::Range { what, range, value }
    }

    pub(crate) fn no_axis(axis: usize) -> Self {
        Self::range("an axis", "below the dimension", axis as f64)
    }
}

/// Refuses a slice that is `found` long where `expected` is needed.
pub fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}

/// Refuses NaN and the infinities.
pub fn check_finite(what: &'static str, values: &[f64]) -> Result<(), Error> {
    match values.iter().find(|value| !value.is_finite()) {
        Some(&value) => Err(Error::Range { what, range: "finite", value }),
        None => Ok(()),
    }
}

/// Refuses numbers outside 1e-150 to 1e150, the range in which squares and their reciprocals are finite.
pub fn check_positive(what: &'static str, values: &[f64]) -> Result<(), Error> {
    match values.iter().find(|value| !(1e-150..=1e150).contains(*value)) {
        Some(&value) => Err(Error::Range { what, range: "positive (from 1e-150 to 1e150)", value }),
        None => Ok(()),
    }
}

pub(crate) fn check_lengthscales(lengthscales: &[f64]) -> Result<(), Error> {
    if lengthscales.is_empty() {
        return Err(Error::Invalid("a kernel needs at least one lengthscale".into()));
    }
    check_positive("a lengthscale", lengthscales)
}
