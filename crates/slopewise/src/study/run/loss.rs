//! Evaluations that end without a result, and when their settings are to blame.

use crate::{Outcome, Trial};

/// The loss that makes a failed trial. One may be an operator's doing or bad luck.
const LOSSES_TO_FAIL: u32 = 2;

/// A trial runs alone once this many loops have been killed under it. One kill says nothing of
/// it: a node may have gone down.
const KILLS_TO_SUSPECT: u32 = 2;

/// The kill that makes a failed trial. It ran alone, so that cannot be another trial's doing.
const KILLS_TO_FAIL: u32 = KILLS_TO_SUSPECT + 1;

/// What is known of why an evaluation was lost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    /// The trial's settings are not to blame: a node went down, or the job was cancelled.
    Elsewhere,
    /// The executor refused the evaluation, or raised an error of its own. That counts against the
    /// settings only if the executor can still evaluate others.
    Executor,
    /// The evaluation was ended by a signal, as at a time limit or for want of memory.
    Signal,
    /// The executor broke, and lost all that was under way. Any one of those may be to blame.
    Breakdown,
    /// The executor has tried the trial several times, and blames it.
    Settings,
}

/// An evaluation that ended without a result.
#[derive(Clone, Debug, PartialEq)]
pub struct Loss {
    /// What is known of why the evaluation was lost.
    pub cause: Cause,
    /// How the evaluation ended, to follow "lost with".
    pub how: String,
    /// What the evaluation cost, if it said so.
    pub cost: Option<f64>,
    /// What goes below the message if the trial fails, such as the end of its error output.
    pub remarks: String,
}

impl Loss {
    /// A loss of which nothing else is known.
    pub fn new(cause: Cause, how: impl Into<String>) -> Self {
        Self { cause, how: how.into(), cost: None, remarks: String::new() }
    }

    /// Whether this loss makes `trial` a failed one. `was_alone` says that no other was under way,
    /// and `trusts_executor` that the loop takes the executor to be working.
    pub(super) fn is_final(&self, trial: &Trial, was_alone: bool, trusts_executor: bool) -> bool {
        let is_again = count(trial) >= LOSSES_TO_FAIL - 1;
        match self.cause {
            Cause::Elsewhere => false,
            Cause::Executor => is_again && trusts_executor,
            Cause::Signal => is_again,
            Cause::Breakdown => is_again && was_alone,
            Cause::Settings => true,
        }
    }

    /// The outcome of a trial for which this loss [is final](Self::is_final).
    pub(super) fn failure(&self) -> Outcome {
        let again = if self.cause == Cause::Settings { "" } else { " again" };
        let failure = Outcome::failed(format!("it was lost{again}, with {}", self.how));
        self.cost.into_iter().fold(failure, Outcome::cost)
    }
}

/// How many losses count against a trial's settings.
fn count(trial: &Trial) -> u32 {
    trial.losses.unwrap_or(0)
}

/// The trial after a loss that counts against its settings.
pub(super) fn blamed(trial: Trial) -> Trial {
    Trial { losses: Some(count(&trial).saturating_add(1)), ..trial }
}

/// The trial after a loss that does not count against its settings.
pub(super) fn excused(trial: Trial) -> Trial {
    Trial { losses: Some(count(&trial)), ..trial }
}

/// The trial after a loss by an executor that can evaluate others. Such losses do not add up, since
/// the executor may have been down for a while: only one on a working executor is final.
pub(super) fn doubted(trial: Trial) -> Trial {
    Trial { losses: Some(count(&trial).max(LOSSES_TO_FAIL - 1)), ..trial }
}

/// Whether a trial has been lost so often, in company, that it must run alone.
pub(super) fn is_suspect(trial: &Trial) -> bool {
    count(trial) >= LOSSES_TO_FAIL || may_kill_loops(trial)
}

/// Whether so many loops were killed under a trial that it may be the cause.
pub(super) fn may_kill_loops(trial: &Trial) -> bool {
    trial.kills >= KILLS_TO_SUSPECT
}

/// The outcome of a trial that is not to be run again, since it keeps ending the loop's own process.
pub(super) fn fatal_to_loops(trial: &Trial) -> Option<Outcome> {
    let kills = trial.kills;
    (kills >= KILLS_TO_FAIL).then(|| {
        Outcome::failed(format!(
            "{kills} loops were killed while they evaluated it, the last with no other trial under way"
        ))
    })
}
