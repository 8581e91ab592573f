//! Comparisons between sums of multiples of parameters.

use std::collections::BTreeMap;

use slopewise_inner_optimizers::Rule;

use super::tree::{Comparison, Expression, Kind, Operator, Sign};
use crate::Parameter;

/// Σ coefficient · name + constant stands in `sign` to zero.
#[derive(Debug, PartialEq)]
pub(super) struct Linear<'a> {
    pub(super) terms: BTreeMap<&'a str, f64>,
    pub(super) constant: f64,
    pub(super) sign: Sign,
}

impl<'a> Linear<'a> {
    /// The comparison as a linear one, if it is linear in at least one name, with finite coefficients.
    pub(super) fn of(comparison: Comparison<'a>) -> Option<Self> {
        let mut linear = Self { terms: BTreeMap::new(), constant: 0.0, sign: comparison.sign };
        linear.add(comparison.left, 1.0)?;
        linear.add(comparison.right, -1.0)?;
        let is_finite = linear.terms.values().chain([&linear.constant]).all(|x| x.is_finite());
        (is_finite && !linear.terms.is_empty()).then_some(linear)
    }

    fn add(&mut self, expression: &'a Expression, mut scale: f64) -> Option<()> {
        match &expression.kind {
            Kind::Negate(inner) => self.add(inner, -scale)?,
            Kind::Sum(terms) => terms.iter().try_for_each(|term| self.add(term, scale))?,
            Kind::Product(factors) => {
                let mut variable = None;
                for (operator, factor) in factors {
                    match (factor.constant(), operator, variable) {
                        (Some(number), ..) => scale = operator.apply(scale, number),
                        (None, Operator::Multiply, None) => variable = Some(factor),
                        _ => return None,
                    }
                }
                match variable {
                    Some(factor) => self.add(factor, scale)?,
                    None => self.constant += scale,
                }
            }
            _ => match expression.name() {
                Some(name) => *self.terms.entry(name).or_default() += scale,
                None => self.constant += scale * expression.constant()?,
            },
        }
        Some(())
    }

    /// The comparison's only name, if it has but one, and the sign in which that must stand to a number.
    pub(super) fn solved(&self) -> Option<(&'a str, Sign, f64)> {
        let (&name, &slope) = self.terms.first_key_value().filter(|_| self.terms.len() == 1)?;
        // Adding zero turns −0 into 0.
        let edge = Some(-self.constant / slope + 0.0).filter(|edge| edge.is_finite())?;
        Some((name, if slope > 0.0 { self.sign } else { self.sign.mirrored() }, edge))
    }

    /// Each coefficient with its parameter, if all names are known.
    pub(super) fn resolved<'p>(
        &self,
        parameters: &'p [Parameter],
    ) -> Option<Vec<(f64, &'p Parameter)>> {
        let resolve = |(name, &coefficient): (&&str, &f64)| {
            Some((coefficient, parameters.iter().find(|parameter| parameter.name == *name)?))
        };
        self.terms.iter().map(resolve).collect()
    }

    /// Whether the comparison is not strict, and names only numbers that are always active and were
    /// not declared on a log scale.
    pub(super) fn is_plain(&self, parameters: &[Parameter]) -> bool {
        let is_plain = |(_, Parameter { range, when, .. }): &(f64, &Parameter)| {
            !range.is_log() && range.choices().is_none() && when.is_none()
        };
        matches!(self.sign, Sign::AtMost | Sign::Equal | Sign::AtLeast)
            && self.resolved(parameters).is_some_and(|terms| terms.iter().all(is_plain))
    }

    /// The comparison as a rule on the axes, if it is [plain](Self::is_plain) and they are linear.
    pub(super) fn rule(&self, parameters: &[Parameter]) -> Option<Rule> {
        let mut bound = -self.constant;
        for (coefficient, parameter) in self.resolved(parameters)? {
            if parameter.placement.levels.is_some() {
                return None;
            }
            bound -= coefficient * parameter.searched().ends().0;
        }
        let coefficient = |free: &Parameter| {
            self.terms.get(&*free.name).map_or(0.0, |coefficient| coefficient * free.rate(1.0))
        };
        let free = parameters.iter().filter(|parameter| !parameter.range.is_fixed());
        let coefficients = free.map(coefficient).collect();
        match self.sign {
            _ if !self.is_plain(parameters) => None,
            Sign::AtMost => Some(Rule::at_most(coefficients, bound)),
            Sign::AtLeast => Some(Rule::at_least(coefficients, bound)),
            _ => Some(Rule::equal(coefficients, bound)),
        }
    }
}
