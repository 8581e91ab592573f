//! Edits of the study file under a running loop.

use slopewise::{Derivatives, Objective, Study};

use super::mirror::Mirror;
use crate::Stored;

/// What a worker has seen of the study file.
pub(super) struct Edits {
    /// The last version that could be read, whether or not it is followed.
    seen: Stored,
    /// Why the file could not be read since, if the user has been told.
    fault: Option<String>,
}

/// An edited study, with its trials.
type Followed = (Stored, Mirror);

impl Edits {
    pub(super) fn since(stored: &Stored) -> Self {
        Self { seen: stored.clone(), fault: None }
    }

    /// If there is a new edit: the study to go on with in place of `current`, if any, and a remark.
    pub(super) fn look(&mut self, current: &Stored) -> Option<(Option<Followed>, String)> {
        let name = current.file.path().display();
        let refusal = |reason: &str| {
            (
                None,
                format!("{name} has changed, but the loop keeps to it as it was, since {reason}"),
            )
        };
        let edited = match self.seen.edited() {
            Ok(edited) => {
                self.fault = None;
                edited?
            }
            Err(error) => {
                let fault = error.to_string();
                let is_known = self.fault.replace(fault.clone()).as_ref() == Some(&fault);
                return (!is_known).then(|| refusal(&format!("it cannot be read: {fault}")));
            }
        };
        self.seen = edited.clone();
        if !is_evaluated_alike(current.definition(), edited.definition()) {
            return Some(refusal(
                "an evaluation would take or return other things; start the loop again to follow the edit",
            ));
        }
        Some(match Mirror::new(&edited) {
            Ok(mirror) => (
                Some((edited, mirror)),
                format!("{name} has changed, and the trials from now on follow it"),
            ),
            Err(error) => refusal(&format!("it cannot be used: {error}")),
        })
    }
}

/// Whether a command or a function that was written for one study suits the other. If it ignored a
/// parameter that was added, its results would be stored with settings that it never used.
fn is_evaluated_alike(before: &Study, after: &Study) -> bool {
    fn inputs(study: &Study) -> impl Iterator<Item = (&str, Option<&str>)> {
        study.variables().iter().map(|variable| (variable.name(), variable.when()))
    }
    fn objectives(study: &Study) -> impl Iterator<Item = &str> {
        study.objectives().iter().map(Objective::name)
    }
    inputs(before).eq(inputs(after))
        && before.space().parameters().len() == after.space().parameters().len()
        && objectives(before).eq(objectives(after))
        && before.constraint_names().eq(after.constraint_names())
        && before.derivatives() == after.derivatives()
        && (*before.derivatives() == Derivatives::None
            || before.partial_names() == after.partial_names())
}
