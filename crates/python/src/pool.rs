//! The thread pool that a process keeps for its computations.
//!
//! It is not rayon's global one, which has no threads in the child of a fork. It serves one
//! computation at a time, and any other that overlaps gets a pool for its own duration. Sharing
//! would let Ctrl-C stop a bystander, and would deadlock when a thread that holds a study's turn
//! to ask picks up a task that waits for that turn.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use slopewise::optimizers::interrupt::Interrupt;

use crate::convert::Error;

#[cfg(not(panic = "unwind"))]
compile_error!(
    "Ctrl-C stops a computation by unwinding, so the profile must not set `panic = \"abort\"`"
);

/// The pool, between computations.
static IDLE: Mutex<Option<Pool>> = Mutex::new(None);

/// Locks the idle pool. That only happens together with the interpreter's lock, so the child of a
/// fork never finds it taken.
fn idle(_: Python<'_>) -> MutexGuard<'static, Option<Pool>> {
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) struct Pool {
    pool: ThreadPool,
    threads: Vec<JoinHandle<()>>,
    interrupt: Interrupt,
    /// The id of the process in which the pool's threads exist.
    process: u32,
}

impl Pool {
    /// The process's pool, or a new one if that is in use or does not exist yet.
    pub(crate) fn take(py: Python<'_>) -> PyResult<Self> {
        Self::take_idle(py).map_or_else(Self::new, Ok)
    }

    fn take_idle(py: Python<'_>) -> Option<Self> {
        let pool = idle(py).take()?;
        if pool.process == std::process::id() {
            return Some(pool);
        }
        // A fork has copied it, and dropping it would try to wake threads that are not here.
        std::mem::forget(pool);
        None
    }

    fn new() -> PyResult<Self> {
        let interrupt = Interrupt::default();
        let watched = interrupt.clone();
        let mut threads = Vec::new();
        let pool = ThreadPoolBuilder::new()
            .start_handler(move |_| watched.watch())
            // Whoever waits for the work sees that it has unwound. Without a handler, rayon aborts.
            .panic_handler(drop)
            .spawn_handler(|thread| {
                threads.push(
                    std::thread::Builder::new().name("slopewise".into()).spawn(|| thread.run())?,
                );
                Ok(())
            })
            .build()
            .map_err(|error| Error::new_err(format!("no threads could be started: {error}")))?;
        Ok(Self { pool, threads, interrupt, process: std::process::id() })
    }

    pub(crate) fn spawn(&self, work: impl FnOnce() + Send + 'static) {
        self.pool.spawn(work);
    }

    /// Keeps the pool for the next computation, unless the process has another by now.
    pub(crate) fn put_back(self, py: Python<'_>) {
        idle(py).get_or_insert(self);
    }

    /// Stops the pool's work, and with that its threads. Nobody waits for them.
    pub(crate) fn interrupt(self) {
        self.interrupt.raise();
    }

    /// Ends the idle pool's threads, since Python warns of a fork in a process that has any.
    pub(crate) fn retire(py: Python<'_>) {
        let Some(Self { pool, threads, .. }) = Self::take_idle(py) else { return };
        drop(pool);
        py.detach(|| {
            for thread in threads {
                // The panic handler keeps every panic from ending a thread.
                drop(thread.join());
            }
        });
    }
}
