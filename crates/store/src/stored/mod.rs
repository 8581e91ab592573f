//! A study whose trials are kept on disk.

mod database;
mod files;
pub mod forks;
mod import;
mod labels;
mod life;
mod naming;
mod remarks;
mod worker;

use std::fs::File;
use std::path::{Path, PathBuf};

use slopewise::{Note, Outcome, Parameter, Params, Study, Trial};

use crate::sheet::{LARGEST_FRACTION, PERCENT};
use crate::{Error, StudyFile};
use database::{History, Record};
use files::Source;
pub use import::Imported;
pub use worker::{Worker, recorded};

/// Selects the trials that count. Cancelled ones need not fit the study file any more.
const STANDING: &str = "state != 'cancelled'";
/// Selects the latest few results, which cost the same to read however many there are.
const LATEST_DONE: &str =
    "id IN (SELECT id FROM trials WHERE state = 'done' ORDER BY id DESC LIMIT 50)";

/// A study file with the trials beside it, in a SQLite file with the extension `.db`.
///
/// Any number of processes may use one at once. When a call returns, its change is on the disk.
/// Asks take turns, so that each sees the trials of the one before; tells never wait for them.
///
/// It keeps the definition that it was opened with, and goes on with whichever file of trials is in
/// place; [`notices`](Self::notices) says if either has changed. It refuses the result of a trial that
/// it handed out from a file that has since been replaced. A number that it has handed out again from
/// the new file means the new trial.
#[derive(Clone)]
pub struct Stored {
    file: StudyFile,
    database: PathBuf,
    source: Source,
    history: History,
}

/// The right to ask. Closing the file would not give it up if a fork has inherited the descriptor.
struct Turn(File);

impl Drop for Turn {
    fn drop(&mut self) {
        drop(self.0.unlock());
    }
}

fn unlockable(path: &Path, error: &std::io::Error) -> Error {
    Error::storage(path, format!("it cannot be locked: {error}"))
}

/// Refuses a bare 62 among percentages that were stored as fractions, of which `largest` is the largest.
fn check_fraction(value: f64, largest: f64) -> Result<(), String> {
    // A real result may pass 150%, but hardly leaps there from a third as much.
    if largest > LARGEST_FRACTION || value.abs() <= LARGEST_FRACTION.max(3.0 * largest) {
        return Ok(());
    }
    Err(format!(
        "{value} would be mixed with percentages that are stored as fractions, such as {}% as {largest}: write {}, or {value}% in a sheet. If it is meant, remove the objective's `unit` from the study file",
        slopewise::rounded(100.0 * largest, 12),
        slopewise::rounded(0.01 * value, 12),
    ))
}

/// What an ask returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Asked {
    /// The new trials, now pending.
    pub trials: Vec<Trial>,
    /// What came up in choosing them.
    pub notes: Vec<Note>,
}

impl Stored {
    /// The study file as it was read.
    #[doc(hidden)]
    pub fn study_file(&self) -> &StudyFile {
        &self.file
    }

    /// The study as defined, without its pool or its trials.
    #[doc(hidden)]
    pub fn definition(&self) -> &Study {
        &self.file.light
    }

    /// All trials that were not cancelled, whether or not they fit the study file. They are as they
    /// are stored, but for the names and the earlier values that its `was` and `before` give.
    pub fn trials(&self) -> Result<Vec<Trial>, Error> {
        Ok(self.listed(STANDING)?.into_iter().map(|trial| self.up_to_date(trial)).collect())
    }

    /// All [trials](Self::trials), with those that were cancelled or withdrawn.
    pub fn all_trials(&self) -> Result<Vec<Trial>, Error> {
        Ok(self.listed("true")?.into_iter().map(|trial| self.up_to_date(trial)).collect())
    }

    /// One of [all trials](Self::all_trials), without reading the others.
    #[doc(hidden)]
    pub fn trial(&self, id: u64) -> Result<Trial, Error> {
        database::view(self, |database| database.trial(id)).map(|trial| self.up_to_date(trial))
    }

    fn up_to_date(&self, trial: Trial) -> Trial {
        let is_stored = |name: &str| trial.params().get(name).is_some();
        let is_new = |variable: &Parameter| {
            !is_stored(variable.name())
                && (variable.before().is_some()
                    || variable.was().iter().any(|name| is_stored(name)))
        };
        if !self.file.light.variables().iter().any(is_new) {
            return trial;
        }
        let mut study = self.file.light.clone();
        let fitted = study.restore(trial.clone()).and_then(|()| study.trial(trial.id()).cloned());
        fitted.unwrap_or(trial)
    }

    fn listed(&self, condition: &str) -> Result<Vec<Trial>, Error> {
        Ok(database::read(self, condition)?.into_iter().map(|record| record.trial).collect())
    }

    /// The study as it is now. Changes to the result are not stored.
    pub fn load(&self) -> Result<Study, Error> {
        self.restored(self.file.study()?, self.listed(STANDING)?)
    }

    /// The study as it is now, with the trials that were cancelled or withdrawn, so that its
    /// [`to_json`](Study::to_json) holds everything.
    pub fn load_all(&self) -> Result<Study, Error> {
        self.restored(self.file.study()?, self.listed("true")?)
    }

    /// The study as it is now but without its pool, which is quicker where only the trials matter.
    #[doc(hidden)]
    pub fn load_without_pool(&self) -> Result<Study, Error> {
        self.restored(self.file.light.clone(), self.listed(STANDING)?)
    }

    fn restored(
        &self,
        mut study: Study,
        trials: impl IntoIterator<Item = Trial>,
    ) -> Result<Study, Error> {
        for trial in trials {
            study.restore(trial).map_err(|error| self.misfit(&error))?;
        }
        Ok(study)
    }

    /// The error for a stored trial that the study's definition has refused.
    fn misfit(&self, error: &slopewise::Error) -> Error {
        let message = if self.source.is_edited() {
            format!(
                "it has changed since the study was opened, and a stored trial does not fit it as it was: {error}. Open the study again"
            )
        } else {
            let advice = "Undo the change, or withdraw the trial, or start a new study and import what fits from `trials --csv`";
            format!("a stored trial does not fit the study file as it is now: {error}. {advice}")
        };
        Error::input(self.file.path(), message)
    }

    /// Hands out `count` trials, or fewer if a finite space runs out.
    pub fn ask(&self, count: usize) -> Result<Asked, Error> {
        self.ask_fixed(count, &Params::new())
    }

    /// Hands out `count` trials that have the settings of `fix`, as [`Study::ask_fixed`] does.
    pub fn ask_fixed(&self, count: usize, fix: &Params) -> Result<Asked, Error> {
        self.hand_out(|study| study.ask_fixed(count, fix))
    }

    /// Hands out at most `count` trials within a budget, as [`Study::ask_within`] does.
    pub fn ask_within(
        &self,
        count: usize,
        fix: &Params,
        budget: &slopewise::Budget,
    ) -> Result<Asked, Error> {
        self.hand_out(|study| study.ask_within(count, fix, budget))
    }

    /// Stores the trials that `ask` gets from the study as it now is.
    fn hand_out(
        &self,
        ask: impl FnOnce(&mut Study) -> Result<Vec<Trial>, slopewise::Error>,
    ) -> Result<Asked, Error> {
        let empty = self.file.study()?;
        let _turn = self.take_turn()?;
        let mut study = self.restored(empty, self.listed(STANDING)?)?;
        let asked = ask(&mut study)?;
        // Results may have been added meanwhile, so the file gives the numbers.
        let trials: Vec<Trial> = database::write(self, |database| {
            asked.iter().map(|trial| database.insert(trial, None)).collect()
        })?;
        self.history.hand_out(&trials);
        Ok(Asked { trials, notes: study.notes().to_vec() })
    }

    /// A file beside the database, whose lock the system releases when its holder ends, however that happens.
    fn lock_file(&self, name: &str) -> Result<(File, PathBuf), Error> {
        let path = self.database.with_extension(format!("db-{name}"));
        // Windows cannot lock a file that is open only for appending.
        let file = File::options().create(true).read(true).append(true).open(&path);
        Ok((file.map_err(|error| Error::storage(&path, format!("it cannot be written, so the folder may be read-only or the disk full: {error}")))?, path))
    }

    fn take_turn(&self) -> Result<Turn, Error> {
        let (file, path) = self.lock_file("lock")?;
        file.lock().map(|()| Turn(file)).map_err(|error| unlockable(&path, &error))
    }

    /// Refuses a trial that this handle gave out from a former file, under a number that it has
    /// since given to other settings. Settings that it never gave out pass: a caller may edit its copy.
    #[doc(hidden)]
    pub fn check_not_superseded(&self, id: u64, params: &Params) -> Result<(), Error> {
        let reason = self.history.supersession(id, params);
        reason.map_or(Ok(()), |reason| Err(Error::storage(&self.database, reason)))
    }

    /// Stores a pending trial's result, as [`Study::tell`] does.
    pub fn tell(&self, id: u64, outcome: impl Into<Outcome>) -> Result<(), Error> {
        self.change(id, |study| study.tell(id, outcome)).map(drop)
    }

    /// Replaces a trial's result, as [`Study::correct`] does.
    pub fn correct(&self, id: u64, outcome: impl Into<Outcome>) -> Result<(), Error> {
        self.change(id, |study| study.correct(id, outcome)).map(drop)
    }

    fn check_value(&self, trial: &Trial, database: &database::Database<'_>) -> Result<(), Error> {
        let study = &self.file.light;
        for (index, objective) in study.objectives().iter().enumerate() {
            let in_percent = self.file.unit(objective.name()) == Some(PERCENT);
            let Some(value) = study.value_of(trial, index).filter(|_| in_percent) else { continue };
            let check_against = |condition: &str| {
                let done = database.records(condition)?;
                let stored = done.iter().filter_map(|record| study.value_of(&record.trial, index));
                let largest = stored.map(f64::abs).reduce(f64::max);
                Ok::<_, Error>(largest.map(|largest| check_fraction(value, largest)))
            };
            // A value that passes beside some of the results passes beside all of them.
            if value.abs() > LARGEST_FRACTION && check_against(LATEST_DONE)? != Some(Ok(())) {
                check_against("state = 'done'")?.transpose().map_err(slopewise::Error::Invalid)?;
            }
        }
        Ok(())
    }

    fn change(
        &self,
        id: u64,
        change: impl FnOnce(&mut Study) -> Result<(), slopewise::Error>,
    ) -> Result<Trial, Error> {
        database::revise(self, |database| {
            database.check_handed_out(id)?;
            let mut study = self.restored(self.file.light.clone(), [database.trial(id)?])?;
            let before = study.trial(id)?.clone();
            change(&mut study)?;
            let trial = study.trial(id)?;
            if *trial != before {
                self.check_value(trial, database)?;
                database.update(trial)?;
            }
            Ok(trial.clone())
        })
    }

    /// Cancels the pending trials `ids`, all or none, as [`Study::cancel`] does. They need not fit
    /// the study file any more.
    pub fn cancel(&self, ids: &[u64]) -> Result<(), Error> {
        self.set_aside(ids, Trial::check_cancel)
    }

    /// Cancels the trials `ids` in any state, all or none, as [`Study::withdraw`] does. They need
    /// not fit the study file any more.
    pub fn withdraw(&self, ids: &[u64]) -> Result<(), Error> {
        self.set_aside(ids, |_| Ok(()))
    }

    fn set_aside(
        &self,
        ids: &[u64],
        check: fn(&Trial) -> Result<(), slopewise::Error>,
    ) -> Result<(), Error> {
        database::revise(self, |database| {
            for &id in ids {
                database.check_handed_out(id)?;
                database.set_aside(id, check)?;
            }
            Ok(())
        })
    }

    /// Stores a result that was never asked for, as [`Study::add`] does, and returns its number.
    pub fn add(&self, params: Params, outcome: impl Into<Outcome>) -> Result<u64, Error> {
        let mut study = self.file.light.clone();
        let id = study.add(params, outcome)?;
        database::write(self, |database| {
            self.check_value(study.trial(id)?, database)?;
            Ok(database.insert(study.trial(id)?, None)?.id())
        })
    }
}
