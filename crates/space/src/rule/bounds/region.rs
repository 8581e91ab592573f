//! A box of settings, and how one formula narrows it.

use super::interval::{Interval, all_but_each};
use crate::rule::tree::{Expression, Function, Kind, Operator};

/// What is known of the settings that keep the rules.
#[derive(Clone, PartialEq)]
pub(super) struct Region {
    /// Where each parameter's number lies if it is active. A choice's number is its index.
    pub(super) intervals: Vec<Interval>,
    /// Whether each parameter is sure to be active.
    pub(super) active: Vec<bool>,
}

impl Region {
    /// Grows to take in `other`.
    pub(super) fn include(&mut self, other: &Self) {
        for (interval, &more) in self.intervals.iter_mut().zip(&other.intervals) {
            *interval = interval.hull(more);
        }
        for (active, also) in self.active.iter_mut().zip(&other.active) {
            *active &= also;
        }
    }
}

/// What a name stands for in arithmetic.
#[derive(Clone, Copy)]
pub(super) enum Operand {
    /// The number of the parameter with this index.
    Number(usize),
    /// A choice, which is some number of this interval.
    Choice(Interval),
}

/// Evaluates formulas on intervals, and carries a limit on a result back to the parameters.
pub(super) struct Arithmetic<'a> {
    pub(super) operand: &'a dyn Fn(&str) -> Operand,
    /// The share by which each number is widened, to allow for rounding.
    pub(super) slack: f64,
}

/// An exponent that is written in numbers. One that is whole but for rounding counts as whole.
fn constant_exponent(exponent: &Expression) -> Option<f64> {
    let number = exponent.constant().filter(|number| number.is_finite())?;
    Some(if (number - number.round()).abs() < 1e-12 { number.round() } else { number })
}

impl Arithmetic<'_> {
    /// An interval with every value that `formula` takes in the box.
    pub(super) fn value(&self, formula: &Expression, intervals: &[Interval]) -> Interval {
        let value = |inner: &Expression| self.value(inner, intervals);
        let extreme = |arguments: &[Expression], pick: fn(f64, f64) -> f64| {
            let of_two = |a: Interval, b: Interval| {
                Interval::between(pick(a.low, b.low), pick(a.high, b.high))
            };
            arguments.iter().map(value).reduce(of_two).unwrap_or(Interval::ALL)
        };
        match &formula.kind {
            Kind::Word(name) | Kind::Name(name) | Kind::Quoted(name) => {
                match (self.operand)(name) {
                    Operand::Number(index) => intervals[index].widened(self.slack),
                    Operand::Choice(numbers) => numbers.widened(self.slack),
                }
            }
            Kind::Negate(inner) => -value(inner),
            Kind::Sum(terms) => terms.iter().map(value).fold(Interval::point(0.0), |a, b| a + b),
            Kind::Product(factors) => {
                self.factors(factors, intervals).fold(Interval::point(1.0), |a, b| a * b)
            }
            Kind::Power(pair) => match (value(&pair[0]), constant_exponent(&pair[1])) {
                (base, Some(exponent)) => base.power(exponent),
                (base, None) if base.low < 0.0 => Interval::ALL,
                (base, None) => (base.map_from_zero(f64::ln) * value(&pair[1])).map(f64::exp),
            },
            Kind::Call(function, arguments) => match function {
                Function::Abs => value(&arguments[0]).abs(),
                Function::Sqrt => value(&arguments[0]).map_from_zero(f64::sqrt),
                Function::Exp => value(&arguments[0]).map(f64::exp).widened(self.slack),
                Function::Log => value(&arguments[0]).map_from_zero(f64::ln),
                Function::Min => extreme(arguments, f64::min),
                Function::Max => extreme(arguments, f64::max),
                Function::Count => Interval::between(0.0, arguments.len() as f64),
            },
            _ => formula.constant().map_or(Interval::ALL, Interval::point).widened(self.slack),
        }
    }

    /// The values of a product's factors, with the reciprocal for each divisor.
    fn factors(
        &self,
        factors: &[(Operator, Expression)],
        intervals: &[Interval],
    ) -> impl Iterator<Item = Interval> {
        factors.iter().map(move |(operator, factor)| match operator {
            Operator::Multiply => self.value(factor, intervals),
            Operator::Divide => self.value(factor, intervals).reciprocal(),
        })
    }

    /// Narrows the box toward the settings at which `formula` lies in `target`.
    pub(super) fn narrow(
        &self,
        formula: &Expression,
        target: Interval,
        intervals: &mut [Interval],
    ) {
        if target == Interval::ALL {
            return;
        }
        match &formula.kind {
            Kind::Word(name) | Kind::Name(name) | Kind::Quoted(name) => {
                if let Operand::Number(index) = (self.operand)(name) {
                    intervals[index] = intervals[index].within(target);
                }
            }
            Kind::Negate(inner) => self.narrow(inner, -target, intervals),
            Kind::Sum(terms) => {
                let values: Vec<_> = terms.iter().map(|term| self.value(term, intervals)).collect();
                for (term, rest) in terms.iter().zip(all_but_each(&values, 0.0, |a, b| a + b)) {
                    self.narrow(term, target + -rest, intervals);
                }
            }
            Kind::Product(factors) => {
                let values: Vec<_> = self.factors(factors, intervals).collect();
                let rests = all_but_each(&values, 1.0, |a, b| a * b);
                for (((operator, factor), value), rest) in factors.iter().zip(values).zip(rests) {
                    let share = target.over(rest);
                    let target = match operator {
                        Operator::Multiply => share,
                        Operator::Divide => value.side().within(share).reciprocal(),
                    };
                    self.narrow(factor, target, intervals);
                }
            }
            Kind::Power(pair) => self.narrow_power(pair, target, intervals),
            Kind::Call(function, arguments) => {
                let target = match function {
                    Function::Abs => target.signed_like(self.value(&arguments[0], intervals)),
                    Function::Sqrt => target.map_from_zero(|root| root * root),
                    Function::Exp => target.map_from_zero(f64::ln),
                    Function::Log => target.map(f64::exp),
                    Function::Min => Interval::at_least(target.low),
                    Function::Max => Interval::at_most(target.high),
                    Function::Count => Interval::ALL,
                };
                for argument in arguments {
                    self.narrow(argument, target, intervals);
                }
            }
            _ => {}
        }
    }

    fn narrow_power(&self, pair: &[Expression; 2], target: Interval, intervals: &mut [Interval]) {
        let [base, exponent] = pair;
        let bases = self.value(base, intervals);
        if let Some(exponent) = constant_exponent(exponent) {
            self.narrow(base, target.root(exponent, bases), intervals);
        } else if bases.low > 0.0 {
            // The log of the power is the exponent times the log of the base.
            let logs = target.map_from_zero(f64::ln);
            let exponents = self.value(exponent, intervals);
            self.narrow(base, logs.over(exponents).map(f64::exp), intervals);
            self.narrow(exponent, logs.over(bases.map(f64::ln)), intervals);
        }
    }
}
