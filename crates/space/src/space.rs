//! Named parameters, and the rules between them.

use slopewise_inner_optimizers::Domain;

use crate::level_scale::{LevelScale, are_crowded};
use crate::parameter::Placement;
use crate::rows::{self, Setting};
use crate::{Error, Parameter, Range, SpaceBuilder, rule};

/// A rule reads a list of values that is not on a linear scale case by case. A longer list than this
/// would make the search slower than its crowded levels make it coarse.
const MOST_RULED_LEVELS: usize = 100;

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
        let mut placed = parameters.clone();
        let mut has_moved = false;
        for (parameter, (from, to)) in placed.iter_mut().zip(rule::bounds(&parameters, &rules)?) {
            parameter.placement.window =
                parameter.range.window(from, to).filter(|_| !parameter.periodic);
            if let Range::Values(levels) = parameter.searched()
                && levels.len() <= MOST_RULED_LEVELS
                && are_crowded(levels)
            {
                parameter.placement.levels = LevelScale::of(levels);
            }
            has_moved |=
                parameter.placement.window.is_some() || parameter.placement.levels.is_some();
        }
        // Rules may hold only to the tolerance of the declared ranges, or have too many cases otherwise.
        match Self::as_placed(placed, &rules) {
            Err(_) if has_moved => Self::as_placed(parameters, &rules),
            space => space,
        }?
        .with_level_scales()
    }

    /// The space whose axes are as the parameters' placements say.
    fn as_placed(parameters: Vec<Parameter>, rules: &[String]) -> Result<Self, Error> {
        let (domain, conditions) = rule::domain(&parameters, rules)?;
        Ok(Self { parameters, rules: rules.to_vec(), domain, conditions })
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

    /// The space with each list of values on the scale that spreads it evenly. One that a rule or a
    /// condition names stays as it is, so that linear rules stay linear.
    fn with_level_scales(mut self) -> Result<Self, Error> {
        let mut has_moved = false;
        for (index, parameter) in self.parameters.iter_mut().enumerate() {
            if let Range::Values(levels) = &parameter.range
                && !self.conditions.is_named(index)
                && parameter.placement.levels.is_none()
            {
                parameter.placement.levels = LevelScale::of(levels);
                has_moved |= parameter.placement.levels.is_some();
            }
        }
        if has_moved { Self::as_placed(self.parameters, &self.rules) } else { Ok(self) }
    }

    /// The space with the axes that a user's own kernel or strategy counts on: each runs across its
    /// declared range, and has its list of values on a linear scale.
    #[doc(hidden)]
    pub fn with_declared_axes(mut self) -> Result<Self, Error> {
        for parameter in &mut self.parameters {
            parameter.placement = Placement { is_listed: true, ..Placement::default() };
        }
        Self::as_placed(self.parameters, &self.rules)
    }
}
