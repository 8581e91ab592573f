use std::path::{Path, PathBuf};

/// Why a file could not be read or a study changed. A call that fails has stored nothing.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A study file or a sheet cannot be read as it is. The message names the line or the cell.
    #[error("{}: {message}", path.display())]
    #[non_exhaustive]
    Input {
        /// The file.
        path: PathBuf,
        /// What is wrong.
        message: String,
    },
    /// The trials cannot be read or written: a full disk, or a read-only, damaged or newer file.
    #[error("{}: {message}", path.display())]
    #[non_exhaustive]
    Storage {
        /// The file.
        path: PathBuf,
        /// What is wrong.
        message: String,
    },
    /// A sheet has another result for a trial than the one that is stored.
    #[error("{}: row {row}: {told}", path.display())]
    #[non_exhaustive]
    Changed {
        /// The sheet.
        path: PathBuf,
        /// The row's number, as an editor or a spreadsheet counts it.
        row: u64,
        /// The study's [`AlreadyTold`](slopewise::Error::AlreadyTold).
        told: slopewise::Error,
        /// How many rows have another value than their trial, of which this is the first.
        rows: usize,
    },
    /// A sheet has other settings for a trial than the ones that are stored.
    #[error(
        "{}: row {row}: trial {trial} has {stored}, but the row has {typed}; to change that, make an explicit correction",
        path.display()
    )]
    #[non_exhaustive]
    Moved {
        /// The sheet.
        path: PathBuf,
        /// The row's number, as an editor or a spreadsheet counts it.
        row: u64,
        /// The trial's number.
        trial: u64,
        /// The settings that differ, as they are stored, to the digits that matter.
        stored: slopewise::Params,
        /// The settings that differ, as the row has them.
        typed: slopewise::Params,
    },
    /// A loop's result could not be stored.
    #[error("the result of trial {trial}, {outcome}, is not stored: {cause}")]
    #[non_exhaustive]
    NotStored {
        /// The trial's number.
        trial: u64,
        /// All of the result's numbers, in full.
        outcome: String,
        /// Why the result could not be stored.
        cause: Box<Error>,
    },
    /// The study refused.
    #[error(transparent)]
    Study(#[from] slopewise::Error),
}

impl Error {
    pub(crate) fn input(path: &Path, message: impl ToString) -> Self {
        Self::Input { path: path.into(), message: message.to_string() }
    }

    pub(crate) fn storage(path: &Path, message: impl ToString) -> Self {
        Self::Storage { path: path.into(), message: message.to_string() }
    }
}
