//! Transactions on the SQLite file. `docs/storage.md` describes its schema.
//!
//! Wherever a function takes a `condition`, that is the crate's own SQL, never a user's text.

mod connection;
#[cfg(target_os = "linux")]
mod descriptors;
#[cfg(target_os = "linux")]
mod file_lock;
mod history;
mod rows;
mod schema;
#[cfg(target_os = "linux")]
mod snapshot;

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::Path;

use rusqlite::{Connection, TransactionBehavior};

use super::Stored;
use super::forks::NoFork;
use super::naming::Naming;
use crate::Error;
use connection::explained;
#[cfg(target_os = "linux")]
pub(super) use descriptors::close_inherited;
pub(super) use history::History;
use history::Revision;
pub(super) use rows::Record;
use schema::{APPLICATION, Format, VERSION};

/// One transaction, on a file or a copy that has today's version.
pub(super) struct Database<'a> {
    connection: &'a Connection,
    stored: &'a Stored,
    no_fork: &'a NoFork,
    /// Whether the file existed, but held nothing.
    pub(super) was_blank: bool,
    /// Today's names for the stored objectives, as of the first read of a trial.
    naming: OnceCell<Naming>,
}

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Read,
    /// Changes trials that exist.
    Revise,
    /// May add trials, and so creates the file.
    Write,
}

/// Reads one state of the file. A file that does not exist has no trials, and is not created.
pub(super) fn view<T>(
    stored: &Stored,
    look: impl FnOnce(&Database<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    transact(stored, Access::Read, look)
}

/// The trials that meet a condition, after a check of the whole file. For a few, use [`view`].
pub(super) fn read(stored: &Stored, condition: &str) -> Result<Vec<Record>, Error> {
    view(stored, |database| {
        database.check_whole()?;
        database.records(condition)
    })
}

/// Makes all of `change` durable, or none of it. An older file is brought up to date with it.
pub(super) fn write<T>(
    stored: &Stored,
    change: impl FnOnce(&Database<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    let is_new = !stored.database.exists();
    transact(stored, Access::Write, change).inspect_err(|_| {
        if is_new {
            // An empty file would pass for one that has lost its trials, and another process may
            // have it open by now. So it gets its tables. The error that matters is the first.
            drop(revise(stored, |_| Ok(())));
        }
    })
}

/// Makes a change that adds no trial, as [`write()`] does. It creates no file.
pub(super) fn revise<T>(
    stored: &Stored,
    change: impl FnOnce(&Database<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    transact(stored, Access::Revise, change)
}

/// A state of the file that a reader has seen.
#[derive(Clone)]
pub(super) struct Mark {
    revision: Option<Revision>,
    /// Today's name for each renamed objective. Under other names, a row that has not changed is
    /// read differently.
    renamed: BTreeMap<String, String>,
}

/// What a reader needs to catch up with the file.
pub(super) struct Changes {
    /// The changed trials in any state, by number.
    pub(super) records: Vec<Record>,
    /// Whether the records are all trials, which replace those that the reader has.
    pub(super) is_whole: bool,
    /// Where the reader stands once it has taken the records.
    pub(super) mark: Mark,
}

/// The trials that have changed since a mark, at a cost that does not depend on the others. It
/// gives all of them if there is no mark, or if those alone would not bring a reader up to date.
pub(super) fn changes(stored: &Stored, since: Option<&Mark>) -> Result<Changes, Error> {
    view(stored, |database| {
        let mark =
            Mark { revision: database.revision()?, renamed: database.naming()?.renamed.clone() };
        let since = since.filter(|since| since.renamed == mark.renamed);
        if let Some(revision) = since.and_then(|since| since.revision)
            && let Some(records) = database.changed_since(revision)?
        {
            return Ok(Changes { records, is_whole: false, mark });
        }
        database.check_whole()?;
        Ok(Changes { records: database.records("true")?, is_whole: true, mark })
    })
}

fn transact<T>(
    stored: &Stored,
    access: Access,
    work: impl FnOnce(&Database<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    let path = &stored.database;
    let fault = |error: rusqlite::Error| explained(path, &error);
    let no_fork = NoFork::new();
    // This is from before the transaction, so another thread's later change is not taken for a lost one.
    let expected = stored.history.latest(&no_fork);
    let within = |connection: &Connection, was_blank: bool| {
        let database =
            Database { connection, stored, no_fork: &no_fork, was_blank, naming: OnceCell::new() };
        let is_replaced = database.check_lineage(expected)?;
        if access != Access::Read {
            database.name_unnamed()?;
        }
        Ok::<_, Error>((work(&database)?, database.revision()?, is_replaced))
    };
    let finish = |(result, revision, is_replaced)| {
        stored.history.advance(revision, is_replaced, &no_fork);
        result
    };

    let may_create = access == Access::Write && !(stored.history.is_pinned && expected.is_some());
    if !may_create && !path.try_exists().map_err(|error| Error::storage(path, error))? {
        let empty = Connection::open_in_memory().map_err(fault)?;
        schema::upgrade(&empty, 0).map_err(fault)?;
        return within(&empty, false).map(finish);
    }
    let writes = access != Access::Read;
    if writes && path.metadata().is_ok_and(|file| file.permissions().readonly()) {
        return Err(refusal(path, "the file is read-only"));
    }
    connection::with(path, writes, |connection| {
        let behavior =
            if writes { TransactionBehavior::Immediate } else { TransactionBehavior::Deferred };
        let transaction = connection.transaction_with_behavior(behavior).map_err(fault)?;
        let format = schema::format_of(&transaction).map_err(fault)?;
        let version = readable_version(format, path)?;
        let done = if format == Format::Known(VERSION) {
            within(&transaction, false)?
        } else {
            check_whole(&transaction, path)?;
            if writes {
                schema::upgrade(&transaction, version).map_err(fault)?;
                within(&transaction, version == 0)?
            } else {
                within(&schema::upgraded_copy(&transaction, version).map_err(fault)?, version == 0)?
            }
        };
        transaction.commit().map(|()| finish(done)).map_err(fault)
    })
}

fn refusal(path: &Path, reason: impl std::fmt::Display) -> Error {
    Error::storage(path, format!("{reason}; nothing was changed"))
}

fn readable_version(format: Format, path: &Path) -> Result<i32, Error> {
    let reason = match format {
        Format::Known(version) | Format::Unmarked(version) => return Ok(version),
        Format::Newer(version) => format!(
            "it has version {version}, from a newer release; this one reads versions 1 to {VERSION}. Upgrade Slopewise"
        ),
        Format::Unrecognized => format!(
            "it has a table of trials, but is not marked as a study's. If it was restored from an SQL dump, run `PRAGMA application_id = {APPLICATION}` on it, and set its `user_version` to the original's"
        ),
        Format::Foreign => "it is another program's database, not a study's".into(),
    };
    Err(refusal(path, reason))
}

/// Reads every page, and holds the rows against their types, their constraints and the indexes.
fn check_whole(connection: &Connection, path: &Path) -> Result<(), Error> {
    let verdict = connection.query_row("PRAGMA integrity_check(1)", [], |row| row.get(0));
    let verdict: String = verdict.map_err(|error| explained(path, &error))?;
    if verdict == "ok" {
        return Ok(());
    }
    Err(refusal(path, format!("the file is damaged ({verdict}): restore it from a backup")))
}

impl Database<'_> {
    /// Refuses a damaged file. It costs about as much as reading all trials, so it goes with that.
    pub(super) fn check_whole(&self) -> Result<(), Error> {
        check_whole(self.connection, &self.stored.database)
    }

    fn checked<T>(&self, result: rusqlite::Result<T>) -> Result<T, Error> {
        result.map_err(|error| explained(&self.stored.database, &error))
    }

    fn naming(&self) -> Result<&Naming, Error> {
        if let Some(naming) = self.naming.get() {
            return Ok(naming);
        }
        let naming = Naming::new(&self.stored.file, self)?;
        Ok(self.naming.get_or_init(|| naming))
    }

    /// Stores the objective's name with the values from version 0.1, if it is known.
    fn name_unnamed(&self) -> Result<(), Error> {
        match self.naming()?.of_unnamed() {
            Some(name) => {
                self.execute("UPDATE trials SET objective = ? WHERE objective = ''", &[&name])
            }
            None => Ok(()),
        }
    }
}
