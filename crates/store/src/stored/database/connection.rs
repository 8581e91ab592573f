//! Opening the SQLite file, and saying why that failed.

use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags};

use crate::Error;

/// How long to wait for the file's lock. Transactions take milliseconds, so this is only reached if
/// another program holds the file.
pub(super) const PATIENCE: Duration = Duration::from_secs(120);
pub(super) const BUSY: &str = "another program has kept the file locked for two minutes";

pub(super) fn explained(path: &Path, error: &rusqlite::Error) -> Error {
    let cause = match error.sqlite_error_code() {
        Some(ErrorCode::DiskFull) => "the disk is full",
        Some(ErrorCode::SystemIoFailure) => "the disk failed or is full",
        Some(ErrorCode::ReadOnly | ErrorCode::PermissionDenied) => {
            "the file or its folder is read-only"
        }
        Some(ErrorCode::CannotOpen) => "the file cannot be opened; its folder may be read-only",
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => BUSY,
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
            "the file is damaged, or is not a study's: restore it from a backup, or move it away to start afresh"
        }
        _ => "the file cannot be used",
    };
    super::refusal(path, format!("{cause} ({error})"))
}

/// Lends `work` a connection on which it can make one transaction.
pub(super) fn with<T>(
    path: &Path,
    writes: bool,
    work: impl FnOnce(&mut Connection) -> Result<T, Error>,
) -> Result<T, Error> {
    #[cfg(target_os = "linux")]
    if let Some(mut file) = super::descriptors::OpenFile::take(path, writes)? {
        return file.lend(writes, work);
    }
    work(&mut connect(path, writes, None)?)
}

/// Opens a connection. `vfs` names one of SQLite's interfaces to the system, in place of the usual one.
pub(super) fn connect(path: &Path, creates: bool, vfs: Option<&str>) -> Result<Connection, Error> {
    // Reading opens for writing too where it may, to roll back what a killed process left half done.
    let mut flags = OpenFlags::SQLITE_OPEN_READ_WRITE;
    flags.set(OpenFlags::SQLITE_OPEN_CREATE, creates);
    let open = || {
        let connection = match vfs {
            Some(vfs) => Connection::open_with_flags_and_vfs(path, flags, vfs)?,
            None => Connection::open_with_flags(path, flags)?,
        };
        connection.busy_timeout(PATIENCE)?;
        // On macOS a plain fsync leaves the data in the drive's cache.
        connection.execute_batch("PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON")?;
        // Each page is checked as it is read, since not every call checks the whole file.
        connection.execute_batch("PRAGMA cell_size_check = ON; PRAGMA temp_store = MEMORY")?;
        Ok(connection)
    };
    open().map_err(|error| explained(path, &error))
}
