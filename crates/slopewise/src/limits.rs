//! The sizes beyond which a study refuses to go on. Later releases may raise them.

use crate::Error;

/// The most variables of a study: its parameters, the environment's conditions and the fidelity
/// together.
pub const VARIABLES: usize = slopewise_space::MOST_VARIABLES;
/// The most objectives of one study.
pub const OBJECTIVES: usize = 32;
/// The most trials with results in a study that is asked for more. More can be told and stored.
pub const RESULTS: usize = 1_000_000;
/// The most trials in one call of [`ask_batch`](crate::Study::ask_batch).
pub const BATCH: usize = 256;
/// The most trials that are pending at once.
pub const PENDING: usize = 2_000;
/// The most rows of a pool.
pub const POOL: usize = 1_000_000;
/// The number of failures after which a loop gives up, if no trial has succeeded yet.
pub(crate) const FIRST_FAILURES: usize = 6;
/// The number of trials in a row that cost nothing, after which a loop on a cost alone gives up.
pub(crate) const FREE_TRIALS: usize = 50;
/// The most samples of the hyperparameters.
pub const HYPERPARAMETER_SAMPLES: usize = 256;

pub(crate) fn check(what: &'static str, found: usize, limit: usize) -> Result<(), Error> {
    if found > limit { Err(Error::Limit { what, found, limit }) } else { Ok(()) }
}
