//! Formulas in the coordinates of a point, and conditions on them.

use std::ops;
use std::sync::Arc;

use super::tape::{Binary, Step, Unary};

/// A number that depends on a point. Formulas combine by `+`, `-`, `*` and `/`, with each other and
/// with numbers.
///
/// It has *no value* where any part of it is not a finite number, as the log of 0 is not. It is
/// *absent* where it reads an [inactive](crate::Domain::with_conditions) axis.
#[derive(Clone, Debug)]
#[must_use]
pub struct Formula {
    pub(super) steps: Vec<Step>,
    /// The formula is absent unless all of these are true.
    pub(super) needs: Vec<Condition>,
}

impl Formula {
    fn of(step: Step) -> Self {
        Self { steps: vec![step], needs: Vec::new() }
    }

    /// The coordinate on `axis`. That of a category is its index.
    pub fn axis(axis: usize) -> Self {
        Self::of(Step::Axis(axis))
    }

    /// A number for each coordinate that `axis` can have, as pairs of the coordinate and the number.
    pub fn table(axis: usize, entries: Vec<(f64, f64)>) -> Self {
        Self::of(Step::Table(axis, entries))
    }

    /// How many of `conditions` are true.
    pub fn count(conditions: impl IntoIterator<Item = Condition>) -> Self {
        Self::of(Step::Count(conditions.into_iter().collect()))
    }

    /// This formula, made absent unless `condition` is true.
    pub fn given(mut self, condition: Condition) -> Self {
        self.needs.push(condition);
        self
    }

    fn unary(mut self, operation: Unary) -> Self {
        self.steps.push(Step::Unary(operation));
        self
    }

    fn binary(mut self, operation: Binary, right: Self) -> Self {
        let step = Step::Binary(operation, right.steps.len() + 1);
        self.steps.extend(right.steps);
        self.steps.push(step);
        self.needs.extend(right.needs);
        self
    }

    /// The absolute value.
    pub fn abs(self) -> Self {
        self.unary(Unary::Abs)
    }

    /// The square root.
    pub fn sqrt(self) -> Self {
        self.unary(Unary::Sqrt)
    }

    /// The exponential.
    pub fn exp(self) -> Self {
        self.unary(Unary::Exp)
    }

    /// The natural logarithm.
    pub fn ln(self) -> Self {
        self.unary(Unary::Ln)
    }

    /// This to the power of `exponent`, which must be whole where this is negative.
    pub fn pow(self, exponent: impl Into<Self>) -> Self {
        let exponent = exponent.into();
        match exponent.steps[..] {
            [Step::Constant(whole @ 1.0..100.0)]
                if whole.fract() == 0.0 && exponent.needs.is_empty() =>
            {
                self.unary(Unary::Power(whole as i32))
            }
            _ => self.binary(Binary::Pow, exponent),
        }
    }

    /// The lesser of this and `other`.
    pub fn min(self, other: impl Into<Self>) -> Self {
        self.binary(Binary::Min, other.into())
    }

    /// The greater of this and `other`.
    pub fn max(self, other: impl Into<Self>) -> Self {
        self.binary(Binary::Max, other.into())
    }

    fn compared(self, relation: Relation, other: Self) -> Condition {
        Condition::of(Form::Compare(self - other, relation))
    }

    /// self ≤ other.
    pub fn at_most(self, other: impl Into<Self>) -> Condition {
        self.compared(Relation::AtMost, other.into())
    }

    /// self < other. Searches keep a billionth of the ranges away from the edge.
    pub fn below(self, other: impl Into<Self>) -> Condition {
        self.compared(Relation::Below, other.into())
    }

    /// self ≥ other.
    pub fn at_least(self, other: impl Into<Self>) -> Condition {
        other.into().at_most(self)
    }

    /// self > other, in the manner of [`below`](Self::below).
    pub fn above(self, other: impl Into<Self>) -> Condition {
        other.into().below(self)
    }

    /// self = other.
    pub fn equals(self, other: impl Into<Self>) -> Condition {
        self.compared(Relation::Equal, other.into())
    }
}

impl From<f64> for Formula {
    fn from(number: f64) -> Self {
        Self::of(Step::Constant(number))
    }
}

impl ops::Neg for Formula {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(Unary::Negate)
    }
}

macro_rules! arithmetic {
    ($($operation:ident $method:ident),*) => {$(
        impl<Right: Into<Formula>> ops::$operation<Right> for Formula {
            type Output = Self;

            fn $method(self, right: Right) -> Self {
                self.binary(Binary::$operation, right.into())
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, Div div);

/// How a formula stands to zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Relation {
    AtMost,
    Below,
    Equal,
}

/// A statement about a point; `!` gives its opposite. Cloning it is cheap, and a domain reads its
/// clones only once.
///
/// Two sides count as equal if they differ by less than their rounding error, which is taken to be
/// 2e-14 of the terms that they are made of.
///
/// A comparison of [formulas](Formula) that have no value is neither true nor false, and nor is its
/// opposite: no requirement is met by it, and no axis made active. One of absent formulas makes no
/// axis active either, but it does meet a requirement, as `NULL` passes a `CHECK` in SQL.
#[derive(Clone, Debug)]
#[must_use]
pub struct Condition(pub(super) Arc<Form>);

#[derive(Debug)]
pub(super) enum Form {
    Compare(Formula, Relation),
    Active(usize),
    Not(Condition),
    All(Vec<Condition>),
}

impl Condition {
    fn of(form: Form) -> Self {
        Self(Arc::new(form))
    }

    /// An address that the clones of a condition share, and no other condition has.
    pub(super) fn identity(&self) -> *const Form {
        Arc::as_ptr(&self.0)
    }

    /// Each of `conditions` is true.
    pub fn all(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::of(Form::All(conditions.into_iter().collect()))
    }

    /// At least one of `conditions` is true.
    pub fn any(conditions: impl IntoIterator<Item = Self>) -> Self {
        !Self::all(conditions.into_iter().map(ops::Not::not))
    }

    /// `axis` is active.
    pub fn active(axis: usize) -> Self {
        Self::of(Form::Active(axis))
    }
}

impl ops::Not for Condition {
    type Output = Self;

    fn not(self) -> Self {
        Self::of(Form::Not(self))
    }
}
