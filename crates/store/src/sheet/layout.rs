//! What a workbook says of its cells besides their values: merged, hidden, or never calculated.

use super::workbook::Layout;
use super::{Row, Sheet, Wanted, listed, quoted};
use crate::Error;

/// A cell that is merged down its column.
struct Merged {
    last_line: u64,
    column: usize,
    text: String,
}

impl Row {
    /// Gives some of the cells other texts.
    pub(super) fn overwrite<'a>(&mut self, changes: impl Iterator<Item = (usize, &'a str)>) {
        let mut cells: Vec<&str> = self.cells.iter().collect();
        for (column, text) in changes {
            cells.resize(cells.len().max(column + 1), "");
            cells[column] = text;
        }
        self.cells = cells.into();
    }
}

impl Sheet {
    /// Copies what is merged down a column into each of those rows. A result that stands once for
    /// several rows was measured once, so it is not copied.
    pub(super) fn fill_merged(
        &mut self,
        layout: &mut Layout,
        wanted: &Wanted,
    ) -> Result<(), Error> {
        let is_result: Vec<bool> = self.header.iter().map(|name| wanted.is_result(name)).collect();
        let mut regions = layout.merged.iter().peekable();
        let mut open: Vec<Merged> = Vec::new();
        let mut sharing = Vec::new();
        for row in &mut self.rows {
            open.retain(|merged| merged.last_line >= row.line);
            if !open.is_empty() {
                let width = open.iter().map(|merged| merged.column + 1).max().unwrap_or(0);
                let cells = open.len().max(width.saturating_sub(row.cells.len()));
                let bytes = open.iter().map(|merged| merged.text.len()).sum();
                layout.room.take(cells, bytes).map_err(|fault| Error::input(&self.path, fault))?;
                row.overwrite(open.iter().map(|merged| (merged.column, merged.text.as_str())));
            }
            while let Some(region) = regions.next_if(|it| *it.lines.start() <= row.line) {
                let column = *region.columns.start();
                let last_line = *region.lines.end();
                let begins_here = *region.lines.start() == row.line && last_line > row.line;
                if !begins_here || row.cell(column).is_empty() {
                    continue;
                }
                if is_result[column] && row.is_quantity(column) {
                    sharing.push(row.line);
                } else {
                    open.push(Merged { last_line, column, text: row.raw(column).into() });
                }
            }
        }
        sharing.dedup();
        if !sharing.is_empty() {
            self.remarks.push(format!(
                "{}: a result is merged over several rows, and counts for the first of them only",
                listed(&sharing)
            ));
        }
        Ok(())
    }

    fn has_row(&self, line: u64) -> bool {
        self.rows.binary_search_by_key(&line, |row| row.line).is_ok()
    }

    /// Keeps the first formula without a value in each column, below the `header`'s line. A row of
    /// nothing else looks empty, but counts. One that was among the `untrimmed` and has been left
    /// out since, such as a total, does not.
    pub(super) fn note_unsaved(&mut self, layout: &Layout, header: u64, untrimmed: &[u64]) {
        for &(line, column) in &layout.unsaved {
            if line > header && (self.has_row(line) || untrimmed.binary_search(&line).is_err()) {
                self.unsaved.entry(column).or_insert(line);
            }
        }
    }

    /// Remarks on the hidden rows and columns of the table.
    pub(super) fn note_hidden(&mut self, layout: &Layout) {
        let lines: Vec<u64> =
            layout.hidden_lines.iter().copied().filter(|&line| self.has_row(line)).collect();
        if !lines.is_empty() {
            self.remarks.push(format!(
                "{}: hidden in the workbook, and read all the same; delete what should not count",
                listed(&lines)
            ));
        }
        let columns = layout.hidden_columns.iter().filter_map(|&column| self.header.get(column));
        let names: Vec<&String> = columns.filter(|name| !name.is_empty()).collect();
        if !names.is_empty() {
            let names = quoted(names);
            self.remarks.push(format!("{names}: hidden in the workbook, and read all the same"));
        }
    }

    pub(crate) fn has_unsaved_formulas(&self, column: usize) -> bool {
        self.unsaved.contains_key(&column)
    }

    /// Refuses a column that is needed, if it has a formula without a value.
    pub(crate) fn check_saved(&self, column: usize) -> Result<(), Error> {
        match self.unsaved.get(&column) {
            Some(line) => Err(self.fault(format!(
                "row {line}, column `{}`: its formula has no saved value, as when a program wrote the file: open it in a spreadsheet, recalculate it and save it",
                self.header[column]
            ))),
            None => Ok(()),
        }
    }
}
