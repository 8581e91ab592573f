//! Results from a sheet: all or none, and only what is new.

use std::collections::BTreeSet;
use std::path::Path;

use slopewise::{Outcome, Params, State, Study, Trial, Value};

use super::origin::Origin;
use super::{Record, Stored, database};
use crate::Error;
use crate::sheet::{Columns, Row, Sheet};

/// Spreadsheets save about ten digits of a number, so those that agree this far are the same.
const SAME: f64 = 1e-8;

/// What an import did with a sheet's rows.
#[derive(Clone, Debug, Default, PartialEq)]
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
    /// Each trial that was corrected, as it was before, with its new result.
    pub replaced: Vec<(Trial, Outcome)>,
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
        Ok(Some(Self { row, id: columns.id(sheet, row), settings, outcome }))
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

    /// The trial that the row names, if it has that trial's settings.
    fn named(&self, study: &Study) -> Option<u64> {
        self.id.filter(|id| study.trial(*id).is_ok_and(|trial| self.is_at(trial)))
    }

    /// Whether the row could be about `trial`.
    fn fits(&self, trial: &Trial, study: &Study) -> bool {
        self.is_at(trial) && self.named(study).is_none_or(|id| id == trial.id())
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

/// The stored trials that account for no row yet. Each can account for one, so that replicates are
/// kept; a withdrawn one too, or importing again would bring it back.
struct Unclaimed {
    records: Vec<Record>,
    /// The labels of earlier sheets that have proved to be this one.
    same: BTreeSet<String>,
}

fn is_from(record: &Record, sheets: &BTreeSet<String>) -> bool {
    record.sheet.as_ref().is_some_and(|label| sheets.contains(label))
}

impl Unclaimed {
    fn claim(&mut self, fits: impl Fn(&Record) -> bool) -> Option<Record> {
        self.records.iter().position(fits).map(|index| self.records.remove(index))
    }

    /// Claims a trial that has the row's result. Its sheet shares a row with this one, so it is this one.
    fn knows(&mut self, entry: &Entry<'_>, study: &Study, may: impl Fn(&Record) -> bool) -> bool {
        let known = self.claim(|record| {
            entry.agrees(&record.trial) && entry.fits(&record.trial, study) && may(record)
        });
        known.map(|record| self.same.extend(record.sheet)).is_some()
    }

    /// Whether rows that share no result with the sheet `label` are that sheet with every result
    /// edited. `ids` are the stored trials that the rows name, with a result or without.
    fn is_rewritten(
        &self,
        label: &str,
        entries: &[&Entry<'_>],
        ids: &[u64],
        study: &Study,
    ) -> bool {
        let old = self.records.iter().filter(|record| record.sheet.as_deref() == Some(label));
        let old: Vec<&Trial> = old.map(|record| &record.trial).collect();
        let is_next_round = old.iter().all(|trial| !ids.contains(&trial.id()))
            && ids.iter().any(|&id| old.iter().all(|trial| trial.id() < id));
        let mut rows = entries.to_vec();
        let mut has_row = |trial: &Trial| {
            let index = rows.iter().position(|entry| entry.fits(trial, study));
            index.map(|index| rows.remove(index)).is_some()
        };
        let (withdrawn, standing): (Vec<&Trial>, Vec<&Trial>) =
            old.iter().partition(|trial| trial.state() == State::Cancelled);
        // The row of a withdrawn trial may have been deleted.
        !is_next_round
            && if standing.is_empty() {
                withdrawn.into_iter().any(has_row)
            } else {
                standing.into_iter().all(&mut has_row)
            }
    }

    /// Whether a pending trial would go without an answer, of those in `entries`, but for `entry`.
    fn needs(&self, entry: &Entry<'_>, entries: &[&Entry<'_>], study: &Study) -> bool {
        let trials = self.records.iter().map(|record| &record.trial);
        let pending: Vec<&Trial> = trials
            .filter(|trial| trial.state() == State::Pending && entry.fits(trial, study))
            .collect();
        let answers = |other: &&&Entry<'_>| pending.iter().any(|trial| other.fits(trial, study));
        !pending.is_empty() && entries.iter().filter(answers).count() <= pending.len()
    }

    /// The rows that the study does not have yet, those that name a trial first.
    fn fresh<'e, 'a>(
        &mut self,
        entries: &'e [Entry<'a>],
        last_label: String,
        ids: &[u64],
        study: &Study,
    ) -> Vec<&'e Entry<'a>> {
        let mut fresh: Vec<&Entry<'_>> = entries.iter().collect();
        fresh.sort_by_key(|entry| entry.named(study).is_none());
        fresh.retain(|entry| {
            !self.knows(entry, study, |record| {
                record.trial.state() != State::Cancelled || entry.id == Some(record.trial.id())
            })
        });
        if !self.same.contains(&last_label) && self.is_rewritten(&last_label, &fresh, ids, study) {
            self.same.insert(last_label);
        }
        // A withdrawn trial must not take the result of its own re-run.
        for index in (0..fresh.len()).rev() {
            let (needed, same) = (self.needs(fresh[index], &fresh, study), self.same.clone());
            if self.knows(fresh[index], study, |record| !needed || is_from(record, &same)) {
                fresh.remove(index);
            }
        }
        fresh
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

        database::write(&self.database, |database| {
            let records = database.records("true")?;
            let origin = Origin::new(path, &self.database, &records)?;
            let (mut study, mut cancelled) = (definition.clone(), BTreeSet::new());
            for Record { trial, .. } in &records {
                if trial.state() == State::Cancelled {
                    // It need not fit the study file any more, and then has no row.
                    drop(study.restore(trial.clone()));
                    cancelled.insert(trial.id());
                } else {
                    study = self.restored(study, [trial.clone()])?;
                }
            }
            check_percentages(&sheet, &columns, &entries, &study)?;
            let fitted = |record: Record| {
                Some(Record { trial: study.trial(record.trial.id()).ok()?.clone(), ..record })
            };
            let records = records.into_iter().filter_map(fitted).collect();
            let mut unclaimed = Unclaimed { records, same: BTreeSet::new() };
            let ids = sheet.rows.iter().filter_map(|row| columns.id(&sheet, row));
            let ids: Vec<u64> = ids.filter(|&id| study.trial(id).is_ok()).collect();
            let fresh = unclaimed.fresh(&entries, origin.last_label(), &ids, &study);
            let (label, same) = (origin.label_among(&unclaimed.same), unclaimed.same.clone());
            imported.known = entries.len() - fresh.len();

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
                        && is_from(record, &same)
                        && entry.is_at(&record.trial)
                };
                let target = match entry.id.map(|id| study.trial(id)) {
                    Some(Ok(trial)) if entry.is_at(trial) => {
                        if trial.state() == State::Cancelled && !correct {
                            let advice = format!("bring it back with --correct, or {AS_OWN}");
                            return Err(was_cancelled(&sheet, entry, &advice));
                        }
                        unclaimed.claim(|record| record.trial.id() == trial.id());
                        entry.id
                    }
                    _ if entry.id.is_some_and(|id| cancelled.contains(&id)) => {
                        return Err(was_cancelled(&sheet, entry, AS_OWN));
                    }
                    Some(Ok(trial))
                        if trial.state() == State::Pending
                            || imported.known == 0 && imported.added == 0 =>
                    {
                        return Err(mismatch(&sheet, entry, trial));
                    }
                    Some(Err(unknown)) if entry.settings.contains(&None) => {
                        return Err(at_row(unknown));
                    }
                    _ => unclaimed
                        .claim(pending)
                        .or_else(|| unclaimed.claim(edited))
                        .map(|record| record.trial.id()),
                };
                if let Some(id) = target {
                    let old = study.trial(id)?;
                    if correct && old.state() != State::Pending {
                        imported.replaced.push((old.clone(), entry.outcome.clone()));
                    }
                    if correct {
                        study.correct(id, entry.outcome.clone())
                    } else {
                        study.tell(id, entry.outcome.clone())
                    }
                    .map_err(at_row)?;
                    database.update(study.trial(id)?)?;
                    database.set_sheet(id, Some(&label))?;
                    imported.answered += 1;
                } else {
                    let mut alone = definition.clone();
                    let params = params(&sheet, definition, entry)?;
                    let id = columns.add(
                        &sheet,
                        entry.row,
                        &mut alone,
                        params,
                        entry.outcome.clone(),
                    )?;
                    database.insert(alone.trial(id)?, Some(&label), None)?;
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

const AS_OWN: &str = "clear its `trial` cell to add the row as your own";

fn was_cancelled(sheet: &Sheet, entry: &Entry<'_>, advice: &str) -> Error {
    sheet.fault_in(entry.row, format!("that trial was cancelled; {advice}"))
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
