//! What the policy has found, in the user's names and sign.

use slopewise_policy::{Finding, Outcome};

use super::{Encoding, FixedAxes};
use crate::Note;
use crate::definition::Definition;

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
                let free = (0..self.codec.axes().len()).find(|&free| fixed.axis(free) == axis)?;
                let parameter = self.codec.variables()[self.codec.axes()[free]].name().into();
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
