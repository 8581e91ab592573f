//! From trials to the policy's records.

use slopewise_policy::{self as policy, Data, Failure, Planned, Reading, Record, length};
use slopewise_space::rows::{FormerChoices, is_former};

use super::{Encoding, FixedAxes, Held};
use crate::definition::Definition;
use crate::error::require;
use crate::{Error, Measurement, Note, Objective, Outcome, Parameter, Range, State, Trial, Value};

/// A direction of length 1, and a number that goes with it.
type Directed = (Vec<f64>, f64);

/// A study as the policy takes it.
pub(crate) struct Encoded {
    pub(crate) definition: policy::Definition,
    /// The definition's space, or the slice of it that `held` gives.
    pub(crate) space: policy::Space,
    pub(crate) data: Data,
    pub(crate) fixed: FixedAxes,
    pub(crate) held: Held,
    /// Notes on the trials that have a value that is no longer possible.
    pub(crate) notes: Vec<Note>,
}

impl Encoding {
    /// The trial's direction on the model's axes, with length 1, and the length that it had there.
    pub(super) fn unit_direction(
        &self,
        trial: &Trial,
        numbers: &[f64],
    ) -> Result<Option<Directed>, Error> {
        let Some(direction) = &trial.direction else { return Ok(None) };
        let mut entries = vec![0.0; self.codec.axes().len()];
        for (name, _) in direction.iter() {
            let (variable, axis) = self.codec.differentiable(name)?;
            let entry = direction.real(name)?;
            require(entry.is_finite(), || {
                format!("the direction's entry for `{name}` is {entry}")
            })?;
            match axis {
                _ if numbers[variable].is_nan() => {}
                Some(axis) => {
                    entries[axis] = entry / self.codec.variables()[variable].rate(numbers[variable])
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

    /// Encodes a study whose trials have been [`checked`](Self::checked).
    pub(crate) fn encode(&self, study: &Definition, trials: &[Trial]) -> Result<Encoded, Error> {
        let counted = || trials.iter().filter(|trial| trial.state() != State::Cancelled);
        let mut former = FormerChoices::default();
        let row = |trial: &Trial| {
            former.row(self.codec.space(), self.codec.variables(), trial.params.entries())
        };
        let rows: Vec<Vec<f64>> = counted().map(row).collect();
        // A user's kernel or strategy counts on the axes that the study has, so it gets no more.
        let fixed = FixedAxes::new(&self.codec, if self.is_custom { &[] } else { &rows });
        let definition = self.definition(study, &fixed, &former)?;
        let mut data = Data::new(&definition);
        let readings = |outcome: &Outcome| -> Vec<Option<Reading>> {
            let reading = |name| {
                let measured = outcome.measurements().of(Some(name))?;
                Some(Reading { value: measured.value?, noise: measured.noise })
            };
            study.constraint_names().map(reading).collect()
        };
        let mut left_out = 0;
        for (trial, numbers) in counted().zip(rows) {
            let on_fixed_axes = fixed.coordinates_of(&self.codec, &numbers);
            let Some(on_fixed_axes) = on_fixed_axes.filter(|_| self.can_place_choices(&numbers))
            else {
                left_out += 1;
                continue;
            };
            let x = fixed.spliced(self.codec.trial_coordinates(&numbers), &on_fixed_axes);
            let direction = self.unit_direction(trial, &numbers)?;
            match trial.outcome.as_ref().map(|outcome| (outcome, outcome.result())) {
                None => {
                    let direction = direction.map(|(unit, _)| fixed.direction(unit));
                    data.pending.push(Planned { x, direction });
                }
                Some((outcome, Err(_))) => {
                    let constraints = readings(outcome);
                    let is_screened_out = definition.is_broken(&constraints);
                    data.failed.push(Failure { trial: trial.id, x, constraints, is_screened_out });
                }
                Some((outcome, Ok(_))) => {
                    let told = outcome.measurements();
                    let constraints = readings(outcome);
                    let record = |objective: &Objective| {
                        let measured = told.of_objective(objective.name())?;
                        let sign = objective.goal.sign();
                        let (partials, slope) =
                            self.derivatives(measured, &numbers, direction.clone(), sign);
                        let on_axis = |(axis, partial)| (fixed.axis(axis), partial);
                        Some(Record {
                            trial: trial.id,
                            x: x.clone(),
                            value: sign * measured.value?,
                            noise: measured.noise,
                            partials: partials.into_iter().map(on_axis).collect(),
                            slope: slope.map(|(unit, slope)| (fixed.direction(unit), slope)),
                            constraints: constraints.clone(),
                            is_feasible: definition.is_feasible(&constraints),
                        })
                    };
                    for (records, objective) in data.objectives.iter_mut().zip(&study.objectives) {
                        records.extend(record(objective));
                    }
                    data.finished += 1;
                }
            }
        }
        let mut notes = self.removed_choices(&former);
        notes.extend((left_out > 0).then_some(Note::TrialsLeftOut { trials: left_out }));
        let space = definition.space.clone();
        Ok(Encoded { definition, space, data, fixed, held: Held::default(), notes })
    }

    /// A note for each parameter whose removed choices the model holds.
    fn removed_choices(&self, former: &FormerChoices) -> Vec<Note> {
        let mut notes = Vec::new();
        for (index, variable) in self.codec.variables().iter().enumerate() {
            let choices: Vec<Value> = former.of(index).cloned().collect();
            if !choices.is_empty() && self.has_room_for_former(index) {
                notes.push(Note::RemovedChoices { parameter: variable.name().to_owned(), choices });
            }
        }
        notes
    }

    /// Whether the model can place every choice of a row.
    fn can_place_choices(&self, row: &[f64]) -> bool {
        let can_place = |(index, (variable, &number)): (usize, (&Parameter, &f64))| {
            !is_former(variable, number) || self.has_room_for_former(index)
        };
        self.codec.variables().iter().zip(row).enumerate().all(can_place)
    }

    /// A removed choice is just another category, but it has no descriptors, no weight and no cost,
    /// and a user's kernel has no room for it.
    pub(super) fn has_room_for_former(&self, variable: usize) -> bool {
        let is_plain = matches!(self.codec.variables()[variable].range(), Range::Choices(_));
        !self.is_custom && is_plain && variable < self.codec.space().parameters().len()
    }

    /// What the model keeps of a measurement's derivatives: its partials, or else one slope.
    fn derivatives(
        &self,
        measured: &Measurement,
        numbers: &[f64],
        direction: Option<Directed>,
        sign: f64,
    ) -> (Vec<(usize, f64)>, Option<Directed>) {
        let partial = |(name, partial): (&String, &f64)| {
            let (variable, axis) = self.codec.differentiable(name).ok()?;
            let number = Some(numbers[variable]).filter(|number| !number.is_nan())?;
            Some((axis?, sign * partial * self.codec.variables()[variable].rate(number)))
        };
        let mut partials: Vec<(usize, f64)> =
            measured.partials.iter().filter_map(partial).collect();
        partials.sort_by_key(|partial| partial.0);
        let slope = direction.and_then(|(unit, length)| {
            let told = measured.slope.map(|slope| sign * slope / length);
            let slope = told.or_else(|| slope_from(&partials, &unit))?;
            Some((unit, slope))
        });
        let chosen = matches!(self.derivatives, policy::Derivatives::Direction(_));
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
