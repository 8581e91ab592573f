//! The space and the builder of `slopewise-space`, with this crate's [`Error`] and [`Params`].

use std::ops::RangeInclusive;

use crate::{Error, Parameter, Params, Range, Value};

/// The settings among which to search.
#[derive(Clone, Debug)]
pub struct Space {
    pub(crate) inner: slopewise_space::Space,
}

impl Space {
    /// A space with no parameters yet.
    pub fn builder() -> SpaceBuilder {
        SpaceBuilder::default()
    }

    /// The parameters, in order.
    pub fn parameters(&self) -> &[Parameter] {
        self.inner.parameters()
    }

    /// The rules, as they were written.
    pub fn rules(&self) -> &[String] {
        self.inner.rules()
    }

    /// False if `name` has a [condition](SpaceBuilder::when) that does not hold at `params`, which
    /// need not be complete.
    #[doc(hidden)]
    pub fn is_active(&self, name: &str, params: &Params) -> bool {
        self.inner.is_active(name, params.entries())
    }
}

/// Builds a [`Space`]. Mistakes are reported by [`build`](Self::build).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct SpaceBuilder(slopewise_space::SpaceBuilder);

impl SpaceBuilder {
    /// Adds a parameter with any range.
    pub fn parameter(self, name: impl Into<String>, range: Range) -> Self {
        Self(self.0.parameter(name, range))
    }

    /// Adds a real number.
    pub fn real(self, name: impl Into<String>, range: RangeInclusive<f64>) -> Self {
        Self(self.0.real(name, range))
    }

    /// Adds a positive number whose order of magnitude is what matters.
    pub fn log(self, name: impl Into<String>, range: RangeInclusive<f64>) -> Self {
        Self(self.0.log(name, range))
    }

    /// Adds a whole number.
    pub fn integer(self, name: impl Into<String>, range: RangeInclusive<i64>) -> Self {
        Self(self.0.integer(name, range))
    }

    /// Adds a number that goes up from its low end in steps.
    pub fn stepped(self, name: impl Into<String>, range: RangeInclusive<f64>, step: f64) -> Self {
        Self(self.0.stepped(name, range, step))
    }

    /// Adds a choice among things that have no order.
    pub fn choices(
        self,
        name: impl Into<String>,
        choices: impl IntoIterator<Item = impl Into<Value>>,
    ) -> Self {
        Self(self.0.choices(name, choices))
    }

    /// The parameter added last exists only where `condition` holds, such as `optimizer == 'sgd'`.
    /// Elsewhere it is absent from a trial's [`Params`]. A condition is written as a
    /// [rule](Self::rule) is, and may name parameters that are conditional themselves.
    pub fn when(self, condition: impl Into<String>) -> Self {
        Self(self.0.when(condition))
    }

    /// The parameter added last goes round, as an angle does: its two ends are one point, and a
    /// value beyond them is wrapped. It must be real, whole or stepped.
    pub fn periodic(self) -> Self {
        Self(self.0.periodic())
    }

    /// The parameter added last has one value in all trials of a [batch](crate::Study::ask_batch).
    pub fn per_batch(self) -> Self {
        Self(self.0.per_batch())
    }

    /// The parameter added last had this value in the trials that do not name it, because they are
    /// from before it was added. A number may lie outside its range.
    pub fn before(self, value: impl Into<Value>) -> Self {
        Self(self.0.before(value))
    }

    /// The parameter added last had this name in earlier trials. Call it once for each old name.
    pub fn was(self, name: impl Into<String>) -> Self {
        Self(self.0.was(name))
    }

    /// Adds a rule that every suggestion keeps, such as `a + b + c = 1`, `width * height <= 12`,
    /// `not (solvent == 'water' and heat > 100)` or `count(a > 0, b > 0, c > 0) <= 2`.
    ///
    /// It may use `+ - * / ^`, brackets, `abs`, `sqrt`, `exp`, `log`, `min`, `max`, `count`,
    /// comparisons, `in`, `not`, `and` and `or`. A name with spaces or signs goes in backticks. A
    /// comparison does not apply where it names a parameter that is [inactive](Self::when).
    pub fn rule(self, rule: impl Into<String>) -> Self {
        Self(self.0.rule(rule))
    }

    /// Checks the parameters, and that some point meets the rules.
    pub fn build(self) -> Result<Space, Error> {
        Ok(Space { inner: self.0.build()? })
    }
}
