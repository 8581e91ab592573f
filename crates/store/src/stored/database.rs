//! The SQLite file. `docs/storage.md` describes its schema.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags, ToSql, TransactionBehavior, params};
use slopewise::{Outcome, State, Trial};

use super::Stored;
use super::forks::NoFork;
use super::naming::Naming;
use super::schema::{self, APPLICATION, VERSION};
use crate::json::{numbers, params_json, read_params};
use crate::{Error, StudyFile};

/// Where `results` keeps the value of a withdrawn trial, since only one that is done has a `value`.
const WITHDRAWN_VALUE: &str = "trial.value";
/// Transactions take milliseconds, so this is only reached if another program holds the file.
const PATIENCE: Duration = Duration::from_secs(120);
const BUSY: &str = "another program has kept the file locked for two minutes";

/// A trial with what the store knows beside it.
#[derive(Clone)]
pub(super) struct Record {
    pub(super) trial: Trial,
    /// The label of the sheet that it was imported from.
    pub(super) sheet: Option<String>,
    /// What the user called its row there.
    pub(super) label: Option<String>,
    /// The worker that took it.
    pub(super) worker: Option<String>,
    /// The objective that its value was told as, unless its results name their objectives.
    pub(super) objective: Option<String>,
}

/// One transaction.
pub(super) struct Database<'a> {
    connection: &'a Connection,
    path: &'a Path,
    file: &'a StudyFile,
}

fn explained(path: &Path, error: &rusqlite::Error) -> Error {
    let cause = match error.sqlite_error_code() {
        Some(ErrorCode::DiskFull) => "the disk is full",
        Some(ErrorCode::SystemIoFailure) => "the disk failed or is full",
        Some(ErrorCode::ReadOnly | ErrorCode::PermissionDenied) => {
            "the file or its folder is read-only"
        }
        Some(ErrorCode::CannotOpen) => "the file cannot be opened; its folder may be read-only",
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => BUSY,
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
            "the file is damaged, or is not a study's: restore it from a backup, or move it away to start afresh"
        }
        _ => "the file cannot be used",
    };
    Error::storage(path, format!("{cause} ({error}); nothing was changed"))
}

/// The trials that meet an SQL condition. A file that does not exist has none, and is not created.
pub(super) fn read(stored: &Stored, condition: &str) -> Result<Vec<Record>, Error> {
    let path = &stored.database;
    if !path.try_exists().map_err(|error| Error::storage(path, error))? {
        return Ok(Vec::new());
    }
    transact(stored, false, |database, version| {
        match version {
            0 => return Ok(Vec::new()),
            VERSION => {}
            older => database.checked(schema::upgrade_copy(database.connection, older))?,
        }
        database.records(condition)
    })
}

/// Makes all of `change` durable, or none of it. An older file is brought up to date with it.
pub(super) fn write<T>(
    stored: &Stored,
    change: impl FnOnce(&Database<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    let path = &stored.database;
    if path.metadata().is_ok_and(|file| file.permissions().readonly()) {
        return Err(Error::storage(path, "the file is read-only; nothing was changed"));
    }
    transact(stored, true, |database, version| {
        if version < VERSION {
            database.checked(schema::upgrade(database.connection, version))?;
        }
        if let Some(name) = Naming::new(&stored.file, database)?.of_unnamed() {
            database.execute("UPDATE trials SET objective = ? WHERE objective = ''", &[&name])?;
        }
        change(database)
    })
}

#[cfg(target_os = "linux")]
fn lock(path: &Path, writes: bool) -> Result<Option<super::file_lock::FileLock>, Error> {
    super::file_lock::FileLock::take(path, writes, PATIENCE).map_err(|error| match error.kind() {
        std::io::ErrorKind::TimedOut => {
            Error::storage(path, format!("{BUSY}; nothing was changed"))
        }
        _ => super::unlockable(path, &error),
    })
}

#[cfg(not(target_os = "linux"))]
fn lock(_: &Path, _: bool) -> Result<Option<()>, Error> {
    Ok(None)
}

/// SQLite does its own locking, unless the file is `locked` already.
fn connect(path: &Path, locked: bool) -> rusqlite::Result<Connection> {
    // Reading opens for writing too where it may, to roll back what a killed process left half done.
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
    let connection = if locked {
        Connection::open_with_flags_and_vfs(path, flags, "unix-none")?
    } else {
        Connection::open_with_flags(path, flags)?
    };
    connection.busy_timeout(PATIENCE)?;
    // On macOS a plain fsync leaves the data in the drive's cache.
    connection.execute_batch(
        "PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON; PRAGMA temp_store = MEMORY",
    )?;
    Ok(connection)
}

/// `work` is told the file's version, which is 0 while it is empty.
fn transact<T>(
    stored: &Stored,
    writes: bool,
    work: impl FnOnce(&Database<'_>, i32) -> Result<T, Error>,
) -> Result<T, Error> {
    let path = &stored.database;
    let fault = |error: rusqlite::Error| explained(path, &error);
    // These are dropped in the opposite order.
    let _no_fork = NoFork::new();
    let lock = lock(path, writes)?;
    let mut connection = connect(path, lock.is_some()).map_err(fault)?;
    let behavior =
        if writes { TransactionBehavior::Immediate } else { TransactionBehavior::Deferred };
    let transaction = connection.transaction_with_behavior(behavior).map_err(fault)?;
    let database = Database { connection: &transaction, path, file: &stored.file };
    let result = work(&database, database.version()?)?;
    transaction.commit().map(|()| result).map_err(fault)
}

impl Database<'_> {
    /// Refuses a file that is newer, foreign or damaged.
    fn version(&self) -> Result<i32, Error> {
        let refuse =
            |reason: &str| Err(Error::storage(self.path, format!("{reason}; nothing was changed")));
        let number = |query: &str| {
            self.checked(self.connection.query_row(query, [], |row| row.get::<_, i32>(0)))
        };
        let version = number("PRAGMA user_version")?;
        match (number("PRAGMA application_id")?, version) {
            (0, 0) if number("SELECT count(*) FROM sqlite_schema")? == 0 => {}
            (APPLICATION, 1..=VERSION) => {}
            (APPLICATION, newer) if newer > VERSION => {
                return refuse(&format!(
                    "it has version {newer}, from a newer release; this one reads versions 1 to {VERSION}. Upgrade Slopewise"
                ));
            }
            _ => return refuse("it is another program's database, not a study's"),
        }
        let verdict =
            self.connection.query_row("PRAGMA quick_check(1)", [], |row| row.get::<_, String>(0));
        match self.checked(verdict)?.as_str() {
            "ok" => Ok(version),
            verdict => {
                refuse(&format!("the file is damaged ({verdict}): restore it from a backup"))
            }
        }
    }

    fn checked<T>(&self, result: rusqlite::Result<T>) -> Result<T, Error> {
        result.map_err(|error| explained(self.path, &error))
    }

    /// With their results under today's names. Here and below, `condition` is the crate's own SQL,
    /// never a user's text.
    pub(super) fn records(&self, condition: &str) -> Result<Vec<Record>, Error> {
        let naming = Naming::new(self.file, self)?;
        self.rows(condition, |outcome, told_as| naming.translate(outcome, told_as))
    }

    fn rows(
        &self,
        condition: &str,
        translate: impl Fn(Outcome, Option<&str>) -> Outcome,
    ) -> Result<Vec<Record>, Error> {
        let query = format!("SELECT * FROM trials WHERE {condition} ORDER BY id");
        let mut statement = self.checked(self.connection.prepare(&query))?;
        let read = |row: &rusqlite::Row<'_>| {
            let id: i64 = row.get("id")?;
            let objective: Option<String> = row.get("objective")?;
            let state: String = row.get("state")?;
            let trial = decode_trial(id, row.get("params")?, row.get("direction")?);
            let told = Told {
                value: row.get("value")?,
                results: row.get("results")?,
                message: row.get("message")?,
                is_named: objective.is_none(),
            };
            let Some((mut trial, outcome)) = trial.zip(told.decode(&state)) else {
                let message = format!("the file is damaged: trial {id} cannot be read");
                return Ok(Err(Error::storage(self.path, message)));
            };
            if let Some(outcome) = outcome {
                trial = trial.finished(translate(outcome, objective.as_deref()));
            }
            Ok(Ok(Record {
                trial: if state == "cancelled" { trial.cancelled() } else { trial },
                sheet: row.get("sheet")?,
                label: row.get("label")?,
                worker: row.get("worker")?,
                objective,
            }))
        };
        self.checked(statement.query_map([], read))?.map(|record| self.checked(record)?).collect()
    }

    pub(super) fn trial(&self, id: u64) -> Result<Trial, Error> {
        let record = self.records(&format!("id = {id}"))?.pop();
        Ok(record.ok_or(slopewise::Error::UnknownTrial(id))?.trial)
    }

    /// The names under which plain values were told.
    pub(super) fn objectives(&self) -> Result<BTreeSet<String>, Error> {
        self.texts("SELECT DISTINCT objective FROM trials WHERE objective IS NOT NULL")
    }

    /// The names among the results of the trials that meet a condition.
    pub(super) fn result_names(&self, condition: &str) -> Result<BTreeSet<String>, Error> {
        // A damaged row is named when it is read.
        let entries = "json_each(iif(json_valid(results), results, '{}'))";
        self.texts(&format!(
            "SELECT DISTINCT '' || key FROM trials, {entries} WHERE key NOTNULL AND {condition}"
        ))
    }

    pub(super) fn has_any(&self, condition: &str) -> Result<bool, Error> {
        let query = format!("SELECT EXISTS (SELECT 1 FROM trials WHERE {condition})");
        self.checked(self.connection.query_row(&query, [], |row| row.get(0)))
    }

    fn texts(&self, query: &str) -> Result<BTreeSet<String>, Error> {
        let mut statement = self.checked(self.connection.prepare(query))?;
        self.checked(statement.query_map([], |row| row.get(0)).and_then(Iterator::collect))
    }

    /// Stores a trial under the next number, and returns it with that number.
    pub(super) fn insert(&self, trial: &Trial, worker: Option<&str>) -> Result<Trial, Error> {
        let query =
            "INSERT INTO trials (state, params, direction, worker) VALUES ('pending', ?, ?, ?)";
        self.execute(
            query,
            params![params_json(trial.params()), trial.direction().map(params_json), worker],
        )?;
        let stored = Trial::new(self.connection.last_insert_rowid() as u64, trial.params().clone());
        let stored = trial.direction().cloned().into_iter().fold(stored, Trial::along);
        let stored = trial.outcome().cloned().into_iter().fold(stored, Trial::finished);
        self.update(&stored).map(|()| stored)
    }

    /// Stores a trial's state and results.
    pub(super) fn update(&self, trial: &Trial) -> Result<(), Error> {
        let is_plain =
            trial.outcome().is_some_and(|told| told.result().is_ok() && !told.is_named());
        self.update_as(trial, is_plain.then(|| self.file.light.objective()))
    }

    /// Cancels a trial if it passes `check`. Its results keep the names that they were told under.
    pub(super) fn set_aside(
        &self,
        id: u64,
        check: fn(&Trial) -> Result<(), slopewise::Error>,
    ) -> Result<(), Error> {
        let record = self.rows(&format!("id = {id}"), |outcome, _| outcome)?.pop();
        let Record { trial, objective, .. } = record.ok_or(slopewise::Error::UnknownTrial(id))?;
        check(&trial)?;
        self.update_as(&trial.cancelled(), objective.as_deref())
    }

    fn update_as(&self, trial: &Trial, objective: Option<&str>) -> Result<(), Error> {
        let withdrawn = trial.outcome().filter(|_| trial.state() == State::Cancelled);
        let withdrawn =
            withdrawn.and_then(|outcome| Some((WITHDRAWN_VALUE, outcome.result().ok()?)));
        let results = trial.outcome().map(|outcome| numbers(outcome.results().chain(withdrawn)));
        let message = trial.outcome().and_then(|outcome| outcome.result().err());
        let state = trial.state().to_string();
        let query = "UPDATE trials SET state = ?, value = ?, objective = ?, results = ?, message = ?, changed = CURRENT_TIMESTAMP WHERE id = ?";
        self.execute(
            query,
            params![state, trial.value(), objective, results, message, trial.id() as i64],
        )
    }

    pub(super) fn set_worker(&self, id: u64, worker: &str) -> Result<(), Error> {
        self.set("worker", id, Some(worker))
    }

    /// The sheet that its result came from, and what the row was called there.
    pub(super) fn set_source(
        &self,
        id: u64,
        sheet: &str,
        label: Option<&str>,
    ) -> Result<(), Error> {
        self.set("sheet", id, Some(sheet))?;
        self.set("label", id, label.filter(|label| !label.is_empty()))
    }

    pub(super) fn set_params(&self, trial: &Trial) -> Result<(), Error> {
        self.set("params", trial.id(), Some(&params_json(trial.params())))
    }

    fn execute(&self, query: &str, values: &[&dyn ToSql]) -> Result<(), Error> {
        self.checked(
            self.connection
                .prepare_cached(query)
                .and_then(|mut statement| statement.execute(values)),
        )
        .map(drop)
    }

    fn set(&self, column: &str, id: u64, text: Option<&str>) -> Result<(), Error> {
        let query = format!("UPDATE trials SET {column} = ? WHERE id = ?");
        self.execute(&query, params![text, id as i64])
    }
}

/// As if it were pending. None if it is damaged.
fn decode_trial(id: i64, params: Option<String>, direction: Option<String>) -> Option<Trial> {
    let trial = Trial::new(id.try_into().ok()?, read_params(&params?)?);
    match direction {
        Some(direction) => Some(trial.along(read_params(&direction)?)),
        None => Some(trial),
    }
}

/// The columns that hold a trial's outcome.
struct Told {
    value: Option<f64>,
    results: Option<String>,
    message: Option<String>,
    is_named: bool,
}

impl Told {
    /// The outcome, if it has one. None if it is damaged.
    fn decode(self, state: &str) -> Option<Option<Outcome>> {
        let mut results: BTreeMap<String, f64> =
            serde_json::from_str(self.results.as_deref().unwrap_or("{}")).ok()?;
        let outcome = match (state, results.remove(WITHDRAWN_VALUE), self.message) {
            ("pending", ..) | ("cancelled", None, None) => return Some(None),
            ("done", ..) | ("cancelled", Some(_), _) if self.is_named => {
                return (!results.is_empty()).then(|| Some(Outcome::values(results)));
            }
            ("done", ..) => Outcome::value(self.value?),
            ("failed", _, message) => Outcome::failed(message.unwrap_or_default()),
            ("cancelled", Some(value), _) => Outcome::value(value),
            ("cancelled", None, Some(message)) => Outcome::failed(message),
            _ => return None,
        };
        Some(Some(results.into_iter().fold(outcome, |told, (name, value)| told.with(name, value))))
    }
}
