//! How a space is declared.

use std::ops::RangeInclusive;

use crate::error::require;
use crate::{Error, Parameter, Range, Space, Value, check_variables};

/// Builds a [`Space`]. Mistakes are reported by [`build`](Self::build).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SpaceBuilder {
    parameters: Vec<Parameter>,
    rules: Vec<String>,
    /// A modifier that was called before there was a parameter.
    misplaced: Option<&'static str>,
}

impl SpaceBuilder {
    /// Adds a parameter with any range.
    pub fn parameter(mut self, name: impl Into<String>, range: Range) -> Self {
        self.parameters.push(Parameter::new(name, range));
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

    /// The parameter added last exists only where `condition` holds, such as `optimizer == 'sgd'`.
    /// Elsewhere it is absent from a trial's settings. A condition is written as a
    /// [rule](Self::rule) is, and may name parameters that are conditional themselves.
    pub fn when(self, condition: impl Into<String>) -> Self {
        self.modify("when", |parameter| parameter.when = Some(condition.into()))
    }

    /// The parameter added last goes round, as an angle does: its two ends are one point, and a
    /// value beyond them is wrapped. It must be real, whole or stepped.
    pub fn periodic(self) -> Self {
        self.modify("periodic", |parameter| parameter.periodic = true)
    }

    /// The parameter added last has one value in all trials of a batch.
    pub fn per_batch(self) -> Self {
        self.modify("per_batch", |parameter| parameter.per_batch = true)
    }

    /// The parameter added last had this value in the trials that do not name it, because they are
    /// from before it was added. A number may lie outside its range.
    pub fn before(self, value: impl Into<Value>) -> Self {
        self.modify("before", |parameter| parameter.before = Some(value.into()))
    }

    /// The parameter added last had this name in earlier trials. Call it once for each old name.
    pub fn was(self, name: impl Into<String>) -> Self {
        self.modify("was", |parameter| parameter.was.push(name.into()))
    }

    fn modify(mut self, modifier: &'static str, change: impl FnOnce(&mut Parameter)) -> Self {
        match self.parameters.last_mut() {
            Some(parameter) => change(parameter),
            None => self.misplaced = Some(modifier),
        }
        self
    }

    /// Adds a rule that every suggestion keeps, such as `a + b + c = 1`, `width * height <= 12`,
    /// `not (solvent == 'water' and heat > 100)` or `count(a > 0, b > 0, c > 0) <= 2`.
    ///
    /// It may use `+ - * / ^`, brackets, `abs`, `sqrt`, `exp`, `log`, `min`, `max`, `count`,
    /// comparisons, `in`, `not`, `and` and `or`. A name with spaces or signs goes in backticks. A
    /// comparison does not apply where it names a parameter that is [inactive](Self::when).
    pub fn rule(mut self, rule: impl Into<String>) -> Self {
        self.rules.push(rule.into());
        self
    }

    /// Checks the parameters, and that some point meets the rules.
    pub fn build(self) -> Result<Space, Error> {
        if let Some(modifier) = self.misplaced {
            return Err(Error::Invalid(format!(
                "`{modifier}` must follow the parameter that it is meant for"
            )));
        }
        require(!self.parameters.is_empty(), || "a space needs at least one parameter".into())?;
        check_variables(&self.parameters)?;
        Space::new(self.parameters, self.rules)
    }
}
