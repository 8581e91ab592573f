//! What a loop has to say.

use std::fmt;

use crate::{Note, Stop};

/// Something for the user to know, while the loop goes on.
#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    /// What came up in choosing a trial.
    Model(Note),
    /// Other loops' trials fill the budget.
    Waiting,
    /// The study refused to offer trials, with this error.
    Refused(String),
    /// The trial with this number was lost, in the way given, and is due to run again.
    Lost(u64, String),
    /// The trial with this number runs with no other beside it.
    Alone(u64),
    /// Loops keep being killed under the trial with this number.
    Killed(u64),
    /// A result is not stored, since its trial was told or cancelled from elsewhere. The text names it.
    Superseded(String),
    /// An error that came after the one which ends the loop.
    FurtherError(String),
    /// A limit was met from the start.
    NothingRun(Stop),
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Model(note) => note.fmt(f),
            Self::Waiting => f.write_str(
                "waiting for other loops on this study, whose trials under way fill the budget",
            ),
            Self::Refused(error) => {
                write!(f, "no trial starts until one of those under way ends, since {error}")
            }
            Self::Lost(trial, how) => {
                write!(f, "the loop has lost trial {trial}, with {how}; it is due to run again")
            }
            Self::Alone(trial) => write!(
                f,
                "trial {trial} has been lost twice, so it runs alone, to show whether it is the cause"
            ),
            Self::Killed(trial) => write!(
                f,
                "two loops were killed while they evaluated trial {trial}, so it runs alone, and has failed if this loop is killed too. Its settings may need more memory than the job has: grant more, or tell it as failed"
            ),
            Self::Superseded(text) | Self::FurtherError(text) => f.write_str(text),
            Self::NothingRun(stop @ Stop::Evaluations) => write!(
                f,
                "no trial was run, since {stop}: the budget counts all of the study's finished trials, so raise it to go on"
            ),
            Self::NothingRun(stop) => write!(f, "no trial was run, since {stop}"),
        }
    }
}
