//! Long work, done without the interpreter's lock and in a way that Ctrl-C can leave.

use std::sync::mpsc::{RecvTimeoutError, SendError, sync_channel};
use std::time::Duration;

use pyo3::prelude::*;
use slopewise_store::Error as StoreError;

use crate::convert::{self, raise};

/// For work that only waits for a file.
pub(crate) fn wait<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, StoreError> + Send + 'static,
) -> PyResult<T> {
    wait_or_undo(py, work, drop)
}

pub(crate) fn compute<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, StoreError> + Send + 'static,
) -> PyResult<T> {
    compute_or_undo(py, work, drop)
}

/// If a signal makes the caller leave, the work still runs to its end, and `undo` gets its result.
pub(crate) fn compute_or_undo<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, StoreError> + Send + 'static,
    undo: impl FnOnce(T) + Send + 'static,
) -> PyResult<T> {
    // A pool of its own, since the global one has no threads in a process that was forked.
    let pool = rayon::ThreadPoolBuilder::new()
        .build()
        .map_err(|error| convert::Error::new_err(error.to_string()))?;
    wait_or_undo(py, move || pool.install(work), undo)
}

fn wait_or_undo<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, StoreError> + Send + 'static,
    undo: impl FnOnce(T) + Send + 'static,
) -> PyResult<T> {
    let (sender, receiver) = sync_channel(0);
    std::thread::spawn(move || {
        if let Err(SendError(Ok(result))) = sender.send(work()) {
            undo(result);
        }
    });
    py.detach(move || {
        loop {
            match receiver.recv_timeout(Duration::from_millis(50)) {
                Ok(result) => return result.map_err(raise),
                // `attach` would panic in a daemon thread while the interpreter shuts down.
                Err(RecvTimeoutError::Timeout) => {
                    Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()))?
                }
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(convert::Error::new_err("the computation ended without a result"));
                }
            }
        }
    })
}
