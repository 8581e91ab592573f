use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;

use crate::Value;
use crate::names::{COST, METRIC, NOISE, PARTIAL, SLOPE, of_objective, without_objective};

pub(crate) const NOTHING_MEASURED: &str = "no objective has a finite value";

/// What an evaluation returned, in the user's units and sign.
///
/// A plain number converts into one, and so do a number with its gradient and a `Result`, whose
/// error makes a failed trial.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub(crate) result: Result<f64, String>,
    /// Until a study gives their entries names: the plain gradient, and those of named objectives.
    pub(crate) gradients: BTreeMap<Option<String>, Vec<f64>>,
    pub(crate) named: BTreeMap<String, f64>,
    /// Whether the objectives stand in `named`, so that `result` only repeats one of them.
    pub(crate) is_named: bool,
}

impl Outcome {
    fn of(result: Result<f64, String>) -> Self {
        Self { result, gradients: BTreeMap::new(), named: BTreeMap::new(), is_named: false }
    }

    /// The objective's value; among several, the first one's. NaN or an infinity makes a failed trial.
    pub fn value(value: f64) -> Self {
        if !value.is_finite() {
            return Self::failed(format!("the value was {value}"));
        }
        Self::of(Ok(value))
    }

    /// The objectives by name, with any other numbers that [`with`](Self::with) takes. NaN stands
    /// for one that was not measured. If no objective was, the trial has failed.
    pub fn values<N: Into<String>>(values: impl IntoIterator<Item = (N, f64)>) -> Self {
        let values: Vec<(String, f64)> =
            values.into_iter().map(|(name, value)| (name.into(), value)).collect();
        let first = values.iter().map(|(_, value)| *value).find(|value| value.is_finite());
        let result = first.ok_or_else(|| NOTHING_MEASURED.into());
        Self { named: values.into_iter().collect(), is_named: true, ..Self::of(result) }
    }

    /// The evaluation failed. The study learns where that happens, and invents no value.
    pub fn failed(message: impl Into<String>) -> Self {
        Self::of(Err(message.into()))
    }

    /// One partial derivative for each of the study's [`partial_names`](crate::Study::partial_names).
    /// An entry that is NaN or infinite counts as not observed.
    #[must_use]
    pub fn gradient(mut self, gradient: impl Into<Vec<f64>>) -> Self {
        self.gradients.insert(None, gradient.into());
        self
    }

    /// The [gradient](Self::gradient) of one of several objectives.
    #[must_use]
    pub fn gradient_of(mut self, objective: &str, gradient: impl Into<Vec<f64>>) -> Self {
        self.gradients.insert(Some(objective.into()), gradient.into());
        self
    }

    /// The partial derivative in one parameter.
    #[must_use]
    pub fn partial(self, parameter: &str, partial: f64) -> Self {
        self.with(format!("{PARTIAL}{parameter}"), partial)
    }

    /// The slope along the trial's [direction](crate::Trial::direction).
    #[must_use]
    pub fn slope(self, slope: f64) -> Self {
        self.with(SLOPE, slope)
    }

    /// The standard deviation of this value's noise.
    #[must_use]
    pub fn noise(self, sd: f64) -> Self {
        self.with(NOISE, sd)
    }

    /// The [noise](Self::noise) of one of several objectives.
    #[must_use]
    pub fn noise_of(self, objective: &str, sd: f64) -> Self {
        self.with(format!("{NOISE}.{objective}"), sd)
    }

    /// What this evaluation cost, if not what its fidelity says.
    #[must_use]
    pub fn cost(self, cost: f64) -> Self {
        self.with(COST, cost)
    }

    /// Any other number, which is kept with the trial as `metric.NAME` and not modelled.
    #[must_use]
    pub fn metric(self, name: &str, value: f64) -> Self {
        self.with(format!("{METRIC}{name}"), value)
    }

    /// A number by name: a constraint's (NaN if it was not measured), or `grad.NAME`,
    /// `metric.NAME`, `trial.slope`, `trial.noise` or `trial.cost`. Among several objectives, also
    /// an objective's, or `grad.OBJECTIVE.NAME`, `trial.slope.OBJECTIVE` or `trial.noise.OBJECTIVE`.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: f64) -> Self {
        self.named.insert(name.into(), value);
        self
    }

    /// The value, or the message of the failure. Among several objectives it is the first that was
    /// measured; [`get`](Self::get) gives each.
    pub fn result(&self) -> Result<f64, &str> {
        self.result.as_ref().copied().map_err(String::as_str)
    }

    /// Whether the objectives stand by name among the [results](Self::results), as they do once
    /// it has been told to a study that has several. [`values`](Self::values) then rebuilds it.
    pub fn is_named(&self) -> bool {
        self.is_named
    }

    /// With its value, derivatives and noise under the name of the `objective` that they are of.
    /// They then stay that one's in a study that has other objectives too.
    #[must_use]
    pub fn named_as(mut self, objective: &str) -> Self {
        let (Ok(value), false) = (&self.result, self.is_named) else { return self };
        self.named.entry(objective.into()).or_insert(*value);
        if let Some(gradient) = self.gradients.remove(&None) {
            self.gradients.insert(Some(objective.into()), gradient);
        }
        let rename =
            |(name, value): (String, f64)| (of_objective(&name, objective).unwrap_or(name), value);
        Self { named: self.named.into_iter().map(rename).collect(), is_named: true, ..self }
    }

    /// The inverse of [`named_as`](Self::named_as): as if this objective were the only one.
    pub(crate) fn seen_by(&self, objective: &str) -> Option<Cow<'_, Self>> {
        if !self.is_named {
            return Some(Cow::Borrowed(self));
        }
        let mut plain = Self::value(self.get(objective)?);
        for (name, value) in self.results() {
            let is_another = name.starts_with(PARTIAL) || [NOISE, SLOPE].contains(&name);
            if let Some(name) = without_objective(name, objective) {
                plain.named.insert(name, value);
            } else if name != objective && !is_another {
                plain.named.insert(name.into(), value);
            }
        }
        Some(Cow::Owned(plain))
    }

    /// A number by the name that [`with`](Self::with) takes.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.named.get(name).copied()
    }

    /// All such numbers, by name. Once told, they include the gradient's entries.
    pub fn results(&self) -> impl Iterator<Item = (&str, f64)> {
        self.named.iter().map(|(name, value)| (name.as_str(), *value))
    }

    /// A failure in its place, which has still cost what this did.
    #[doc(hidden)]
    #[must_use]
    pub fn to_failure(&self, message: impl Into<String>) -> Self {
        let cost = self.get(COST).filter(|cost| *cost >= 0.0 && cost.is_finite());
        cost.into_iter().fold(Self::failed(message), Self::cost)
    }

    /// Equal, apart from the wording of a failure.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        self.result().ok() == other.result().ok() && self.named == other.named
    }
}

/// The value or the failure, then every other number in full.
impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut words = Vec::new();
        match self.result() {
            Ok(_) if self.is_named => {}
            Ok(value) => words.push(Value::Real(value).to_string()),
            Err(message) => words.push(format!("failed ({message})")),
        }
        for (objective, gradient) in &self.gradients {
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
