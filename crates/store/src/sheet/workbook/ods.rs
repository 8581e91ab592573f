//! OpenDocument spreadsheets. All sheets are in one part, and a row or a cell may stand for many.

use std::collections::BTreeSet;

use quick_xml::events::BytesStart;

use super::archive::{Archive, Next, Token, attribute, oversized_cell, whole};
use super::grid::{Grid, Region, Room};
use super::{Tab, Workbook, formats, unreadable};
use crate::sheet::{LONGEST_CELL, MOST_COLUMNS, MOST_TITLE_ROWS, time};

pub(super) const CONTENT: &str = "content.xml";

pub(super) struct Ods<'a> {
    archive: Archive<'a>,
    tabs: Vec<Tab>,
    /// Each sheet's first rows, until they are asked for. Reaching a sheet takes a walk through all
    /// before it, so one walk gathers these.
    tops: Vec<Option<Grid>>,
}

impl<'a> Ods<'a> {
    pub(super) fn open(mut archive: Archive<'a>) -> Result<Self, String> {
        let mut room = Room::default();
        let mut tabs = Vec::new();
        let mut tops = Vec::new();
        walk_tables(&mut archive, &|_| MOST_TITLE_ROWS, &mut |tab, grid| {
            room.add(&grid.layout.room)?;
            tabs.push(tab);
            tops.push(Some(grid));
            Ok(Next::Continue)
        })?;
        Ok(Self { archive, tabs, tops })
    }
}

impl Workbook for Ods<'_> {
    fn tabs(&self) -> &[Tab] {
        &self.tabs
    }

    fn grid(&mut self, tab: usize, most: usize) -> Result<Grid, String> {
        if let Some(top) = self.tops[tab].take().filter(|_| most <= MOST_TITLE_ROWS) {
            return Ok(top);
        }
        self.tops.fill_with(|| None);
        let mut grids = Vec::new();
        let rows_of = |index| if index == tab { most } else { 0 };
        walk_tables(&mut self.archive, &rows_of, &mut |_, grid| {
            grids.push(grid);
            Ok(if grids.len() > tab { Next::Stop } else { Next::Continue })
        })?;
        Ok(grids.pop().unwrap_or_default())
    }
}

/// Hands each sheet to `visit`, with as many rows as `rows_of` gives for its index.
fn walk_tables(
    archive: &mut Archive<'_>,
    rows_of: &dyn Fn(usize) -> usize,
    visit: &mut dyn FnMut(Tab, Grid) -> Result<Next, String>,
) -> Result<(), String> {
    let mut style = String::new();
    let mut hiding_styles = BTreeSet::new();
    let mut open: Option<(Tab, Table)> = None;
    let mut index = 0;
    // How many tables are open. A drawing in a cell can hold one.
    let mut depth = 0;
    archive.walk(CONTENT, &mut |token| {
        match token {
            Token::Open("style", element) => {
                style = attribute(element, "name")?.unwrap_or_default().into();
            }
            Token::Open("table-properties", element) => {
                if attribute(element, "display")?.as_deref() == Some("false") {
                    hiding_styles.insert(style.clone());
                }
            }
            Token::Open("table", element) => {
                depth += 1;
                // The copy of a linked range is a table without a name.
                if let (1, Some(name)) = (depth, attribute(element, "name")?) {
                    let style = attribute(element, "style-name")?.unwrap_or_default();
                    let is_visible = !hiding_styles.contains(&*style);
                    let table = Table { most: rows_of(index), line: 1, ..Table::default() };
                    open = Some((Tab { name: name.into(), is_visible }, table));
                    index += 1;
                }
            }
            Token::Close("table") => {
                depth -= 1;
                if let Some((tab, table)) = open.take_if(|_| depth == 0) {
                    return visit(tab, table.grid);
                }
            }
            token => {
                if let (1, Some((_, table))) = (depth, &mut open) {
                    table.read(&token)?;
                }
            }
        }
        Ok(Next::Continue)
    })
}

/// A sheet that is being read.
#[derive(Default)]
struct Table {
    grid: Grid,
    /// How many rows are wanted.
    most: usize,
    /// How many columns have been described.
    described: usize,
    line: u64,
    /// How many rows the open one stands for.
    rows: usize,
    is_hidden: bool,
    column: usize,
    cell: Cell,
}

#[derive(Default)]
struct Cell {
    /// How many cells this one stands for.
    count: usize,
    text: String,
    /// Whether its paragraphs give its text, and no attribute does.
    is_written_out: bool,
    paragraphs: usize,
    is_in_paragraph: bool,
    is_in_comment: bool,
    is_unsaved: bool,
    is_error: bool,
}

/// An attribute that counts rows, columns or spaces, which is 1 unless it is given.
fn count(element: &BytesStart<'_>, name: &str) -> Result<usize, String> {
    Ok(whole(element, name)?.unwrap_or(1))
}

fn is_hidden(element: &BytesStart<'_>) -> Result<bool, String> {
    Ok(matches!(attribute(element, "visibility")?.as_deref(), Some("collapse" | "filter")))
}

/// Whether a cell's formula gave an error. LibreOffice says so in a second `value-type`, and may
/// save 0 as the value.
fn is_error(element: &BytesStart<'_>) -> bool {
    let mut attributes = element.attributes();
    let mut attributes = attributes.with_checks(false).map_while(Result::ok);
    attributes.any(|it| it.key.local_name().into_inner() == "value-type" && it.value == "error")
}

impl Table {
    fn read(&mut self, token: &Token<'_>) -> Result<(), String> {
        if self.grid.rows.len() >= self.most {
            return Ok(());
        }
        match *token {
            Token::Open("table-column", element) => {
                let columns = count(element, "number-columns-repeated")?;
                if is_hidden(element)? {
                    self.grid.hide_columns(self.described, columns);
                }
                self.described = self.described.saturating_add(columns);
            }
            Token::Open("table-row", element) => {
                self.rows = count(element, "number-rows-repeated")?;
                self.is_hidden = is_hidden(element)?;
                self.column = 0;
            }
            Token::Close("table-row") => {
                let wanted = self.rows.min(self.most - self.grid.rows.len());
                self.grid.end_row(self.line, wanted, self.is_hidden)?;
                self.line += self.rows as u64;
            }
            Token::Open("table-cell" | "covered-table-cell", element) => self.open_cell(element)?,
            Token::Close("table-cell" | "covered-table-cell") => self.close_cell()?,
            _ if self.cell.is_written_out => self.cell.read(token)?,
            _ => {}
        }
        Ok(())
    }

    fn open_cell(&mut self, element: &BytesStart<'_>) -> Result<(), String> {
        self.cell = Cell::new(element)?;
        let height = count(element, "number-rows-spanned")?.max(1);
        let width = count(element, "number-columns-spanned")?.max(1);
        if height > 1 || width > 1 {
            for column in self.column..MOST_COLUMNS.min(self.column + self.cell.count) {
                self.grid.merge(Region {
                    lines: self.line..=self.line + height as u64 - 1,
                    columns: column..=column + width - 1,
                })?;
            }
        }
        Ok(())
    }

    fn close_cell(&mut self) -> Result<(), String> {
        let mut cell = std::mem::take(&mut self.cell);
        if cell.is_error && cell.text.is_empty() {
            cell.text = "#VALUE!".into();
        }
        let columns = self.column..self.column + cell.count;
        self.column = columns.end;
        if !cell.text.is_empty() {
            columns.into_iter().try_for_each(|at| self.grid.set(self.line, at, cell.text.clone()))
        } else if cell.is_unsaved && cell.paragraphs == 0 {
            columns.take(MOST_COLUMNS).try_for_each(|at| self.grid.lack_value(self.line, at))
        } else {
            Ok(())
        }
    }
}

impl Cell {
    fn new(element: &BytesStart<'_>) -> Result<Self, String> {
        let count = count(element, "number-columns-repeated")?;
        let given = |name| attribute(element, name);
        if is_error(element) {
            return Ok(Self { count, is_written_out: true, is_error: true, ..Self::default() });
        }
        let text = if let Some(number) = given("value")? {
            formats::numeral(number.trim().parse().map_err(unreadable)?)
        } else if let Some(length) = given("time-value")? {
            time::seconds(&length).map_or_else(|| length.into(), time::text)
        } else if let Some(truth) = given("boolean-value")? {
            truth.to_lowercase()
        } else {
            given("date-value")?.or(given("string-value")?).unwrap_or_default().into()
        };
        let is_written_out = text.is_empty();
        let is_unsaved =
            is_written_out && given("formula")?.is_some() && given("string-value")?.is_none();
        Ok(Self { count, text, is_written_out, is_unsaved, ..Self::default() })
    }

    fn read(&mut self, token: &Token<'_>) -> Result<(), String> {
        match *token {
            Token::Open("annotation" | "frame", _) => self.is_in_comment = true,
            Token::Close("annotation" | "frame") => self.is_in_comment = false,
            _ if self.is_in_comment => {}
            Token::Open("p", _) => {
                self.text.extend((self.paragraphs > 0).then_some('\n'));
                self.paragraphs += 1;
                self.is_in_paragraph = true;
            }
            Token::Close("p") => self.is_in_paragraph = false,
            Token::Open("s", element) => {
                self.text += &" ".repeat(count(element, "c")?.min(LONGEST_CELL + 1));
            }
            Token::Open("tab", _) => self.text.push('\t'),
            Token::Open("line-break", _) => self.text.push('\n'),
            Token::Text(text) if self.is_in_paragraph => self.text += text,
            _ => {}
        }
        if self.text.len() > LONGEST_CELL { Err(oversized_cell()) } else { Ok(()) }
    }
}
