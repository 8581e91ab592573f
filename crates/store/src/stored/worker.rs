//! Handing trials to a process that may die.

use std::ops::ControlFlow;
use std::time::Duration;

use slopewise::{Budget, State, Stop, Study};

use super::life::{SignOfLife, is_alive};
use super::{Asked, Record, STANDING, Stored, database};
use crate::Error;

/// One of any number of loops that evaluate a stored study's trials. It first takes over the
/// trials of workers that have ended, but never those that were asked for by hand.
pub struct Worker {
    stored: Stored,
    empty: Study,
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

impl Stored {
    /// A new worker.
    #[doc(hidden)]
    pub fn worker(&self) -> Result<Worker, Error> {
        Ok(Worker { stored: self.clone(), empty: self.file.study()?, life: SignOfLife::new(self)? })
    }
}

impl Worker {
    /// What a loop says, once, when it has nothing of its own under way and must [wait](Next::Wait).
    pub const WAITING: &str =
        "waiting for other loops on this study, whose trials under way fill the budget";

    /// The next step of a loop that has run for `elapsed`, has seen `failures`, and can start `most` trials.
    pub fn next(
        &self,
        budget: &Budget,
        elapsed: Duration,
        failures: usize,
        most: usize,
    ) -> Result<Next, Error> {
        let (stored, turn) = (&self.stored, self.stored.take_turn()?);
        self.life.renew(stored, &turn)?;
        let records = database::read(&stored.database, STANDING)?;
        let (mut under_way, mut orphans) = (0, Vec::new());
        for Record { trial, worker, .. } in
            records.iter().filter(|record| record.trial.state() == State::Pending)
        {
            match worker {
                Some(worker) if is_alive(stored, worker, &turn)? => under_way += 1,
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
                    database.set_worker(id, &self.life.name)?;
                    Ok(study.trial(id)?.clone())
                };
                orphans.iter().take(count).map(adopt).collect()
            })?;
            return Ok(Next::Evaluate(Asked { trials, notes: Vec::new() }));
        }
        match stored.ask_of(study, count, Some(&self.life.name)) {
            Ok(asked) => Ok(Next::Evaluate(asked)),
            Err(Error::Study(slopewise::Error::Exhausted)) => Ok(Next::Stop(Stop::Exhausted)),
            Err(error) => Err(error),
        }
    }
}
