//! Evaluations that end without a result, and when their settings are to blame.

use crate::{Outcome, Trial};

/// The loss that makes a failed trial. One may be an operator's doing or bad luck.
const LOSSES_TO_FAIL: u32 = 2;

/// A trial runs alone once this many loops have been killed under it. One kill says nothing of
/// it: a node may have gone down.
const KILLS_TO_SUSPECT: u32 = 2;

/// The kill that makes a failed trial. It ran alone, so that cannot be another trial's doing.
const KILLS_TO_FAIL: u32 = KILLS_TO_SUSPECT + 1;

/// SIGHUP, SIGINT, SIGKILL, SIGTERM and SIGXCPU, by which operators, schedulers and a lack of memory
/// end a program. They have these numbers on Linux, macOS and the BSDs.
const ENDING_SIGNALS: [i32; 5] = [1, 2, 9, 15, 24];

/// What a shell or `srun` adds to a signal's number to make an exit status.
const SIGNALLED: i32 = 128;

/// How Slurm's own lines start, in the error output of a step.
const SLURM_SPEAKS: [&str; 2] = ["srun: error:", "slurmstepd"];

/// What `srun` says if a step's node goes down. That of Slurm 22.05 then ends with status 0, so
/// whatever the program had printed so far would pass for its result.
const NODE_FAILURE: &str = "Node failure on";

/// What else Slurm says if the cluster is at fault. The status does not show it: that is 1, as for
/// a crash, or 143, as at the step's own time limit.
const CLUSTER_FAULTS: [&str; 7] = [
    "DUE TO NODE FAILURE",
    "DUE TO PREEMPTION",
    "DUE TO JOB REQUEUE",
    "Unable to confirm allocation",
    "Unable to contact slurm controller",
    "Socket timed out",
    "already completing or completed",
];

/// What `srun` says if a step does not start. Unless it also names a fault of the cluster, the
/// settings may be the cause, as when they ask for more memory than the job has.
const REFUSALS: [&str; 2] = ["Unable to create step", "Application launch failed"];

/// What is known of why an evaluation was lost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cause {
    /// Not its settings: a node went down, or the job was cancelled.
    Elsewhere,
    /// The executor refused it, or raised an error of its own. That counts against the settings
    /// only if the executor can still evaluate others.
    Executor,
    /// It was ended by a signal, as at a time limit or for want of memory.
    Signal,
    /// The executor broke, and lost all that was under way. Any one of those may be to blame.
    Breakdown,
    /// The executor has tried it several times, and blames it.
    Settings,
}

/// An evaluation that ended without a result.
#[derive(Clone, Debug, PartialEq)]
pub struct Loss {
    /// What is known of why.
    pub cause: Cause,
    /// How it ended, to follow "lost with".
    pub how: String,
    /// What it cost, if it said so.
    pub cost: Option<f64>,
    /// What goes below the message if the trial fails, such as the end of its error output.
    pub remarks: String,
}

impl Loss {
    /// One of which nothing else is known.
    pub fn new(cause: Cause, how: impl Into<String>) -> Self {
        Self { cause, how: how.into(), cost: None, remarks: String::new() }
    }

    /// The loss of a program with this error output, or None if it ended by itself. `status` is its
    /// exit status, or minus the signal that ended it.
    pub fn of_program(status: i32, errors: &str) -> Option<Self> {
        let said = |cause: Cause, phrases: &[&str]| {
            let has_any =
                |line: &str, phrases: &[&str]| phrases.iter().any(|words| line.contains(words));
            let line = errors
                .lines()
                .find(|line| has_any(line, &SLURM_SPEAKS) && has_any(line, phrases))?;
            Some(Self::new(cause, format!("`{}`", line.trim())))
        };
        let node_failure = said(Cause::Elsewhere, &[NODE_FAILURE]);
        if status == 0 {
            return node_failure;
        }
        let fault = node_failure.or_else(|| said(Cause::Elsewhere, &CLUSTER_FAULTS));
        if let Some(loss) = fault.or_else(|| said(Cause::Executor, &REFUSALS)) {
            return Some(loss);
        }
        let is_ending = |signal: &i32| status == -signal || status == SIGNALLED + signal;
        let signal = ENDING_SIGNALS.into_iter().find(is_ending)?;
        let how = if status < 0 {
            format!("signal {signal}")
        } else {
            format!("exit status {status}, which stands for signal {signal}")
        };
        Some(Self::new(Cause::Signal, how))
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
