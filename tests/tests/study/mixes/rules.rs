//! Rules and conditions, each as text for the study and as a test that needs no parser.

use std::fmt;

use slopewise::optimizers::Stream;
use slopewise::{Params, Value};

use super::random::one_of;
use super::variable::Variable;

/// How far a rule's two sides may miss each other: over 1e-10 of the widest range, as rules promise.
const TOLERANCE: f64 = 1e-6;

/// A comparison of one parameter with a constant.
#[derive(Clone)]
pub(super) enum Comparison {
    Above(String, f64),
    Is(String, Value),
}

impl Comparison {
    /// A comparison that some of the parameter's values meet, and others do not.
    pub(super) fn draw(parameter: &Variable, stream: &mut Stream) -> Self {
        let name = parameter.name.clone();
        let levels = parameter.levels();
        if parameter.range.choices().is_some() {
            return Self::Is(name, one_of(&levels, stream));
        }
        let gap = stream.below(levels.len() - 1);
        let [below, above] = [gap, gap + 1].map(|index| levels[index].as_real().unwrap());
        Self::Above(name, below.midpoint(above))
    }

    /// Whether the comparison is true at `point`. It is false if its parameter is inactive.
    pub(super) fn holds(&self, point: &Params) -> bool {
        match self {
            Self::Above(name, edge) => point.real(name).is_ok_and(|number| number > *edge),
            Self::Is(name, choice) => point.get(name) == Some(choice),
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Above(name, edge) => write!(f, "{name} > {edge}"),
            Self::Is(name, choice) => write!(f, "{name} == '{choice}'"),
        }
    }
}

/// The left side of a rule. Each name comes with the number that divides it.
pub(super) enum Expression {
    Sum(Vec<(String, f64)>),
    Product(Vec<(String, f64)>),
    Count(Vec<Comparison>),
}

impl Expression {
    /// The value at `point`, unless its arithmetic names an inactive parameter.
    pub(super) fn at(&self, point: &Params) -> Option<f64> {
        let term = |(name, divisor): &(String, f64)| Some(point.real(name).ok()? / divisor);
        match self {
            Self::Sum(terms) => terms.iter().map(term).sum(),
            Self::Product(terms) => terms.iter().map(term).product(),
            Self::Count(parts) => {
                Some(parts.iter().filter(|part| part.holds(point)).count() as f64)
            }
        }
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let term = |(name, divisor): &(String, f64)| format!("({name} / {divisor})");
        let joined = |terms: &[_], sign| terms.iter().map(term).collect::<Vec<_>>().join(sign);
        match self {
            Self::Sum(terms) => f.write_str(&joined(terms, " + ")),
            Self::Product(terms) => f.write_str(&joined(terms, " * ")),
            Self::Count(parts) => {
                let parts: Vec<String> = parts.iter().map(Comparison::to_string).collect();
                write!(f, "count({})", parts.join(", "))
            }
        }
    }
}

pub(super) enum Rule {
    AtMost(Expression, f64),
    Equals(Expression, f64),
}

impl Rule {
    /// Whether `point` keeps the rule. One that names an inactive parameter does not apply.
    pub(super) fn holds(&self, point: &Params) -> bool {
        match self {
            Self::AtMost(left, right) => {
                left.at(point).is_none_or(|left| left <= right + TOLERANCE)
            }
            Self::Equals(left, right) => {
                left.at(point).is_none_or(|left| (left - right).abs() <= TOLERANCE)
            }
        }
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AtMost(left, right) => write!(f, "{left} <= {right}"),
            Self::Equals(left, right) => write!(f, "{left} = {right}"),
        }
    }
}
