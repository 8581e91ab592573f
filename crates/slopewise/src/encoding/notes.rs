//! What the policy has found, in the user's names and sign.

use slopewise_policy::{Finding, Outcome};

use super::{Encoding, FixedAxes};
use crate::definition::Definition;
use crate::{Note, Parameter};

impl Encoding {
    /// The notes on the policy's findings, then the `known` ones, which came up in encoding.
    pub(crate) fn notes(
        &self,
        study: &Definition,
        fixed: &FixedAxes,
        findings: Vec<Finding>,
        known: Vec<Note>,
    ) -> Vec<Note> {
        let mut notes = Vec::new();
        for finding in findings {
            // Several models may have the same thing to say.
            notes.extend(self.note(study, fixed, finding).filter(|note| !notes.contains(note)));
        }
        notes.extend(known);
        notes
    }

    /// The variable on an axis of the policy's, unless it is fixed.
    fn variable_on(&self, fixed: &FixedAxes, axis: usize) -> Option<&Parameter> {
        let free = (0..self.codec.axes().len()).find(|&free| fixed.axis(free) == axis)?;
        Some(&self.codec.variables()[self.codec.axes()[free]])
    }

    fn note(&self, study: &Definition, fixed: &FixedAxes, finding: Finding) -> Option<Note> {
        let of = |objective: usize, note: Note| match &study.objectives[..] {
            [_] => note,
            all => {
                Note::OfObjective { objective: all[objective].name.clone(), note: Box::new(note) }
            }
        };
        Some(match finding {
            Finding::LooksNoisy { objective } => of(objective, Note::LooksNoisy),
            Finding::WrongGradients { objective } => of(objective, Note::GradientsContradictValues),
            Finding::WrongPartial { objective, axis, factor } => {
                let parameter = self.variable_on(fixed, axis)?.name().into();
                of(objective, Note::WrongPartial { parameter, factor })
            }
            Finding::Surprise { outcome, trial, value, expected, is_left_out } => {
                let (outcome, sign) = name_and_sign(study, outcome);
                let (value, expected) = (sign * value, sign * expected);
                if is_left_out {
                    Note::Outlier { trial, outcome, value, expected }
                } else {
                    Note::Unconfirmed { trial, outcome, value, expected }
                }
            }
            Finding::NearRepeats { trials } => Note::NearRepeats { trials },
            Finding::DerivativesThinned { trials } => Note::DerivativesThinned { trials },
            Finding::Drift { objective, is_rising } => {
                let (objective, sign) = name_and_sign(study, Outcome::Objective(objective));
                Note::Drift { objective, is_rising: is_rising == (sign > 0.0) }
            }
            Finding::OutOfReach { objective, nearest } => {
                let objective = &study.objectives[objective];
                let target = objective.value_to_match()?;
                Note::OutOfReach { objective: objective.name.clone(), target, nearest }
            }
            Finding::AtTheEnd { axis, is_upper } => {
                let parameter = self.variable_on(fixed, axis)?;
                let end = |(low, high): (f64, f64)| if is_upper { high } else { low };
                // Where rules end the search before the range does, a wider range would not help.
                if end(parameter.searched().ends()) != end(parameter.range().ends()) {
                    return None;
                }
                Note::AtTheEnd { parameter: parameter.name().into(), is_upper }
            }
            Finding::NothingFeasible => Note::NothingFeasibleYet,
            Finding::OptimumOnBoundary { probability } => Note::OptimumOnBoundary { probability },
        })
    }
}

/// An outcome's name, and the sign that turns the policy's values into the user's.
fn name_and_sign(study: &Definition, outcome: Outcome) -> (String, f64) {
    match outcome {
        Outcome::Objective(index) => {
            let objective = &study.objectives[index];
            (objective.name.clone(), objective.goal.sign())
        }
        Outcome::Constraint(index) => (study.constraints[index].0.clone(), 1.0),
    }
}
