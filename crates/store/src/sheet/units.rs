//! Units in cells, and percentages.

use super::number::{Reading, read, split_unit};
use super::{Row, Sheet, folded, time};
use crate::Error;

/// The unit of a column whose cells such as `12%` are read as fractions.
pub(crate) const PERCENT: &str = "%";
/// A bare number beyond this, where fractions are expected, is taken for a percentage that lost its sign.
pub(crate) const LARGEST_FRACTION: f64 = 1.5;

/// Whether two units are the same: `℃` and `°C` are, but `mM` and `MM` are not.
fn alike(a: &str, b: &str) -> bool {
    let plain = |unit: &str| {
        let unit = unicode_normalization::UnicodeNormalization::nfkc(unit);
        unit.filter(|c| !c.is_whitespace()).collect::<String>()
    };
    a == b || plain(a) == plain(b) || (a.len() > 3 && folded(a) == folded(b))
}

impl Sheet {
    /// Finds the columns whose numbers all have one unit, 0 apart.
    pub(super) fn find_units(&mut self) {
        let unit_of = |column: usize| {
            let mut common: Option<&str> = None;
            for cell in self.rows.iter().map(|row| row.cell(column)) {
                match (split_unit(cell), read(cell)) {
                    (Some((_, unit)), _) if !alike(common.get_or_insert(unit), unit) => {
                        return None;
                    }
                    (None, Reading::One(bare, _) | Reading::Either(bare, _))
                        if bare.value != 0.0 =>
                    {
                        return None;
                    }
                    _ => {}
                }
            }
            common.map(String::from)
        };
        self.units = (0..self.header.len()).map(unit_of).collect();
    }

    /// Reads a column's lengths of time as numbers in `unit`. Bare numbers are in that unit already.
    pub(crate) fn read_times(&mut self, column: usize, unit: time::Unit) {
        let is_time = |row: &Row| time::length(row.cell(column)).is_some();
        // A column that has one unit throughout keeps it.
        if self.units[column].is_none() && self.rows.iter().any(is_time) {
            self.time_units.insert(column, unit);
            self.units[column] = Some(unit.name.into());
            self.settle_short_times(column);
        }
    }

    /// Says how a column's times such as `1:05` are read. Beside a stopwatch's `1:02.35` they are
    /// minutes and seconds, and are written out so.
    fn settle_short_times(&mut self, column: usize) {
        let is_short = |row: &Row| time::is_hours_and_minutes(row.cell(column));
        let Some(first) = self.rows.iter().find(|row| is_short(row)) else { return };
        let has_stopwatch = self.rows.iter().any(|row| time::is_stopwatch(row.cell(column)));
        self.remarks.push(format!(
            "{}: `{}` and the like are read as {}; write H:MM:SS to say otherwise",
            self.place(first, column),
            first.cell(column),
            if has_stopwatch { "minutes:seconds" } else { "hours:minutes" }
        ));
        for row in self.rows.iter_mut().filter(|row| has_stopwatch && is_short(row)) {
            let text = format!("{}.0", row.cell(column));
            row.overwrite(std::iter::once((column, text.as_str())));
        }
    }

    /// Records that the study has a column's numbers as percentages.
    pub(crate) fn expect_percent(&mut self, column: usize) {
        self.percent_columns.insert(column);
    }

    /// Whether the study or the header says that a column holds percentages.
    pub(super) fn expects_percent(&self, column: usize) -> bool {
        self.percent_columns.contains(&column) || self.header[column].contains(PERCENT)
    }

    pub(crate) fn has_times(&self, column: usize) -> bool {
        self.time_units.contains_key(&column)
    }

    /// A cell without its column's unit.
    pub(super) fn numeral<'a>(&self, row: &'a Row, column: usize) -> &'a str {
        let cell = row.cell(column);
        let has_unit = self.units[column].is_some() && !self.has_times(column);
        has_unit.then(|| split_unit(cell)).flatten().map_or(cell, |split| split.0)
    }

    /// Whether the cell is a number with a unit, whatever the others have.
    pub(crate) fn has_unit(row: &Row, column: usize) -> bool {
        split_unit(row.cell(column)).is_some()
    }

    /// The unit that a column's numbers have in their cells, which may be [`PERCENT`].
    pub(crate) fn unit(&self, column: usize) -> Result<Option<&str>, Error> {
        Ok(if self.in_percent(column)? { Some(PERCENT) } else { self.units[column].as_deref() })
    }

    /// Refuses a column of numbers in another unit than the `declared` one, and remarks on a unit
    /// that nothing can be compared with.
    pub(crate) fn check_unit(
        &self,
        column: usize,
        declared: Option<&str>,
    ) -> Result<Option<String>, Error> {
        let name = &self.header[column];
        match (self.unit(column)?, declared) {
            (Some(found), Some(declared)) if !alike(found, declared) => Err(self.fault(format!(
                "the column `{name}` is in {found}, but the study has it in {declared}: convert it"
            ))),
            (Some(found), None) if found != PERCENT => {
                Ok(Some(format!("`{name}` is in {found}, which is taken to be the study's unit")))
            }
            _ => Ok(None),
        }
    }

    /// Whether a column's numbers are percentages. It is an error if only some are, 0 apart.
    pub(crate) fn in_percent(&self, column: usize) -> Result<bool, Error> {
        let marked = |row: &Row| {
            row.cell(column).contains('%')
                && matches!(self.reading(row, column), Reading::One(it, _) | Reading::Either(it, _) if it.percent)
        };
        let Some(first) = self.rows.iter().find(|row| marked(row)) else { return Ok(false) };
        match self.rows.iter().find(|row| {
            !marked(row) && self.number(row, column).is_ok_and(|number| number.value != 0.0)
        }) {
            Some(bare) => Err(self.fault_at(
                bare,
                column,
                format!(
                    "`{}` has no % sign, but `{}` in row {} has: write them alike",
                    bare.cell(column),
                    first.cell(column),
                    first.line
                ),
            )),
            None => Ok(true),
        }
    }
}
