/// Why a kernel or a measure could not be built or evaluated.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A slice has the wrong length.
    #[error("{what} has length {found}, but {expected} is needed")]
    #[non_exhaustive]
    Length {
        /// The slice.
        what: &'static str,
        /// The length that it must have.
        expected: usize,
        /// The length that it has.
        found: usize,
    },
    /// A number is out of its range.
    #[error("{what} must be {range}, but is {value}")]
    #[non_exhaustive]
    Range {
        /// The number.
        what: &'static str,
        /// What it must be.
        range: &'static str,
        /// What it is.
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
        /// The total order that it has.
        order: usize,
        /// The total order that was asked for.
        needed: usize,
    },
    /// Any other invalid argument.
    #[error("{0}")]
    Invalid(String),
}

/// Refuses a slice that is `found` long where `expected` is needed.
pub fn check_length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found { Ok(()) } else { Err(Error::Length { what, expected, found }) }
}

pub(crate) fn check_finite(what: &'static str, values: &[f64]) -> Result<(), Error> {
    match values.iter().find(|value| !value.is_finite()) {
        Some(&value) => Err(Error::Range { what, range: "finite", value }),
        None => Ok(()),
    }
}

/// The limits keep squares and their reciprocals finite.
pub(crate) fn check_positive(what: &'static str, values: &[f64]) -> Result<(), Error> {
    match values.iter().find(|value| !(1e-150..=1e150).contains(*value)) {
        Some(&value) => Err(Error::Range { what, range: "positive (from 1e-150 to 1e150)", value }),
        None => Ok(()),
    }
}
