//! How workers see which of them are alive.
//!
//! Each locks a file of its own. On Unix that is a record lock, which a fork does not inherit, so
//! that an executor's children cannot keep a killed worker alive. A process loses such a lock when
//! it closes any descriptor of the file, so it knows its own workers by name and never probes them.

use std::collections::BTreeSet;
use std::fs::{File, TryLockError};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use super::forks::NoFork;
use super::{Stored, Turn, unlockable};
use crate::Error;

/// The names of living workers, each with its process, since a fork gets a copy of the set.
static LIVING: Mutex<BTreeSet<(u32, String)>> = Mutex::new(BTreeSet::new());

fn living<T>(work: impl FnOnce(&mut BTreeSet<(u32, String)>) -> T) -> T {
    let _no_fork = NoFork::new();
    work(&mut LIVING.lock().unwrap_or_else(PoisonError::into_inner))
}

#[cfg(unix)]
fn try_lock(file: &File) -> Result<(), TryLockError> {
    use rustix::fs::{FlockOperation, fcntl_lock};
    use rustix::io::Errno;
    fcntl_lock(file, FlockOperation::NonBlockingLockExclusive).map_err(|error| match error {
        Errno::AGAIN | Errno::ACCESS => TryLockError::WouldBlock,
        other => TryLockError::Error(other.into()),
    })
}

#[cfg(not(unix))]
fn try_lock(file: &File) -> Result<(), TryLockError> {
    file.try_lock()
}

/// Shows a worker to be alive until it is dropped or its process ends.
pub(super) struct SignOfLife {
    pub(super) name: String,
    process: u32,
    locked: Mutex<Option<(File, PathBuf)>>,
}

impl SignOfLife {
    pub(super) fn new(stored: &Stored) -> Result<Self, Error> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let process = std::process::id();
        let count = COUNT.fetch_add(1, Ordering::Relaxed);
        let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos();
        let sign =
            Self { name: format!("{process}-{time}-{count}"), process, locked: Mutex::new(None) };
        living(|names| names.insert((process, sign.name.clone())));
        sign.lock(stored).map(|()| sign)
    }

    /// Locks afresh, in case the process has read the file, as in copying its folder. Others only
    /// look during their own turn, so they cannot see the gap.
    pub(super) fn renew(&self, stored: &Stored, _turn: &Turn) -> Result<(), Error> {
        self.lock(stored)
    }

    fn lock(&self, stored: &Stored) -> Result<(), Error> {
        let mut locked = self.locked.lock().unwrap_or_else(PoisonError::into_inner);
        let opened = stored.lock_file(&self.name)?;
        // This closes the old descriptor, which must not happen after the locking.
        let (file, path) = locked.insert(opened);
        try_lock(file).map_err(|error| unlockable(path, &error.into()))
    }
}

impl Drop for SignOfLife {
    fn drop(&mut self) {
        // A fork's copy is not the worker.
        if self.process == std::process::id() {
            if let Ok(Some((_, path))) = self.locked.get_mut() {
                drop(std::fs::remove_file(path));
            }
            living(|names| names.remove(&(self.process, std::mem::take(&mut self.name))));
        }
    }
}

pub(super) fn is_alive(stored: &Stored, worker: &str, _turn: &Turn) -> Result<bool, Error> {
    if living(|names| names.contains(&(std::process::id(), worker.to_owned()))) {
        return Ok(true);
    }
    // The name comes from the database, and becomes part of a path.
    if !worker.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-') {
        return Ok(false);
    }
    let (file, path) = stored.lock_file(worker)?;
    match try_lock(&file) {
        Ok(()) => {
            // The file of a worker that was killed is only litter.
            drop(std::fs::remove_file(path));
            Ok(false)
        }
        Err(TryLockError::WouldBlock) => Ok(true),
        Err(TryLockError::Error(error)) => Err(unlockable(&path, &error)),
    }
}
