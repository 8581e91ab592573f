//! Opening and creating a study's two files, and noticing an edit of its definition.

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::SystemTime;

use tempfile::NamedTempFile;

use super::Stored;
use super::database::{self, History};
use crate::sheet::split_worksheet;
use crate::text::{self, Text};
use crate::{Error, SheetOptions, StudyFile};

/// A larger neighbour of a study file is taken for data, and is not read to see whether it is another.
const LARGEST_DEFINITION: u64 = 1 << 20;
/// Beside `study.toml`, files with these endings are its backups, templates and data, and no studies.
const COMPANIONS: &str =
    "bak backup old orig tmp in tmpl template example sample txt csv tsv xlsx ods html json";
/// SQLite takes a file of up to so many bytes for an empty one.
const BLANK_BYTES: u64 = 1;
/// Selects the first few trials that count, which cost the same to read however many there are.
const FIRST_STANDING: &str =
    "id IN (SELECT id FROM trials WHERE state != 'cancelled' ORDER BY id LIMIT 20)";

/// The study file as a handle read it.
#[derive(Clone)]
pub(super) struct Source {
    /// The study file's absolute path, since the process may change its folder.
    pub(super) path: PathBuf,
    bytes: Arc<[u8]>,
    /// The size and the time of the pool's file, which may be too large to read again and again.
    pool: Option<(u64, SystemTime)>,
    /// A remark on which encoding was guessed, if the file is not Unicode.
    pub(super) remark: Option<String>,
    /// Whether the user has been told that the file has been edited since it was read.
    pub(super) has_noticed_edit: Arc<AtomicBool>,
    /// Whether the trials' file existed when the study was opened, but held nothing.
    pub(super) had_blank_database: bool,
    /// Whether the user has been told of a blank file of trials, and of a study that shares the file.
    pub(super) has_remarked: Arc<AtomicBool>,
}

impl Source {
    /// Whether the file now has other contents. One that has gone has none.
    pub(super) fn is_edited(&self) -> bool {
        text::read_bytes(&self.path).is_ok_and(|bytes| bytes != *self.bytes)
    }
}

fn pool_stamp(file: &StudyFile) -> Option<(u64, SystemTime)> {
    let metadata = split_worksheet(file.pool_path()?).0.metadata().ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

fn absolute(path: &Path) -> Result<PathBuf, Error> {
    std::path::absolute(path).map_err(|error| Error::input(path, error))
}

fn database_of(path: &Path) -> Result<PathBuf, Error> {
    if path.extension().is_some_and(|extension| extension == "db") {
        return Err(Error::input(
            path,
            "this is where the trials are kept: give the study file, which ends in .toml",
        ));
    }
    absolute(&path.with_extension("db"))
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut path = path.as_os_str().to_owned();
    path.push(suffix);
    path.into()
}

fn is_toml(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "toml")
}

fn is_definition(path: &Path) -> bool {
    let is_small = path.metadata().is_ok_and(|it| it.is_file() && it.len() <= LARGEST_DEFINITION);
    let text = || Text::decode(&text::read_bytes(path).ok()?).ok();
    is_small && text().is_some_and(|text| StudyFile::parse(&text.content, path).is_ok())
}

/// An empty file beside `path`, which is removed unless it is given that name.
fn draft_of(path: &Path) -> io::Result<NamedTempFile> {
    let mut builder = tempfile::Builder::new();
    builder.prefix("slopewise-unfinished-");
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(
        // Before the umask: the modes that SQLite and other programs give to a new file.
        if path.extension().is_some_and(|extension| extension == "db") { 0o644 } else { 0o666 },
    ));
    builder.tempfile_in(path.parent().unwrap_or(path))
}

/// Gives a draft its name, unless a file has that, and makes the name durable.
fn publish(draft: tempfile::TempPath, path: &Path) -> io::Result<()> {
    if let Err(refused) = draft.persist_noclobber(path) {
        if path.symlink_metadata().is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        // Some file systems have neither hard links nor a renaming that cannot replace.
        refused.path.persist(path)?;
    }
    // Not every system can sync a folder, and the file is in place either way.
    drop(std::fs::File::open(path.parent().unwrap_or(path)).and_then(|folder| folder.sync_all()));
    Ok(())
}

fn unwritable(path: &Path, error: &io::Error) -> Error {
    if error.kind() == ErrorKind::AlreadyExists {
        return Error::storage(
            path,
            "it already exists, and is left as it is: choose another name",
        );
    }
    Error::storage(path, format!("it cannot be written: {error}"))
}

impl Stored {
    fn new(path: &Path, bytes: &[u8], text: &str, remark: Option<String>) -> Result<Self, Error> {
        let database = database_of(path)?;
        let file = StudyFile::parse(text, path)?;
        let source = Source {
            path: absolute(path)?,
            bytes: bytes.into(),
            pool: pool_stamp(&file),
            remark,
            has_noticed_edit: Arc::default(),
            had_blank_database: database.metadata().is_ok_and(|file| file.len() <= BLANK_BYTES),
            has_remarked: Arc::default(),
        };
        Ok(Self { file, database, source, history: History::default() })
    }

    /// Reads the study file at `path`. The trials' file is created with the first trial.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        database_of(path)?;
        let bytes = text::read_bytes(path)?;
        let detected = Text::decode(&bytes).map_err(|message| Error::input(path, message))?;
        let open = |text: &Text| Self::new(path, &bytes, &text.content, text.remark(path));
        // A guess must not part a study from the trials that were stored under another.
        let western = detected.as_western(&bytes).and_then(|text| open(&text).ok());
        let stored = open(&detected);
        let western = western
            .filter(|western| !stored.as_ref().is_ok_and(|stored| stored.rules_out(western)));
        let fits_all = |stored: &Self| stored.load_without_pool().is_ok();
        match (stored, western.filter(Self::fits_first_trials)) {
            // The two may differ only in a choice that the first trials do not have.
            (Ok(stored), Some(western))
                if stored.fits_first_trials() && (fits_all(&stored) || !fits_all(&western)) =>
            {
                Ok(stored)
            }
            (_, Some(western)) => Ok(western),
            (stored, None) => stored,
        }
    }

    /// Whether the first trials have a parameter under a name that only this reading of the study file gives.
    fn rules_out(&self, other: &Self) -> bool {
        let Ok(records) = database::view(self, |database| database.records(FIRST_STANDING)) else {
            return false;
        };
        let others = other.definition().variables();
        self.definition().variables().iter().map(|variable| variable.name()).any(|name| {
            others.iter().all(|variable| variable.name() != name)
                && records.iter().any(|record| record.trial.params().get(name).is_some())
        })
    }

    /// Whether there are trials, and the first few fit the definition.
    fn fits_first_trials(&self) -> bool {
        database::view(self, |database| database.records(FIRST_STANDING)).is_ok_and(|records| {
            let trials = records.into_iter().map(|record| record.trial);
            let study = self.restored(self.file.light.clone(), trials);
            study.is_ok_and(|study| !study.trials().is_empty())
        })
    }

    /// A handle on the same trials, if the study file or its pool has changed since this one read
    /// it. It is an error while the file cannot be read or is not valid.
    #[doc(hidden)]
    pub fn edited(&self) -> Result<Option<Self>, Error> {
        let Source { path, bytes, pool, .. } = &self.source;
        if text::read_bytes(path)? == **bytes && pool_stamp(&self.file) == *pool {
            return Ok(None);
        }
        Ok(Some(Self { history: self.history.clone(), ..Self::open(path)? }))
    }

    /// A handle for a loop that is about to read the pool. Its calls, and those of its clones, fail
    /// once the trials' file has been replaced, emptied or removed.
    pub(super) fn pinned(&self) -> Self {
        let source = Source { pool: pool_stamp(&self.file), ..self.source.clone() };
        Self { source, history: History::pinned(), ..self.clone() }
    }

    /// Writes a new study file, with the results in `sheet` as its first trials, apart from the
    /// columns to `ignore`. It overwrites nothing, and leaves nothing behind if it fails. The study
    /// file appears last, so a kill never leaves one without its results.
    pub fn create(
        path: impl AsRef<Path>,
        text: &str,
        sheet: Option<&Path>,
        ignore: &[String],
    ) -> Result<Self, Error> {
        Self::create_with(path, text, sheet, &SheetOptions::ignoring(ignore))
    }

    /// Writes a new study file as [`create`](Self::create) does, with more options for reading the
    /// sheet.
    pub fn create_with(
        path: impl AsRef<Path>,
        text: &str,
        sheet: Option<&Path>,
        options: &SheetOptions,
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        let stored = Self::new(path, text.as_bytes(), text, None)?;
        // Beside a definition that has no trials, a `.toml` only gets a note: that may be its template.
        let is_refused = !path.exists() && (!is_toml(path) || stored.database.exists());
        if let Some(sharing) = stored.shares_trials().filter(|_| is_refused) {
            return Err(Error::storage(path, format!("it would share {sharing}")));
        }
        if path.exists() {
            return Err(unwritable(path, &ErrorKind::AlreadyExists.into()));
        }
        if stored.database.exists() {
            return Err(Error::storage(
                &stored.database,
                "it already exists without its study file, and is left as it is. If an `init` was killed, it holds only that sheet's rows: delete it and try again. Otherwise put its study file back, or choose another name",
            ));
        }
        let fault = |error: io::Error| unwritable(path, &error);
        let mut draft = draft_of(&stored.source.path).map_err(fault)?;
        draft
            .write_all(text.as_bytes())
            .and_then(|()| draft.as_file().sync_all())
            .map_err(fault)?;
        if let Some(sheet) = sheet {
            stored.create_database(sheet, options)?;
        }
        if let Err(error) = publish(draft.into_temp_path(), &stored.source.path) {
            if sheet.is_some() {
                // The file is new, and the error that matters is the first.
                drop(std::fs::remove_file(&stored.database));
            }
            return Err(fault(error));
        }
        Ok(stored)
    }

    /// Imports a sheet under another name, so that the trials' file is whole once it exists.
    fn create_database(&self, sheet: &Path, options: &SheetOptions) -> Result<(), Error> {
        let fault = |error: io::Error| unwritable(&self.database, &error);
        let draft = draft_of(&self.database).map_err(fault)?.into_temp_path();
        let drafted =
            Self { database: draft.to_path_buf(), history: History::default(), ..self.clone() };
        drafted.import_with(sheet, options, false).map_err(|error| match error {
            Error::Storage { message, .. } => Error::storage(&self.database, message),
            other => other,
        })?;
        if !self.database.exists() {
            // SQLite would play the journal of a file that was removed into the new one.
            for suffix in ["-journal", "-wal"] {
                drop(std::fs::remove_file(with_suffix(&self.database, suffix)));
            }
        }
        publish(draft, &self.database).map_err(fault)
    }

    /// Names another study file that has the same file of trials, with advice. Both `noise_0.1` and
    /// `noise_0.2` have `noise_0.db`. So does `noise_0.toml`.
    pub(super) fn shares_trials(&self) -> Option<String> {
        let path = &self.source.path;
        let is_toml = is_toml(path);
        let is_other = |other: &PathBuf| {
            // The trials' file and its locks must not be opened here: closing them would unlock them.
            let extension = other.extension().unwrap_or_default().to_string_lossy();
            let is_ours = extension == "db" || extension.starts_with("db-");
            let is_companion = extension.ends_with('~')
                || COMPANIONS.split(' ').any(|ending| extension.eq_ignore_ascii_case(ending));
            other.with_extension("db") == self.database
                && !is_ours
                && !(is_toml && is_companion)
                && other.canonicalize().ok() != path.canonicalize().ok()
                && is_definition(other)
        };
        let neighbours = std::fs::read_dir(path.parent()?).ok()?.flatten();
        let other = neighbours.map(|entry| entry.path()).filter(is_other).min()?;
        let advice = if is_toml {
            format!("name the other {}.toml", other.file_name()?.display())
        } else {
            format!("name it {}.toml", path.file_name()?.display())
        };
        Some(format!(
            "its trials with {}, since both keep them in {}: for a study of its own, {advice}",
            other.file_name()?.display(),
            self.database.file_name()?.display()
        ))
    }
}
