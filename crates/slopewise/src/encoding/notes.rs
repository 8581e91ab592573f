//! What the policy has found, in the user's names and sign.

use super::{Encoding, FixedAxes};
use crate::Note;
use crate::definition::Definition;
use crate::policy::Finding;

impl Encoding {
    /// `left_out` counts the trials that the policy never saw.
    pub(crate) fn notes(
        &self,
        study: &Definition,
        fixed: &FixedAxes,
        findings: Vec<Finding>,
        left_out: usize,
    ) -> Vec<Note> {
        let note = |finding: Finding| match finding {
            Finding::Plain(note) => Some(note),
            Finding::WrongPartial { axis, factor } => {
                let own = (0..self.axes.len()).find(|&own| fixed.axis(own) == axis)?;
                Some(Note::WrongPartial {
                    parameter: self.variables[self.axes[own]].name.clone(),
                    factor,
                })
            }
            Finding::Outlier { constraint, trial, value, expected } => {
                let (outcome, sign) = match constraint {
                    Some(index) => (&study.constraints[index].0, 1.0),
                    None => (&study.objective, study.goal.sign()),
                };
                Some(Note::Outlier {
                    trial,
                    outcome: outcome.clone(),
                    value: sign * value,
                    expected: sign * expected,
                })
            }
        };
        let left_out = (left_out > 0).then_some(Note::TrialsLeftOut { trials: left_out });
        findings.into_iter().filter_map(note).chain(left_out).collect()
    }
}
