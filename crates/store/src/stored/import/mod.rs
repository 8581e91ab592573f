//! Results from a sheet: all or none, and only what is new.

mod doubts;
mod entry;
mod index;
mod overlap;
mod pairing;
mod rounding;
mod settings;
mod sheet_file;

use std::path::Path;

use slopewise::names::{METRIC, is_reserved};
use slopewise::{Objective, Outcome, Params, State, Study, Trial};

use super::database::{self, Database};
use super::{Record, Stored};
use crate::sheet::{Columns, Row, Sheet, listed};
use crate::{Error, SheetOptions};
use entry::Entry;
use overlap::Comparison;
use pairing::Pairing;
use rounding::Slack;
use sheet_file::SheetFile;

const HOW_TO_ADD: &str = "clear its `trial` cell to add the row as your own";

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
    /// What was assumed or left out, and what looks like a mistake.
    pub remarks: Vec<String>,
}

impl Stored {
    /// Records the results in a sheet, all or none: answers to asked trials, by a `trial` column or
    /// by their settings, and experiments of the user's own. A workbook's sheet can be named as in
    /// `book.xlsx#Results`.
    ///
    /// Rows that the study already has are passed over, so a sheet can be imported again as it fills
    /// up. A [result](Error::Changed) or a [setting](Error::Moved) that has changed since is an
    /// error, unless `correct` is set. An objective that a trial lacked can be filled in without that.
    /// Experiments that were run again are added, unless they cannot be told from such changes:
    /// then say so with [`SheetOptions::new_results`].
    pub fn import(&self, path: impl AsRef<Path>, correct: bool) -> Result<Imported, Error> {
        self.import_with(path, &SheetOptions::new(), correct)
    }

    /// Records the results in a sheet as [`import`](Self::import) does, with options. The study
    /// file says which columns are parameters, whatever the options do.
    pub fn import_with(
        &self,
        path: impl AsRef<Path>,
        options: &SheetOptions,
        correct: bool,
    ) -> Result<Imported, Error> {
        let definition = self.definition();
        let objectives = definition.objectives();
        let wanted: Vec<&str> = objectives.iter().map(Objective::name).chain(["trial"]).collect();
        let mut sheet = self.file.read_sheet(path.as_ref(), &wanted, &options.ignored)?;
        sheet.ignore(&options.ignored)?;
        let columns = Columns::new(&sheet, definition)?;
        let settings: Vec<usize> = columns.variables.iter().flatten().copied().collect();
        sheet.leave_out_unfinished(&columns.measured, &settings);
        let rows = sheet.finished_rows(&columns.measured)?;
        let mut imported = Imported {
            waiting: sheet.unfinished.len() + sheet.rows.len() - rows.len(),
            ignored: columns.ignored.clone(),
            remarks: sheet.remarks.clone(),
            ..Imported::default()
        };
        imported.remarks.extend(columns.measured.iter().filter_map(|&it| sheet.on_spreads(it)));
        imported.remarks.extend(doubts::check_units(&sheet, &columns, &self.file)?);
        let key = if objectives.len() > 1 {
            entry::key_objective(definition, &self.trials()?)
        } else {
            0
        };
        let entries = entry::read(&sheet, &columns, definition, key, &rows)?;

        database::write(self, |database| {
            database.check_whole()?;
            let stored = database.records("true")?;
            let sheet_file = SheetFile::new(&sheet, &self.database, &stored)?;
            let study = self
                .restored(definition.clone(), stored.iter().map(|record| record.trial.clone()))?;
            // A cancelled trial need not fit the study file any more, and then has no row.
            let fitted = stored.into_iter().zip(study.trials()).filter_map(|(record, trial)| {
                let point = entry::coordinates(trial, &study, key)?;
                Some((Record { trial: trial.clone(), ..record }, point))
            });
            let (records, points): (Vec<Record>, Vec<Vec<f64>>) = fitted.unzip();
            let comparison = Comparison { entries: &entries, records: &records, points: &points };
            let pairing = if options.new_results {
                Pairing::of_new_results(&comparison)
            } else {
                Pairing::new(&comparison, &sheet_file)
            };
            let mut import = Import {
                sheet: &sheet,
                columns: &columns,
                definition,
                database,
                label: sheet_file.label_among(&pairing.continued),
                correct,
                contradictions: pairing.contradictions(),
                imported: &mut imported,
                fresh: Vec::new(),
            };
            let mut unpaired = Vec::new();
            for (entry, pair) in entries.iter().zip(&pairing.pairs) {
                match *pair {
                    Some(index) => {
                        let record = &records[index];
                        import.revise(
                            entry,
                            record,
                            &points[index],
                            pairing.is_continued(record),
                        )?;
                    }
                    None => unpaired.push(entry),
                }
            }
            let added = import.complete(unpaired, &study, options.skip_incomplete)?;
            import.check_room(&added, &study)?;
            added.iter().try_for_each(|entry| import.add(entry))?;
            let fresh = import.fresh;
            for index in 0..objectives.len() {
                let remark =
                    doubts::check_results(&sheet, &columns, &fresh, &study, &self.file, index)?;
                imported.remarks.extend(remark);
            }
            let fresh_rows: Vec<&Row> = fresh.iter().map(|entry| entry.row).collect();
            imported.remarks.extend(columns.unmeasured(&fresh_rows));
            imported.remarks.extend(doubts::check_settings(&sheet, &columns, &fresh, &self.file)?);
            imported.remarks.extend(doubts::from_before(&added, definition));
            imported.remarks.extend(doubts::replicates(
                &added,
                pairing.twins(),
                options.new_results,
            ));
            Ok(())
        })?;
        Ok(imported)
    }
}

/// An import under way, within its transaction.
struct Import<'a, 'b> {
    sheet: &'a Sheet,
    columns: &'a Columns,
    definition: &'a Study,
    database: &'a Database<'a>,
    /// The label under which the sheet's trials are stored.
    label: String,
    correct: bool,
    /// How many rows have another value than their trial.
    contradictions: usize,
    imported: &'a mut Imported,
    /// The entries that have been stored.
    fresh: Vec<&'b Entry<'b>>,
}

impl<'b> Import<'_, 'b> {
    /// Gives a stored trial at `point` what its row says. It may have come from `this_sheet`.
    fn revise(
        &mut self,
        entry: &'b Entry<'b>,
        record: &Record,
        point: &[f64],
        this_sheet: bool,
    ) -> Result<(), Error> {
        let old = &record.trial;
        let variables = self.definition.variables();
        let same_value = entry.has_value_of(old);
        let same_results = same_value && entry.has_results_of(old);
        let typed = entry.differences(
            point,
            variables,
            if same_value { Slack::WIDE } else { Slack::SMALL },
        );
        let moved = typed.iter().len() > 0;
        if same_results && !moved {
            self.imported.known += 1;
            return Ok(());
        }
        // Only the number says which trial this is, and it may be that of a former file.
        if entry.id == Some(old.id()) && (moved || entry.gaps().next().is_some()) {
            self.database.check_handed_out(old.id())?;
        }
        if let Some(outcome) = entry.completion_of(old).filter(|_| !moved) {
            let mut alone = self.definition.clone();
            let restored = alone.restore(old.clone().finished(outcome));
            restored.map_err(|error| self.sheet.fault_in(entry.row, error))?;
            self.database.update(alone.trial(old.id())?)?;
            // It stays a row of the sheet that it came from, by which its edits are known.
            if record.sheet.is_none() {
                self.database.set_source(old.id(), &self.label, entry.label)?;
            }
            self.count_as_answer(entry);
            return Ok(());
        }
        let id = old.id();
        let line = entry.row.line;
        let differing = variables.iter().filter(|variable| typed.get(variable.name()).is_some());
        let was: Params = differing
            .filter_map(|variable| {
                Some((variable.name(), variable.legible(old.params().get(variable.name())?)))
            })
            .collect();
        let path = self.sheet.path.clone();
        match old.state() {
            State::Pending => {}
            State::Cancelled if moved => return Err(self.was_cancelled(entry.row, HOW_TO_ADD)),
            State::Cancelled if !self.correct => {
                return Err(self.was_cancelled(
                    entry.row,
                    &format!("bring it back with --correct, or {HOW_TO_ADD}"),
                ));
            }
            // Nothing but a number says that the two are one, and the sheet may count in its own way.
            _ if moved && !same_value && !this_sheet => {
                let message = format!(
                    "it has {typed}, but trial {id} has {was} and another result; if it is another experiment, {HOW_TO_ADD}"
                );
                return Err(self.sheet.fault_in(entry.row, message));
            }
            _ if self.correct => {}
            _ if moved => {
                return Err(Error::Moved { path, row: line, trial: id, stored: was, typed });
            }
            _ => {
                let mut alone = self.definition.clone();
                alone.restore(old.clone())?;
                return match alone.tell(id, entry.outcome.clone()) {
                    Err(told @ slopewise::Error::AlreadyTold { .. }) => Err(Error::Changed {
                        path,
                        row: line,
                        told,
                        rows: self.contradictions.max(1),
                    }),
                    Err(other) => Err(self.sheet.fault_in(entry.row, other)),
                    Ok(()) => {
                        self.imported.known += 1;
                        Ok(())
                    }
                };
            }
        }

        let params = typed
            .iter()
            .fold(old.params().clone(), |params, (name, value)| params.with(name, value.clone()));
        let trial = old.direction().cloned().into_iter().fold(Trial::new(id, params), Trial::along);
        // A result that has only been rounded keeps its digits.
        let outcome = old.outcome().filter(|_| same_results).unwrap_or(&entry.outcome);
        let mut alone = self.definition.clone();
        let told =
            alone.restore(if same_results { trial.finished(outcome.clone()) } else { trial });
        told.and_then(|()| if same_results { Ok(()) } else { alone.tell(id, outcome.clone()) })
            .map_err(|error| self.sheet.fault_in(entry.row, error))?;
        if !same_results {
            self.database.update(&self.with_kept(alone.trial(id)?.clone(), old))?;
        }
        if moved {
            self.database.set_params(alone.trial(id)?)?;
            let as_before =
                if old.state() == State::Pending { "was suggested with" } else { "had" };
            self.imported.remarks.push(format!(
                "row {line}: trial {id} {as_before} {was}, and is stored as typed, with {typed}"
            ));
        }
        if old.state() != State::Pending {
            self.imported.replaced.push((old.clone(), outcome.clone()));
        }
        self.count_as_answer(entry);
        self.database.set_source(id, &self.label, entry.label)
    }

    fn count_as_answer(&mut self, entry: &'b Entry<'b>) {
        self.imported.answered += 1;
        self.fresh.push(entry);
    }

    /// A corrected trial, with the objectives and constraints of the `old` one that the sheet says
    /// nothing of, such as those that have left the study.
    fn with_kept(&self, corrected: Trial, old: &Trial) -> Trial {
        let Some(outcome) = corrected.outcome().cloned() else { return corrected };
        let is_kept = |(name, _): &(&str, f64)| {
            !is_reserved(name) && !name.starts_with(METRIC) && !self.columns.gives(name)
        };
        let kept = old.outcome().into_iter().flat_map(Outcome::results).filter(is_kept);
        corrected.finished(kept.fold(outcome, |outcome, (name, value)| outcome.with(name, value)))
    }

    fn was_cancelled(&self, row: &Row, advice: &str) -> Error {
        self.sheet.fault_in(row, format!("that trial was cancelled; {advice}"))
    }

    /// The `unpaired` rows that have all their settings. Any others are an error, unless they are
    /// to be skipped.
    fn complete(
        &mut self,
        unpaired: Vec<&'b Entry<'b>>,
        study: &Study,
        skip: bool,
    ) -> Result<Vec<&'b Entry<'b>>, Error> {
        let (complete, incomplete): (Vec<_>, Vec<_>) =
            unpaired.into_iter().partition(|entry| entry.gaps().next().is_none());
        let mut cells = Vec::new();
        for entry in &incomplete {
            let gives_none = entry.params(study.variables()).iter().len() == 0;
            let names_trial = entry.id.filter(|_| !skip || gives_none);
            if let Some(id) = names_trial {
                return Err(match study.trial(id) {
                    Ok(trial) if trial.state() == State::Cancelled => self.was_cancelled(entry.row, HOW_TO_ADD),
                    Ok(_) => self.sheet.fault_in(entry.row, format!("trial {id} has another result or another row; give this one all its settings, to add it as a replicate")),
                    Err(unknown) => self.sheet.fault_in(entry.row, format!("{unknown}, and the row lacks a setting; fill it in, or leave out such rows with --skip-incomplete")),
                });
            }
            for variable in entry.gaps().map(|index| &study.variables()[index]) {
                let column = self.sheet.require(variable.name())?;
                if variable.range().choices().is_some() && !skip {
                    self.sheet.setting(entry.row, column, variable)?;
                }
                cells.push((entry.row, column));
            }
        }
        if !skip {
            self.sheet.check_numbers(cells.into_iter())?;
        } else if !incomplete.is_empty() {
            let lines: Vec<u64> = incomplete.iter().map(|entry| entry.row.line).collect();
            self.imported
                .remarks
                .push(format!("{}: left out, for lack of a setting", listed(&lines)));
        }
        Ok(complete)
    }

    fn check_room(&self, added: &[&Entry<'_>], study: &Study) -> Result<(), Error> {
        let results =
            added.iter().chain(&self.fresh).filter(|entry| entry.outcome.result().is_ok()).count();
        let replaced =
            self.imported.replaced.iter().filter(|(old, _)| old.state() == State::Done).count();
        if results <= replaced {
            return Ok(());
        }
        self.sheet.check_results(study.count(State::Done) + results - replaced)
    }

    fn add(&mut self, entry: &'b Entry<'b>) -> Result<(), Error> {
        let mut alone = self.definition.clone();
        let params = entry.params(self.definition.variables());
        let id =
            self.columns.add(self.sheet, entry.row, &mut alone, params, entry.outcome.clone())?;
        let mut trial = alone.trial(id)?.clone();
        if let Some(origin) = self.columns.origin(self.sheet, entry.row) {
            trial = trial.with_origin(origin);
        }
        let stored = self.database.insert(&trial, None)?;
        self.database.set_source(stored.id(), &self.label, entry.label)?;
        self.imported.added += 1;
        self.fresh.push(entry);
        Ok(())
    }
}
