//! Keeping the file open for as long as closing it could do harm.
//!
//! Closing any descriptor of a file drops every record lock that the process has on it
//! (<https://sqlite.org/howtocorrupt.html>, 2.2). A second SQLite in the process, such as Python's
//! `sqlite3`, would go on with its transaction unguarded, and could write stale pages over a
//! result. So ours are only closed under an exclusive lock, which proves that nobody has any.
//! Otherwise they are set aside, unlocked, for the next transaction to use or to close.

use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rusqlite::Connection;

use super::connection::{BUSY, PATIENCE, connect, explained};
use super::file_lock::FileLock;
use super::refusal;
use super::snapshot::Snapshot;
use crate::Error;
use crate::stored::unlockable;

/// The descriptors that cannot be closed yet. This is only locked within a transaction, so no
/// prepared fork finds it held.
static SET_ASIDE: Mutex<Vec<Descriptors>> = Mutex::new(Vec::new());
/// Held while our SQLite does its own locking, so that any other record lock of the process is a second SQLite's.
static SELF_LOCKING: Mutex<()> = Mutex::new(());

fn set_aside() -> MutexGuard<'static, Vec<Descriptors>> {
    SET_ASIDE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Closes the descriptors in the child of a fork, which has no record locks yet. Its copies would
/// otherwise keep the locks that its parent takes through them from ending.
pub(crate) fn close_inherited() {
    set_aside().clear();
}

/// A device and an inode.
type Identity = (u64, u64);

fn identity(metadata: io::Result<std::fs::Metadata>) -> Option<Identity> {
    metadata.ok().map(|metadata| (metadata.dev(), metadata.ino()))
}

/// Our descriptors of one file. The fields are dropped in this order, so SQLite's descriptor is
/// closed while the lock holds.
struct Descriptors {
    /// A connection that does no locking.
    connection: Option<Connection>,
    lock: FileLock,
    path: PathBuf,
    identity: Option<Identity>,
    process: u32,
}

impl Descriptors {
    fn open(path: &Path, writes: bool) -> Option<Self> {
        let process = std::process::id();
        let wanted = identity(path.metadata());
        let serves = |kept: &Self| {
            (kept.process, kept.identity, &*kept.path) == (process, wanted, path)
                && (kept.lock.is_writable || !writes)
        };
        let kept = set_aside().extract_if(.., |kept| serves(kept)).next();
        kept.or_else(|| {
            let lock = FileLock::open(path, writes).ok()?;
            let identity = identity(lock.metadata());
            Some(Self { connection: None, lock, path: path.into(), identity, process })
        })
    }
}

/// The file, open for one transaction.
pub(super) struct OpenFile {
    /// The file's descriptors, which are None once the file has been dropped.
    descriptors: Option<Descriptors>,
    /// False if SQLite must do its own locking: for a write-ahead log, or on a file system without our kind of lock.
    is_locked: bool,
}

impl OpenFile {
    /// Opens the file and waits for its lock. None if it cannot be opened, which SQLite then explains.
    pub(super) fn take(path: &Path, writes: bool) -> Result<Option<Self>, Error> {
        loop {
            let Some(descriptors) = Descriptors::open(path, writes) else { return Ok(None) };
            let taken = descriptors.lock.take(path, writes, PATIENCE);
            let is_in_place = descriptors.identity == identity(path.metadata());
            let is_locked = matches!(taken, Ok(true));
            let file = Self { descriptors: Some(descriptors), is_locked };
            match taken {
                Err(error) if error.kind() == ErrorKind::TimedOut => {
                    return Err(refusal(path, BUSY));
                }
                // The file was moved away during the wait.
                _ if !is_in_place => {}
                Err(error) => return Err(unlockable(path, &error)),
                Ok(_) => return Ok(Some(file)),
            }
        }
    }

    pub(super) fn lend<T>(
        &mut self,
        writes: bool,
        work: impl FnOnce(&mut Connection) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Some(Descriptors { connection, lock, path, .. }) = &mut self.descriptors else {
            unreachable!("the descriptors are only taken by `drop`")
        };
        if !self.is_locked {
            let _alone = SELF_LOCKING.lock().unwrap_or_else(PoisonError::into_inner);
            let is_shared = lock.is_held_by_this_process();
            if is_shared && !writes {
                let snapshot = Snapshot::take(path, lock).map_err(|error| {
                    refusal(path, format!("it cannot be copied for reading: {error}"))
                })?;
                let mut copy = connect(&snapshot.path(), false, None)?;
                return work(&mut copy);
            }
            if is_shared {
                return Err(refusal(
                    path,
                    "another SQLite in this process has the file open with a write-ahead log, which two cannot share without losing results. Close that connection, or run `PRAGMA journal_mode = DELETE` on it",
                ));
            }
            return work(&mut connect(path, false, None)?);
        }
        match connection {
            Some(connection) => {
                // A backup may have been copied over the file, which SQLite need not notice.
                connection.release_memory().map_err(|error| explained(path, &error))?;
                work(connection)
            }
            None => work(connection.insert(connect(path, false, Some("unix-none"))?)),
        }
    }
}

impl Drop for OpenFile {
    fn drop(&mut self) {
        let process = std::process::id();
        let mut kept = set_aside();
        // It goes first, since its lock would be in the way of the others'.
        kept.splice(..0, self.descriptors.take());
        kept.retain(|kept| kept.process != process || !kept.lock.prepare_to_close());
    }
}
