//! The cells of a worksheet that are merged down a column.

use std::io::{BufReader, Cursor};

use calamine::{Dimensions, Sheets};
use quick_xml::events::{BytesStart, Event};

use super::MOST_ROWS;
use super::workbook::{Workbook, unreadable};

/// The merged regions of the worksheet `name`, in a workbook that was opened from `bytes`.
pub(super) fn regions(
    book: &mut Workbook<'_>,
    bytes: &[u8],
    name: &str,
) -> Result<Vec<Dimensions>, String> {
    match book {
        Sheets::Xls(book) => book.merge_cells_by_sheet_name(name).map_err(unreadable),
        Sheets::Xlsx(book) => book.merge_cells_by_sheet_name(name).map_err(unreadable),
        Sheets::Xlsb(book) => book.merge_cells_by_sheet_name(name).map_err(unreadable),
        // calamine passes over those of this format.
        Sheets::Ods(_) => in_ods(bytes, name).map_err(unreadable),
    }
}

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

/// An attribute that counts rows or columns, which is 1 unless it is given.
fn count(element: &BytesStart<'_>, attribute: &str) -> Fallible<u32> {
    match element.try_get_attribute(attribute)? {
        Some(count) => Ok(count.value.trim().parse()?),
        None => Ok(1),
    }
}

/// The first column of each region. In OpenDocument a cell says how many rows it spans, and its
/// place follows from the rows and cells before it, each of which may stand for many.
fn in_ods(bytes: &[u8], name: &str) -> Fallible<Vec<Dimensions>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))?;
    let mut reader =
        quick_xml::Reader::from_reader(BufReader::new(archive.by_name("content.xml")?));
    reader.config_mut().expand_empty_elements = true;
    let mut buffer = Vec::new();
    let mut regions = Vec::new();
    let mut is_wanted = false;
    // How many tables are open. A drawing in a cell can hold one.
    let mut depth = 0u32;
    let mut row = 0u32;
    let mut next_row = 0u32;
    let mut column = 0u32;
    loop {
        buffer.clear();
        let element = match reader.read_event_into(&mut buffer)? {
            Event::Start(element) => element,
            Event::End(end) if end.name().as_ref() == "table:table" => {
                depth = depth.saturating_sub(1);
                if is_wanted && depth == 0 {
                    return Ok(regions);
                }
                continue;
            }
            Event::Eof => return Ok(regions),
            _ => continue,
        };
        match element.name().as_ref() {
            "table:table" => {
                depth += 1;
                if let (1, Some(title)) = (depth, element.try_get_attribute("table:name")?) {
                    is_wanted = quick_xml::escape::unescape(&title.value)? == name;
                }
            }
            _ if !is_wanted || depth != 1 => {}
            "table:table-row" => {
                row = next_row;
                next_row = row.saturating_add(count(&element, "table:number-rows-repeated")?);
                column = 0;
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let height = count(&element, "table:number-rows-spanned")?;
                let next = column.saturating_add(count(&element, "table:number-columns-repeated")?);
                if height > 1 {
                    if regions.len() + (next - column) as usize > MOST_ROWS {
                        return Err(
                            format!("more merged cells than the limit of {MOST_ROWS}").into()
                        );
                    }
                    let bottom = row.saturating_add(height - 1);
                    regions
                        .extend((column..next).map(|at| Dimensions::new((row, at), (bottom, at))));
                }
                column = next;
            }
            _ => {}
        }
    }
}
