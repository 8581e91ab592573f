//! Named parameters, and the rules between them.

mod described;
mod range;
mod rule;

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use slopewise_inner_optimizers::{Domain, Rule};

use crate::error::require;
use crate::{Error, Value, limits};
pub use range::Range;

/// A named variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub(crate) name: String,
    pub(crate) range: Range,
}

impl Parameter {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The values that it may take.
    pub fn range(&self) -> &Range {
        &self.range
    }

    /// Up to `count` of its values, spread evenly from end to end; all of its choices.
    pub fn spread(&self, count: usize) -> Vec<Value> {
        let range = &self.range;
        if let Some(choices) = range.choices() {
            return choices.to_vec();
        }
        let mut values: Vec<Value> = (0..count)
            .map(|i| range.value(range.number_at(i as f64 / (count - 1).max(1) as f64)))
            .collect();
        values.dedup();
        values
    }

    /// A setting for people to read: with the digits that place it to within a ten-thousandth of
    /// the range, and at least four. One that is short enough to have been typed stays whole.
    #[doc(hidden)]
    pub fn legible(&self, value: &Value) -> Value {
        match value {
            Value::Real(x) if crate::rounded(*x, 7) == *x => value.clone(),
            Value::Real(x) if self.range.is_continuous() && !self.range.is_fixed() => {
                let step = 1e-4 * self.range.rate(*x);
                let digits = x.abs().log10().floor() - step.log10().floor() + 1.0;
                let shown = crate::rounded(*x, digits.max(4.0) as usize);
                // An end with many digits must not be rounded out of the range.
                let (low, high) = self.range.ends();
                Value::Real(if (low..=high).contains(&shown) { shown } else { *x })
            }
            other => other.clone(),
        }
    }
}

/// Refuses bad ranges, and names that are empty or used twice.
pub(crate) fn check_variables(variables: &[Parameter]) -> Result<(), Error> {
    limits::check("variables", variables.len(), limits::VARIABLES)?;
    for (i, Parameter { name, range }) in variables.iter().enumerate() {
        require(!name.trim().is_empty(), || "a parameter needs a name".into())?;
        require(variables[..i].iter().all(|other| other.name != *name), || {
            format!("the name `{name}` is used twice")
        })?;
        range.check().map_err(|error| error.about(format_args!("`{name}`")))?;
    }
    Ok(())
}

/// The settings among which to search.
#[derive(Clone, Debug)]
pub struct Space {
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) rules: Vec<String>,
    /// Of the parameters that are not fixed.
    pub(crate) domain: Domain,
}

impl Space {
    /// A space with no parameters yet.
    pub fn builder() -> SpaceBuilder {
        SpaceBuilder::default()
    }

    /// The parameters, in order.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The rules, as they were written.
    pub fn rules(&self) -> &[String] {
        &self.rules
    }
}

/// Builds a [`Space`]. Mistakes are reported by [`build`](Self::build).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SpaceBuilder {
    parameters: Vec<Parameter>,
    rules: Vec<String>,
}

impl SpaceBuilder {
    /// Adds a parameter with any range.
    pub fn parameter(mut self, name: impl Into<String>, range: Range) -> Self {
        self.parameters.push(Parameter { name: name.into(), range });
        self
    }

    /// Adds a real number.
    pub fn real(self, name: impl Into<String>, range: RangeInclusive<f64>) -> Self {
        self.parameter(name, Range::Real(*range.start(), *range.end()))
    }

    /// Adds a positive number whose order of magnitude is what matters.
    pub fn log(self, name: impl Into<String>, range: RangeInclusive<f64>) -> Self {
        self.parameter(name, Range::Log(*range.start(), *range.end()))
    }

    /// Adds a whole number.
    pub fn integer(self, name: impl Into<String>, range: RangeInclusive<i64>) -> Self {
        self.parameter(name, Range::Integer(*range.start(), *range.end()))
    }

    /// Adds a number that goes up from its low end in steps.
    pub fn stepped(self, name: impl Into<String>, range: RangeInclusive<f64>, step: f64) -> Self {
        self.parameter(name, Range::Stepped(*range.start(), *range.end(), step))
    }

    /// Adds a choice among things that have no order.
    pub fn choices(
        self,
        name: impl Into<String>,
        choices: impl IntoIterator<Item = impl Into<Value>>,
    ) -> Self {
        self.parameter(name, Range::Choices(choices.into_iter().map(Into::into).collect()))
    }

    /// Adds a linear rule that every suggestion keeps, such as `a + b + c = 1` or `2*a - b <= 0.5`.
    /// A name with spaces or signs goes in backticks. Choices and log scales cannot take part.
    pub fn rule(mut self, rule: impl Into<String>) -> Self {
        self.rules.push(rule.into());
        self
    }

    /// Checks the parameters, and that some point meets the rules.
    pub fn build(self) -> Result<Space, Error> {
        require(!self.parameters.is_empty(), || "a space needs at least one parameter".into())?;
        check_variables(&self.parameters)?;
        let mut rules = Vec::new();
        for text in &self.rules {
            let encoded = rule::parse(text).and_then(|relations| {
                relations
                    .iter()
                    .map(|relation| self.encode(relation))
                    .collect::<Result<Vec<_>, _>>()
            });
            rules
                .extend(encoded.map_err(|error| error.about(format_args!("the rule \"{text}\"")))?);
        }
        let axes = self.free().map(|parameter| parameter.range.axis()).collect();
        Ok(Space {
            domain: Domain::new(axes)?.with_rules(rules)?,
            parameters: self.parameters,
            rules: self.rules,
        })
    }

    fn free(&self) -> impl Iterator<Item = &Parameter> {
        self.parameters.iter().filter(|parameter| !parameter.range.is_fixed())
    }

    fn encode(&self, relation: &rule::Relation) -> Result<Rule, Error> {
        let mut bound = -relation.constant;
        for (name, coefficient) in &relation.terms {
            let known = self.parameters.iter().find(|parameter| parameter.name == *name);
            let range = &known
                .ok_or_else(|| {
                    Error::unknown("parameter", name, self.parameters.iter().map(Parameter::name))
                })?
                .range;
            require(!range.is_log() && range.choices().is_none(), || {
                format!(
                    "`{name}` is a choice or on a log scale, so a rule cannot use it; a plain range would work, or a pool"
                )
            })?;
            bound -= coefficient * range.ends().0;
        }
        let coefficients = self
            .free()
            .map(|free| {
                relation
                    .terms
                    .get(&free.name)
                    .map_or(0.0, |coefficient| coefficient * free.range.rate(1.0))
            })
            .collect();
        Ok(match relation.side {
            Ordering::Less => Rule::at_most(coefficients, bound),
            Ordering::Equal => Rule::equal(coefficients, bound),
            Ordering::Greater => Rule::at_least(coefficients, bound),
        })
    }
}
