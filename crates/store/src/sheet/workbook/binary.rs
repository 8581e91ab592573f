//! Excel's binary formats, `.xls` and `.xlsb`, which calamine reads whole.

use std::io::Cursor;

use calamine::{Data, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb};

use super::archive::Archive;
use super::grid::{Grid, MOST_CELLS, Region};
use super::{Tab, Workbook, formats, unreadable};

pub(super) const XLSB_WORKBOOK: &str = "xl/workbook.bin";
/// The bytes of the largest `.xlsb` when it is unpacked. Its cells take six times that in memory.
const LARGEST_XLSB: u64 = 256 << 20;

pub(super) struct Binary<'a> {
    book: Sheets<Cursor<&'a [u8]>>,
    tabs: Vec<Tab>,
}

impl<'a> Binary<'a> {
    pub(super) fn xls(bytes: &'a [u8]) -> Result<Self, String> {
        let mut options = XlsOptions::default();
        options.max_cells = MOST_CELLS;
        let book = Xls::new_with_options(Cursor::new(bytes), options).map_err(unreadable)?;
        Ok(Self::of(Sheets::Xls(book)))
    }

    pub(super) fn xlsb(bytes: &'a [u8], mut archive: Archive<'_>) -> Result<Self, String> {
        if archive.unpacked_size() > LARGEST_XLSB {
            let limit = LARGEST_XLSB >> 20;
            return Err(format!("unpacked, it is larger than the limit of {limit} MB for .xlsb"));
        }
        Ok(Self::of(Sheets::Xlsb(Xlsb::new(Cursor::new(bytes)).map_err(unreadable)?)))
    }

    fn of(book: Sheets<Cursor<&'a [u8]>>) -> Self {
        let sheets = book.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet);
        let tabs = sheets
            .map(|it| Tab {
                name: it.name.clone(),
                is_visible: it.visible == SheetVisible::Visible,
            })
            .collect();
        Self { book, tabs }
    }
}

impl Workbook for Binary<'_> {
    fn tabs(&self) -> &[Tab] {
        &self.tabs
    }

    fn grid(&mut self, tab: usize, most: usize) -> Result<Grid, String> {
        let name = &self.tabs[tab].name;
        let range = self.book.worksheet_range(name).map_err(unreadable)?;
        let (top, left) = range.start().unwrap_or_default();
        let mut grid = Grid::default();
        for (cells, line) in range.rows().zip(u64::from(top) + 1..) {
            for (data, column) in cells.iter().zip(left as usize..) {
                grid.set(line, column, text(data))?;
            }
            grid.end_row(line, 1, false)?;
            if grid.rows.len() >= most {
                break;
            }
        }
        let merged = match &mut self.book {
            Sheets::Xls(book) => book.merge_cells_by_sheet_name(name).map_err(unreadable)?,
            Sheets::Xlsb(book) => book.merge_cells_by_sheet_name(name).map_err(unreadable)?,
            _ => Vec::new(),
        };
        for region in merged {
            grid.merge(Region {
                lines: u64::from(region.start.0) + 1..=u64::from(region.end.0) + 1,
                columns: region.start.1 as usize..=region.end.1 as usize,
            })?;
        }
        Ok(grid)
    }
}

fn text(data: &Data) -> String {
    match data {
        Data::Int(whole) => formats::numeral(*whole as f64),
        Data::Float(number) => formats::numeral(*number),
        Data::DateTime(date) => formats::date(date),
        other => other.to_string(),
    }
}
