use std::collections::BTreeMap;
use std::fmt;

use crate::Value;
use crate::names::{COST, METRIC, NOISE, PARTIAL, SLOPE};

/// What an evaluation returned, in the user's units and sign.
///
/// A plain number converts into one, and so do a number with its gradient and a `Result`, whose
/// error makes a failed trial.
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub(crate) result: Result<f64, String>,
    /// Until a study gives its entries their names.
    pub(crate) gradient: Option<Vec<f64>>,
    pub(crate) named: BTreeMap<String, f64>,
}

impl Outcome {
    /// The objective's value. NaN or an infinity makes a failed trial.
    pub fn value(value: f64) -> Self {
        if !value.is_finite() {
            return Self::failed(format!("the value was {value}"));
        }
        Self { result: Ok(value), gradient: None, named: BTreeMap::new() }
    }

    /// The evaluation failed. The study learns where that happens, and invents no value.
    pub fn failed(message: impl Into<String>) -> Self {
        Self { result: Err(message.into()), gradient: None, named: BTreeMap::new() }
    }

    /// One partial derivative for each of the study's [`partial_names`](crate::Study::partial_names).
    /// An entry that is NaN or infinite counts as not observed.
    #[must_use]
    pub fn gradient(self, gradient: impl Into<Vec<f64>>) -> Self {
        Self { gradient: Some(gradient.into()), ..self }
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
    /// `metric.NAME`, `trial.slope`, `trial.noise` or `trial.cost`.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: f64) -> Self {
        self.named.insert(name.into(), value);
        self
    }

    /// The value, or the message of the failure.
    pub fn result(&self) -> Result<f64, &str> {
        self.result.as_ref().copied().map_err(String::as_str)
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
        match self.result() {
            Ok(value) => write!(f, "{}", Value::Real(value))?,
            Err(message) => write!(f, "failed ({message})")?,
        }
        self.gradient.iter().try_for_each(|gradient| write!(f, " gradient={gradient:?}"))?;
        self.results().try_for_each(|(name, value)| write!(f, " {name}={}", Value::Real(value)))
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
