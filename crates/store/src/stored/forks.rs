//! Keeping a fork from falling in the middle of a transaction.
//!
//! The child of such a fork would have SQLite's mutexes and the file's lock held by a thread that
//! it lacks, and would hang. A program that forks and goes on, as Python's `multiprocessing` does,
//! calls [`prepare`] before each fork and one of the other two functions after it. These are plain
//! atomics, since a lock cannot be released in the child.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

static FORKING: AtomicUsize = AtomicUsize::new(0);
static WORKING: AtomicUsize = AtomicUsize::new(0);

fn wait_for_none(count: &AtomicUsize) {
    while count.load(SeqCst) > 0 {
        std::thread::sleep(Duration::from_micros(200));
    }
}

/// Waits for the transactions under way, and holds back new ones.
pub fn prepare() {
    FORKING.fetch_add(1, SeqCst);
    wait_for_none(&WORKING);
}

/// Lets transactions go on in the process that forked.
pub fn resume_in_parent() {
    let _ = FORKING.fetch_update(SeqCst, SeqCst, |count| count.checked_sub(1));
}

/// Lets transactions go on in the child of a fork, which has none of the other threads.
pub fn resume_in_child() {
    #[cfg(target_os = "linux")]
    super::database::close_inherited();
    WORKING.store(0, SeqCst);
    FORKING.store(0, SeqCst);
}

/// A guard during whose life no [prepared](prepare) fork happens. A thread must not hold two.
pub(super) struct NoFork;

impl NoFork {
    pub(super) fn new() -> Self {
        loop {
            wait_for_none(&FORKING);
            WORKING.fetch_add(1, SeqCst);
            let held = Self;
            if FORKING.load(SeqCst) == 0 {
                return held;
            }
        }
    }
}

impl Drop for NoFork {
    fn drop(&mut self) {
        WORKING.fetch_sub(1, SeqCst);
    }
}
