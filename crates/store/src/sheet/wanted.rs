//! What a sheet is expected to hold, by which its worksheet, encoding, delimiter and header are found.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use slopewise::names::{METRIC, is_reserved};
use slopewise::{Study, Value};

use super::{LONGEST_CELL, MOST_TITLE_ROWS, Row, folded};
use crate::text::{self, Text};

/// A title may have this many cells, such as `Objective:` and `yield`.
const LONGEST_TITLE: usize = 2;

/// The names of columns, each [`folded`].
#[derive(Default)]
pub(crate) struct Wanted {
    /// The objectives, and the column of the trials' numbers.
    results: BTreeSet<String>,
    settings: BTreeSet<String>,
    /// Columns that are asked for, but say nothing of where the header is.
    others: BTreeSet<String>,
    constraints: BTreeSet<String>,
    /// The names and choices that depend on the encoding.
    pub(super) beyond_ascii: Vec<String>,
}

/// The wanted names in a row, whether it has several words and no number, its filled cells, whether
/// no row below is wider, and its index.
pub(super) type Merit = (usize, bool, usize, bool, Reverse<usize>);

impl Wanted {
    /// The columns of these results.
    pub(crate) fn columns<'a>(results: impl IntoIterator<Item = &'a str>) -> Self {
        let mut wanted = Self::default();
        wanted.results = wanted.spell(results);
        wanted
    }

    /// The variables and constraints of `study`, and the columns of these results.
    pub(crate) fn by(study: &Study, results: &[&str]) -> Self {
        let variables = study.variables();
        let mut wanted = Self::columns(results.iter().copied())
            .with_settings(variables.iter().map(|variable| variable.name()));
        wanted.constraints = wanted.spell(study.constraint_names());
        let choices = variables.iter().filter_map(|variable| variable.range().choices()).flatten();
        wanted.beyond_ascii.extend(choices.map(Value::to_string).filter(|text| !text.is_ascii()));
        wanted
    }

    pub(crate) fn with_settings<'a>(mut self, names: impl IntoIterator<Item = &'a str>) -> Self {
        let names = self.spell(names);
        self.settings.extend(names);
        self
    }

    /// Adds columns that the user has named, to leave them out.
    pub(crate) fn with_others(mut self, names: &[String]) -> Self {
        self.others.extend(names.iter().map(|name| folded(name)));
        self
    }

    /// The names folded. Those that depend on the encoding are kept as they are, too.
    fn spell<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) -> BTreeSet<String> {
        let mut all = BTreeSet::new();
        for name in names {
            self.beyond_ascii.extend((!name.is_ascii()).then(|| name.to_owned()));
            all.insert(folded(name));
        }
        all
    }

    pub(super) fn has(&self, name: &str) -> bool {
        let name = folded(name);
        [&self.results, &self.settings, &self.constraints, &self.others]
            .iter()
            .any(|names| names.contains(&name))
    }

    pub(super) fn is_result(&self, name: &str) -> bool {
        let name = folded(name);
        self.results.contains(&name)
            || self.constraints.contains(&name)
            || is_reserved(&name)
            || name.starts_with(METRIC)
    }

    pub(super) fn count_in(&self, row: &Row) -> usize {
        let names = row.filled().filter(|(_, cell)| cell.len() <= LONGEST_CELL);
        let names = names.map(|(_, cell)| folded(cell));
        names.filter(|name| self.results.contains(name) || self.settings.contains(name)).count()
    }

    pub(super) fn best_header(&self, rows: &[Row]) -> Option<Merit> {
        let first = &rows[..rows.len().min(MOST_TITLE_ROWS)];
        let widths: Vec<usize> = first.iter().map(Row::width).collect();
        let merit = |(index, row): (usize, &Row)| {
            let holds_all = widths[index..].iter().all(|&width| width <= row.cells.len());
            let filled = row.filled().count();
            let is_worded = filled > LONGEST_TITLE && !row.has_number();
            (self.count_in(row), is_worded, filled, holds_all, Reverse(index))
        };
        first.iter().enumerate().map(merit).max()
    }

    /// The text in the code page that was detected, unless only Windows-1252 gives the wanted names.
    pub(super) fn decode(&self, bytes: &[u8]) -> Result<Text, String> {
        let detected = Text::decode(bytes)?;
        let found = |text: &Text| self.beyond_ascii.iter().any(|name| text.content.contains(name));
        let western = detected.as_western(bytes).filter(|text| found(text) && !found(&detected));
        let text = western.unwrap_or(detected);
        match text::stray_byte(bytes).filter(|_| !found(&text)) {
            Some(line) => Err(format!(
                "line {line} has a byte that is not UTF-8, as the rest is: retype that character"
            )),
            None => Ok(text),
        }
    }
}
