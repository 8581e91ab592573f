//! Results from a sheet: all or none, and only what is new.

use std::collections::BTreeSet;
use std::path::Path;

use slopewise::{Outcome, Params, State, Study, Trial, Value};

use super::{Record, Stored, database};
use crate::Error;
use crate::sheet::{Columns, Row, Sheet};

/// Spreadsheets save about ten digits of a number, so those that agree this far are the same.
const SAME: f64 = 1e-8;

/// What an import did with a sheet's rows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Imported {
    /// Results for trials that had been asked for, and corrections.
    pub answered: usize,
    /// Experiments of the user's own.
    pub added: usize,
    /// Results that the study already had.
    pub known: usize,
    /// Rows with no result yet.
    pub waiting: usize,
    /// The headers of columns that the study has no use for.
    pub ignored: Vec<String>,
}

/// A row that has a result.
struct Entry<'a> {
    row: &'a Row,
    id: Option<u64>,
    /// For each variable, its column, its setting and its rounding, if the row gives it.
    settings: Vec<Option<(usize, Value, f64)>>,
    outcome: Outcome,
}

fn close(a: f64, b: f64, rounding: f64) -> bool {
    (a - b).abs() <= rounding + SAME * a.abs()
}

impl<'a> Entry<'a> {
    fn read(
        sheet: &Sheet,
        columns: &Columns,
        study: &Study,
        row: &'a Row,
    ) -> Result<Option<Self>, Error> {
        let Some(outcome) = columns.outcome(sheet, row)? else { return Ok(None) };
        let setting = |(variable, column): (_, &Option<usize>)| {
            let filled = column.filter(|&column| !row.cell(column).is_empty());
            filled
                .map(|column| {
                    sheet
                        .setting(row, column, variable)
                        .map(|(value, rounding)| (column, value, rounding))
                })
                .transpose()
        };
        let settings = study
            .variables()
            .iter()
            .zip(&columns.variables)
            .map(setting)
            .collect::<Result<_, _>>()?;
        let id = columns
            .id
            .and_then(|column| sheet.number(row, column).ok())
            .filter(|id| id.value.fract() == 0.0 && id.value >= 0.0)
            .map(|id| id.value as u64);
        Ok(Some(Self { row, id, settings, outcome }))
    }

    /// The first column in which the row differs from `trial`, with the trial's setting. Coarse
    /// rounding is only allowed for if the row also names the trial.
    fn difference<'t>(&self, trial: &'t Trial) -> Option<(usize, &'t Value)> {
        let differs = |(given, (_, stored)): (&Option<(usize, Value, f64)>, (_, &'t Value))| {
            let (column, value, rounding) = given.as_ref()?;
            let allowed = |x: f64| {
                if self.id == Some(trial.id()) || *rounding < 1e-4 * x.abs() {
                    *rounding
                } else {
                    0.0
                }
            };
            let same = value
                .as_real()
                .zip(stored.as_real())
                .map_or(value == stored, |(a, b)| close(a, b, allowed(a)));
            (!same).then_some((*column, stored))
        };
        self.settings.iter().zip(trial.params().iter()).find_map(differs)
    }

    fn is_at(&self, trial: &Trial) -> bool {
        (self.id == Some(trial.id()) || self.settings.iter().all(Option::is_some))
            && self.difference(trial).is_none()
    }

    fn agrees(&self, trial: &Trial) -> bool {
        let Some(stored) = trial.outcome() else { return false };
        let mut named = self.outcome.results().filter(|(_, value)| value.is_finite());
        let same_value = self.outcome.result().map_or(stored.result().is_err(), |value| {
            stored.result().is_ok_and(|stored| close(value, stored, 0.0))
        });
        same_value
            && named.all(|(name, value)| {
                stored.get(name).is_some_and(|stored| close(value, stored, 0.0))
            })
    }
}

impl Stored {
    /// Records the results in a sheet, all or none: answers to asked trials, by a `trial` column or
    /// by their settings, and experiments of the user's own.
    ///
    /// Rows that the study already has are passed over, so a sheet can be imported again as it fills
    /// up. A result that has changed since is an [error](Error::Changed), unless `correct` is set.
    pub fn import(&self, path: impl AsRef<Path>, correct: bool) -> Result<Imported, Error> {
        self.import_without(path.as_ref(), &[], correct)
    }

    pub(super) fn import_without(
        &self,
        path: &Path,
        ignore: &[String],
        correct: bool,
    ) -> Result<Imported, Error> {
        let definition = self.definition();
        let names = definition
            .variables()
            .iter()
            .map(|variable| variable.name())
            .chain([definition.objective(), "trial"]);
        let mut sheet = Sheet::read(path, &names.collect::<Vec<_>>())?;
        sheet.ignore(ignore)?;
        let columns = Columns::new(&sheet, definition)?;
        let mut imported = Imported { ignored: columns.ignored.clone(), ..Imported::default() };
        let entries = sheet
            .rows
            .iter()
            .filter_map(|row| Entry::read(&sheet, &columns, definition, row).transpose())
            .collect::<Result<Vec<_>, _>>()?;
        imported.waiting = sheet.rows.len() - entries.len();
        let name = path.file_name().map(|name| name.to_string_lossy());

        database::write(&self.database, |database| {
            let (cancelled, records): (Vec<_>, Vec<_>) = database
                .records("true")?
                .into_iter()
                .partition(|record| record.trial.state() == State::Cancelled);
            let mut study = self
                .restored(definition.clone(), records.iter().map(|record| record.trial.clone()))?;
            check_percentages(&sheet, &columns, &entries, &study)?;
            // Each stored trial can account for one row, so that replicates are kept.
            let mut unclaimed: Vec<Record> = records
                .into_iter()
                .zip(study.trials())
                .map(|(record, trial)| Record { trial: trial.clone(), ..record })
                .collect();
            // So can a withdrawn one, or importing again would bring it back.
            unclaimed.extend(cancelled.iter().filter_map(|record| {
                let mut alone = definition.clone();
                alone.restore(record.trial.clone()).ok()?;
                Some(Record { trial: alone.trials().first()?.clone(), ..record.clone() })
            }));
            let mut claim = |fits: &dyn Fn(&Record) -> bool| {
                unclaimed.iter().position(fits).map(|index| unclaimed.remove(index))
            };
            let named = |entry: &Entry<'_>| {
                entry.id.filter(|id| study.trial(*id).is_ok_and(|trial| entry.is_at(trial)))
            };
            let is_known = |entry: &Entry<'_>, trial: &Trial| {
                entry.agrees(trial)
                    && entry.is_at(trial)
                    && named(entry).is_none_or(|id| id == trial.id())
            };
            // A copy of a sheet under another name shows by the rows that they share.
            let (mut fresh, mut sheets) =
                (Vec::new(), BTreeSet::from_iter(name.as_deref().map(String::from)));
            for entry in &entries {
                match claim(&|record| is_known(entry, &record.trial)) {
                    Some(record) => sheets.extend(record.sheet),
                    None => fresh.push(entry),
                }
            }
            imported.known = entries.len() - fresh.len();
            fresh.sort_by_key(|entry| named(entry).is_none());

            for entry in fresh {
                let at_row = |error| match error {
                    told @ slopewise::Error::AlreadyTold { .. } => {
                        Error::Changed { path: path.into(), row: entry.row.line, told }
                    }
                    other => sheet.fault_in(entry.row, other),
                };
                let pending = |record: &Record| {
                    record.trial.state() == State::Pending && entry.is_at(&record.trial)
                };
                // In a sheet that was imported before, a row at the place of one that is gone was edited.
                let edited = |record: &Record| {
                    record.trial.state() != State::Cancelled
                        && record.sheet.as_ref().is_some_and(|name| sheets.contains(name))
                        && entry.is_at(&record.trial)
                };
                let target = match entry.id.map(|id| study.trial(id)) {
                    Some(Ok(trial)) if entry.is_at(trial) => {
                        claim(&|record| record.trial.id() == trial.id());
                        entry.id
                    }
                    Some(Ok(trial))
                        if trial.state() == State::Pending
                            || imported.known == 0 && imported.added == 0 =>
                    {
                        return Err(mismatch(&sheet, entry, trial));
                    }
                    Some(Err(_))
                        if cancelled.iter().any(|record| Some(record.trial.id()) == entry.id) =>
                    {
                        return Err(sheet.fault(format!("row {}: that trial was cancelled; clear its `trial` cell to add the row as your own", entry.row.line)));
                    }
                    Some(Err(unknown)) if entry.settings.contains(&None) => {
                        return Err(at_row(unknown));
                    }
                    _ => claim(&pending).or_else(|| claim(&edited)).map(|record| record.trial.id()),
                };
                if let Some(id) = target {
                    if correct {
                        study.correct(id, entry.outcome.clone())
                    } else {
                        study.tell(id, entry.outcome.clone())
                    }
                    .map_err(at_row)?;
                    database.update(study.trial(id)?)?;
                    database.set_sheet(id, name.as_deref())?;
                    imported.answered += 1;
                } else {
                    let mut alone = definition.clone();
                    let id = alone
                        .add(params(&sheet, definition, entry)?, entry.outcome.clone())
                        .map_err(at_row)?;
                    database.insert(alone.trial(id)?, name.as_deref(), None)?;
                    imported.added += 1;
                }
            }
            Ok(())
        })?;
        Ok(imported)
    }
}

fn params(sheet: &Sheet, study: &Study, entry: &Entry<'_>) -> Result<Params, Error> {
    let setting =
        |(variable, given): (&slopewise::Parameter, &Option<(usize, Value, f64)>)| match given {
            Some((_, value, _)) => Ok((variable.name().to_owned(), value.clone())),
            None => Err(sheet.fault_at(
                entry.row,
                sheet.require(variable.name())?,
                "it is empty, though the row has a result and names no trial",
            )),
        };
    study.variables().iter().zip(&entry.settings).map(setting).collect()
}

fn mismatch(sheet: &Sheet, entry: &Entry<'_>, trial: &Trial) -> Error {
    let (column, stored) = entry
        .difference(trial)
        .map_or((0, String::new()), |(column, stored)| (column, stored.to_string()));
    let advice = "if you ran other settings, clear the row's `trial` cell to add it as your own, and cancel the trial";
    sheet.fault_at(
        entry.row,
        column,
        format!(
            "it is {}, but trial {} has {stored}; {advice}",
            entry.row.cell(column),
            trial.id()
        ),
    )
}

/// Refuses `12%`, which means 0.12, for a study whose results so far look like 12.
fn check_percentages(
    sheet: &Sheet,
    columns: &Columns,
    entries: &[Entry<'_>],
    study: &Study,
) -> Result<(), Error> {
    let fractions = sheet.in_percent(columns.objective)?
        && entries.iter().all(|entry| !entry.outcome.result().is_ok_and(|value| value.abs() > 1.0));
    match entries.first().zip(study.trials().iter().filter_map(Trial::value).find(|value| fractions && value.abs() > 2.0)) {
        Some((entry, stored)) => Err(sheet.fault_at(entry.row, columns.objective, format!("a percentage means its fraction, but the study has results such as {stored}: leave out the % signs"))),
        None => Ok(()),
    }
}
