//! A result as users build and read it. Studies work on the typed [`Measurements`] inside.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::OnceLock;

use crate::Value;
use crate::names::Key;
pub use slopewise_space::measurements::Measurement;
pub(crate) use slopewise_space::measurements::Measurements;

/// What an evaluation returned, in the user's units and sign.
///
/// A plain number converts into one, and so do a number with its gradient and a `Result`, whose
/// error makes a failed trial.
#[derive(Clone)]
pub struct Outcome {
    measurements: Box<Measurements>,
    /// The numbers under their dotted names, which [`results`](Self::results) lends out.
    listing: OnceLock<Box<[(String, f64)]>>,
}

impl Outcome {
    pub(crate) fn new(measurements: Measurements) -> Self {
        Self { measurements: Box::new(measurements), listing: OnceLock::new() }
    }

    pub(crate) fn measurements(&self) -> &Measurements {
        &self.measurements
    }

    pub(crate) fn into_measurements(self) -> Measurements {
        *self.measurements
    }

    /// Applies a change to the measurements. Every change goes through here, so that no listing
    /// outlives the numbers that it shows.
    pub(crate) fn changed(self, change: impl FnOnce(&mut Measurements)) -> Self {
        let mut measurements = self.measurements;
        change(&mut measurements);
        Self { measurements, listing: OnceLock::new() }
    }

    fn empty() -> Self {
        Self::new(Measurements::default())
    }

    /// The objective's value; among several, the first one's. NaN or an infinity makes a failed trial.
    pub fn value(value: f64) -> Self {
        if !value.is_finite() {
            return Self::failed(format!("the value was {value}"));
        }
        Self::empty().changed(|told| told.unnamed.value = Some(value))
    }

    /// The objectives by name, with any other numbers that [`with`](Self::with) takes. NaN stands
    /// for one that was not measured. If no objective was, the trial has failed.
    pub fn values<N: Into<String>>(values: impl IntoIterator<Item = (N, f64)>) -> Self {
        let mut outcome = Self::empty();
        let mut first = None;
        for (name, value) in values {
            outcome = outcome.with(name, value);
            first = first.or(value.is_finite().then_some(value));
        }
        outcome.changed(|told| {
            told.is_named = true;
            told.unnamed.value = first;
        })
    }

    /// The evaluation failed. The study learns where that happens, and invents no value.
    pub fn failed(message: impl Into<String>) -> Self {
        Self::empty().changed(|told| told.failure = Some(message.into()))
    }

    /// One partial derivative for each of the study's [`partial_names`](crate::Study::partial_names).
    /// An entry that is NaN or infinite counts as not observed.
    #[must_use]
    pub fn gradient(self, gradient: impl Into<Vec<f64>>) -> Self {
        self.changed(|told| told.unnamed.gradient = Some(gradient.into()))
    }

    /// The [gradient](Self::gradient) of one of several objectives.
    #[must_use]
    pub fn gradient_of(self, objective: &str, gradient: impl Into<Vec<f64>>) -> Self {
        self.changed(|told| told.entry(Some(objective)).gradient = Some(gradient.into()))
    }

    /// The partial derivative in one parameter.
    #[must_use]
    pub fn partial(self, parameter: &str, partial: f64) -> Self {
        self.with(Key::Partial { outcome: None, variable: parameter }.to_string(), partial)
    }

    /// The slope along the trial's [direction](crate::Trial::direction).
    #[must_use]
    pub fn slope(self, slope: f64) -> Self {
        self.changed(|told| told.unnamed.slope = Some(slope))
    }

    /// The standard deviation of this value's noise.
    #[must_use]
    pub fn noise(self, sd: f64) -> Self {
        self.changed(|told| told.unnamed.noise = Some(sd))
    }

    /// The [noise](Self::noise) of the objective or the constraint with this name: the standard
    /// error of its value in this trial.
    #[must_use]
    pub fn noise_of(self, outcome: &str, sd: f64) -> Self {
        self.changed(|told| told.entry(Some(outcome)).noise = Some(sd))
    }

    /// What this evaluation cost, if not what its fidelity says.
    #[must_use]
    pub fn cost(self, cost: f64) -> Self {
        self.changed(|told| told.cost = Some(cost))
    }

    /// Any other number, which is kept with the trial as `metric.NAME` and not modelled.
    #[must_use]
    pub fn metric(self, name: &str, value: f64) -> Self {
        self.with(Key::Metric(name).to_string(), value)
    }

    /// A number by name: a constraint's (NaN if it was not measured), or `grad.NAME`,
    /// `metric.NAME`, `trial.slope`, `trial.noise`, `trial.noise.CONSTRAINT` or `trial.cost`. Among
    /// several objectives, also an objective's,
    /// or `grad.OBJECTIVE.NAME`, `trial.slope.OBJECTIVE` or `trial.noise.OBJECTIVE`.
    #[must_use]
    pub fn with(self, name: impl Into<String>, value: f64) -> Self {
        let name = name.into();
        self.changed(|told| {
            let taken = Key::readings(&name).find(|key| told.get(*key).is_some());
            told.set(taken.unwrap_or(Key::parse(&name)), value);
        })
    }

    /// Adds the measurement of the outcome that has this name. Without a name, it gives the
    /// derivatives and the noise that go with the [value](Self::value).
    #[doc(hidden)]
    #[must_use]
    pub fn measured(mut self, outcome: Option<&str>, measurement: Measurement) -> Self {
        if let Some((name, value)) = outcome.zip(measurement.value) {
            self = self.with(name, value);
        }
        self.changed(|told| told.entry(outcome).update(measurement))
    }

    /// The value, or the message of the failure. Among several objectives it is the first that was
    /// measured; [`get`](Self::get) gives each.
    pub fn result(&self) -> Result<f64, &str> {
        self.measurements.result()
    }

    /// Whether the objectives stand by name among the [results](Self::results), as they do once
    /// it has been told to a study that has several. [`values`](Self::values) then rebuilds it.
    pub fn is_named(&self) -> bool {
        self.measurements.is_named
    }

    /// This outcome with its value, derivatives and noise under the name of the `objective` that
    /// they are of. They then stay that one's in a study that has other objectives too.
    #[must_use]
    pub fn named_as(self, objective: &str) -> Self {
        let Some(value) = self.result().ok().filter(|_| !self.is_named()) else { return self };
        let value = self.get(objective).unwrap_or(value);
        self.with(objective, value).changed(|told| {
            told.name_derivatives_and_noise(objective);
            told.is_named = true;
        })
    }

    /// A number by the name that [`with`](Self::with) takes.
    pub fn get(&self, name: &str) -> Option<f64> {
        Key::readings(name).find_map(|key| self.measurements.get(key))
    }

    /// Every number that has a name, as [`with`](Self::with) takes it. Once told, they include the
    /// gradient's entries.
    pub fn results(&self) -> impl Iterator<Item = (&str, f64)> {
        let listing = self.listing.get_or_init(|| self.by_name().into_iter().collect());
        listing.iter().map(|(name, value)| (name.as_str(), *value))
    }

    /// The [results](Self::results), for a caller that keeps them itself.
    pub(crate) fn by_name(&self) -> BTreeMap<String, f64> {
        self.measurements.numbers().map(|(key, number)| (key.to_string(), number)).collect()
    }

    /// A failure in this outcome's place, which has still cost what this did.
    #[doc(hidden)]
    #[must_use]
    pub fn to_failure(&self, message: impl Into<String>) -> Self {
        let cost = self.measurements.cost.filter(|cost| *cost >= 0.0 && cost.is_finite());
        cost.into_iter().fold(Self::failed(message), Self::cost)
    }

    /// This outcome with `remarks` below its message, if it is a failure.
    pub(crate) fn with_remarks(self, remarks: &str) -> Self {
        let Err(message) = self.result() else { return self };
        let message = format!("{message}\n{remarks}").trim_end().into();
        self.changed(|told| told.failure = Some(message))
    }

    /// Whether two outcomes are equal, apart from the wording of a failure.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        self.result().ok() == other.result().ok() && self.by_name() == other.by_name()
    }
}

/// Outcomes are compared by the numbers' names, however they were given.
impl PartialEq for Outcome {
    fn eq(&self, other: &Self) -> bool {
        self.result() == other.result()
            && self.is_named() == other.is_named()
            && self.measurements.gradients() == other.measurements.gradients()
            && self.by_name() == other.by_name()
    }
}

impl fmt::Debug for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outcome")
            .field("result", &self.result())
            .field("gradients", &self.measurements.gradients())
            .field("named", &self.by_name())
            .field("is_named", &self.is_named())
            .finish()
    }
}

/// The value or the failure, then every other number in full.
impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut words = Vec::new();
        match self.result() {
            Ok(_) if self.is_named() => {}
            Ok(value) => words.push(Value::Real(value).to_string()),
            Err(message) => words.push(format!("failed ({message})")),
        }
        for (objective, gradient) in self.measurements.gradients() {
            words.push(match objective {
                Some(objective) => format!("gradient.{objective}={gradient:?}"),
                None => format!("gradient={gradient:?}"),
            });
        }
        words.extend(self.results().map(|(name, value)| format!("{name}={}", Value::Real(value))));
        f.write_str(&words.join(" "))
    }
}

impl From<f64> for Outcome {
    fn from(value: f64) -> Self {
        Self::value(value)
    }
}

impl<G: Into<Vec<f64>>> From<(f64, G)> for Outcome {
    fn from((value, gradient): (f64, G)) -> Self {
        Self::value(value).gradient(gradient)
    }
}

impl<T: Into<Outcome>, E: fmt::Display> From<Result<T, E>> for Outcome {
    fn from(result: Result<T, E>) -> Self {
        result.map_or_else(|error| Self::failed(error.to_string()), Into::into)
    }
}
