//! The rows of a workbook, with each cell as the text that a CSV file would have.

use std::collections::BTreeMap;
use std::io::Cursor;

use calamine::{Data, Dimensions, Reader, SheetType, SheetVisible, Sheets, Xlsx};

use super::number::{self, Reading};
use super::{MOST_ROWS, MOST_TITLE_ROWS, Row, Wanted, folded, merges, time};

/// The most cells of a workbook. The empty ones before the last of each row count, as those take
/// memory too.
const MOST_CELLS: usize = 30_000_000;
/// A date counts the days since 1900, and no experiment is from its first month: that is a length of time.
const LONGEST_TIME_IN_DAYS: f64 = 32.0;

pub(super) type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

pub(super) struct Worksheet {
    pub(super) name: String,
    pub(super) rows: Vec<Row>,
    /// A remark that the worksheet was picked among several.
    pub(super) remark: Option<String>,
}

/// Whether a file is a zip archive, or Excel's older container.
pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

pub(super) fn unreadable(error: impl std::fmt::Display) -> String {
    format!("the workbook cannot be read ({error}): save it again, without a password, or as CSV")
}

/// The worksheet that is `named`, or else the one whose header has most of the `wanted` names.
pub(super) fn read(
    bytes: &[u8],
    named: Option<&str>,
    wanted: &Wanted,
) -> Result<Worksheet, String> {
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(unreadable)?;
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<String> = sheets
        .filter(|sheet| named.is_some() || sheet.visible == SheetVisible::Visible)
        .map(|sheet| sheet.name.clone())
        .collect();
    let name = match named {
        Some(named) => names
            .iter()
            .find(|name| folded(name) == folded(named))
            .ok_or_else(|| slopewise::Error::unknown("sheet", named, &names).to_string())?,
        None => pick(&mut book, &names, wanted)?,
    };
    let remark = (named.is_none() && names.len() > 1).then(|| {
        format!("of the workbook's {} sheets, `{name}` is read; --sheet names another", names.len())
    });
    let mut grid = cells(&mut book, name, MOST_ROWS + 1)?;
    grid.fill(&merges::regions(&mut book, bytes, name)?)?;
    Ok(Worksheet { name: name.clone(), rows: grid.into_rows(MOST_ROWS + 1), remark })
}

fn pick<'a>(
    book: &mut Workbook<'_>,
    names: &'a [String],
    wanted: &Wanted,
) -> Result<&'a String, String> {
    let mut by_merit: BTreeMap<usize, Vec<&String>> = BTreeMap::new();
    for name in names {
        let first = cells(book, name, MOST_TITLE_ROWS)?.into_rows(MOST_TITLE_ROWS);
        if let Some(known) = first.iter().map(|row| wanted.count_in(row)).max() {
            by_merit.entry(known).or_default().push(name);
        }
    }
    match by_merit.pop_last().map(|(_, best)| best).as_deref() {
        None => Err("it is empty".into()),
        Some([only]) => Ok(only),
        Some(several) => {
            let listed: Vec<String> = several.iter().map(|name| format!("`{name}`")).collect();
            Err(format!(
                "its sheets {} could each be meant: name one with --sheet, or as FILE#SHEET",
                listed.join(", ")
            ))
        }
    }
}

/// Rows under construction, from cells in any order.
#[derive(Default)]
struct Grid {
    rows: BTreeMap<u32, Vec<String>>,
    cells: usize,
}

impl Grid {
    fn set(&mut self, (row, column): (u32, u32), text: String) -> Result<(), String> {
        if text.is_empty() {
            return Ok(());
        }
        let cells = self.rows.entry(row).or_default();
        let width = cells.len().max(column as usize + 1);
        self.cells += width - cells.len();
        if self.cells > MOST_CELLS {
            return Err(format!("it has more than the limit of {MOST_CELLS} cells"));
        }
        cells.resize(width, String::new());
        cells[column as usize] = text;
        Ok(())
    }

    fn get(&self, (row, column): (u32, u32)) -> Option<&String> {
        self.rows.get(&row)?.get(column as usize)
    }

    /// Copies a setting that is merged down its column into each of those rows. A number that
    /// stands once for several rows may be their result, so it is left for the user to spell out.
    fn fill(&mut self, merged: &[Dimensions]) -> Result<(), String> {
        for region in merged {
            let (top, column) = region.start;
            let Some(text) = self.get(region.start).cloned() else { continue };
            if number::read(&text) != Reading::Neither || top >= region.end.0 {
                continue;
            }
            let below: Vec<u32> =
                self.rows.range(top + 1..=region.end.0).map(|(row, _)| *row).collect();
            for row in below {
                self.set((row, column), text.clone())?;
            }
        }
        Ok(())
    }

    /// The first `most` rows that are not empty.
    fn into_rows(self, most: usize) -> Vec<Row> {
        let row = |(row, cells): (u32, Vec<String>)| Row::new(u64::from(row) + 1, cells.into());
        self.rows.into_iter().map(row).filter(|row| row.width() > 0).take(most).collect()
    }
}

/// A worksheet's cells, in at least its first `most` rows that have any.
fn cells(book: &mut Workbook<'_>, name: &str, most: usize) -> Result<Grid, String> {
    let mut grid = Grid::default();
    if let Sheets::Xlsx(book) = book {
        read_xlsx(book, name, most, &mut grid)?;
    } else {
        let range = book.worksheet_range(name).map_err(unreadable)?;
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, data) in range.used_cells() {
            grid.set((top + row as u32, left + column as u32), text(data, false))?;
        }
    }
    Ok(grid)
}

/// Reads an `.xlsx` worksheet cell by cell, since one stray cell far out makes the whole range huge.
fn read_xlsx(
    book: &mut Xlsx<Cursor<&[u8]>>,
    name: &str,
    most: usize,
    grid: &mut Grid,
) -> Result<(), String> {
    let mut reader = book.worksheet_cells_reader(name).map_err(unreadable)?;
    let formats = reader.styles().iter().map(|style| style.number_format.as_ref());
    let in_percent: Vec<bool> =
        formats.map(|format| format.is_some_and(|format| scales(&format.format_code))).collect();
    while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(unreadable)? {
        let data = Data::from(cell.get_value().clone());
        grid.set(cell.get_position(), text(&data, in_percent.get(style) == Some(&true)))?;
        if grid.rows.len() > most {
            break;
        }
    }
    Ok(())
}

/// Whether a format shows a hundred times its number. A % sign is only text in quotes or brackets,
/// or after `\`; and after `_` or `*` it is padding.
fn scales(format: &str) -> bool {
    let mut letters = format.chars();
    while let Some(letter) = letters.next() {
        match letter {
            '%' => return true,
            '"' => letters.find(|&closing| closing == '"'),
            '[' => letters.find(|&closing| closing == ']'),
            '\\' | '_' | '*' => letters.next(),
            _ => None,
        };
    }
    false
}

fn text(data: &Data, in_percent: bool) -> String {
    match data {
        Data::Int(whole) => numeral(*whole as f64, in_percent),
        Data::Float(number) => numeral(*number, in_percent),
        Data::DateTime(date) if date.is_datetime() && date.as_f64() >= LONGEST_TIME_IN_DAYS => {
            let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
        }
        Data::DateTime(days) => time::text(86_400.0 * days.as_f64()),
        Data::DurationIso(iso) => time::seconds(iso).map_or_else(|| iso.clone(), time::text),
        other => other.to_string(),
    }
}

/// A cell's number as text. A formula's 0.30000000000000004 is the 0.3 that the user sees; a number
/// that needs all its digits keeps them.
fn numeral(number: f64, in_percent: bool) -> String {
    let shown = if in_percent { 100.0 * number } else { number };
    let short = slopewise::rounded(shown, 12);
    let shown = if short == slopewise::rounded(shown, 15) { short } else { shown };
    format!("{}{}", slopewise::Value::Real(shown), if in_percent { "%" } else { "" })
}
