//! Reading a file whose write-ahead log a second SQLite in this process has open.
//!
//! Ours would not see the other's locks. On closing it would take itself for the last user, and
//! delete the log under the other. So it reads a copy, and leaves the file and its locks alone.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::Instant;

use tempfile::TempDir;

use super::connection::PATIENCE;
use super::file_lock::{FileLock, retry};

/// A copy of the file and its log, which is removed when this is dropped.
pub(super) struct Snapshot(TempDir);

impl Snapshot {
    /// Copies the file at `path`, which is read through `lock`: closing another descriptor would
    /// unlock it.
    pub(super) fn take(path: &Path, lock: &FileLock) -> io::Result<Self> {
        let mut log = path.canonicalize()?.into_os_string();
        log.push("-wal");
        let read_log = || match std::fs::read(&log) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(Vec::new()),
            other => other,
        };
        let snapshot = Self(tempfile::tempdir()?);
        // A page only changes in the file while it is in the log, so the two fit if the log held still.
        retry(Instant::now() + PATIENCE, || {
            let frames = read_log()?;
            let pages = lock.contents()?;
            if read_log()? != frames {
                return Ok(false);
            }
            std::fs::write(snapshot.path(), pages)?;
            std::fs::write(snapshot.path().with_extension("db-wal"), frames)?;
            Ok(true)
        })?;
        Ok(snapshot)
    }

    pub(super) fn path(&self) -> PathBuf {
        self.0.path().join("copy.db")
    }
}
