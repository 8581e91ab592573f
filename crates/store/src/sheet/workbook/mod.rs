//! The rows of a workbook, with each cell as the text that a CSV file would have.
//!
//! `.xlsx` and `.ods` are read as streams of XML, so that each limit is tested before the memory is
//! spent. calamine holds their texts and repeated cells whole, and passes over what is hidden.

mod archive;
mod binary;
mod formats;
mod grid;
mod ods;
mod xlsx;

use std::collections::BTreeMap;

use super::{MOST_ROWS, MOST_TITLE_ROWS, Wanted, folded};
use archive::Archive;
use grid::Grid;
pub(super) use grid::{Layout, Region};

pub(super) struct Worksheet {
    pub(super) name: String,
    pub(super) rows: Vec<super::Row>,
    pub(super) layout: Layout,
    /// A remark that the worksheet was picked among several.
    pub(super) remark: Option<String>,
}

/// A worksheet as its workbook lists it.
struct Tab {
    name: String,
    is_visible: bool,
}

/// A workbook in one of the formats.
trait Workbook {
    fn tabs(&self) -> &[Tab];

    /// The cells of the worksheet with this index, in at least its first `most` rows that have any.
    fn grid(&mut self, tab: usize, most: usize) -> Result<Grid, String>;
}

const ZIP: &[u8] = b"PK\x03\x04";

/// Whether a file is a zip archive, or Excel's older container.
pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

fn unreadable(error: impl std::fmt::Display) -> String {
    format!("the workbook cannot be read ({error}): save it again, without a password, or as CSV")
}

fn open(bytes: &[u8]) -> Result<Box<dyn Workbook + '_>, String> {
    if !bytes.starts_with(ZIP) {
        return Ok(Box::new(binary::Binary::xls(bytes)?));
    }
    let archive = Archive::open(bytes)?;
    if archive.has(ods::CONTENT) {
        Ok(Box::new(ods::Ods::open(archive)?))
    } else if archive.has(binary::XLSB_WORKBOOK) {
        Ok(Box::new(binary::Binary::xlsb(bytes, archive)?))
    } else {
        Ok(Box::new(xlsx::Xlsx::open(archive)?))
    }
}

/// The worksheet that is `named`, or else the one whose header has most of the `wanted` names.
pub(super) fn read(
    bytes: &[u8],
    named: Option<&str>,
    wanted: &Wanted,
) -> Result<Worksheet, String> {
    let mut book = open(bytes)?;
    let names: Vec<String> = book.tabs().iter().map(|tab| tab.name.clone()).collect();
    let visible: Vec<usize> = (0..names.len()).filter(|&tab| book.tabs()[tab].is_visible).collect();
    let tab = match (named, &visible[..]) {
        (Some(named), _) => names
            .iter()
            .position(|name| folded(name) == folded(named))
            .ok_or_else(|| slopewise::Error::unknown("sheet", named, &names).to_string())?,
        (None, &[only]) => only,
        (None, _) => pick(&mut *book, &visible, wanted)?,
    };
    let name = names[tab].clone();
    let count = visible.len();
    let remark = (named.is_none() && count > 1).then(|| {
        format!("of the workbook's {count} sheets, `{name}` is read; --sheet names another")
    });
    let (rows, layout) = book.grid(tab, MOST_ROWS + 1)?.finish();
    Ok(Worksheet { name, rows, layout, remark })
}

fn pick(book: &mut dyn Workbook, tabs: &[usize], wanted: &Wanted) -> Result<usize, String> {
    let mut by_merit: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for &tab in tabs {
        let (first, _) = book.grid(tab, MOST_TITLE_ROWS)?.finish();
        if let Some(known) = first.iter().map(|row| wanted.count_in(row)).max() {
            by_merit.entry(known).or_default().push(tab);
        }
    }
    match by_merit.pop_last().map(|(_, best)| best).as_deref() {
        None => Err("it is empty".into()),
        Some(&[only]) => Ok(only),
        Some(several) => Err(format!(
            "its sheets {} could each be meant: name one with --sheet, or as FILE#SHEET",
            super::quoted(several.iter().map(|&tab| &book.tabs()[tab].name))
        )),
    }
}
