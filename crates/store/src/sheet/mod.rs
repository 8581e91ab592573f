//! Spreadsheets saved as text: finding the table in them.

mod cells;
mod columns;
mod number;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use csv::{ReaderBuilder, StringRecord};
use slopewise::names::{DIRECTION, PARTIAL, SLOPE};

use crate::Error;
pub(crate) use columns::Columns;
use number::Decimal;
pub(crate) use number::Number;
pub use number::parse_number;

/// The header is looked for this far down.
const MOST_TITLE_ROWS: usize = 100;

pub(crate) struct Sheet {
    path: PathBuf,
    pub(crate) header: Vec<String>,
    pub(crate) rows: Vec<Row>,
    delimiter: u8,
    /// For each column, the decimal signs that its cells prove: point and comma.
    proven: Vec<OnceLock<[bool; 2]>>,
}

pub(crate) struct Row {
    /// As an editor or a spreadsheet counts it.
    pub(crate) line: u64,
    cells: StringRecord,
}

/// Without stray spaces, or the apostrophe that keeps a spreadsheet from taking text for a formula.
fn cleaned(cell: &str) -> &str {
    let cell =
        cell.trim_matches(|c: char| c.is_whitespace() || ['\u{feff}', '\u{200b}'].contains(&c));
    // A space after the delimiter hides the quotes from the CSV reader.
    let cell = cell
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .filter(|inner| !inner.contains('"'))
        .unwrap_or(cell);
    cell.strip_prefix('\'')
        .filter(|rest| rest.starts_with(crate::export::FORMULA_STARTS))
        .unwrap_or(cell)
}

/// A name without its letter case, its spacing and the way its accents are encoded.
pub(crate) fn folded(name: &str) -> String {
    let name: String = unicode_normalization::UnicodeNormalization::nfkc(name).collect();
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

impl Row {
    pub(crate) fn cell(&self, column: usize) -> &str {
        cleaned(self.cells.get(column).unwrap_or_default())
    }

    fn filled(&self) -> impl DoubleEndedIterator<Item = (usize, &str)> {
        (0..self.cells.len())
            .map(|column| (column, self.cell(column)))
            .filter(|(_, cell)| !cell.is_empty())
    }

    fn width(&self) -> usize {
        self.filled().next_back().map_or(0, |(column, _)| column + 1)
    }
}

fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = Row> {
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
        Row {
            line: line
                + text.as_bytes()[byte..].iter().take_while(|&&byte| byte == b'\n').count() as u64,
            cells,
        }
    };
    reader.into_records().flatten().map(row).filter(|row| row.width() > 0)
}

impl Sheet {
    pub(crate) fn read(path: &Path, wanted: &[&str]) -> Result<Self, Error> {
        Self::parse(&crate::text::read(path)?, path, wanted)
    }

    /// The header is the row that holds most of the `wanted` names, and the delimiter is the one that reveals it.
    pub(crate) fn parse(text: &str, path: &Path, wanted: &[&str]) -> Result<Self, Error> {
        let wanted: Vec<String> = wanted.iter().map(|name| folded(name)).collect();
        let best_under = |delimiter: u8| {
            let first: Vec<Row> = rows(text, delimiter).take(MOST_TITLE_ROWS).collect();
            let merit = |(index, row): (usize, &Row)| {
                let known = row.filled().filter(|(_, cell)| wanted.contains(&folded(cell))).count();
                let holds_all = first[index..].iter().all(|below| below.width() <= row.cells.len());
                ((known, row.filled().count(), holds_all, std::cmp::Reverse(index)), delimiter)
            };
            first.iter().enumerate().map(merit).max()
        };
        let best =
            [b'|', b'\t', b';', b','].into_iter().filter_map(best_under).max_by_key(|best| best.0);
        let ((.., std::cmp::Reverse(index)), delimiter) =
            best.ok_or_else(|| Error::input(path, "it is empty"))?;
        let mut rows: Vec<Row> = rows(text, delimiter).skip(index).collect();
        let head = rows.remove(0);
        let header: Vec<String> = (0..head.cells.len())
            .map(|column| head.cell(column).split_whitespace().collect::<Vec<_>>().join(" "))
            .collect();
        // Sheets that were pasted together repeat their header.
        rows.retain(|row| !row.filled().eq(head.filled()));
        let sheet = Self {
            path: path.into(),
            proven: header.iter().map(|_| OnceLock::new()).collect(),
            header,
            rows,
            delimiter,
        };
        sheet.check_shape(&head, text).map(|()| sheet)
    }

    fn check_shape(&self, head: &Row, text: &str) -> Result<(), Error> {
        let fault = |row: &Row, message: String| Err(self.fault_in(row, message));
        if let Some((_, name)) = head
            .filled()
            .find(|&(column, name)| self.header[..column].iter().any(|earlier| earlier == name))
        {
            return fault(head, format!("two columns are named `{name}`"));
        }
        let delimiter = char::from(self.delimiter).to_string();
        let is_full = |line: &&str| line.matches(&delimiter).count() + 1 >= self.header.len();
        let unclosed = text.matches('"').count() % 2 == 1;
        let numeric = OnceLock::new();
        let is_row = |line: &&str| {
            let cells = Row { line: 0, cells: line.split(&delimiter).collect() };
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
                    return fault(row, "a quotation mark is opened and not closed on its line, so the rows below would be read as one cell; if they are one, remove its line breaks".into());
                }
            }
            if row.width() > self.header.len() {
                let (cells, names) = (row.width(), self.header.len());
                return fault(
                    row,
                    format!(
                        "it has {cells} cells, but the header has {names}; a cell that holds the delimiter, such as a decimal comma, needs quotes"
                    ),
                );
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

    /// The column of this name: exactly, or else apart from letter case and spacing.
    pub(crate) fn column(&self, name: &str) -> Option<usize> {
        self.header
            .iter()
            .position(|own| own == name)
            .or_else(|| self.header.iter().position(|own| folded(own) == folded(name)))
    }

    pub(crate) fn require(&self, name: &str) -> Result<usize, Error> {
        self.column(name).ok_or_else(|| {
            self.fault(slopewise::Error::unknown(
                "column",
                name,
                self.header.iter().filter(|own| !own.is_empty()),
            ))
        })
    }

    /// The columns of those of `names` that have one. No column may stand for two.
    pub(crate) fn distinct<'a>(
        &self,
        names: impl IntoIterator<Item = &'a str>,
    ) -> Result<Vec<usize>, Error> {
        let mut owners = BTreeMap::new();
        for (column, name) in names.into_iter().filter_map(|name| Some((self.column(name)?, name)))
        {
            if let Some(other) = owners.insert(column, name) {
                return Err(self.fault(format!("the column `{}` would stand for both `{other}` and `{name}`: give each a column of exactly its name", self.header[column])));
            }
        }
        Ok(owners.into_keys().collect())
    }

    /// The rest of a column's header, if it starts with `prefix`, which ends in a full stop.
    fn after(&self, prefix: &str, column: usize) -> Option<&str> {
        let (start, rest) = self.header[column].split_once('.')?;
        (folded(start) + "." == prefix).then_some(rest)
    }

    /// The `grad.` and `direction.` columns that belong to `column`.
    pub(crate) fn derived(&self, column: usize) -> impl Iterator<Item = usize> {
        (0..self.header.len()).filter(move |&other| {
            let name = self.after(PARTIAL, other).or(self.after(DIRECTION, other));
            name.and_then(|name| self.column(name)) == Some(column)
        })
    }

    /// Takes their names from these columns and those derived from them, so that nothing finds
    /// them, and returns their places. A slope goes with any part of its direction.
    pub(crate) fn ignore(&mut self, names: &[String]) -> Result<Vec<usize>, Error> {
        let named = names.iter().map(|name| self.require(name)).collect::<Result<Vec<_>, _>>()?;
        let mut columns = named.clone();
        columns.extend(named.iter().flat_map(|&column| self.derived(column)));
        if columns.iter().any(|&column| self.after(DIRECTION, column).is_some()) {
            columns.extend(self.column(SLOPE));
        }
        columns.iter().for_each(|&column| self.header[column].clear());
        Ok(columns)
    }

    pub(crate) fn fault(&self, message: impl ToString) -> Error {
        Error::input(&self.path, message)
    }

    pub(crate) fn fault_in(&self, row: &Row, message: impl std::fmt::Display) -> Error {
        self.fault(format!("row {}: {message}", row.line))
    }

    pub(crate) fn fault_at(
        &self,
        row: &Row,
        column: usize,
        message: impl std::fmt::Display,
    ) -> Error {
        let name = if self.header[column].is_empty() {
            (column + 1).to_string()
        } else {
            format!("`{}`", self.header[column])
        };
        self.fault(format!("row {}, column {name}: {message}", row.line))
    }

    /// The decimal sign for a cell that fits both: the one that its column proves, or else the
    /// whole sheet, or else the one that goes with the delimiter, if the cell has that sign.
    fn decimal(&self, column: usize, cell: &str) -> Option<Decimal> {
        let proven = |column: usize| {
            let proves = |sign| {
                self.rows.iter().any(|row| matches!(number::read(row.cell(column)), number::Reading::One(_, proof) if proof == Some(sign)))
            };
            *self.proven[column].get_or_init(|| [Decimal::Point, Decimal::Comma].map(proves))
        };
        let anywhere = || {
            (0..self.header.len())
                .map(proven)
                .fold([false; 2], |all, own| [all[0] || own[0], all[1] || own[1]])
        };
        match Some(proven(column)).filter(|own| own.contains(&true)).unwrap_or_else(anywhere) {
            [true, false] => Some(Decimal::Point),
            [false, true] => Some(Decimal::Comma),
            [false, false] if self.delimiter == b';' => {
                cell.contains(',').then_some(Decimal::Comma)
            }
            [false, false] => cell.contains('.').then_some(Decimal::Point),
            [true, true] => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(0), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_written_table_reads_back(table in prop::collection::vec(["[a-z][a-z,;\t\"é ]{0,5}[a-z]", "[0-9]{1,3}[.,][0-9]"], 1..6), delimiter in prop::sample::select(vec![b',', b';', b'\t']), titled: bool) {
            let mut writer = csv::WriterBuilder::new().delimiter(delimiter).flexible(true).from_writer(Vec::new());
            if titled {
                writer.write_record(["Results, second; batch"]).unwrap();
            }
            writer.write_record([" NAME", "Yield "]).unwrap();
            table.iter().for_each(|row| writer.write_record(row).unwrap());
            let sheet = Sheet::parse(&String::from_utf8(writer.into_inner().unwrap()).unwrap(), Path::new(""), &["yield"]).unwrap();
            prop_assert_eq!(sheet.column("name"), Some(0));
            prop_assert_eq!(sheet.rows.iter().map(|row| [row.cell(0), row.cell(1)]).collect::<Vec<_>>(), table.iter().map(|row| [&*row[0], &*row[1]]).collect::<Vec<_>>());
        }

        #[test]
        fn any_bytes_give_a_table_or_an_error(bytes in prop::collection::vec(prop::sample::select(b"y1,;.\t\n\r\" \0\xff\xfe".to_vec()), 0..40)) {
            if let Some(sheet) = crate::text::decode(&bytes).ok().and_then(|text| Sheet::parse(&text, Path::new(""), &["y"]).ok()) {
                prop_assert!(sheet.rows.iter().all(|row| (1..=sheet.header.len()).contains(&row.width())));
            }
        }
    }
}
