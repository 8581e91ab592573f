//! A study whose trials are kept on disk.

mod database;
mod import;
mod worker;

use std::fs::File;
use std::path::{Path, PathBuf};

use slopewise::{Note, Outcome, Params, State, Study, Trial};

use crate::{Error, StudyFile};
use database::Record;
pub use import::Imported;
pub use worker::{Next, Worker};

/// Cancelled trials need not fit the study file any more.
const STANDING: &str = "state != 'cancelled'";

/// A study file with the trials beside it, in a SQLite file with the extension `.db`.
///
/// Any number of processes may use one at once. When a call returns, its change is on the disk.
/// Asks take turns, so that each sees the trials of the one before; tells never wait for them.
#[derive(Clone)]
pub struct Stored {
    file: StudyFile,
    database: PathBuf,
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
    /// Reads the study file at `path`. The trials' file is created with the first trial.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let (path, database) = (path.as_ref(), Self::database_of(path.as_ref())?);
        Ok(Self { file: StudyFile::read(path)?, database })
    }

    /// Writes a new study file, with the results in `sheet` as its first trials. It overwrites
    /// nothing, and leaves nothing behind if it fails.
    pub fn create(path: impl AsRef<Path>, text: &str, sheet: Option<&Path>) -> Result<Self, Error> {
        let (path, database) = (path.as_ref(), Self::database_of(path.as_ref())?);
        let stored = Self { file: StudyFile::parse(text, path)?, database };
        if let Some(taken) = [path, &stored.database].into_iter().find(|file| file.exists()) {
            return Err(Error::storage(
                taken,
                "it already exists, and is left as it is: choose another name",
            ));
        }
        let unwritable =
            |error: std::io::Error| Error::storage(path, format!("it cannot be written: {error}"));
        let mut file = File::create_new(path).map_err(unwritable)?;
        let written = std::io::Write::write_all(&mut file, text.as_bytes())
            .and_then(|()| file.sync_all())
            .map_err(unwritable);
        if let Err(error) =
            written.and_then(|()| sheet.map(|sheet| stored.import(sheet, false)).transpose())
        {
            // Both files are new, and the error that matters is the first.
            drop([path, &stored.database].map(std::fs::remove_file));
            return Err(error);
        }
        Ok(stored)
    }

    fn database_of(path: &Path) -> Result<PathBuf, Error> {
        let database = std::path::absolute(path.with_extension("db"))
            .map_err(|error| Error::input(path, error))?;
        if path.extension().is_some_and(|extension| extension == "db") {
            return Err(Error::input(
                path,
                "this is where the trials are kept: give the study file, which ends in .toml",
            ));
        }
        Ok(database)
    }

    /// The study as defined, without its pool or its trials.
    pub fn definition(&self) -> &Study {
        &self.file.light
    }

    /// All trials that were not cancelled, as they are stored, whether or not they fit the study file.
    pub fn trials(&self) -> Result<Vec<Trial>, Error> {
        Ok(database::read(&self.database, STANDING)?
            .into_iter()
            .map(|record| record.trial)
            .collect())
    }

    /// The study as it is now. Changes to the result are not stored.
    pub fn load(&self) -> Result<Study, Error> {
        self.restored(self.file.study()?, self.trials()?)
    }

    /// The same without the pool, which is quicker where only the trials matter.
    pub fn load_without_pool(&self) -> Result<Study, Error> {
        self.restored(self.file.light.clone(), self.trials()?)
    }

    fn restored(
        &self,
        mut study: Study,
        trials: impl IntoIterator<Item = Trial>,
    ) -> Result<Study, Error> {
        let misfit = |error| {
            let advice = "Undo the change, or cancel the trial if it is pending, or start a new study and import what fits from `trials --csv`";
            Error::input(
                self.file.path(),
                format!(
                    "a stored trial does not fit the study file as it is now: {error}. {advice}"
                ),
            )
        };
        trials
            .into_iter()
            .try_for_each(|trial| study.restore(trial))
            .map(|()| study)
            .map_err(misfit)
    }

    /// Hands out `count` trials, or fewer if a finite space runs out.
    pub fn ask(&self, count: usize) -> Result<Asked, Error> {
        let (empty, _turn) = (self.file.study()?, self.take_turn()?);
        self.ask_of(self.restored(empty, self.trials()?)?, count, None)
    }

    fn ask_of(&self, mut study: Study, count: usize, worker: Option<&str>) -> Result<Asked, Error> {
        let asked = study.ask_batch(count)?;
        // Results may have been added meanwhile, so the file gives the numbers.
        let trials = database::write(&self.database, |database| {
            asked.iter().map(|trial| database.insert(trial, None, worker)).collect()
        })?;
        Ok(Asked { trials, notes: study.notes().to_vec() })
    }

    /// A file beside the database, whose lock the system releases when its holder ends, however that happens.
    fn lock_file(&self, name: &str) -> Result<(File, PathBuf), Error> {
        let path = self.database.with_extension(format!("db-{name}"));
        let file = File::options().create(true).append(true).open(&path);
        Ok((file.map_err(|error| Error::storage(&path, format!("it cannot be written, so the folder may be read-only or the disk full: {error}")))?, path))
    }

    fn take_turn(&self) -> Result<File, Error> {
        let (file, path) = self.lock_file("lock")?;
        file.lock()
            .map(|()| file)
            .map_err(|error| Error::storage(&path, format!("it cannot be locked: {error}")))
    }

    /// As [`Study::tell`].
    pub fn tell(&self, id: u64, outcome: impl Into<Outcome>) -> Result<(), Error> {
        self.change(id, |study| study.tell(id, outcome))
    }

    /// As [`Study::correct`].
    pub fn correct(&self, id: u64, outcome: impl Into<Outcome>) -> Result<(), Error> {
        self.change(id, |study| study.correct(id, outcome))
    }

    fn change(
        &self,
        id: u64,
        change: impl FnOnce(&mut Study) -> Result<(), slopewise::Error>,
    ) -> Result<(), Error> {
        database::write(&self.database, |database| {
            let mut study = self.restored(self.file.light.clone(), [database.trial(id)?])?;
            change(&mut study)?;
            database.update(study.trial(id)?)
        })
    }

    /// As [`Study::cancel`]. It also works for a trial that no longer fits the study file.
    pub fn cancel(&self, id: u64) -> Result<(), Error> {
        database::write(&self.database, |database| match database.trial(id)? {
            trial if matches!(trial.state(), State::Pending | State::Cancelled) => {
                database.update(&trial.cancelled())
            }
            trial => Err(slopewise::Error::Invalid(format!(
                "trial {id} is {}, and only a pending one can be cancelled",
                trial.state()
            ))
            .into()),
        })
    }

    /// As [`Study::add`].
    pub fn add(&self, params: Params, outcome: impl Into<Outcome>) -> Result<u64, Error> {
        let mut study = self.file.light.clone();
        let id = study.add(params, outcome)?;
        database::write(&self.database, |database| {
            Ok(database.insert(study.trial(id)?, None, None)?.id())
        })
    }
}
