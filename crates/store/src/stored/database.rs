//! The SQLite file. `docs/storage.md` describes its schema.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags, TransactionBehavior, params};
use slopewise::{Outcome, State, Trial};

use crate::Error;
use crate::json::{numbers, params_json, read_params};

/// "Slpw".
const APPLICATION: i32 = 0x536c_7077;
const VERSION: i32 = 1;
/// Where `results` keeps the value of a withdrawn trial, since only one that is done has a `value`.
const WITHDRAWN_VALUE: &str = "trial.value";
/// Transactions take milliseconds, so this is only reached if another program holds the file.
const PATIENCE: Duration = Duration::from_secs(120);

/// A trial with what the store knows beside it.
#[derive(Clone)]
pub(super) struct Record {
    pub(super) trial: Trial,
    /// The [label](super::origin::Origin) of the sheet that it was imported from.
    pub(super) sheet: Option<String>,
    /// The worker that took it.
    pub(super) worker: Option<String>,
}

/// One transaction.
pub(super) struct Database<'a> {
    connection: &'a Connection,
    path: &'a Path,
}

fn explained(path: &Path, error: &rusqlite::Error) -> Error {
    let cause = match error.sqlite_error_code() {
        Some(ErrorCode::DiskFull) => "the disk is full",
        Some(ErrorCode::SystemIoFailure) => "the disk failed or is full",
        Some(ErrorCode::ReadOnly | ErrorCode::PermissionDenied) => {
            "the file or its folder is read-only"
        }
        Some(ErrorCode::CannotOpen) => "the file cannot be opened; its folder may be read-only",
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
            "another program has kept the file locked for two minutes"
        }
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
            "the file is damaged, or is not a study's: restore it from a backup, or move it away to start afresh"
        }
        _ => "the file cannot be used",
    };
    Error::storage(path, format!("{cause} ({error}); nothing was changed"))
}

/// The trials that meet an SQL condition. A file that does not exist has none, and is not created.
pub(super) fn read(path: &Path, condition: &str) -> Result<Vec<Record>, Error> {
    if !path.try_exists().map_err(|error| Error::storage(path, error))? {
        return Ok(Vec::new());
    }
    transact(path, TransactionBehavior::Deferred, |database, exists| {
        if exists { database.records(condition) } else { Ok(Vec::new()) }
    })
}

/// Makes all of `change` durable, or none of it.
pub(super) fn write<T>(
    path: &Path,
    change: impl FnOnce(&Database<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    if path.metadata().is_ok_and(|file| file.permissions().readonly()) {
        return Err(Error::storage(path, "the file is read-only; nothing was changed"));
    }
    transact(path, TransactionBehavior::Immediate, |database, exists| {
        if !exists {
            let marks =
                format!("PRAGMA application_id = {APPLICATION}; PRAGMA user_version = {VERSION};");
            database.checked(
                database.connection.execute_batch(&(marks + include_str!("schema.sql"))),
            )?;
        }
        change(database)
    })
}

/// `work` is told whether the schema exists yet.
fn transact<T>(
    path: &Path,
    behavior: TransactionBehavior,
    work: impl FnOnce(&Database<'_>, bool) -> Result<T, Error>,
) -> Result<T, Error> {
    let fault = |error: rusqlite::Error| explained(path, &error);
    // Reading opens for writing too where it may, to roll back what a killed process left half done.
    let mut connection = Connection::open_with_flags(
        path,
        OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE,
    )
    .map_err(fault)?;
    // On macOS a plain fsync leaves the data in the drive's cache.
    connection
        .busy_timeout(PATIENCE)
        .and_then(|()| {
            connection.execute_batch("PRAGMA synchronous = EXTRA; PRAGMA fullfsync = ON")
        })
        .map_err(fault)?;
    let transaction = connection.transaction_with_behavior(behavior).map_err(fault)?;
    let number =
        |query: &str| transaction.query_row(query, [], |row| row.get::<_, i32>(0)).map_err(fault);
    let exists = match (number("PRAGMA application_id")?, number("PRAGMA user_version")?) {
        (0, 0) if number("SELECT count(*) FROM sqlite_schema")? == 0 => false,
        (APPLICATION, VERSION) => true,
        (APPLICATION, version) if version > VERSION => {
            return Err(Error::storage(
                path,
                format!(
                    "it has version {version}, from a newer release; this one reads version {VERSION}. Upgrade Slopewise; nothing was changed"
                ),
            ));
        }
        _ => {
            return Err(Error::storage(
                path,
                "it is another program's database, not a study's; nothing was changed",
            ));
        }
    };
    let verdict: String =
        transaction.query_row("PRAGMA quick_check(1)", [], |row| row.get(0)).map_err(fault)?;
    if verdict != "ok" {
        return Err(Error::storage(
            path,
            format!(
                "the file is damaged ({verdict}): restore it from a backup; nothing was changed"
            ),
        ));
    }
    let result = work(&Database { connection: &transaction, path }, exists)?;
    transaction.commit().map(|()| result).map_err(fault)
}

impl Database<'_> {
    fn checked<T>(&self, result: rusqlite::Result<T>) -> Result<T, Error> {
        result.map_err(|error| explained(self.path, &error))
    }

    /// `condition` is the crate's own SQL, never a user's text.
    pub(super) fn records(&self, condition: &str) -> Result<Vec<Record>, Error> {
        let query = format!(
            "SELECT id, state, params, direction, value, results, message, sheet, worker FROM trials WHERE {condition} ORDER BY id"
        );
        let mut statement = self.checked(self.connection.prepare(&query))?;
        let read = |row: &rusqlite::Row<'_>| {
            let (id, text) =
                (row.get::<_, i64>(0)?, |column: usize| row.get::<_, Option<String>>(column));
            let trial = decode(
                id,
                &row.get::<_, String>(1)?,
                [text(2)?, text(3)?, text(5)?, text(6)?],
                row.get(4)?,
            );
            let (sheet, worker) = (text(7)?, text(8)?);
            Ok(trial.map(|trial| Record { trial, sheet, worker }).ok_or_else(|| {
                Error::storage(self.path, format!("the file is damaged: trial {id} cannot be read"))
            }))
        };
        self.checked(statement.query_map([], read))?.map(|record| self.checked(record)?).collect()
    }

    pub(super) fn trial(&self, id: u64) -> Result<Trial, Error> {
        Ok(self
            .records(&format!("id = {id}"))?
            .pop()
            .ok_or(slopewise::Error::UnknownTrial(id))?
            .trial)
    }

    /// Stores a trial under the next number, and returns it with that number.
    pub(super) fn insert(
        &self,
        trial: &Trial,
        sheet: Option<&str>,
        worker: Option<&str>,
    ) -> Result<Trial, Error> {
        let query = "INSERT INTO trials (state, params, direction, sheet, worker) VALUES ('pending', ?, ?, ?, ?)";
        self.checked(self.connection.execute(
            query,
            params![params_json(trial.params()), trial.direction().map(params_json), sheet, worker],
        ))?;
        let stored = Trial::new(self.connection.last_insert_rowid() as u64, trial.params().clone());
        let stored = trial.direction().cloned().into_iter().fold(stored, Trial::along);
        let stored = trial.outcome().cloned().into_iter().fold(stored, Trial::finished);
        self.update(&stored).map(|()| stored)
    }

    /// Stores a trial's state and results.
    pub(super) fn update(&self, trial: &Trial) -> Result<(), Error> {
        let withdrawn = trial.outcome().filter(|_| trial.state() == State::Cancelled);
        let withdrawn =
            withdrawn.and_then(|outcome| Some((WITHDRAWN_VALUE, outcome.result().ok()?)));
        let (results, message) = (
            trial.outcome().map(|outcome| numbers(outcome.results().chain(withdrawn))),
            trial.outcome().and_then(|outcome| outcome.result().err()),
        );
        let query = "UPDATE trials SET state = ?, value = ?, results = ?, message = ?, changed = CURRENT_TIMESTAMP WHERE id = ?";
        self.checked(self.connection.execute(
            query,
            params![trial.state().to_string(), trial.value(), results, message, trial.id() as i64],
        ))
        .map(drop)
    }

    pub(super) fn set_worker(&self, id: u64, worker: &str) -> Result<(), Error> {
        self.set("worker", id, Some(worker))
    }

    pub(super) fn set_sheet(&self, id: u64, sheet: Option<&str>) -> Result<(), Error> {
        self.set("sheet", id, sheet)
    }

    fn set(&self, column: &str, id: u64, text: Option<&str>) -> Result<(), Error> {
        let query = format!("UPDATE trials SET {column} = ? WHERE id = ?");
        self.checked(self.connection.execute(&query, params![text, id as i64])).map(drop)
    }
}

fn decode(
    id: i64,
    state: &str,
    [params, direction, results, message]: [Option<String>; 4],
    value: Option<f64>,
) -> Option<Trial> {
    let mut trial = Trial::new(id.try_into().ok()?, read_params(&params?)?);
    if let Some(direction) = direction {
        trial = trial.along(read_params(&direction)?);
    }
    let mut named: BTreeMap<String, f64> =
        serde_json::from_str(results.as_deref().unwrap_or("{}")).ok()?;
    let outcome = match (state, named.remove(WITHDRAWN_VALUE), message) {
        ("pending", ..) => return Some(trial),
        ("done", ..) => Outcome::value(value?),
        ("failed", _, message) => Outcome::failed(message.unwrap_or_default()),
        ("cancelled", Some(value), _) => Outcome::value(value),
        ("cancelled", None, Some(message)) => Outcome::failed(message),
        ("cancelled", None, None) => return Some(trial.cancelled()),
        _ => return None,
    };
    let trial = trial.finished(
        named.into_iter().fold(outcome, |outcome, (name, value)| outcome.with(name, value)),
    );
    Some(if state == "cancelled" { trial.cancelled() } else { trial })
}
