//! Where a study's trials live.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use slopewise::{Study, Trial};
use slopewise_store::{Asked, Error, Stored};

use crate::background;
use crate::convert::raise;

pub(crate) enum Home {
    Memory(Memory),
    Disk(Arc<Stored>),
}

/// A study in memory. Its mutex is only held together with the interpreter's lock, and never while
/// Python code runs. So neither a signal handler nor the child of a fork can find it taken.
pub(crate) struct Memory(Mutex<Arc<Study>>);

impl Memory {
    pub(crate) fn new(study: Study) -> Self {
        Self(Mutex::new(Arc::new(study)))
    }

    fn lock(&self, _: Python<'_>) -> MutexGuard<'_, Arc<Study>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn snapshot(&self, py: Python<'_>) -> Arc<Study> {
        self.lock(py).clone()
    }

    pub(crate) fn change<T>(&self, py: Python<'_>, change: impl FnOnce(&mut Study) -> T) -> T {
        change(Arc::make_mut(&mut self.lock(py)))
    }

    /// Lets `ask` work on a copy, so that an interrupted call changes nothing and tells need not wait.
    /// Returns the trials that it added, under the numbers that they have got here.
    pub(crate) fn ask<T: Send + 'static>(
        &self,
        py: Python<'_>,
        ask: impl FnOnce(&mut Study) -> Result<T, slopewise::Error> + Send + 'static,
    ) -> PyResult<(Vec<Trial>, T)> {
        let before = self.snapshot(py);
        let shared = before.clone();
        let (after, answer) = background::compute(py, move || {
            let mut copy = Study::clone(&shared);
            Ok(ask(&mut copy).map(|answer| (copy, answer))?)
        })?;
        let asked = after.trials()[before.trials().len()..].to_vec();
        let mut current = self.lock(py);
        if Arc::ptr_eq(&current, &before) {
            *current = Arc::new(after);
            return Ok((asked, answer));
        }
        let study = Arc::make_mut(&mut current);
        let renumbered = asked.into_iter().map(|trial| append(study, &trial));
        Ok((renumbered.collect::<Result<_, _>>().map_err(raise)?, answer))
    }
}

/// Adds a pending trial under the next number.
pub(crate) fn append(study: &mut Study, trial: &Trial) -> Result<Trial, slopewise::Error> {
    let id = study.trials().last().map_or(1, |last| last.id() + 1);
    study.restore(trial.as_asked(id))?;
    study.trial(id).cloned()
}

/// Cancels the trials of an ask whose caller has left. Nobody would hear of a failure, and the
/// trials are then merely pending.
pub(crate) fn take_back(stored: &Stored, asked: &Asked) {
    drop(stored.cancel(&asked.trials.iter().map(Trial::id).collect::<Vec<_>>()));
}

impl Home {
    /// Makes a change wherever the study lives. In memory that is instant. On disk it may have to
    /// wait, and still takes place if Ctrl-C makes the caller leave.
    pub(crate) fn change<I: Send + 'static, T: Send + 'static>(
        &self,
        py: Python<'_>,
        input: I,
        in_memory: fn(&mut Study, I) -> Result<T, Error>,
        on_disk: fn(&Stored, I) -> Result<T, Error>,
    ) -> PyResult<Result<T, Error>> {
        match self {
            Self::Memory(memory) => Ok(memory.change(py, |study| in_memory(study, input))),
            Self::Disk(stored) => {
                let stored = stored.clone();
                background::wait(py, move || Ok(on_disk(&stored, input)))
            }
        }
    }

    pub(crate) fn cancel(&self, py: Python<'_>, id: u64) -> PyResult<Result<(), Error>> {
        self.change(py, id, |study, id| Ok(study.cancel(id)?), |stored, id| stored.cancel(&[id]))
    }

    /// The units and the samples' names, which only a study on disk has.
    pub(crate) fn labels(&self, py: Python<'_>) -> PyResult<slopewise::Labels> {
        match self {
            Self::Memory(_) => Ok(slopewise::Labels::default()),
            Self::Disk(stored) => {
                let stored = stored.clone();
                background::compute(py, move || stored.labels())
            }
        }
    }

    /// Asks a question of the study as it is now, which is `load`ed if it is on disk.
    pub(crate) fn with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        load: fn(&Stored) -> Result<Study, Error>,
        question: impl FnOnce(&Study) -> Result<T, slopewise::Error> + Send + 'static,
    ) -> PyResult<T> {
        match self {
            Self::Memory(memory) => {
                let study = memory.snapshot(py);
                background::compute(py, move || Ok(question(&study)?))
            }
            Self::Disk(stored) => {
                let stored = stored.clone();
                background::compute(py, move || Ok(question(&load(&stored)?)?))
            }
        }
    }
}
