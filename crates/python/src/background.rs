//! Long work, done without the interpreter's lock and in a way that Ctrl-C can leave.

use std::sync::mpsc::{Receiver, RecvTimeoutError, SendError, sync_channel};
use std::time::Duration;

use pyo3::prelude::*;
use slopewise_store::Error as StoreError;

use crate::convert::{self, raise};
use crate::pool::Pool;

/// How often a waiting caller looks for signals: too short a delay for a person to notice.
const SIGNAL_CHECKS: Duration = Duration::from_millis(50);

/// Runs work that only waits for a file. If a signal makes the caller leave, the work still takes
/// place.
pub(crate) fn wait<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, StoreError> + Send + 'static,
) -> PyResult<T> {
    let (job, result) = job(work, drop);
    std::thread::Builder::new().spawn(job)?;
    receive(py, result)?.map_err(raise)
}

/// Runs work that fits or searches. If a signal makes the caller leave, the work unwinds.
pub(crate) fn compute<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, StoreError> + Send + 'static,
) -> PyResult<T> {
    compute_or_undo(py, work, drop)
}

/// Runs work as [`compute`] does. If it reaches its end after the caller has left, `undo` gets its
/// result.
pub(crate) fn compute_or_undo<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, StoreError> + Send + 'static,
    undo: impl FnOnce(T) + Send + 'static,
) -> PyResult<T> {
    let pool = Pool::take(py)?;
    let (job, result) = job(work, undo);
    pool.spawn(job);
    let received = receive(py, result);
    match received {
        Ok(_) => pool.put_back(py),
        Err(_) => pool.interrupt(),
    }
    received?.map_err(raise)
}

/// The work as a job for another thread, and where its result will arrive. The channel holds
/// nothing, so a result is either received or undone.
fn job<T>(
    work: impl FnOnce() -> Result<T, StoreError>,
    undo: impl FnOnce(T),
) -> (impl FnOnce(), Receiver<Result<T, StoreError>>) {
    let (sender, receiver) = sync_channel(0);
    let job = move || {
        if let Err(SendError(Ok(result))) = sender.send(work()) {
            undo(result);
        }
    };
    (job, receiver)
}

/// Waits for a result, unless a signal's handler raises an exception first.
fn receive<T: Send>(py: Python<'_>, receiver: Receiver<T>) -> PyResult<T> {
    py.detach(move || {
        loop {
            match receiver.recv_timeout(SIGNAL_CHECKS) {
                Ok(result) => return Ok(result),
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
