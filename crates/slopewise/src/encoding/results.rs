//! From trials to the policy's records.

use super::{Encoding, FixedAxes};
use crate::definition::Definition;
use crate::error::require;
use crate::names::{NOISE, PARTIAL, SLOPE};
use crate::policy::length;
use crate::problem::{Planned, Problem, Record, Reported};
use crate::{Error, Objective, Outcome, State, Trial};

/// A direction of length 1, and a number that goes with it.
type Directed = (Vec<f64>, f64);

/// A study's trials as a problem.
pub(crate) struct Encoded {
    pub(crate) problem: Problem,
    pub(crate) fixed: FixedAxes,
    /// How many trials differ on a fixed variable that cannot be given an axis.
    pub(crate) left_out: usize,
}

impl Encoding {
    /// The trial's direction on the model's axes, with length 1, and the length that it had there.
    pub(super) fn unit_direction(
        &self,
        trial: &Trial,
        numbers: &[f64],
    ) -> Result<Option<Directed>, Error> {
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
        let counted = || trials.iter().filter(|trial| trial.state() != State::Cancelled);
        let fixed = FixedAxes::new(self, counted())?;
        let mut problem = fixed.widen(self.empty.clone())?;
        let mut aims = problem.aims.to_vec();
        let mut left_out = 0;
        for trial in counted() {
            let numbers = self.numbers(trial)?;
            let Some(own) = fixed.coordinates_of(self, &numbers) else {
                left_out += 1;
                continue;
            };
            let x = fixed.spliced(self.coordinates(&numbers), &own);
            let direction = self.unit_direction(trial, &numbers)?;
            match trial.outcome.as_ref().map(|outcome| (outcome, outcome.result())) {
                None => {
                    let direction = direction.map(|(unit, _)| fixed.direction(unit));
                    problem.pending.push(Planned { x, direction });
                }
                Some((_, Err(_))) => problem.failed.push(x),
                Some((outcome, Ok(_))) => {
                    let record = |objective: &Objective| {
                        let own = outcome.seen_by(objective.name())?;
                        let sign = objective.goal.sign();
                        let (partials, slope) =
                            self.derivatives(&own, &numbers, direction.clone(), sign);
                        let on_axis = |(axis, partial)| (fixed.axis(axis), partial);
                        Some(Record {
                            trial: trial.id,
                            x: x.clone(),
                            value: sign * own.result().ok()?,
                            noise: own.get(NOISE),
                            partials: partials.into_iter().map(on_axis).collect(),
                            slope: slope.map(|(unit, slope)| (fixed.direction(unit), slope)),
                            constraints: study
                                .constraint_names()
                                .map(|name| own.get(name))
                                .collect(),
                        })
                    };
                    for (aim, objective) in aims.iter_mut().zip(&study.objectives) {
                        aim.records.extend(record(objective));
                    }
                    match study.objectives.iter().find_map(record) {
                        Some(record) => problem.records.push(record),
                        // It measured only objectives that the study no longer has.
                        None => problem.left_out += 1,
                    }
                }
            }
        }
        problem.aims = aims.into();
        Ok(Encoded { problem, fixed, left_out })
    }

    /// The number of each variable in a trial.
    pub(super) fn numbers(&self, trial: &Trial) -> Result<Vec<f64>, Error> {
        let settings = self.variables.iter().zip(trial.params.iter());
        settings.map(|(variable, (_, value))| variable.range.number(value)).collect()
    }

    /// What the model keeps of an outcome's derivatives: its partials, or else one slope.
    fn derivatives(
        &self,
        outcome: &Outcome,
        numbers: &[f64],
        direction: Option<Directed>,
        sign: f64,
    ) -> (Vec<(usize, f64)>, Option<Directed>) {
        let partial = |(name, partial): (&str, f64)| {
            let (variable, axis) = self.differentiable(name.strip_prefix(PARTIAL)?).ok()?;
            Some((axis?, sign * partial * self.variables[variable].range.rate(numbers[variable])))
        };
        let mut partials: Vec<(usize, f64)> = outcome.results().filter_map(partial).collect();
        partials.sort_by_key(|partial| partial.0);
        let slope = direction.and_then(|(unit, length)| {
            let told = outcome.get(SLOPE).map(|slope| sign * slope / length);
            let slope = told.or_else(|| slope_from(&partials, &unit))?;
            Some((unit, slope))
        });
        let chosen = matches!(self.empty.reported, Reported::Direction(_));
        if slope.is_some() && (chosen || partials.is_empty()) {
            (Vec::new(), slope)
        } else {
            (partials, None)
        }
    }
}

/// The slope along `direction`, if every partial that it needs is there.
fn slope_from(partials: &[(usize, f64)], direction: &[f64]) -> Option<f64> {
    let needed = direction.iter().enumerate().filter(|(_, entry)| **entry != 0.0);
    needed
        .map(|(axis, entry)| Some(entry * partials.iter().find(|partial| partial.0 == axis)?.1))
        .sum()
}
