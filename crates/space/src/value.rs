//! The setting of one variable, in the user's units.

use std::fmt;

/// The setting of one parameter.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A real number.
    Real(f64),
    /// A whole number.
    Integer(i64),
    /// A choice, by name.
    Text(String),
    /// A choice between true and false.
    Bool(bool),
    /// The choice of nothing: Python's `None`. It prints as `null`.
    Null,
    /// A choice that has parts, such as the widths of a network's layers: Python's tuple.
    List(Vec<Value>),
}

impl Value {
    /// The value as a number, if it is real or whole.
    pub fn as_real(&self) -> Option<f64> {
        match self {
            Self::Real(x) => Some(*x),
            Self::Integer(i) => Some(*i as f64),
            Self::Text(_) | Self::Bool(_) | Self::Null | Self::List(_) => None,
        }
    }

    /// Whether two values are equal, counting 2 and 2.0 as the same.
    #[doc(hidden)]
    pub fn matches(&self, other: &Self) -> bool {
        // The cast alone would make one number of two 64-bit identifiers.
        self.agrees(other, |whole, real| whole as f64 == real && i128::from(whole) == real as i128)
    }

    /// Whether two values are equal once a whole number that faces a real one is rounded to a float.
    pub(crate) fn rounds_alike(&self, other: &Self) -> bool {
        self.agrees(other, |whole, real| whole as f64 == real)
    }

    /// Whether two values are equal, given when a whole number is `same` as a real one.
    fn agrees(&self, other: &Self, same: fn(i64, f64) -> bool) -> bool {
        match (self, other) {
            (Self::List(parts), Self::List(others)) => {
                parts.len() == others.len()
                    && parts.iter().zip(others).all(|(a, b)| a.agrees(b, same))
            }
            (Self::Integer(whole), Self::Real(real)) | (Self::Real(real), Self::Integer(whole)) => {
                same(*whole, *real)
            }
            _ => self == other,
        }
    }

    /// Whether the value holds no NaN and no infinity.
    #[doc(hidden)]
    pub fn is_finite(&self) -> bool {
        match self {
            Self::Real(x) => x.is_finite(),
            Self::List(parts) => parts.iter().all(Self::is_finite),
            _ => true,
        }
    }
}

/// A number prints with the fewest digits that read back as the same number.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Real(x) if *x != 0.0 && !(1e-5..1e16).contains(&x.abs()) => {
                f.pad(&format!("{x:e}"))
            }
            Self::Real(x) => f.pad(&x.to_string()),
            Self::Integer(i) => i.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::Bool(truth) => truth.fmt(f),
            Self::Null => f.pad("null"),
            Self::List(parts) => {
                let parts: Vec<String> = parts.iter().map(Self::to_string).collect();
                f.pad(&format!("[{}]", parts.join(", ")))
            }
        }
    }
}

/// `value`, rounded to this many significant digits, from 1 to 17.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits.clamp(1, 17) - 1).parse().unwrap_or(value)
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
value_from!(f64 => Real, i64 => Integer, i32 => Integer, &str => Text, String => Text, bool => Bool);
