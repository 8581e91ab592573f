//! Stopping a computation from another thread, for front ends.
//!
//! Long loops call [`poll`]. On a thread that [watches](Interrupt::watch) an interrupt which has
//! been [raised](Interrupt::raise), that unwinds the stack, as cancellation does in salsa. An error
//! would not do: searches and fits pass over a start that fails, so half a search could be taken
//! for a whole one, and be remembered. Threads that watch nothing never unwind.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static WATCHED: RefCell<Option<Interrupt>> = const { RefCell::new(None) };
}

/// A flag that its clones share. It is also the payload with which an interrupted thread unwinds.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// Makes the calling thread heed this flag, in place of any other. Every thread of a pool should.
    pub fn watch(&self) {
        WATCHED.set(Some(self.clone()));
    }

    /// Stops the watching threads at their next [`poll`], and at every later one.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// Unwinds, without the message of a panic, if this thread's [`Interrupt`] has been raised.
pub fn poll() {
    WATCHED.with_borrow(|watched| {
        if let Some(interrupt) = watched.as_ref().filter(|flag| flag.0.load(Ordering::Relaxed)) {
            std::panic::resume_unwind(Box::new(interrupt.clone()));
        }
    });
}
