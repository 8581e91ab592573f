//! From trials to the policy's records.

use super::Encoding;
use crate::definition::Definition;
use crate::error::require;
use crate::names::{NOISE, PARTIAL, SLOPE};
use crate::policy::length;
use crate::problem::{Planned, Problem, Record, Reported};
use crate::{Error, State, Trial};

/// A problem, with the trial behind each record.
pub(crate) struct Encoded {
    pub(crate) problem: Problem,
    pub(crate) trials: Vec<Trial>,
    /// How many trials differ on a parameter that is fixed.
    pub(crate) left_out: usize,
}

impl Encoding {
    /// The trial's direction on the model's axes, with length 1, and the length that it had there.
    pub(super) fn unit_direction(
        &self,
        trial: &Trial,
        numbers: &[f64],
    ) -> Result<Option<(Vec<f64>, f64)>, Error> {
        let Some(direction) = &trial.direction else { return Ok(None) };
        let mut entries = vec![0.0; self.axes.len()];
        for (name, _) in direction.iter() {
            let ((variable, axis), entry) = (self.differentiable(name)?, direction.real(name)?);
            require(entry.is_finite(), || {
                format!("the direction's entry for `{name}` is {entry}")
            })?;
            match axis {
                Some(axis) => {
                    entries[axis] = entry / self.variables[variable].range.rate(numbers[variable])
                }
                // Part of the slope runs along a parameter that has since been fixed.
                None if entry != 0.0 => return Ok(None),
                None => {}
            }
        }
        let length = length(&entries);
        Ok(length
            .is_normal()
            .then(|| (entries.iter().map(|entry| entry / length).collect(), length)))
    }

    /// For trials that have been [`checked`](Self::checked).
    pub(crate) fn problem(&self, study: &Definition, trials: &[Trial]) -> Result<Encoded, Error> {
        let mut encoded = Encoded { problem: self.empty.clone(), trials: Vec::new(), left_out: 0 };
        for trial in trials.iter().filter(|trial| trial.state() != State::Cancelled) {
            let numbers = self
                .variables
                .iter()
                .zip(trial.params.iter())
                .map(|(variable, (_, value))| variable.range.number(value))
                .collect::<Result<Vec<_>, _>>()?;
            if self.variables.iter().zip(&numbers).any(|(variable, &number)| {
                variable.range.is_fixed() && number != variable.range.ends().0
            }) {
                encoded.left_out += 1;
                continue;
            }
            let (x, direction) =
                (self.coordinates(&numbers), self.unit_direction(trial, &numbers)?);
            match trial.outcome.as_ref().map(|outcome| (outcome, outcome.result())) {
                None => encoded
                    .problem
                    .pending
                    .push(Planned { x, direction: direction.map(|(unit, _)| unit) }),
                Some((_, Err(_))) => encoded.problem.failed.push(x),
                Some((outcome, Ok(value))) => {
                    let sign = study.goal.sign();
                    let partial = |(name, partial): (&str, f64)| {
                        let (variable, axis) =
                            self.differentiable(name.strip_prefix(PARTIAL)?).ok()?;
                        Some((
                            axis?,
                            sign * partial * self.variables[variable].range.rate(numbers[variable]),
                        ))
                    };
                    let mut partials: Vec<(usize, f64)> =
                        outcome.results().filter_map(partial).collect();
                    partials.sort_by_key(|partial| partial.0);
                    let slope = direction.and_then(|(unit, length)| {
                        let slope = outcome
                            .get(SLOPE)
                            .map(|slope| sign * slope / length)
                            .or_else(|| slope_from(&partials, &unit))?;
                        Some((unit, slope))
                    });
                    if slope.is_some() && matches!(self.empty.reported, Reported::Direction(_)) {
                        partials.clear();
                    }
                    let (slope, constraints) = (
                        slope.filter(|_| partials.is_empty()),
                        study.constraints.iter().map(|(name, _)| outcome.get(name)).collect(),
                    );
                    encoded.problem.records.push(Record {
                        x,
                        value: sign * value,
                        noise: outcome.get(NOISE),
                        partials,
                        slope,
                        constraints,
                    });
                    encoded.trials.push(trial.clone());
                }
            }
        }
        Ok(encoded)
    }
}

/// The slope along `direction`, if every partial that it needs is there.
fn slope_from(partials: &[(usize, f64)], direction: &[f64]) -> Option<f64> {
    let needed = direction.iter().enumerate().filter(|(_, entry)| **entry != 0.0);
    needed
        .map(|(axis, entry)| Some(entry * partials.iter().find(|partial| partial.0 == axis)?.1))
        .sum()
}
