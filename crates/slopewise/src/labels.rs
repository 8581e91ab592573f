//! A user's own words for a study's numbers and trials, which front ends put in answers.

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::{Estimate, Recommendation, Study, Value, rounded};

/// The unit of percentages, which a study holds as fractions.
const PERCENT: &str = "%";
/// A fraction keeps this many digits as a percentage, which drops the product's rounding error.
const PERCENT_DIGITS: usize = 14;
/// No more trials than this are listed in a sentence.
const MOST_LISTED: usize = 3;

/// Units and samples' names. They change no answer, so a study does not hold them.
#[derive(Clone, Debug, Default)]
pub struct Labels {
    /// The unit of each variable or outcome that has one, by its name.
    pub units: BTreeMap<String, String>,
    /// The name of each trial's sample that has one, by the trial's number.
    pub samples: BTreeMap<u64, String>,
}

/// The unit of a number, or the lack of one.
#[derive(Clone, Copy, Debug)]
pub struct Unit<'a>(Option<&'a str>);

impl Labels {
    /// The unit of the variable or the outcome with this name.
    pub fn unit(&self, name: &str) -> Unit<'_> {
        Unit(self.units.get(name).map(String::as_str))
    }

    /// What people call a trial: `trial 7`, or `Tile 18, trial 7`.
    pub fn trial(&self, id: u64) -> String {
        match self.samples.get(&id) {
            Some(sample) => format!("{sample}, trial {id}"),
            None => format!("trial {id}"),
        }
    }

    /// Whether an answer was run, and in which trials: such as `run as trial 7`.
    pub fn provenance(&self, study: &Study, answer: &Recommendation) -> String {
        let runs = study.runs_of(answer);
        if runs.is_empty() {
            let level = if study.fidelity().is_some() { " at the target fidelity" } else { "" };
            return format!("not tried{level}, only predicted");
        }
        let mut listed: Vec<String> =
            runs.iter().take(MOST_LISTED).map(|&id| self.trial(id)).collect();
        if runs.len() > MOST_LISTED {
            listed.push(format!("{} more", runs.len() - MOST_LISTED));
        }
        let part = match runs.len() {
            _ if study.environment().is_empty() => "",
            1 => ", under one condition",
            _ => ", each under one condition",
        };
        format!("run as {}{part}", listed.join(" and "))
    }
}

impl Unit<'_> {
    /// What the study's numbers are multiplied by to be in this unit: 100 for percentages, or else 1.
    pub fn factor(self) -> f64 {
        if self.0 == Some(PERCENT) { 100.0 } else { 1.0 }
    }

    /// A setting of the study's, in this unit.
    pub fn shown(self, value: Value) -> Value {
        match value.as_real().filter(|_| self.0 == Some(PERCENT)) {
            Some(fraction) => Value::Real(rounded(self.factor() * fraction, PERCENT_DIGITS)),
            None => value,
        }
    }

    /// An estimate of the study's, in this unit.
    pub fn estimate(self, estimate: &Estimate) -> Estimate {
        Estimate { mean: self.factor() * estimate.mean, sd: self.factor() * estimate.sd }
    }

    /// A number that is in this unit already, with the unit after it: `40 °C`, or `12%`.
    pub fn after(self, number: impl Display) -> String {
        match self.0 {
            None => number.to_string(),
            Some(PERCENT) => format!("{number}{PERCENT}"),
            Some(unit) => format!("{number} {unit}"),
        }
    }

    /// The heading of a column or an axis of numbers in this unit: `kiln (°C)`.
    pub fn heading(self, name: &str) -> String {
        self.0.map_or(name.into(), |unit| format!("{name} ({unit})"))
    }
}
