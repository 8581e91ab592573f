//! Telling whether the file is still the one that a handle has seen.
//!
//! Triggers log each change to a trial, whoever makes it, under the next number and a random stamp.
//! A file that has such an entry has all that came before it. One that lacks it has been replaced,
//! emptied, or restored from an earlier backup, and gives the same numbers to other trials.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rusqlite::OptionalExtension;
use slopewise::{Params, Trial};

use super::{Database, Record, refusal};
use crate::Error;
use crate::stored::forks::NoFork;

const REPLACED: &str = "the file has been replaced, emptied or removed";

/// An entry of the log of changes.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Revision {
    number: i64,
    stamp: i64,
}

/// What a handle and its clones have seen of the file.
#[derive(Clone, Default)]
pub(crate) struct History {
    seen: Arc<Mutex<Seen>>,
    /// Whether another file in its place is an error. Otherwise the handle goes on with that.
    pub(super) is_pinned: bool,
}

#[derive(Default)]
struct Seen {
    latest: Option<Revision>,
    /// Whether the handle has met another file, and not yet said so.
    is_replaced: bool,
    /// The settings of the trials that the handle has handed out, each with a revision that has the
    /// trial.
    handed_out: BTreeMap<u64, (Params, Revision)>,
    /// The settings that trials' numbers had before, when the handle gave them out from former files.
    superseded: BTreeMap<u64, Vec<Params>>,
}

impl History {
    /// A history that has seen nothing yet, and will keep to the first file in which it finds a trial.
    pub(crate) fn pinned() -> Self {
        Self { is_pinned: true, ..Self::default() }
    }

    fn seen(&self, _: &NoFork) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn latest(&self, no_fork: &NoFork) -> Option<Revision> {
        self.seen(no_fork).latest
    }

    /// Records that a transaction has left the file at `revision`.
    pub(super) fn advance(&self, revision: Option<Revision>, is_replaced: bool, no_fork: &NoFork) {
        let mut seen = self.seen(no_fork);
        let number = |revision: Option<Revision>| revision.map(|revision| revision.number);
        // The transactions of two threads may get here in either order.
        if is_replaced || number(revision) > number(seen.latest) {
            seen.latest = revision;
        }
        seen.is_replaced |= is_replaced;
    }

    /// Remembers trials that have just been stored.
    pub(crate) fn hand_out(&self, trials: &[Trial]) {
        let no_fork = NoFork::new();
        let mut seen = self.seen(&no_fork);
        let Some(revision) = seen.latest else { return };
        for trial in trials {
            let former = seen.handed_out.insert(trial.id(), (trial.params().clone(), revision));
            if let Some((params, _)) = former {
                seen.superseded.entry(trial.id()).or_default().push(params);
            }
        }
    }

    /// Why a trial is no longer the one with its number, if the handle has since given that to other settings.
    pub(crate) fn supersession(&self, id: u64, params: &Params) -> Option<String> {
        let no_fork = NoFork::new();
        let seen = self.seen(&no_fork);
        let (latest, _) = seen.handed_out.get(&id)?;
        (latest != params && seen.superseded.get(&id)?.contains(params)).then(|| {
            format!(
                "{REPLACED} since trial {id} was handed out with {params}, and that number has gone to {latest}. `add` the result with its settings; nothing was changed"
            )
        })
    }

    /// Says, once, that the handle has gone on with another file.
    pub(crate) fn take_notice(&self) -> Option<String> {
        let is_replaced = std::mem::take(&mut self.seen(&NoFork::new()).is_replaced);
        is_replaced.then(|| {
            format!("{REPLACED} since the study was opened, so the study lacks trials that it had")
        })
    }
}

impl Database<'_> {
    /// The latest entry of the log. A file has none until its first change in version 4.
    pub(super) fn revision(&self) -> Result<Option<Revision>, Error> {
        let query = "SELECT revision, stamp FROM trial_changes ORDER BY revision DESC LIMIT 1";
        let read =
            |row: &rusqlite::Row<'_>| Ok(Revision { number: row.get(0)?, stamp: row.get(1)? });
        self.checked(self.connection.query_row(query, [], read).optional())
    }

    fn has(&self, Revision { number, stamp }: Revision) -> Result<bool, Error> {
        let query = "SELECT EXISTS (SELECT 1 FROM trial_changes WHERE revision = ? AND stamp = ?)";
        self.checked(self.connection.query_row(query, [number, stamp], |row| row.get(0)))
    }

    /// Whether this is another file than the one that had the `expected` revision. For a pinned
    /// handle, that is an error.
    pub(super) fn check_lineage(&self, expected: Option<Revision>) -> Result<bool, Error> {
        let is_replaced = !expected.map_or(Ok(true), |revision| self.has(revision))?;
        if is_replaced && self.stored.history.is_pinned {
            let reason = format!(
                "{REPLACED} while the study was running, so its trials are no longer those under way"
            );
            return Err(refusal(&self.stored.database, reason));
        }
        Ok(is_replaced)
    }

    /// Refuses a number that the handle gave to other settings, in a file that is gone.
    pub(crate) fn check_handed_out(&self, id: u64) -> Result<(), Error> {
        let handed_out = self.stored.history.seen(self.no_fork).handed_out.get(&id).cloned();
        let Some((params, revision)) = handed_out else { return Ok(()) };
        if self.has(revision)? {
            return Ok(());
        }
        let now = self.records(&format!("id = {id}"))?.pop();
        if now.is_some_and(|record| *record.trial.params() == params) {
            return Ok(());
        }
        let reason = format!(
            "{REPLACED} since trial {id} was handed out with {params}, and has no such trial. Put the former file back, or `add` the result with those settings"
        );
        Err(refusal(&self.stored.database, reason))
    }

    /// The trials that have changed after `revision`. None if this file never had that, or if
    /// another program has deleted a trial since.
    pub(super) fn changed_since(&self, revision: Revision) -> Result<Option<Vec<Record>>, Error> {
        if !self.has(revision)? {
            return Ok(None);
        }
        let changed = format!("FROM trial_changes WHERE revision > {}", revision.number);
        let records = self.records(&format!("id IN (SELECT trial {changed})"))?;
        let query = format!("SELECT count(DISTINCT trial) {changed}");
        let count: i64 = self.checked(self.connection.query_row(&query, [], |row| row.get(0)))?;
        Ok((count == records.len() as i64).then_some(records))
    }
}

#[cfg(test)]
mod tests {
    use crate::Stored;
    use crate::stored::database::{self, Mark};

    const STUDY: &str = "[objective]\ngoal = 'minimize'\n[parameters]\nx = { low = 0, high = 1 }";

    #[test]
    fn a_reader_is_given_what_has_changed_whoever_changed_it() {
        let folder = tempfile::tempdir().unwrap();
        let stored = Stored::create(folder.path().join("s.toml"), STUDY, None, &[]).unwrap();
        let by_hand = |sql: &str| {
            rusqlite::Connection::open(&stored.database).unwrap().execute_batch(sql).unwrap();
        };
        let mut mark: Option<Mark> = None;
        let mut catch_up = || {
            let changes = database::changes(&stored, mark.as_ref()).unwrap();
            mark = Some(changes.mark);
            let ids: Vec<u64> = changes.records.iter().map(|record| record.trial.id()).collect();
            (ids, changes.is_whole)
        };
        stored.ask(4).unwrap();
        assert_eq!(catch_up(), (vec![1, 2, 3, 4], true));
        assert_eq!(catch_up(), (vec![], false));
        stored.tell(3, 1.0).unwrap();
        by_hand("UPDATE trials SET state = 'cancelled' WHERE id = 2");
        assert_eq!(catch_up(), (vec![2, 3], false));
        by_hand("DELETE FROM trials WHERE id = 1");
        assert_eq!(catch_up(), (vec![2, 3, 4], true));
        by_hand("UPDATE trials SET id = 9 WHERE id = 4");
        assert_eq!(catch_up(), (vec![2, 3, 9], true));
    }

    #[test]
    fn a_pinned_handle_keeps_to_its_file() {
        let folder = tempfile::tempdir().unwrap();
        let stored = Stored::create(folder.path().join("s.toml"), STUDY, None, &[]).unwrap();
        let pinned = stored.pinned();
        pinned.ask(1).unwrap();
        let aside = folder.path().join("aside.db");
        std::fs::rename(&stored.database, &aside).unwrap();
        assert!(pinned.ask(1).is_err() && !stored.database.exists());
        stored.ask(1).unwrap();
        assert!(pinned.tell(1, 1.0).unwrap_err().to_string().contains("has been replaced"));
        std::fs::rename(&aside, &stored.database).unwrap();
        pinned.tell(1, 1.0).unwrap();
    }
}
