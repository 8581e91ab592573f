//! Tells a program that failed from one that a scheduler or a signal has ended.

use slopewise::run::{Cause, Loss};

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

/// The loss of a program with this error output, or None if it ended by itself. `status` is its
/// exit status, or minus the signal that ended it.
pub fn loss_of_program(status: i32, errors: &str) -> Option<Loss> {
    let said = |cause: Cause, phrases: &[&str]| {
        let has_any =
            |line: &str, phrases: &[&str]| phrases.iter().any(|words| line.contains(words));
        let line =
            errors.lines().find(|line| has_any(line, &SLURM_SPEAKS) && has_any(line, phrases))?;
        Some(Loss::new(cause, format!("`{}`", line.trim())))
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
    Some(Loss::new(Cause::Signal, how))
}
