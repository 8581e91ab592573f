//! Handing trials to a process that may die.

use std::ops::ControlFlow;
use std::time::Duration;

use slopewise::{Budget, Outcome, Params, State, Stop, Study, Trial};

use super::life::{SignOfLife, is_alive};
use super::{Asked, Record, STANDING, Stored, database};
use crate::Error;

/// One of any number of loops that evaluate a stored study's trials. It first takes over the
/// trials of workers that have ended, but never those that were asked for by hand.
pub struct Worker {
    stored: Stored,
    empty: Study,
    /// The settings that all of its trials have.
    fix: Params,
    life: SignOfLife,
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

/// What became of a result that a loop told.
pub enum Recorded {
    /// The trial as it is now.
    Stored(Trial),
    /// The trial was told or cancelled from elsewhere while it ran. This says so, and names the result.
    Superseded(String),
}

impl Recorded {
    /// From what came of telling the trial `id` its `outcome`. An error names the outcome, so that it is not lost.
    pub fn new(id: u64, outcome: &Outcome, told: Result<Trial, Error>) -> Result<Self, Error> {
        let lost = |cause: Error| Error::NotStored {
            trial: id,
            outcome: outcome.to_string(),
            cause: cause.into(),
        };
        match told {
            Ok(trial) => Ok(Self::Stored(trial)),
            Err(told @ Error::Study(slopewise::Error::AlreadyTold { .. })) => {
                Ok(Self::Superseded(lost(told).to_string()))
            }
            Err(error) => Err(lost(error)),
        }
    }
}

impl Stored {
    /// A new worker.
    #[doc(hidden)]
    pub fn worker(&self) -> Result<Worker, Error> {
        let empty = self.file.study()?;
        Ok(Worker {
            stored: self.pinned(),
            empty,
            fix: Params::new(),
            life: SignOfLife::new(self)?,
        })
    }
}

impl Worker {
    /// What a loop says, once, when it has nothing of its own under way and must [wait](Next::Wait).
    pub const WAITING: &str =
        "waiting for other loops on this study, whose trials under way fill the budget";

    /// After how many evaluations in a row that were ended from outside a loop gives up. All of
    /// its `jobs` may well be lost at once, as when a node goes down.
    pub fn most_interruptions(jobs: usize) -> usize {
        3 * (jobs + 1)
    }

    /// It asks for trials with the settings of `fix`, and takes over no others.
    #[must_use]
    pub fn fixed(self, fix: Params) -> Self {
        Self { fix, ..self }
    }

    /// The next step of a loop that has run for `elapsed`, has seen `failures`, and can start `most` trials.
    pub fn next(
        &self,
        budget: &Budget,
        elapsed: Duration,
        failures: usize,
        most: usize,
    ) -> Result<Next, Error> {
        let stored = &self.stored;
        let turn = self.stored.take_turn()?;
        self.life.renew(stored, &turn)?;
        let records = database::read(stored, STANDING)?;
        let mut under_way = 0;
        let mut orphans = Vec::new();
        for Record { trial, worker, .. } in
            records.iter().filter(|record| record.trial.state() == State::Pending)
        {
            match worker {
                Some(worker) if is_alive(stored, worker, &turn)? => under_way += 1,
                Some(_) if trial.params().includes(&self.fix) => orphans.push(trial.id()),
                _ => {}
            }
        }
        let study =
            stored.restored(self.empty.clone(), records.into_iter().map(|record| record.trial))?;
        // An orphan's cost is already counted.
        let budget = if orphans.is_empty() { *budget } else { budget.max_cost(None) };
        let count = match study.room(&budget, &self.fix, elapsed, failures, under_way)? {
            ControlFlow::Break(stop) => return Ok(Next::Stop(stop)),
            ControlFlow::Continue(0) => return Ok(Next::Wait),
            ControlFlow::Continue(room) => room.min(most),
        };
        if !orphans.is_empty() {
            let trials = database::write(stored, |database| {
                let adopt = |&id| {
                    database.set_worker(id, &self.life.name)?;
                    Ok(study.trial(id)?.clone())
                };
                orphans.iter().take(count).map(adopt).collect()
            })?;
            return Ok(Next::Evaluate(Asked { trials, notes: Vec::new() }));
        }
        match stored.ask_of(study, count, &self.fix, Some(&self.life.name)) {
            Ok(asked) => Ok(Next::Evaluate(asked)),
            Err(Error::Study(slopewise::Error::Exhausted)) => Ok(Next::Stop(Stop::Exhausted)),
            Err(error) => Err(error),
        }
    }
}
