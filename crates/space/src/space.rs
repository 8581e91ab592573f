//! Named parameters, and the rules between them.

use slopewise_inner_optimizers::Domain;

use crate::log_levels::LogLevels;
use crate::rows::{self, Setting};
use crate::{Error, Parameter, Range, SpaceBuilder, rule};

/// The settings among which to search.
#[derive(Clone, Debug)]
pub struct Space {
    parameters: Vec<Parameter>,
    rules: Vec<String>,
    domain: Domain,
    pub(crate) conditions: rule::Conditions,
}

impl Space {
    /// A space with no parameters yet.
    pub fn builder() -> SpaceBuilder {
        SpaceBuilder::default()
    }

    /// The space of parameters that have been checked, if some point keeps the rules.
    pub(crate) fn new(parameters: Vec<Parameter>, rules: Vec<String>) -> Result<Self, Error> {
        let (domain, conditions) = rule::domain(&parameters, &rules)?;
        Self { parameters, rules, domain, conditions }.with_log_levels()
    }

    /// The parameters, in order.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// The rules, as they were written.
    pub fn rules(&self) -> &[String] {
        &self.rules
    }

    /// The points that keep the rules, with an axis for each parameter that is not fixed.
    #[doc(hidden)]
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// Takes the rounding error off the numbers of a decoded row that lie on a rule's edge.
    #[doc(hidden)]
    pub fn tidy(&self, row: &mut [f64]) {
        self.conditions.tidy(&mut row[..self.parameters.len()]);
    }

    /// False if `name` has a [condition](SpaceBuilder::when) that does not hold at `settings`, which
    /// need not be complete.
    #[doc(hidden)]
    pub fn is_active(&self, name: &str, settings: &[Setting]) -> bool {
        let is_conditional =
            |parameter: &Parameter| parameter.name == name && parameter.when().is_some();
        let Some(index) = self.parameters.iter().position(is_conditional) else { return true };
        let number = |parameter: &Parameter| {
            let Some(value) = rows::get(settings, &parameter.name) else { return f64::NAN };
            // A choice that was removed is none of today's.
            let otherwise = parameter.range.choices().map_or(f64::NAN, |all| all.len() as f64);
            parameter.number(value).unwrap_or(otherwise)
        };
        self.conditions.active(&self.parameters.iter().map(number).collect::<Vec<_>>())[index]
    }

    /// Whether every rule is in the language of the first saved format.
    #[doc(hidden)]
    pub fn has_plain_rules(&self) -> bool {
        self.rules.iter().all(|text| rule::is_plain(text, &self.parameters))
    }

    /// Sets the numbers of inactive parameters to NaN, in a row that starts with one for each
    /// parameter. Returns their indices.
    #[doc(hidden)]
    pub fn blank_inactive(&self, row: &mut [f64]) -> Vec<usize> {
        if self.parameters.iter().all(|parameter| parameter.when.is_none()) {
            return Vec::new();
        }
        let active = self.conditions.active(&row[..self.parameters.len()]);
        let inactive: Vec<usize> = (0..active.len()).filter(|&index| !active[index]).collect();
        for &index in &inactive {
            row[index] = f64::NAN;
        }
        inactive
    }

    /// The space with each list of values on a log scale, if that spreads it more evenly. One that a rule or
    /// a condition names stays linear, so that linear rules do.
    fn with_log_levels(mut self) -> Result<Self, Error> {
        for (index, parameter) in self.parameters.iter_mut().enumerate() {
            if let (Range::Values(levels), false) =
                (&parameter.range, self.conditions.is_named(index))
            {
                parameter.log_levels = LogLevels::of(levels);
            }
        }
        if self.parameters.iter().any(|parameter| parameter.log_levels.is_some()) {
            self.domain = rule::domain(&self.parameters, &self.rules)?.0;
        }
        Ok(self)
    }

    /// The space with every list of values on a linear scale, which a user's own kernel or strategy counts on.
    #[doc(hidden)]
    pub fn with_linear_levels(mut self) -> Result<Self, Error> {
        let moved = self.parameters.iter_mut().filter_map(|parameter| parameter.log_levels.take());
        if moved.count() > 0 {
            self.domain = rule::domain(&self.parameters, &self.rules)?.0;
        }
        Ok(self)
    }
}
