//! The cells of one worksheet in an `.xlsx` workbook.

use quick_xml::events::BytesStart;

use super::Shared;
use super::texts::RichText;
use crate::sheet::workbook::archive::{Token, attribute, is_set, whole};
use crate::sheet::workbook::formats::Format;
use crate::sheet::workbook::grid::{Grid, Region};
use crate::sheet::workbook::unreadable;

/// A worksheet that is being read.
pub(super) struct Worksheet<'a> {
    shared: &'a Shared,
    grid: Grid,
    line: u64,
    is_hidden: bool,
    column: usize,
    cell: Option<Cell>,
    value: RichText,
    /// The places of the formulas whose value is 0, as long as no formula has another.
    zeros: Option<Vec<(u64, usize)>>,
}

struct Cell {
    kind: Kind,
    format: Format,
    has_formula: bool,
    has_value: bool,
}

#[derive(PartialEq)]
enum Kind {
    Number,
    Truth,
    SharedText,
    Text,
}

/// The row's number and the column's index in a reference such as `C7`.
fn place(reference: &str) -> Result<(u64, usize), String> {
    let digits = reference.trim_start_matches(|letter: char| letter.is_ascii_alphabetic());
    let letters = &reference[..reference.len() - digits.len()];
    let Some(line) = digits.parse::<u32>().ok().filter(|_| (1..=3).contains(&letters.len())) else {
        return Err(unreadable(format!("`{}` is no cell", slopewise::Error::excerpt(reference))));
    };
    let digit = |letter: u8| usize::from(letter.to_ascii_uppercase() - b'A') + 1;
    Ok((line.into(), letters.bytes().fold(0, |column, letter| 26 * column + digit(letter)) - 1))
}

impl<'a> Worksheet<'a> {
    pub(super) fn new(shared: &'a Shared) -> Self {
        Self {
            shared,
            grid: Grid::default(),
            line: 0,
            is_hidden: false,
            column: 0,
            cell: None,
            value: RichText::default(),
            zeros: shared.is_uncalculated.then(Vec::new),
        }
    }

    pub(super) fn rows(&self) -> usize {
        self.grid.rows.len()
    }

    pub(super) fn read(&mut self, token: &Token<'_>) -> Result<(), String> {
        match (token, &mut self.cell) {
            (Token::Close("c"), _) => self.close_cell()?,
            (Token::Open("f", _), Some(cell)) => cell.has_formula = true,
            (token, Some(cell)) => {
                if let Token::Open("v" | "is", _) = token {
                    cell.has_value = true;
                    self.value.clear();
                }
                self.value.read(token).map_err(|fault| {
                    format!("row {}, column {}: {fault}", self.line, self.column + 1)
                })?;
            }
            (Token::Open("c", element), None) => self.open_cell(element)?,
            (Token::Open("row", element), None) => {
                self.line = whole(element, "r")?.map_or(self.line + 1, |line| line as u64);
                self.is_hidden = is_set(element, "hidden")?;
                self.column = 0;
            }
            (Token::Close("row"), None) => self.grid.end_row(self.line, 1, self.is_hidden)?,
            (Token::Open("col", element), None) if is_set(element, "hidden")? => {
                let first = whole(element, "min")?.unwrap_or(1).saturating_sub(1);
                let end = whole(element, "max")?.unwrap_or(0);
                self.grid.hide_columns(first, end.saturating_sub(first));
            }
            (Token::Open("mergeCell", element), None) => {
                let range = attribute(element, "ref")?.unwrap_or_default();
                if let Some((first, last)) = range.split_once(':') {
                    let (top, left) = place(first)?;
                    let (bottom, right) = place(last)?;
                    self.grid.merge(Region { lines: top..=bottom, columns: left..=right })?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn open_cell(&mut self, element: &BytesStart<'_>) -> Result<(), String> {
        if let Some(reference) = attribute(element, "r")? {
            (self.line, self.column) = place(&reference)?;
        }
        let kind = match attribute(element, "t")?.as_deref() {
            None | Some("n") => Kind::Number,
            Some("b") => Kind::Truth,
            Some("s") => Kind::SharedText,
            Some(_) => Kind::Text,
        };
        let style = whole(element, "s")?.and_then(|style| self.shared.formats.get(style));
        let format = style.copied().unwrap_or_default();
        self.cell = Some(Cell { kind, format, has_formula: false, has_value: false });
        self.value.clear();
        Ok(())
    }

    fn close_cell(&mut self) -> Result<(), String> {
        let Some(cell) = self.cell.take() else { return Ok(()) };
        let written = self.value.text();
        let value = written.trim_ascii();
        let text = match cell.kind {
            _ if value.is_empty() => String::new(),
            Kind::Number => match value.parse() {
                Ok(number) => cell.format.text(number, self.shared.from_1904),
                Err(_) => value.into(),
            },
            Kind::Truth => matches!(value, "1" | "true").to_string(),
            Kind::SharedText => {
                let text = value.parse().ok().and_then(|index| self.shared.texts.get(index));
                text.ok_or_else(|| unreadable("a cell's text is missing"))?.into()
            }
            Kind::Text => written.to_string(),
        };
        if cell.has_formula {
            // A formula may have given the empty text.
            if value.is_empty() && !(cell.kind == Kind::Text && cell.has_value) {
                self.grid.lack_value(self.line, self.column)?;
            } else if let (Some(zeros), "0") = (&mut self.zeros, value) {
                zeros.push((self.line, self.column));
            } else if !value.is_empty() {
                self.zeros = None;
            }
        }
        self.grid.set(self.line, self.column, text)?;
        self.column += 1;
        Ok(())
    }

    /// The cells. A program that cannot calculate may save 0 for every formula, and ask the next to.
    pub(super) fn into_grid(mut self) -> Grid {
        self.grid.layout.unsaved.extend(self.zeros.into_iter().flatten());
        self.grid
    }
}
