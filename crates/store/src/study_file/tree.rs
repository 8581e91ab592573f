//! A definition as a tree of values, whether a file or a program gave it.

use slopewise::Value;

/// One value of a definition.
#[derive(Clone, Debug)]
pub enum Node {
    /// True or false.
    Bool(bool),
    /// A whole number.
    Integer(i64),
    /// The digits of a whole number that is too large for [`Integer`](Self::Integer).
    LargeInteger(String),
    /// A real number.
    Real(f64),
    /// Text.
    Text(String),
    /// Values in order.
    List(Vec<Node>),
    /// Values by key, in order. An empty one stands for the choice of nothing, since TOML has no null.
    Table(Vec<Field>),
    /// A date or a time, which TOML has and no key takes.
    Date,
}

/// A key of a table, with its value.
#[derive(Clone, Debug)]
pub struct Field {
    pub(super) key: String,
    pub(super) node: Node,
    /// The key's line, if it is from a file.
    pub(super) line: Option<usize>,
}

impl Field {
    /// A field that a program gives, which has no line.
    pub fn new(key: impl Into<String>, node: Node) -> Self {
        Self { key: key.into(), node, line: None }
    }
}

impl Node {
    pub(super) fn as_real(&self) -> Option<f64> {
        match self {
            Self::LargeInteger(digits) => digits.parse().ok(),
            other => other.as_scalar()?.as_real(),
        }
    }

    pub(super) fn as_text(&self) -> Option<&str> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    pub(super) fn as_list(&self) -> Option<&[Self]> {
        if let Self::List(entries) = self { Some(entries) } else { None }
    }

    pub(super) fn as_scalar(&self) -> Option<Value> {
        match self {
            Self::Bool(truth) => Some(Value::Bool(*truth)),
            Self::Integer(whole) => Some(Value::Integer(*whole)),
            Self::Real(real) => Some(Value::Real(*real)),
            Self::Text(text) => Some(Value::Text(text.clone())),
            Self::LargeInteger(_) | Self::List(_) | Self::Table(_) | Self::Date => None,
        }
    }

    pub(super) fn as_choice(&self) -> Option<Value> {
        match self {
            Self::List(parts) => {
                parts.iter().map(Self::as_choice).collect::<Option<_>>().map(Value::List)
            }
            Self::Table(fields) => fields.is_empty().then_some(Value::Null),
            other => other.as_scalar(),
        }
    }

    /// The digits of the first large integer that the node is or lists.
    pub(super) fn large_integer(&self) -> Option<&str> {
        match self {
            Self::LargeInteger(digits) => Some(digits),
            other => other.as_list()?.iter().find_map(Self::large_integer),
        }
    }
}
