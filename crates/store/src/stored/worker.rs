//! Handing trials to a process that may die.

use std::fs::{File, TryLockError};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use slopewise::{Budget, State, Stop, Study};

use super::{Asked, Record, STANDING, Stored, database, unlockable};
use crate::Error;

/// One of any number of loops that evaluate a stored study's trials. It first takes over the
/// trials of workers that have ended, but never those that were asked for by hand.
pub struct Worker {
    stored: Stored,
    empty: Study,
    name: String,
    /// Locked for as long as the worker lives.
    _sign_of_life: File,
    path: PathBuf,
}

/// What a [`Worker`] should do.
#[derive(Clone, Debug)]
pub enum Next {
    /// Evaluate these trials.
    Evaluate(Asked),
    /// Ask again once a trial under way has ended, since those may be all that the budget allows.
    Wait,
    /// Start no more.
    Stop(Stop),
}

impl Stored {
    /// A new worker.
    #[doc(hidden)]
    pub fn worker(&self) -> Result<Worker, Error> {
        let name = format!(
            "{}-{}",
            std::process::id(),
            SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos()
        );
        let (empty, (file, path)) = (self.file.study()?, self.lock_file(&name)?);
        file.lock().map_err(|error| unlockable(&path, &error))?;
        Ok(Worker { stored: self.clone(), empty, name, _sign_of_life: file, path })
    }
}

impl Worker {
    /// The next step of a loop that has run for `elapsed`, has seen `failures`, and can start `most` trials.
    pub fn next(
        &self,
        budget: &Budget,
        elapsed: Duration,
        failures: usize,
        most: usize,
    ) -> Result<Next, Error> {
        let (stored, _turn) = (&self.stored, self.stored.take_turn()?);
        let records = database::read(&stored.database, STANDING)?;
        let (mut under_way, mut orphans) = (0, Vec::new());
        for Record { trial, worker, .. } in
            records.iter().filter(|record| record.trial.state() == State::Pending)
        {
            match worker {
                Some(worker) if self.is_alive(worker)? => under_way += 1,
                Some(_) => orphans.push(trial.id()),
                None => {}
            }
        }
        let study =
            stored.restored(self.empty.clone(), records.into_iter().map(|record| record.trial))?;
        // An orphan's cost is already counted.
        let budget = if orphans.is_empty() { *budget } else { budget.max_cost(None) };
        let count = match study.room(&budget, elapsed, failures, under_way)? {
            ControlFlow::Break(stop) => return Ok(Next::Stop(stop)),
            ControlFlow::Continue(0) => return Ok(Next::Wait),
            ControlFlow::Continue(room) => room.min(most),
        };
        if !orphans.is_empty() {
            let trials = database::write(&stored.database, |database| {
                let adopt = |&id| {
                    database.set_worker(id, &self.name)?;
                    Ok(study.trial(id)?.clone())
                };
                orphans.iter().take(count).map(adopt).collect()
            })?;
            return Ok(Next::Evaluate(Asked { trials, notes: Vec::new() }));
        }
        match stored.ask_of(study, count, Some(&self.name)) {
            Ok(asked) => Ok(Next::Evaluate(asked)),
            Err(Error::Study(slopewise::Error::Exhausted)) => Ok(Next::Stop(Stop::Exhausted)),
            Err(error) => Err(error),
        }
    }

    fn is_alive(&self, worker: &str) -> Result<bool, Error> {
        // The name comes from the database, and becomes part of a path.
        if worker == self.name || !worker.bytes().all(|byte| byte.is_ascii_digit() || byte == b'-')
        {
            return Ok(worker == self.name);
        }
        let (file, path) = self.stored.lock_file(worker)?;
        match file.try_lock() {
            Ok(()) => {
                // The file of a worker that was killed is only litter.
                drop(std::fs::remove_file(path));
                Ok(false)
            }
            Err(TryLockError::WouldBlock) => Ok(true),
            Err(TryLockError::Error(error)) => Err(unlockable(&path, &error)),
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        drop(std::fs::remove_file(&self.path));
    }
}
