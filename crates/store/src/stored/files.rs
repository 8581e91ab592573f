//! Opening and creating a study's two files, and noticing an edit of its definition.

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::SystemTime;

use tempfile::NamedTempFile;

use super::Stored;
use super::database::History;
use crate::sheet::split_worksheet;
use crate::text::{self, Text};
use crate::{Error, SheetOptions, StudyFile};

/// A larger neighbour of a study file is taken for data, and is not read to see whether it is another.
const LARGEST_DEFINITION: u64 = 1 << 20;

/// The study file as a handle read it.
#[derive(Clone)]
pub(super) struct Source {
    /// Absolute, since the process may change its folder.
    pub(super) path: PathBuf,
    bytes: Arc<[u8]>,
    /// The size and the time of its pool's file, which may be too large to read again and again.
    pool: Option<(u64, SystemTime)>,
    /// Says which encoding was guessed, if it is not Unicode.
    pub(super) remark: Option<String>,
    /// Whether the user has been told that it has been edited since.
    pub(super) has_noticed_edit: Arc<AtomicBool>,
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
        let has_trials = |stored: &Self| {
            stored.load_without_pool().is_ok_and(|study| !study.trials().is_empty())
        };
        let western =
            detected.as_western(&bytes).and_then(|text| open(&text).ok()).filter(has_trials);
        match (open(&detected), western) {
            (Ok(stored), Some(_)) if has_trials(&stored) => Ok(stored),
            (_, Some(western)) => Ok(western),
            (stored, None) => stored,
        }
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

    /// As [`create`](Self::create), with more options for reading the sheet.
    pub fn create_with(
        path: impl AsRef<Path>,
        text: &str,
        sheet: Option<&Path>,
        options: &SheetOptions,
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        let stored = Self::new(path, text.as_bytes(), text, None)?;
        if let Some(sharing) = stored.shares_trials().filter(|_| !path.exists()) {
            return Err(Error::storage(path, format!("it would share {sharing}")));
        }
        if let Some(taken) = [path, &stored.database].into_iter().find(|file| file.exists()) {
            return Err(unwritable(taken, &ErrorKind::AlreadyExists.into()));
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
    /// `noise_0.2` have `noise_0.db`. A name that ends in `.toml` has the first claim.
    pub(super) fn shares_trials(&self) -> Option<String> {
        let path = &self.source.path;
        if path.extension().is_some_and(|extension| extension == "toml") {
            return None;
        }
        let is_other = |other: &PathBuf| {
            // The trials' file and its locks must not be opened here: closing them would unlock them.
            let extension = other.extension().unwrap_or_default().to_string_lossy();
            let is_ours = extension == "db" || extension.starts_with("db-");
            other.with_extension("db") == self.database
                && !is_ours
                && other.canonicalize().ok() != path.canonicalize().ok()
                && is_definition(other)
        };
        let neighbours = std::fs::read_dir(path.parent()?).ok()?.flatten();
        let other = neighbours.map(|entry| entry.path()).filter(is_other).min()?;
        Some(format!(
            "its trials with {}, since both keep them in {}: for a study of its own, name it {}.toml",
            other.file_name()?.display(),
            self.database.file_name()?.display(),
            path.file_name()?.display()
        ))
    }
}
