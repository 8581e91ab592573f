//! Telling apart the sheets that results came from.

use std::collections::BTreeSet;
use std::path::Path;

use crate::Error;
use crate::sheet::Sheet;
use crate::stored::Record;

/// A file that holds a sheet. The first sheet in it is labelled with its path, and later ones with
/// `#2`, `#3` and so on after that.
pub(super) struct SheetFile {
    /// The file's path, from the study's folder if it lies within, so that the folder can be moved.
    path: String,
    /// The number of the last sheet that was imported from the file, or 0.
    latest: u64,
}

impl SheetFile {
    pub(super) fn new(sheet: &Sheet, database: &Path, records: &[Record]) -> Result<Self, Error> {
        // A pipe has no canonical path.
        let whole = |path: &Path| {
            path.canonicalize()
                .or_else(|_| std::path::absolute(path))
                .map_err(|error| Error::input(path, error))
        };
        let file = whole(&sheet.path)?;
        let folder = whole(database.parent().unwrap_or(database))?;
        let path = file.strip_prefix(folder).unwrap_or(&file).to_string_lossy();
        let mut path = path.replace(std::path::MAIN_SEPARATOR, "/");
        if let Some(name) = &sheet.worksheet {
            path += &format!("[{name}]");
        }
        let sheet_file = Self { path, latest: 0 };
        let numbers = records.iter().filter_map(|record| sheet_file.number(record.sheet.as_ref()?));
        Ok(Self { latest: numbers.max().unwrap_or(0), ..sheet_file })
    }

    fn number(&self, label: &str) -> Option<u64> {
        match label.strip_prefix(&self.path)? {
            "" => Some(1),
            rest => rest.strip_prefix('#')?.parse::<u32>().ok().map(u64::from),
        }
    }

    fn label(&self, number: u64) -> String {
        if number > 1 { format!("{}#{number}", self.path) } else { self.path.clone() }
    }

    /// Whether the sheet with this label was in this file.
    pub(super) fn holds(&self, label: &str) -> bool {
        self.number(label).is_some()
    }

    /// The label of the sheet that the file held last.
    pub(super) fn last_label(&self) -> String {
        self.label(self.latest)
    }

    /// The label for what the file holds now, which has proved to be the `same` as those sheets.
    pub(super) fn label_among(&self, same: &BTreeSet<&str>) -> String {
        let known = same.iter().filter_map(|label| self.number(label)).max();
        self.label(known.unwrap_or(self.latest + 1))
    }
}
