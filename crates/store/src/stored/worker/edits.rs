//! Edits of the study file under a running loop.

use slopewise::{Derivatives, Objective, Study};

use super::mirror::Mirror;
use crate::Stored;

/// What a worker has seen of the study file.
pub(super) struct Edits {
    /// The last version that was followed, or refused for good.
    seen: Stored,
    /// Why the file could not be read or used since, if the user has been told.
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
            Ok(Some(edited)) => edited,
            Ok(None) => {
                self.fault = None;
                return None;
            }
            Err(error) => return self.news(format!("it cannot be read: {error}")).map(refusal),
        };
        let answer = if is_evaluated_alike(current.definition(), edited.definition()) {
            // The cause of an error may pass, as a busy database does, so the next look tries again.
            match Mirror::new(&edited) {
                Ok(mirror) => (
                    Some((edited.clone(), mirror)),
                    format!("{name} has changed, and the trials from now on follow it"),
                ),
                Err(error) => return self.news(format!("it cannot be used: {error}")).map(refusal),
            }
        } else {
            refusal(
                "an evaluation would take or return other things; start the loop again to follow the edit",
            )
        };
        *self = Self::since(&edited);
        Some(answer)
    }

    /// The fault, unless the user has just been told of it.
    fn news(&mut self, fault: String) -> Option<&str> {
        let former = self.fault.replace(fault);
        self.fault.as_deref().filter(|_| former != self.fault)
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
