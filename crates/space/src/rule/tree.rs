//! A rule as it was written, and what is wrong with it and where.

use std::ops::Range;

use crate::Error;

#[derive(Clone, Debug)]
pub(super) struct Expression {
    pub(super) kind: Kind,
    /// The expression's bytes in the text.
    pub(super) span: Range<usize>,
}

/// What an expression is. Lists keep a long sum from making a deep tree.
#[derive(Clone, Debug)]
pub(super) enum Kind {
    Number(f64),
    /// A whole number that a float would round, as it may a 64-bit identifier.
    LongInteger(i64),
    /// A word, which may also be `true`, `false` or `null`.
    Word(String),
    /// A name in backticks.
    Name(String),
    /// Text in single or double quotes: a choice where it is compared with one, and elsewhere a name.
    Quoted(String),
    Negate(Box<Expression>),
    Sum(Vec<Expression>),
    /// Factors and divisors. The first is always a factor.
    Product(Vec<(Operator, Expression)>),
    Power(Box<[Expression; 2]>),
    Call(Function, Vec<Expression>),
    /// A chain of comparisons, with one sign between each two sides.
    Compare(Vec<Expression>, Vec<Sign>),
    In(Box<Expression>, Vec<Expression>),
    Not(Box<Expression>),
    And(Vec<Expression>),
    Or(Vec<Expression>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Operator {
    Multiply,
    Divide,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Function {
    Abs,
    Sqrt,
    Exp,
    Log,
    Min,
    Max,
    Count,
}

pub(super) const FUNCTIONS: [(&str, Function); 7] = [
    ("abs", Function::Abs),
    ("sqrt", Function::Sqrt),
    ("exp", Function::Exp),
    ("log", Function::Log),
    ("min", Function::Min),
    ("max", Function::Max),
    ("count", Function::Count),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Sign {
    Below,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Above,
}

impl Sign {
    /// The sign that holds between two numbers exactly where this one does not.
    pub(super) fn negated(self) -> Self {
        match self {
            Self::Below => Self::AtLeast,
            Self::AtMost => Self::Above,
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
            Self::AtLeast => Self::Below,
            Self::Above => Self::AtMost,
        }
    }

    /// The sign that says the same with the sides exchanged.
    pub(super) fn mirrored(self) -> Self {
        match self {
            Self::Below => Self::Above,
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Above => Self::Below,
            Self::Equal | Self::Unequal => self,
        }
    }
}

/// One link of a chain such as `0.2 <= a + b <= 0.8`.
#[derive(Clone, Copy)]
pub(super) struct Comparison<'a> {
    pub(super) left: &'a Expression,
    pub(super) sign: Sign,
    pub(super) right: &'a Expression,
}

pub(super) fn links<'a>(
    sides: &'a [Expression],
    signs: &'a [Sign],
) -> impl Iterator<Item = Comparison<'a>> {
    let link = |(pair, &sign): (&'a [Expression], &Sign)| Comparison {
        left: &pair[0],
        sign,
        right: &pair[1],
    };
    sides.windows(2).zip(signs).map(link)
}

impl Expression {
    /// The text of a word, or of anything in quotes.
    pub(super) fn name(&self) -> Option<&str> {
        match &self.kind {
            Kind::Word(name) | Kind::Name(name) | Kind::Quoted(name) => Some(name),
            _ => None,
        }
    }

    /// The expression's value, if it is plain arithmetic on numbers.
    pub(super) fn constant(&self) -> Option<f64> {
        match &self.kind {
            Kind::Number(number) => Some(*number),
            Kind::LongInteger(whole) => Some(*whole as f64),
            Kind::Negate(inner) => Some(-inner.constant()?),
            Kind::Sum(terms) => terms.iter().map(Self::constant).sum(),
            Kind::Product(factors) => {
                factors.iter().try_fold(1.0, |product, (operator, factor)| {
                    Some(operator.apply(product, factor.constant()?))
                })
            }
            Kind::Power(pair) => Some(pair[0].constant()?.powf(pair[1].constant()?)),
            _ => None,
        }
    }

    /// The expressions that this one is directly made of.
    pub(super) fn parts(&self) -> Vec<&Self> {
        match &self.kind {
            Kind::Number(_) | Kind::LongInteger(_) => Vec::new(),
            Kind::Word(_) | Kind::Name(_) | Kind::Quoted(_) => Vec::new(),
            Kind::Negate(inner) | Kind::Not(inner) => vec![inner],
            Kind::Product(factors) => factors.iter().map(|(_, factor)| factor).collect(),
            Kind::Power(pair) => pair.iter().collect(),
            Kind::In(left, items) => items.iter().chain([&**left]).collect(),
            Kind::Sum(list)
            | Kind::Call(_, list)
            | Kind::Compare(list, _)
            | Kind::And(list)
            | Kind::Or(list) => list.iter().collect(),
        }
    }

    /// Calls `visit` with this expression, and with each one within it.
    pub(super) fn visit(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        for part in self.parts() {
            part.visit(visit);
        }
    }

    pub(super) fn fault(&self, message: impl ToString) -> Fault {
        Fault { span: self.span.clone(), message: Some(message.to_string()) }
    }
}

impl Operator {
    pub(super) fn apply<T>(self, left: T, right: T) -> T
    where
        T: std::ops::Mul<Output = T> + std::ops::Div<Output = T>,
    {
        match self {
            Self::Multiply => left * right,
            Self::Divide => left / right,
        }
    }
}

/// A mistake at some bytes of a text.
#[derive(Debug)]
pub(super) struct Fault {
    pub(super) span: Range<usize>,
    /// What is wrong; none while the parser may still try something else there.
    pub(super) message: Option<String>,
}

impl Fault {
    /// The message, then the place with its surroundings, then a line that marks it.
    pub(super) fn in_text(self, text: &str) -> Error {
        /// The characters shown on either side of where it starts.
        const AROUND: usize = 40;
        let before = text[..self.span.start].chars().count();
        let first = before.saturating_sub(AROUND);
        let shown = text.chars().skip(first).take(before - first + AROUND);
        let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
        let marks = "^".repeat(text[self.span].trim_end().chars().count().clamp(1, AROUND));
        let indent = " ".repeat(before - first);
        let message = self.message.as_deref().unwrap_or("it cannot be read");
        let place = before + 1;
        Error::Invalid(format!("{message} (at character {place})\n  {shown}\n  {indent}{marks}"))
    }
}
