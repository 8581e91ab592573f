//! Trials as rows of the table.

use std::collections::{BTreeMap, BTreeSet};

use rusqlite::{ToSql, params};
use slopewise::names::{KILLS, LOSSES};
use slopewise::{Outcome, State, Trial};

use super::Database;
use crate::Error;
use crate::json::{numbers, params_json, read_params};

/// Where `results` keeps the value of a withdrawn trial, since only one that is done has a `value`.
const WITHDRAWN_VALUE: &str = "trial.value";

/// A trial with what the store knows beside it.
#[derive(Clone)]
pub(crate) struct Record {
    pub(crate) trial: Trial,
    /// The label of the sheet that the trial was imported from.
    pub(crate) sheet: Option<String>,
    /// What the user called the trial's row in that sheet.
    pub(crate) label: Option<String>,
    /// The worker that took the trial.
    pub(crate) worker: Option<String>,
    /// The objective that the trial's value was told as, unless its results name their objectives.
    pub(crate) objective: Option<String>,
}

impl Database<'_> {
    /// The trials that meet a condition, with their results under today's names.
    pub(crate) fn records(&self, condition: &str) -> Result<Vec<Record>, Error> {
        let naming = self.naming()?;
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
            let is_cancelled = state == "cancelled";
            let told = Told {
                state,
                value: row.get("value")?,
                objective: objective.clone(),
                results: row.get("results")?,
                message: row.get("message")?,
            };
            let losses = told.count(LOSSES);
            let kills = told.count(KILLS).unwrap_or(0);
            let Some((mut trial, outcome)) = trial.zip(told.decode()) else {
                let message = format!("the file is damaged: trial {id} cannot be read");
                return Ok(Err(Error::storage(&self.stored.database, message)));
            };
            if let Some(origin) = row.get::<_, Option<String>>("origin")? {
                trial = trial.with_origin(origin);
            }
            if let Some(outcome) = outcome {
                trial = trial.finished(translate(outcome, objective.as_deref()));
            }
            if is_cancelled {
                trial = trial.cancelled();
            }
            Ok(Ok(Record {
                trial: trial.with_losses(losses).with_kills(kills),
                sheet: row.get("sheet")?,
                label: row.get("label")?,
                worker: row.get("worker")?,
                objective,
            }))
        };
        self.checked(statement.query_map([], read))?.map(|record| self.checked(record)?).collect()
    }

    pub(crate) fn trial(&self, id: u64) -> Result<Trial, Error> {
        let record = self.records(&format!("id = {id}"))?.pop();
        Ok(record.ok_or(slopewise::Error::UnknownTrial(id))?.trial)
    }

    /// The names under which plain values were told.
    pub(crate) fn objectives(&self) -> Result<BTreeSet<String>, Error> {
        // This hops through the index from each name to the next, where DISTINCT would read all of it.
        self.texts(
            "WITH RECURSIVE names (name) AS (
                SELECT min(objective) FROM trials
                UNION ALL
                SELECT (SELECT min(objective) FROM trials WHERE objective > name) FROM names WHERE name NOTNULL
            ) SELECT name FROM names WHERE name NOTNULL",
        )
    }

    /// Up to `most` of the trials that are done, but not with a plain value that was told as `objective`.
    pub(crate) fn told_otherwise(&self, objective: &str, most: i64) -> Result<Vec<Record>, Error> {
        let name = objective.replace('\'', "''");
        // Each of these is one range of the index, which `IS NOT` would not use.
        let ranges = ["IS NULL".into(), format!("< '{name}'"), format!("> '{name}'")].map(|range| {
            format!("SELECT id FROM trials INDEXED BY trials_by_objective WHERE objective {range} AND state = 'done'")
        });
        self.records(&format!("id IN ({} LIMIT {most})", ranges.join(" UNION ALL ")))
    }

    /// The names among the results of the trials that meet a condition.
    pub(crate) fn result_names(&self, condition: &str) -> Result<BTreeSet<String>, Error> {
        // A damaged row is named when it is read.
        let entries = "json_each(iif(json_valid(results), results, '{}'))";
        self.texts(&format!(
            "SELECT DISTINCT '' || key FROM trials, {entries} WHERE key NOTNULL AND {condition}"
        ))
    }

    pub(crate) fn has_any(&self, condition: &str) -> Result<bool, Error> {
        let query = format!("SELECT EXISTS (SELECT 1 FROM trials WHERE {condition})");
        self.checked(self.connection.query_row(&query, [], |row| row.get(0)))
    }

    fn texts(&self, query: &str) -> Result<BTreeSet<String>, Error> {
        let mut statement = self.checked(self.connection.prepare(query))?;
        self.checked(statement.query_map([], |row| row.get(0)).and_then(Iterator::collect))
    }

    /// Stores a trial under the next number, and returns it with that number.
    pub(crate) fn insert(&self, trial: &Trial, worker: Option<&str>) -> Result<Trial, Error> {
        let told = Told::encode(trial, self.told_as(trial));
        let query = "INSERT INTO trials (params, direction, origin, worker, state, value, objective, results, message) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)";
        let settings = params_json(trial.params());
        let direction = trial.direction().map(params_json);
        let origin = trial.origin();
        let Told { state, value, objective, results, message } = told;
        self.execute(
            query,
            params![settings, direction, origin, worker, state, value, objective, results, message],
        )?;
        let stored = trial.as_asked(self.connection.last_insert_rowid() as u64);
        Ok(trial.outcome().cloned().into_iter().fold(stored, Trial::finished))
    }

    /// Stores a trial's state and results.
    pub(crate) fn update(&self, trial: &Trial) -> Result<(), Error> {
        self.update_as(trial, self.told_as(trial))
    }

    /// The objective that a trial's value is of, unless its results name their objectives.
    fn told_as(&self, trial: &Trial) -> Option<&str> {
        let is_plain =
            trial.outcome().is_some_and(|told| told.result().is_ok() && !told.is_named());
        is_plain.then(|| self.stored.definition().objective())
    }

    /// Cancels a trial if it passes `check`. Its results keep the names that they were told under.
    pub(crate) fn set_aside(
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
        let Told { state, value, objective, results, message } = Told::encode(trial, objective);
        let query = "UPDATE trials SET state = ?, value = ?, objective = ?, results = ?, message = ?, changed = CURRENT_TIMESTAMP WHERE id = ?";
        self.execute(query, params![state, value, objective, results, message, trial.id() as i64])
    }

    pub(crate) fn set_worker(&self, id: u64, worker: &str) -> Result<(), Error> {
        self.set("worker", id, Some(worker))
    }

    /// Stores the sheet that a trial's result came from, and what the row was called there.
    pub(crate) fn set_source(
        &self,
        id: u64,
        sheet: &str,
        label: Option<&str>,
    ) -> Result<(), Error> {
        let label = label.filter(|label| !label.is_empty());
        let query = "UPDATE trials SET sheet = ?, label = ? WHERE id = ?";
        self.execute(query, params![sheet, label, id as i64])
    }

    pub(crate) fn set_params(&self, trial: &Trial) -> Result<(), Error> {
        self.set("params", trial.id(), Some(&params_json(trial.params())))
    }

    pub(super) fn execute(&self, query: &str, values: &[&dyn ToSql]) -> Result<(), Error> {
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

/// A row's trial as if it were pending. None if the row is damaged.
fn decode_trial(id: i64, params: Option<String>, direction: Option<String>) -> Option<Trial> {
    let trial = Trial::new(id.try_into().ok()?, read_params(&params?)?);
    match direction {
        Some(direction) => Some(trial.along(read_params(&direction)?)),
        None => Some(trial),
    }
}

/// The columns that hold a trial's state and outcome.
struct Told {
    state: String,
    value: Option<f64>,
    objective: Option<String>,
    results: Option<String>,
    message: Option<String>,
}

impl Told {
    fn encode(trial: &Trial, objective: Option<&str>) -> Self {
        let withdrawn = trial.outcome().filter(|_| trial.state() == State::Cancelled);
        let withdrawn =
            withdrawn.and_then(|outcome| Some((WITHDRAWN_VALUE, outcome.result().ok()?)));
        let results = trial.outcome().map(|outcome| numbers(outcome.results().chain(withdrawn)));
        let losses = trial.losses().map(|losses| (LOSSES, f64::from(losses)));
        let kills = (trial.kills() > 0).then(|| (KILLS, f64::from(trial.kills())));
        let counts = losses.or(kills).map(|_| numbers(losses.into_iter().chain(kills)));
        Self {
            state: trial.state().to_string(),
            value: trial.value(),
            objective: objective.map(String::from),
            results: results.or(counts),
            message: trial.outcome().and_then(|outcome| outcome.result().err()).map(String::from),
        }
    }

    /// The trial's losses or kills. Results that cannot be read are for `decode` to refuse.
    fn count(&self, name: &str) -> Option<u32> {
        let results = self.results.as_deref().filter(|_| self.value.is_none())?;
        let results: BTreeMap<String, f64> = serde_json::from_str(results).ok()?;
        results.get(name).map(|&count| count as u32)
    }

    /// The trial's outcome, if it has one. None if the row is damaged.
    fn decode(self) -> Option<Option<Outcome>> {
        let mut results: BTreeMap<String, f64> =
            serde_json::from_str(self.results.as_deref().unwrap_or("{}")).ok()?;
        let outcome = match (&*self.state, results.remove(WITHDRAWN_VALUE), self.message) {
            ("pending", ..) | ("cancelled", None, None) => return Some(None),
            ("done", ..) | ("cancelled", Some(_), _) if self.objective.is_none() => {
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
