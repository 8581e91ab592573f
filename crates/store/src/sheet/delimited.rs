//! The rows of a sheet that was saved as text.

use std::sync::OnceLock;

use csv::{ReaderBuilder, StringRecord};

use super::{MOST_TITLE_ROWS, Row, Sheet, Wanted};
use crate::Error;

pub(super) fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
    let reader = ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // Text in memory with any number of cells in a row cannot make the reader fail.
    let row = |cells: StringRecord| {
        // The position is from before any empty lines that the reader passed over.
        let (line, byte) =
            cells.position().map_or((0, 0), |position| (position.line(), position.byte() as usize));
        let empty = text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count();
        Row::new(line + empty as u64, cells)
    };
    reader.into_records().flatten().map(row).filter(|row| row.width() > 0)
}

/// The delimiter that reveals the best header.
pub(super) fn delimiter(text: &str, wanted: &Wanted) -> u8 {
    let merit = |delimiter: &u8| {
        let first: Vec<Row> = rows(text, *delimiter).take(MOST_TITLE_ROWS).collect();
        wanted.best_header(&first)
    };
    [b'|', b'\t', b';', b','].into_iter().max_by_key(merit).unwrap_or(b',')
}

impl Sheet {
    /// Refuses a stray quotation mark.
    pub(super) fn check_quotes(&self, head: &Row, text: &str, delimiter: u8) -> Result<(), Error> {
        let delimiter = char::from(delimiter).to_string();
        let is_full = |line: &&str| line.matches(&delimiter).count() + 1 >= self.header.len();
        let unclosed = text.matches('"').count() % 2 == 1;
        let numeric = OnceLock::new();
        let is_row = |line: &&str| {
            let cells = Row::new(0, line.split(&delimiter).collect());
            let numeric: &Vec<usize> = numeric.get_or_init(|| self.numeric_columns());
            is_full(line)
                && numeric
                    .iter()
                    .all(|&column| cells.is_number(column) || cells.stands_for_number(column))
                && (numeric.is_empty() || numeric.iter().any(|&column| cells.is_number(column)))
        };
        for row in [head].into_iter().chain(&self.rows) {
            // A stray quote swallows the rows below into one cell, up to the next one. A cell that
            // merely has line breaks does not make two lines that could each be a row.
            if row.cells.as_slice().contains('\n') {
                let joined = row.cells.iter().collect::<Vec<_>>().join(&delimiter);
                let holds_row = |cell: &str| cell.lines().skip(1).any(|line| is_full(&line));
                let swallows = if unclosed || row.line == head.line {
                    joined.lines().filter(is_full).count() > 1
                        || (unclosed && row.cells.iter().any(holds_row))
                } else {
                    // A delimiter in a cell that was quoted properly must not shift the columns.
                    let whole = |cell: &str| {
                        if cell.contains('\n') { cell.into() } else { cell.replace(&delimiter, "") }
                    };
                    let cells: Vec<String> = row.cells.iter().map(whole).collect();
                    cells.join(&delimiter).lines().filter(is_row).count() > 1
                };
                if swallows {
                    return Err(self.fault_in(row, "a quotation mark is opened and not closed on its line, so the rows below would be read as one cell; if they are one, remove its line breaks"));
                }
            }
        }
        Ok(())
    }

    /// The columns that have numbers, and nothing else but what stands for one.
    fn numeric_columns(&self) -> Vec<usize> {
        let is_numeric = |&column: &usize| {
            self.rows.iter().any(|row| row.is_number(column))
                && self
                    .rows
                    .iter()
                    .all(|row| row.is_number(column) || row.stands_for_number(column))
        };
        (0..self.header.len()).filter(is_numeric).collect()
    }
}
