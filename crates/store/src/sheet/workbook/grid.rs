//! A worksheet under construction, which never outgrows the limits.

use std::ops::RangeInclusive;

use csv::StringRecord;

use crate::sheet::{LONGEST_CELL, MOST_COLUMNS, MOST_ROWS, Row};

/// The most cells of a worksheet. The empty ones before the last of each row count, as those take
/// memory too.
pub(super) const MOST_CELLS: usize = 30_000_000;
/// The bytes of all cells together: room for the most cells, each with a number in all its digits.
/// A workbook stores a text once, however many cells have it, so its size does not bound this.
const MOST_TEXT: usize = 512 << 20;

/// Cells that are merged. Rows go by their numbers, and columns by their indices.
pub(in crate::sheet) struct Region {
    pub(in crate::sheet) lines: RangeInclusive<u64>,
    pub(in crate::sheet) columns: RangeInclusive<usize>,
}

/// What a worksheet's cells have taken of the limits.
#[derive(Default)]
pub(in crate::sheet) struct Room {
    cells: usize,
    bytes: usize,
}

/// What a workbook says of its cells besides their values.
#[derive(Default)]
pub(in crate::sheet) struct Layout {
    pub(in crate::sheet) merged: Vec<Region>,
    /// The numbers of the rows that are hidden, in order.
    pub(in crate::sheet) hidden_lines: Vec<u64>,
    pub(in crate::sheet) hidden_columns: std::collections::BTreeSet<usize>,
    /// The row's number and the column of each formula that has no saved value, in order.
    pub(in crate::sheet) unsaved: Vec<(u64, usize)>,
    pub(in crate::sheet) room: Room,
}

#[derive(Default)]
pub(super) struct Grid {
    pub(super) rows: Vec<Row>,
    pub(super) layout: Layout,
    /// The cells of the row that is being read.
    open: Vec<String>,
}

pub(super) fn too_many_cells() -> String {
    format!("it has more than the limit of {MOST_CELLS} cells")
}

impl Room {
    pub(super) fn add(&mut self, other: &Self) -> Result<(), String> {
        self.take(other.cells, other.bytes)
    }

    pub(in crate::sheet) fn take(&mut self, cells: usize, bytes: usize) -> Result<(), String> {
        self.cells = self.cells.saturating_add(cells);
        self.bytes = self.bytes.saturating_add(bytes);
        if self.cells > MOST_CELLS {
            return Err(too_many_cells());
        }
        if self.bytes > MOST_TEXT {
            return Err(format!("its cells hold more than the limit of {} MB", MOST_TEXT >> 20));
        }
        Ok(())
    }
}

impl Grid {
    /// Gives a text to a cell of the open row, whose number is `line`.
    pub(super) fn set(&mut self, line: u64, column: usize, text: String) -> Result<(), String> {
        if text.is_empty() {
            return Ok(());
        }
        if column >= MOST_COLUMNS {
            return Err(format!("row {line}: it has more cells than the limit of {MOST_COLUMNS}"));
        }
        if text.len() > LONGEST_CELL {
            let column = column + 1;
            return Err(format!(
                "row {line}, column {column}: {}",
                super::archive::oversized_cell()
            ));
        }
        let width = self.open.len().max(column + 1);
        self.layout.room.take(width - self.open.len(), text.len())?;
        self.open.resize(width, String::new());
        self.open[column] = text;
        Ok(())
    }

    /// Ends the open row, which stands for `count` rows from `line` on.
    pub(super) fn end_row(&mut self, line: u64, count: usize, hidden: bool) -> Result<(), String> {
        let bytes = self.open.iter().map(String::len).sum();
        let width = self.open.len();
        let mut cells = StringRecord::with_capacity(bytes, width);
        self.open.drain(..).for_each(|cell| cells.push_field(&cell));
        let row = Row::new(line, cells);
        if row.width() == 0 || count == 0 {
            return Ok(());
        }
        let copies = count - 1;
        self.layout.room.take(copies.saturating_mul(width), copies.saturating_mul(bytes))?;
        let lines = line..line + count as u64;
        if hidden {
            self.layout.hidden_lines.extend(lines.clone());
        }
        self.rows.extend(lines.skip(1).map(|line| Row::new(line, row.cells.clone())));
        self.rows.push(row);
        Ok(())
    }

    pub(super) fn merge(&mut self, region: Region) -> Result<(), String> {
        if self.layout.merged.len() == MOST_ROWS {
            return Err(format!("it has more merged cells than the limit of {MOST_ROWS}"));
        }
        self.layout.merged.push(region);
        Ok(())
    }

    pub(super) fn hide_columns(&mut self, first: usize, count: usize) {
        self.layout.hidden_columns.extend(first..MOST_COLUMNS.min(first.saturating_add(count)));
    }

    /// Records a formula that has no saved value. Its cell stays empty.
    pub(super) fn lack_value(&mut self, line: u64, column: usize) -> Result<(), String> {
        self.layout.unsaved.push((line, column));
        self.layout.room.take(1, 0)
    }

    /// The rows that are not empty, in order, and their layout.
    pub(super) fn finish(mut self) -> (Vec<Row>, Layout) {
        self.rows.sort_by_key(|row| row.line);
        self.layout.hidden_lines.sort_unstable();
        self.layout.unsaved.sort_unstable();
        self.layout.merged.sort_by_key(|region| *region.lines.start());
        (self.rows, self.layout)
    }
}
