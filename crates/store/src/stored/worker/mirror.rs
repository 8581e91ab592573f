//! A stored study in memory, kept up to date by the rows that change.

use std::collections::BTreeMap;

use slopewise::{State, Study};

use crate::stored::database::{self, Changes, Mark, Record};
use crate::{Error, Stored};

pub(super) struct Mirror {
    /// The study with its pool, and no trials.
    empty: Study,
    pub(super) study: Study,
    /// For each pending trial that a worker took, that worker's name.
    pub(super) workers: BTreeMap<u64, String>,
    mark: Option<Mark>,
}

impl Mirror {
    /// Reads the pool and all trials.
    pub(super) fn new(stored: &Stored) -> Result<Self, Error> {
        let empty = stored.file.study()?;
        let mut mirror = Self { study: empty.clone(), empty, workers: BTreeMap::new(), mark: None };
        mirror.catch_up(stored).map(|()| mirror)
    }

    pub(super) fn catch_up(&mut self, stored: &Stored) -> Result<(), Error> {
        // After an error some of the rows have been taken in, so the next call starts over.
        let since = self.mark.take();
        let Changes { records, is_whole, mark } = database::changes(stored, since.as_ref())?;
        if is_whole {
            self.study = self.empty.clone();
            self.workers.clear();
        }
        for Record { trial, worker, .. } in records {
            match worker.filter(|_| trial.state() == State::Pending) {
                Some(worker) => self.workers.insert(trial.id(), worker),
                None => self.workers.remove(&trial.id()),
            };
            self.study.mirror(trial).map_err(|error| stored.misfit(&error))?;
        }
        self.study.keep_tally();
        self.mark = Some(mark);
        Ok(())
    }
}
