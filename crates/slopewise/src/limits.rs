//! The sizes beyond which a study refuses to go on. Later releases may raise them.

use crate::Error;

/// Parameters, conditions of the environment and the fidelity together.
pub const VARIABLES: usize = slopewise_space::MOST_VARIABLES;
/// Objectives of one study.
pub const OBJECTIVES: usize = 32;
/// Trials with results in a study that is asked for more. More can be told and stored.
pub const RESULTS: usize = 1_000_000;
/// Trials in one call of [`ask_batch`](crate::Study::ask_batch).
pub const BATCH: usize = 256;
/// Trials that are pending at once.
pub const PENDING: usize = 2_000;
/// Rows of a pool.
pub const POOL: usize = 1_000_000;
/// Failures after which a loop gives up, if no trial has succeeded yet.
pub(crate) const FIRST_FAILURES: usize = 6;
/// Samples of the hyperparameters.
pub const HYPERPARAMETER_SAMPLES: usize = 256;

pub(crate) fn check(what: &'static str, found: usize, limit: usize) -> Result<(), Error> {
    if found > limit { Err(Error::Limit { what, found, limit }) } else { Ok(()) }
}
