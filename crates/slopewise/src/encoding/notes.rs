//! What the policy has found, in the user's names and sign.

use super::{Encoding, FixedAxes};
use crate::Note;
use crate::definition::Definition;
use crate::policy::Finding;

impl Encoding {
    /// They end with the `known` ones, which came up before the policy saw the trials.
    pub(crate) fn notes(
        &self,
        study: &Definition,
        fixed: &FixedAxes,
        findings: Vec<Finding>,
        known: Vec<Note>,
    ) -> Vec<Note> {
        let mut notes = Vec::new();
        for finding in findings {
            // Several objectives may have the same thing to say.
            notes.extend(self.note(study, fixed, finding, 0).filter(|note| !notes.contains(note)));
        }
        notes.extend(known);
        notes
    }

    fn note(
        &self,
        study: &Definition,
        fixed: &FixedAxes,
        finding: Finding,
        objective: usize,
    ) -> Option<Note> {
        let own = &study.objectives[objective];
        let note = match finding {
            Finding::Of(objective, finding) => return self.note(study, fixed, *finding, objective),
            Finding::Plain(note) => note,
            Finding::WrongPartial { axis, factor } => {
                let own = (0..self.axes.len()).find(|&own| fixed.axis(own) == axis)?;
                Note::WrongPartial {
                    parameter: self.variables[self.axes[own]].name().into(),
                    factor,
                }
            }
            Finding::Outlier { constraint, trial, value, expected } => {
                let (outcome, sign) = match constraint {
                    Some(index) => (study.constraints[index].0.clone(), 1.0),
                    None => (own.name.clone(), own.goal.sign()),
                };
                Note::Outlier { trial, outcome, value: sign * value, expected: sign * expected }
            }
        };
        let needs_name = matches!(
            note,
            Note::LooksNoisy | Note::GradientsContradictValues | Note::WrongPartial { .. }
        );
        if needs_name && study.objectives.len() > 1 {
            return Some(Note::OfObjective { objective: own.name.clone(), note: Box::new(note) });
        }
        Some(note)
    }
}
