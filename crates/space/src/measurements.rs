//! What an evaluation measured, by type. Names appear only as [`Key`]s.

use std::collections::BTreeMap;
use std::mem::take;

use crate::names::Key;

/// What one evaluation measured of one outcome, which is an objective or a constraint.
///
/// `None` was not told. NaN was told as not measured, and a study drops it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measurement {
    /// The outcome's value.
    pub value: Option<f64>,
    /// An entry for each of a study's `partial_names`. The study turns them into `partials`.
    pub gradient: Option<Vec<f64>>,
    /// The partial derivatives, by their variables' names.
    pub partials: BTreeMap<String, f64>,
    /// The slope along the trial's direction.
    pub slope: Option<f64>,
    /// The standard deviation of the value's noise.
    pub noise: Option<f64>,
}

impl Measurement {
    /// Takes the derivatives and the noise of `other`, in place of any that both have.
    #[doc(hidden)]
    pub fn update(&mut self, other: Self) {
        self.gradient = other.gradient.or(self.gradient.take());
        self.partials.extend(other.partials);
        self.slope = other.slope.or(self.slope);
        self.noise = other.noise.or(self.noise);
    }

    fn derivatives_and_noise<'a>(
        &'a self,
        outcome: Option<&'a str>,
    ) -> impl Iterator<Item = (Key<'a>, f64)> {
        let partials = self.partials.iter();
        partials
            .map(move |(variable, partial)| (Key::Partial { outcome, variable }, *partial))
            .chain(self.noise.map(|noise| (Key::Noise(outcome), noise)))
            .chain(self.slope.map(|slope| (Key::Slope(outcome), slope)))
    }

    fn retain_finite(&mut self) {
        self.partials.retain(|_, partial| partial.is_finite());
        for number in [&mut self.value, &mut self.slope, &mut self.noise] {
            *number = number.filter(|number| number.is_finite());
        }
    }
}

/// All that an outcome holds.
#[derive(Clone, Debug, Default)]
pub struct Measurements {
    /// Why the evaluation failed, if it did.
    pub failure: Option<String>,
    /// Whether the objectives are among the `named`.
    pub is_named: bool,
    /// What was told without an outcome's name, and so is of the first objective. If the
    /// objectives are named, its value repeats the first of them that was measured.
    pub unnamed: Measurement,
    /// The outcomes that were told by name. It is a list, since a long run holds a hundred
    /// thousand, and a map has room for 11 from the start.
    named: Vec<(String, Measurement)>,
    /// What the evaluation cost.
    pub cost: Option<f64>,
    /// Numbers that are kept and not modelled.
    pub metrics: BTreeMap<String, f64>,
}

impl Measurements {
    /// The value, or why there is none.
    pub fn result(&self) -> Result<f64, &str> {
        match &self.failure {
            Some(message) => Err(message),
            None => self.unnamed.value.ok_or("no objective has a finite value"),
        }
    }

    /// The measurement of the outcome with this name, or the unnamed one.
    pub fn of(&self, outcome: Option<&str>) -> Option<&Measurement> {
        let Some(outcome) = outcome else { return Some(&self.unnamed) };
        self.position(outcome).map(|index| &self.named[index].1)
    }

    /// The measurement of the outcome with this name, which is added if it is new, or the unnamed one.
    pub fn entry(&mut self, outcome: Option<&str>) -> &mut Measurement {
        let Some(outcome) = outcome else { return &mut self.unnamed };
        let index = self.position(outcome).unwrap_or_else(|| {
            self.named.push((outcome.into(), Measurement::default()));
            self.named.len() - 1
        });
        &mut self.named[index].1
    }

    fn position(&self, outcome: &str) -> Option<usize> {
        self.named.iter().position(|(name, _)| name == outcome)
    }

    /// The measurement of one of a study's objectives, once that study has checked them.
    pub fn of_objective(&self, objective: &str) -> Option<&Measurement> {
        self.of(self.is_named.then_some(objective))
    }

    /// Each measurement with its outcome's name, the unnamed one first.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (Option<&str>, &mut Measurement)> {
        let named = self.named.iter_mut().map(|(name, measured)| (Some(name.as_str()), measured));
        [(None, &mut self.unnamed)].into_iter().chain(named)
    }

    /// The number with this key.
    pub fn get(&self, key: Key<'_>) -> Option<f64> {
        match key {
            Key::Value(outcome) => self.of(Some(outcome))?.value,
            Key::Partial { outcome, variable } => self.of(outcome)?.partials.get(variable).copied(),
            Key::Slope(outcome) => self.of(outcome)?.slope,
            Key::Noise(outcome) => self.of(outcome)?.noise,
            Key::Cost => self.cost,
            Key::Metric(name) => self.metrics.get(name).copied(),
        }
    }

    /// Gives this key a number.
    pub fn set(&mut self, key: Key<'_>, number: f64) {
        match key {
            Key::Value(outcome) => self.entry(Some(outcome)).value = Some(number),
            Key::Partial { outcome, variable } => {
                self.entry(outcome).partials.insert(variable.into(), number);
            }
            Key::Slope(outcome) => self.entry(outcome).slope = Some(number),
            Key::Noise(outcome) => self.entry(outcome).noise = Some(number),
            Key::Cost => self.cost = Some(number),
            Key::Metric(name) => {
                self.metrics.insert(name.into(), number);
            }
        }
    }

    /// Every number that has a key: all but the unnamed value, and the gradients that are lists.
    pub fn numbers(&self) -> impl Iterator<Item = (Key<'_>, f64)> {
        let named = self.named.iter().flat_map(|(name, measured)| {
            let value = measured.value.map(|value| (Key::Value(name), value));
            value.into_iter().chain(measured.derivatives_and_noise(Some(name)))
        });
        named
            .chain(self.unnamed.derivatives_and_noise(None))
            .chain(self.cost.map(|cost| (Key::Cost, cost)))
            .chain(self.metrics.iter().map(|(name, metric)| (Key::Metric(name), *metric)))
    }

    /// The gradients that are still lists, by their outcomes' names.
    pub fn gradients(&self) -> BTreeMap<Option<&str>, &[f64]> {
        let named = self.named.iter().map(|(name, measured)| (Some(name.as_str()), measured));
        named
            .chain([(None, &self.unnamed)])
            .filter_map(|(name, measured)| Some((name, measured.gradient.as_deref()?)))
            .collect()
    }

    /// Gives the unnamed derivatives and noise to `objective`, which keeps the numbers that it has.
    pub fn name_derivatives_and_noise(&mut self, objective: &str) {
        let Measurement { value, gradient, partials, slope, noise } = take(&mut self.unnamed);
        self.unnamed.value = value;
        let named = self.entry(Some(objective));
        named.gradient = gradient.or(named.gradient.take());
        named.slope = named.slope.or(slope);
        named.noise = named.noise.or(noise);
        for (variable, partial) in partials {
            named.partials.entry(variable).or_insert(partial);
        }
    }

    /// Makes the measurement of a study's only `objective` the unnamed one, if it has a value.
    pub fn unname(&mut self, objective: &str) {
        let is_measured = |&index: &usize| self.named[index].1.value.is_some();
        if let Some(index) = self.position(objective).filter(is_measured) {
            self.unnamed = self.named.remove(index).1;
            self.is_named = false;
            self.failure = None;
        }
    }

    /// Drops what was not measured, and the room that it took.
    pub fn retain_finite(&mut self) {
        for (_, measured) in self.iter_mut() {
            measured.retain_finite();
        }
        self.named.retain(|(_, measured)| *measured != Measurement::default());
        self.named.shrink_to_fit();
        self.metrics.retain(|_, metric| metric.is_finite());
    }
}
