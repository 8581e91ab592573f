//! A loop's side of a study on disk. The [loop](slopewise::run) decides; this stores.

mod edits;
mod mirror;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, MutexGuard, PoisonError};

use slopewise::run::{Event, Offer, Others, Request, Standing};
use slopewise::{Outcome, Trial};

use super::database::{self, Database};
use super::life::{SignOfLife, is_alive};
use super::{Stored, Turn};
use crate::Error;
use edits::Edits;
use mirror::Mirror;

/// One of any number of loops that evaluate a stored study's trials. It takes over the trials of
/// workers that have ended, but never those that were asked for by hand.
///
/// It keeps the study in memory, and reads only what has changed. Threads may share it, and can
/// store results while one of them asks.
pub struct Worker {
    life: SignOfLife,
    /// The study, with the definition that the worker follows. Results are stored one at a time
    /// under this lock, so that many jobs which end together do not each open the file.
    stored: Mutex<Stored>,
    mirror: Mutex<Mirror>,
    edits: Mutex<Edits>,
    /// The trials against which the worker's kill is counted in advance. None once it has
    /// [retired](Self::retire).
    at_stake: Mutex<Option<BTreeSet<u64>>>,
}

/// Locks a mutex even if it is poisoned: Ctrl-C in Python unwinds out of a search, which has
/// changed nothing.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The event for what came of recording `outcome` for the trial `id`. If it is not stored, the
/// event names it, so that it is not lost.
pub fn recorded<E: From<Error>>(
    id: u64,
    outcome: &Outcome,
    told: Result<Trial, Error>,
) -> Event<E> {
    let cause = match told {
        Ok(trial) => return Event::Recorded(trial),
        Err(cause) => cause,
    };
    let is_superseded = matches!(cause, Error::Study(slopewise::Error::AlreadyTold { .. }));
    let error = Error::NotStored { trial: id, outcome: outcome.to_string(), cause: cause.into() };
    if is_superseded {
        Event::Superseded(id, error.to_string())
    } else {
        Event::NotStored(id, error.into())
    }
}

impl Stored {
    /// A new worker.
    #[doc(hidden)]
    pub fn worker(&self) -> Result<Worker, Error> {
        let stored = self.pinned();
        Ok(Worker {
            mirror: Mutex::new(Mirror::new(&stored)?),
            life: SignOfLife::new(&stored)?,
            edits: Mutex::new(Edits::since(&stored)),
            at_stake: Mutex::new(Some(BTreeSet::new())),
            stored: Mutex::new(stored),
        })
    }
}

impl Worker {
    /// The study, with the definition that the worker follows.
    pub fn stored(&self) -> Stored {
        lock(&self.stored).clone()
    }

    /// How far the study has come, by all loops.
    pub fn standing(&self) -> Result<Standing, Error> {
        let mut mirror = lock(&self.mirror);
        mirror.catch_up(&self.stored())?;
        Ok(mirror.study.standing())
    }

    /// Takes up an edit of the study file, if it can. Returns what to tell the user, once for each edit.
    pub fn follow_edit(&self) -> Option<String> {
        let (followed, remark) = lock(&self.edits).look(&self.stored())?;
        if let Some((stored, mirror)) = followed {
            *lock(&self.mirror) = mirror;
            *lock(&self.stored) = stored;
        }
        Some(remark)
    }

    /// The study's [offer](slopewise::Study::offer), whose trials are then stored as this worker's.
    pub fn offer(&self, request: &Request) -> Result<Offer, Error> {
        let mut mirror = lock(&self.mirror);
        let stored = self.stored();
        let turn = stored.take_turn()?;
        self.life.renew(&stored, &turn)?;
        mirror.catch_up(&stored)?;
        let others = self.others(&mirror, &stored, &turn)?;
        let offer = mirror.study.offer(request, &others)?;
        if offer.trials().is_empty() {
            return Ok(offer);
        }
        let mut at_stake = lock(&self.at_stake);
        let kills = u32::from(at_stake.is_some());
        let offer = database::write(&stored, |database| self.claim(offer, kills, database))?;
        if let Some(at_stake) = &mut *at_stake {
            at_stake.extend(offer.trials().iter().map(Trial::id));
        }
        Ok(offer)
    }

    /// Takes back the kill that is counted against the worker's pending trials, since it ends in
    /// good order.
    pub fn retire(&self) -> Result<(), Error> {
        let at_stake = lock(&self.at_stake).take().unwrap_or_default();
        if at_stake.is_empty() {
            return Ok(());
        }
        database::write(&self.stored(), |database| {
            at_stake.iter().try_for_each(|&id| {
                let trial = database.trial(id)?;
                match trial.kills().checked_sub(1) {
                    Some(kills) => database.update(&trial.with_kills(kills)),
                    None => Ok(()),
                }
            })
        })
    }

    /// Notes that a trial is no longer this worker's.
    fn let_go(&self, id: u64) {
        if let Some(at_stake) = &mut *lock(&self.at_stake) {
            at_stake.remove(&id);
        }
    }

    fn others(&self, mirror: &Mirror, stored: &Stored, turn: &Turn) -> Result<Others, Error> {
        let mut others = Others::default();
        let mut living = BTreeMap::new();
        for (&id, worker) in mirror.workers.iter().filter(|(_, name)| **name != self.life.name) {
            if !living.contains_key(worker) {
                living.insert(worker, is_alive(stored, worker, turn)?);
            }
            if living[worker] {
                others.under_way += 1;
            } else {
                others.abandoned.push(id);
            }
        }
        Ok(others)
    }

    /// Stores an offer's trials as this worker's, as [`Study::accept`](slopewise::Study::accept)
    /// does in memory. Tells do not wait for asks, so the file may have changed. An evaluation can
    /// end this process without a word, so `kills` are counted in advance.
    fn claim(&self, offer: Offer, kills: u32, database: &Database<'_>) -> Result<Offer, Error> {
        let name = &self.life.name;
        let as_stored =
            |trial: &Trial| trial.clone().with_kills(trial.kills().saturating_add(kills));
        let mut claimed = Vec::new();
        match offer {
            Offer::New(trials, notes) => {
                for trial in trials {
                    claimed.push(database.insert(&as_stored(&trial), Some(name))?);
                }
                Ok(Offer::New(claimed, notes))
            }
            Offer::Again(trials) => {
                for trial in trials {
                    if database.trial(trial.id())?.is_open() {
                        database.update(&as_stored(&trial))?;
                        database.set_worker(trial.id(), name)?;
                        claimed.push(trial);
                    }
                }
                Ok(Offer::Again(claimed))
            }
            Offer::Wait | Offer::Stop(_) => Ok(offer),
        }
    }

    /// Stores a result as [`Study::record`](slopewise::Study::record) does, unless the trial's
    /// settings are no longer those that were evaluated, as after a correction from a sheet.
    pub fn record<E: From<Error>>(
        &self,
        trial: &Trial,
        outcome: Outcome,
        remarks: &str,
    ) -> Event<E> {
        let id = trial.id();
        let mut is_moved = false;
        let told = lock(&self.stored).change(id, |study| {
            // Both are read under today's definition.
            let mut evaluated = study.clone();
            evaluated.mirror(trial.clone())?;
            is_moved = evaluated.trial(id)?.params() != study.trial(id)?.params();
            if is_moved { Ok(()) } else { study.record(id, outcome.clone(), remarks).map(drop) }
        });
        if is_moved {
            let settings = trial.params();
            let text = format!(
                "the result at {settings}, {outcome}, is not stored: trial {id} has been given other settings meanwhile"
            );
            return Event::Superseded(id, text);
        }
        if told.is_ok() {
            self.let_go(id);
        }
        recorded(id, &outcome, told)
    }

    /// Cancels a loop's trial and keeps its losses and kills, as
    /// [`Study::set_aside`](slopewise::Study::set_aside) does.
    pub fn set_aside(&self, trial: &Trial) -> Result<(), Error> {
        lock(&self.stored).change(trial.id(), |study| study.set_aside(trial))?;
        self.let_go(trial.id());
        Ok(())
    }
}
