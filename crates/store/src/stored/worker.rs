//! Handing trials to a process that may die.

use std::fs::File;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use slopewise::{Budget, Note, State, Stop, Study, Trial};

use super::{Record, STANDING, Stored, database};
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
#[non_exhaustive]
pub enum Next {
    /// Evaluate this trial.
    Evaluate(Trial, Vec<Note>),
    /// Ask again once a trial under way has ended, since those may be all that the budget allows.
    Wait,
    /// Start no more.
    Stop(Stop),
}

impl Stored {
    /// A new worker.
    pub fn worker(&self) -> Result<Worker, Error> {
        let name = format!(
            "{}-{}",
            std::process::id(),
            SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos()
        );
        let (empty, (file, path)) = (self.file.study()?, self.lock_file(&name)?);
        file.lock()
            .map_err(|error| Error::storage(&path, format!("it cannot be locked: {error}")))?;
        Ok(Worker { stored: self.clone(), empty, name, _sign_of_life: file, path })
    }
}

impl Worker {
    /// The next step of a loop that has run for `elapsed`.
    pub fn next(&self, budget: &Budget, elapsed: Duration) -> Result<Next, Error> {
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
        let budget = if orphans.is_empty() { *budget } else { budget.cost(f64::INFINITY) };
        if let Some(stop) = study.should_stop(&budget, elapsed)? {
            return Ok(Next::Stop(stop));
        }
        if under_way >= budget.remaining(&study) {
            return Ok(Next::Wait);
        }
        if let Some(&id) = orphans.first() {
            database::write(&stored.database, |database| database.assign(id, &self.name))?;
            return Ok(Next::Evaluate(study.trial(id)?.clone(), Vec::new()));
        }
        match stored.ask_of(study, 1, Some(&self.name)) {
            Ok(mut asked) => Ok(Next::Evaluate(asked.trials.remove(0), asked.notes)),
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
        // The file of a worker that was killed is only litter.
        Ok(file.try_lock().map(|()| drop(std::fs::remove_file(path))).is_err())
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        drop(std::fs::remove_file(&self.path));
    }
}
