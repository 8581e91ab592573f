//! Named parameters, and the rules between them.

use std::collections::BTreeMap;

use slopewise_inner_optimizers::Domain;

use crate::level_scale::{LevelScale, are_crowded};
use crate::parameter::Placement;
use crate::rows::{self, Setting};
use crate::{Error, Parameter, Range, SpaceBuilder, rule};

/// A rule reads a list of values that is not on a linear scale case by case. A longer list than this
/// would make the search slower than its crowded levels make it coarse.
const MOST_RULED_LEVELS: usize = 100;
/// The most combinations that such lists may have in one rule, for the same reason.
const MOST_RULED_COMBINATIONS: usize = 300;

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
        let mut windowed = parameters.clone();
        for (parameter, (from, to)) in windowed.iter_mut().zip(rule::bounds(&parameters, &rules)?) {
            parameter.placement.window =
                parameter.range.window(from, to).filter(|_| !parameter.periodic);
        }
        // Spread lists may give a rule too many cases, and rules may hold only to the tolerance of
        // the declared ranges. So each placement gives way to a plainer one.
        let spread = with_crowded_lists_spread(&windowed, &rules);
        let has_window = windowed.iter().any(|parameter| parameter.placement.window.is_some());
        let mut placements = spread.into_iter().chain(has_window.then_some(windowed));
        match placements.find_map(|placed| Self::as_placed(placed, &rules).ok()) {
            Some(space) => space,
            None => Self::as_placed(parameters, &rules)?,
        }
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

    /// Whether a window, or the scale of a list that a rule names, makes the rules' tolerance
    /// tighter than that of the declared ranges.
    #[doc(hidden)]
    pub fn is_narrowed(&self) -> bool {
        self.parameters.iter().enumerate().any(|(index, Parameter { placement, .. })| {
            placement.window.is_some()
                || (placement.levels.is_some() && self.conditions.is_named(index))
        })
    }

    /// The space whose rules hold to the tolerance of the declared ranges.
    #[doc(hidden)]
    pub fn unnarrowed(mut self) -> Result<Self, Error> {
        if !self.is_narrowed() {
            return Ok(self);
        }
        for parameter in &mut self.parameters {
            parameter.placement = Placement::default();
        }
        Self::as_placed(self.parameters, &self.rules)?.with_level_scales()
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

/// The parameters with a scale for each crowded list that the rules can afford, if there is one.
fn with_crowded_lists_spread(parameters: &[Parameter], rules: &[String]) -> Option<Vec<Parameter>> {
    let mut crowded = BTreeMap::new();
    for (index, parameter) in parameters.iter().enumerate() {
        if let Range::Values(levels) = parameter.searched()
            && levels.len() <= MOST_RULED_LEVELS
            && are_crowded(levels)
        {
            crowded.insert(index, levels);
        }
    }
    for text in rules {
        if crowded.is_empty() {
            break;
        }
        let named = rule::named(text, parameters).ok()?;
        let lengths = named.iter().filter_map(|index| Some(crowded.get(index)?.len()));
        if lengths.fold(1, usize::saturating_mul) > MOST_RULED_COMBINATIONS {
            crowded.retain(|index, _| !named.contains(index));
        }
    }
    let mut spread = parameters.to_vec();
    for (&index, levels) in &crowded {
        spread[index].placement.levels = LevelScale::of(levels);
    }
    (!crowded.is_empty()).then_some(spread)
}
