//! Spreadsheets, as text or as workbooks: finding the table in them.

mod blocks;
mod cells;
mod columns;
mod delimited;
pub(crate) mod exports;
mod garbling;
pub(crate) mod headers;
mod headings;
mod layout;
mod margins;
mod number;
mod options;
mod progress;
pub(crate) mod time;
mod units;
mod wanted;
mod workbook;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use csv::StringRecord;
use slopewise::limits;
use slopewise::names::{DIRECTION, Key, NOISE, PARTIAL, SLOPE, TRIAL};

use crate::Error;
use crate::text;
pub(crate) use cells::{Blanks, NONE, ends, is_censored};
pub(crate) use columns::Columns;
use exports::Export;
use headings::{Alias, Headings};
use number::Decimal;
pub(crate) use number::Number;
pub use number::parse_number;
pub use options::SheetOptions;
pub(crate) use progress::Progress;
pub(crate) use units::{LARGEST_FRACTION, PERCENT};
pub(crate) use wanted::Wanted;
use workbook::Layout;

/// The header is looked for this far down.
const MOST_TITLE_ROWS: usize = 100;
/// No sheet needs more rows than a pool can have.
const MOST_ROWS: usize = limits::POOL + MOST_TITLE_ROWS;
/// The most columns of a sheet, which are as many as Excel has.
const MOST_COLUMNS: usize = 16_384;
/// The bytes of the longest cell that Excel can hold.
const LONGEST_CELL: usize = 4 * 32_767;
/// How many rows or cells a message names.
const MOST_LISTED: usize = 20;

pub(crate) struct Sheet {
    pub(crate) path: PathBuf,
    /// The sheet's name, if it is part of a workbook.
    pub(crate) worksheet: Option<String>,
    pub(crate) header: Vec<String>,
    pub(crate) rows: Vec<Row>,
    /// The rows that were taken out of those, since their status says that they did not finish.
    pub(crate) unfinished: Vec<Row>,
    /// What was assumed or left out in reading the sheet.
    pub(crate) remarks: Vec<String>,
    /// The tuning tool that wrote the sheet, if one did.
    pub(crate) export: Option<Export>,
    /// That tool's columns for whether a trial finished, and for how much work it was given.
    tool_status: Option<usize>,
    tool_effort: Option<usize>,
    /// For each column that has formulas without saved values, the number of the first one's row.
    unsaved: BTreeMap<usize, u64>,
    /// The columns whose cells such as `1:30:00` are read as numbers, with their unit.
    time_units: BTreeMap<usize, time::Unit>,
    /// The columns whose unit in the study is [`PERCENT`].
    percent_columns: BTreeSet<usize>,
    /// What separates the cells of a text file. A workbook has none.
    delimiter: Option<u8>,
    /// For each column, the unit that all of its numbers have.
    units: Vec<Option<String>>,
    /// For each column, the decimal signs that its cells prove: point and comma.
    proven: Vec<OnceLock<[bool; 2]>>,
    proven_anywhere: OnceLock<[bool; 2]>,
}

pub(crate) struct Row {
    /// The row's number, as an editor or a spreadsheet counts it.
    pub(crate) line: u64,
    cells: StringRecord,
    /// Whether the tool that wrote the row says that it failed, whatever numbers it has.
    is_failure: bool,
}

/// The row that was taken for the header, and the other names that its columns go by.
struct Head {
    row: Row,
    aliases: Vec<Alias>,
}

/// Row numbers in words: `row 3`, or `rows 3, 5, 8`.
pub(crate) fn listed(lines: &[u64]) -> String {
    let first: Vec<String> = lines.iter().take(MOST_LISTED).map(u64::to_string).collect();
    match lines.len() {
        1 => format!("row {}", first[0]),
        ..=MOST_LISTED => format!("rows {}", first.join(", ")),
        count => format!("rows {} and {} more", first.join(", "), count - MOST_LISTED),
    }
}

/// Names in backticks, of which only the first few are given.
pub(crate) fn quoted(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut names = names.into_iter();
    let quote = |name: &str| format!("`{}`", slopewise::Error::excerpt(name));
    let first: Vec<String> =
        names.by_ref().take(MOST_LISTED).map(|it| quote(it.as_ref())).collect();
    match names.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

/// Whether a result is `trial.slope`, or that of one of several objectives.
fn is_slope(name: &str) -> bool {
    matches!(Key::parse(name), Key::Slope(_))
}

/// A cell without stray spaces, or the apostrophe that keeps a spreadsheet from taking text for a
/// formula.
fn cleaned(raw: &str) -> &str {
    let cell =
        raw.trim_matches(|c: char| c.is_whitespace() || ['\u{feff}', '\u{200b}'].contains(&c));
    // A space after the delimiter hides the quotes from the CSV reader.
    let unquoted = cell
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .filter(|inner| raw.starts_with(' ') && !inner.contains('"'));
    crate::inert::unguarded(unquoted.unwrap_or(cell))
}

/// A name without its letter case, its spacing and the way its accents are encoded.
pub(crate) fn folded(name: &str) -> String {
    let name: String = unicode_normalization::UnicodeNormalization::nfkc(name).collect();
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

impl Row {
    fn new(line: u64, cells: StringRecord) -> Self {
        Self { line, cells, is_failure: false }
    }

    /// A cell as it was written, with any spaces around it.
    fn raw(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default()
    }

    pub(crate) fn cell(&self, column: usize) -> &str {
        cleaned(self.raw(column))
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

/// The file and the worksheet of `FILE#SHEET`, unless a file has that whole name.
pub(crate) fn split_worksheet(path: &Path) -> (&Path, Option<&str>) {
    let text = path.to_str().filter(|_| !path.exists()).unwrap_or_default();
    let mut splits =
        text.match_indices('#').map(|(at, _)| (Path::new(&text[..at]), &text[at + 1..]));
    splits.find(|(file, _)| file.is_file()).map_or((path, None), |(file, name)| (file, Some(name)))
}

fn too_many_rows() -> String {
    format!("it has more rows than the limit of {}", limits::POOL)
}

fn check_size(rows: &[Row]) -> Result<(), String> {
    if rows.len() > MOST_ROWS {
        return Err(too_many_rows());
    }
    for row in rows {
        let line = row.line;
        let width = row.cells.len();
        if width > MOST_COLUMNS {
            return Err(format!(
                "row {line}: {width} cells are more than the limit of {MOST_COLUMNS}"
            ));
        }
        if let Some((cell, column)) =
            row.cells.iter().zip(1..).find(|(cell, _)| cell.len() > LONGEST_CELL)
        {
            return Err(format!(
                "row {line}, column {column}: the cell has {} bytes, more than the limit of {LONGEST_CELL}; if it starts with a quotation mark, that is not closed",
                cell.len()
            ));
        }
    }
    Ok(())
}

impl Sheet {
    pub(crate) fn read(path: &Path, wanted: &Wanted) -> Result<Self, Error> {
        let (path, named) = split_worksheet(path);
        let fault = |message: String| Error::input(path, message);
        let bytes = text::read_bytes(path)?;
        if workbook::is_workbook(&bytes) {
            let worksheet = workbook::read(&bytes, named, wanted).map_err(fault)?;
            let (mut sheet, head) = Self::of_rows(worksheet.rows, &worksheet.layout, path, wanted)?;
            // A workbook stores no empty cell, so its header ends at the last name.
            let width = sheet.rows.iter().map(Row::width).fold(sheet.header.len(), usize::max);
            sheet.header.resize(width, String::new());
            sheet.worksheet = Some(worksheet.name);
            sheet.remarks.extend(worksheet.remark);
            return sheet.finished(&head, worksheet.layout, wanted);
        }
        if let Some(name) = named {
            return Err(fault(format!("it is no workbook, so it has no sheet `{name}`")));
        }
        let text = wanted.decode(&bytes).map_err(fault)?;
        drop(bytes);
        let mut sheet = Self::parse(&text.content, path, wanted)?;
        sheet.remarks.extend(text.remark(path));
        Ok(sheet)
    }

    fn parse(text: &str, path: &Path, wanted: &Wanted) -> Result<Self, Error> {
        let delimiter = delimited::delimiter(text, wanted);
        let rows = delimited::rows(text, delimiter).take(MOST_ROWS + 1).collect();
        let (mut sheet, head) = Self::of_rows(rows, &Layout::default(), path, wanted)?;
        sheet.delimiter = Some(delimiter);
        sheet.check_quotes(&head.row, text, delimiter)?;
        sheet.finished(&head, Layout::default(), wanted)
    }

    /// A sheet of these rows, and its header, which is the row that holds most of the `wanted` names.
    fn of_rows(
        mut rows: Vec<Row>,
        layout: &Layout,
        path: &Path,
        wanted: &Wanted,
    ) -> Result<(Self, Head), Error> {
        check_size(&rows).map_err(|message| Error::input(path, message))?;
        let mended = garbling::mend(&mut rows, &wanted.beyond_ascii);
        let (.., Reverse(index)) =
            wanted.best_header(&rows).ok_or_else(|| Error::input(path, "it is empty"))?;
        let headings = Headings::find(&rows, index, &layout.merged, wanted);
        let mut heads: Vec<Row> =
            rows.drain(..headings.rows.end).skip(headings.rows.start).collect();
        // Sheets that were pasted together repeat their header.
        rows.retain(|row| !heads.iter().any(|head| row.filled().eq(head.filled())));
        let lines: Vec<u64> = heads.iter().map(|head| head.line).collect();
        let on_header =
            (lines.len() > 1).then(|| format!("{}: read together as the header", listed(&lines)));
        let sheet = Self {
            path: path.into(),
            worksheet: None,
            header: headings.names,
            rows,
            remarks: mended.into_iter().chain(on_header).collect(),
            unfinished: Vec::new(),
            export: None,
            tool_status: None,
            tool_effort: None,
            unsaved: BTreeMap::new(),
            time_units: BTreeMap::new(),
            percent_columns: BTreeSet::new(),
            delimiter: None,
            units: Vec::new(),
            proven: Vec::new(),
            proven_anywhere: OnceLock::new(),
        };
        let row = heads.swap_remove(index - headings.rows.start);
        Ok((sheet, Head { row, aliases: headings.aliases }))
    }

    fn finished(mut self, head: &Head, mut layout: Layout, wanted: &Wanted) -> Result<Self, Error> {
        self.clear_sides(wanted);
        if let Some(column) = headings::repeated(&self.header).iter().position(|&it| it) {
            let name = &self.header[column];
            return Err(self.fault_in(&head.row, format!("two columns are named `{name}`")));
        }
        let names = self.header.len();
        if let Some(row) = self.rows.iter().find(|row| row.width() > names) {
            return Err(self.fault_in(row, format!(
                "it has {} cells, but the header has {names}; a cell that holds the delimiter, such as a decimal comma, needs quotes",
                row.width()
            )));
        }
        let of_tool = self.recognize_export();
        self.adopt_aliases(head.aliases.iter().chain(&of_tool), wanted);
        self.fill_merged(&mut layout, wanted)?;
        self.proven = vec![OnceLock::new(); names];
        let untrimmed: Vec<u64> = self.rows.iter().map(|row| row.line).collect();
        self.trim_margins();
        self.note_unsaved(&layout, head.row.line, &untrimmed);
        self.note_hidden(&layout);
        Ok(self)
    }

    /// Renames each column that is wanted under another of its names, unless that could mean two.
    fn adopt_aliases<'a>(&mut self, aliases: impl Iterator<Item = &'a Alias>, wanted: &Wanted) {
        let mut meant: BTreeMap<String, Option<&Alias>> = BTreeMap::new();
        // A tool's parameter that is called `trial` is not one of our numbers.
        for alias in aliases.filter(|(name, _)| wanted.has(name) && folded(name) != "trial") {
            meant.entry(folded(&alias.0)).or_insert(Some(alias)).take_if(|it| it.1 != alias.1);
        }
        for (name, column) in meant.into_values().flatten() {
            if self.column(name).is_none() && !wanted.has(&self.header[*column]) {
                self.header[*column].clone_from(name);
            }
        }
    }

    /// The column of this name: exactly, or else apart from letter case and spacing.
    pub(crate) fn column(&self, name: &str) -> Option<usize> {
        self.header
            .iter()
            .position(|header| header == name)
            .or_else(|| self.header.iter().position(|header| folded(header) == folded(name)))
    }

    pub(crate) fn require(&self, name: &str) -> Result<usize, Error> {
        self.column(name).ok_or_else(|| {
            self.fault(slopewise::Error::unknown(
                "column",
                name,
                self.header.iter().filter(|header| !header.is_empty()),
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

    /// The `grad.` and `direction.` columns that belong to `column`: a parameter's, or those of one
    /// of several objectives, which has a slope and a noise too.
    pub(crate) fn derived(&self, column: usize) -> impl Iterator<Item = usize> {
        (0..self.header.len()).filter(move |&other| self.mention(column, other).is_some())
    }

    /// Where the header of `other` names `column`, if it is [derived](Self::derived) from that.
    fn mention(&self, column: usize, other: usize) -> Option<Range<usize>> {
        let header = &self.header[other];
        let rest = [PARTIAL, DIRECTION, TRIAL].iter().find_map(|start| self.after(start, other))?;
        let start = header.len() - rest.len();
        let names_column = |part: &Range<usize>| self.column(&header[part.clone()]) == Some(column);
        if self.after(TRIAL, other).is_some() {
            let stop = start + rest.find('.')?;
            let is_of_objective = [SLOPE, NOISE].contains(&folded(&header[..stop]).as_str());
            return Some(stop + 1..header.len())
                .filter(|part| is_of_objective && names_column(part));
        }
        if let Some(whole) = self.column(rest) {
            return (whole == column).then_some(start..header.len());
        }
        let halves = |(at, _): (usize, &str)| [start..start + at, start + at + 1..header.len()];
        rest.match_indices('.').flat_map(halves).find(names_column)
    }

    /// The column `trial.slope`, or each objective's column of slopes.
    pub(crate) fn slopes(&self) -> Vec<usize> {
        let is_slope = |column: &usize| is_slope(&folded(&self.header[*column]));
        (0..self.header.len()).filter(is_slope).collect()
    }

    /// Gives a column, and those derived from it, today's name. Nothing changes if the sheet has
    /// that already, or if the column goes by one of the names `in_use`.
    pub(crate) fn rename(&mut self, former: &str, today: &str, in_use: &[&str]) {
        let Some(column) = self.column(former).filter(|_| !former.is_empty()) else { return };
        if self.column(today).is_some()
            || in_use.iter().any(|name| self.column(name) == Some(column))
        {
            return;
        }
        let mentions =
            (0..self.header.len()).filter_map(|other| Some((other, self.mention(column, other)?)));
        for (other, part) in mentions.collect::<Vec<_>>() {
            self.header[other].replace_range(part, today);
        }
        self.header[column] = today.into();
    }

    /// Takes their names from these columns and those derived from them, so that nothing finds
    /// them, and returns their places. A slope goes with any part of its direction.
    pub(crate) fn ignore(&mut self, names: &[String]) -> Result<Vec<usize>, Error> {
        let named = names.iter().map(|name| self.require(name)).collect::<Result<Vec<_>, _>>()?;
        let mut columns = named.clone();
        columns.extend(named.iter().flat_map(|&column| self.derived(column)));
        if columns.iter().any(|&column| self.after(DIRECTION, column).is_some()) {
            columns.extend(self.slopes());
        }
        columns.iter().for_each(|&column| self.header[column].clear());
        self.tool_status.take_if(|status| columns.contains(status));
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
        self.fault(format!("{}: {message}", self.place(row, column)))
    }

    pub(crate) fn place(&self, row: &Row, column: usize) -> String {
        let name = if self.header[column].is_empty() {
            (column + 1).to_string()
        } else {
            format!("`{}`", self.header[column])
        };
        format!("row {}, column {name}", row.line)
    }

    /// The decimal sign for a cell that fits both: the one that its column proves, or else the
    /// whole sheet, or else the one that goes with the delimiter, if the cell has that sign.
    fn decimal(&self, column: usize, cell: &str) -> Option<Decimal> {
        // A workbook's numbers always come with a point, whatever its text cells have.
        if self.delimiter.is_none() {
            return cell.contains('.').then_some(Decimal::Point);
        }
        let proven = |column: usize| {
            let proves = |sign| {
                self.rows.iter().any(|row| matches!(self.reading(row, column), number::Reading::One(_, proof) if proof == Some(sign)))
            };
            *self.proven[column].get_or_init(|| [Decimal::Point, Decimal::Comma].map(proves))
        };
        let anywhere = || {
            let either =
                |all: [bool; 2], signs: [bool; 2]| [all[0] || signs[0], all[1] || signs[1]];
            *self
                .proven_anywhere
                .get_or_init(|| (0..self.header.len()).map(proven).fold([false; 2], either))
        };
        match Some(proven(column)).filter(|signs| signs.contains(&true)).unwrap_or_else(anywhere) {
            [true, false] => Some(Decimal::Point),
            [false, true] => Some(Decimal::Comma),
            [false, false] if self.delimiter == Some(b';') => {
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
    use crate::text::Text;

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
            let sheet = Sheet::parse(&String::from_utf8(writer.into_inner().unwrap()).unwrap(), Path::new(""), &Wanted::columns(["yield"])).unwrap();
            prop_assert_eq!(sheet.column("name"), Some(0));
            prop_assert_eq!(sheet.rows.iter().map(|row| [row.cell(0), row.cell(1)]).collect::<Vec<_>>(), table.iter().map(|row| [&*row[0], &*row[1]]).collect::<Vec<_>>());
        }

        #[test]
        fn any_bytes_give_a_table_or_an_error(bytes in prop::collection::vec(prop::sample::select(b"y1,;.\t\n\r\" \0\xff\xfe".to_vec()), 0..40)) {
            if let Some(sheet) = Text::decode(&bytes).ok().and_then(|text| Sheet::parse(&text.content, Path::new(""), &Wanted::columns(["y"])).ok()) {
                prop_assert!(sheet.rows.iter().all(|row| (1..=sheet.header.len()).contains(&row.width())));
            }
        }
    }
}
