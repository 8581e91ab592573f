//! Names that a spreadsheet has garbled.
//!
//! Excel opens CSV without a byte-order mark in the system's code page, so `5 µM` becomes `5 ÂµM`,
//! and stays so in what it saves. A mark would prevent that, but would also become part of the
//! first header for most programs that read our CSV. So the garbling is undone instead, for the
//! names and choices that the study is known to have.

use std::collections::HashMap;

use encoding_rs::Encoding;
use slopewise::names::is_reserved;

use super::{Row, cleaned};

/// The code pages of Windows, the most widespread first, and that of older Macs.
const CODE_PAGES: &str = "windows-1252 windows-1250 windows-1251 windows-1253 windows-1254 \
    windows-1255 windows-1256 windows-1257 windows-1258 windows-874 gbk big5 shift_jis euc-kr macintosh";

/// Each of `names` by the ways in which it can be garbled. What two could become is neither's.
fn by_garbled_form(names: &[String]) -> HashMap<String, &str> {
    let mut forms: HashMap<String, Option<&str>> = HashMap::new();
    for page in CODE_PAGES.split_whitespace().filter_map(|it| Encoding::for_label(it.as_bytes())) {
        for name in names {
            let garbled = page.decode_without_bom_handling_and_without_replacement(name.as_bytes());
            if let Some(garbled) = garbled {
                let known = forms.entry(cleaned(&garbled).into()).or_insert(Some(name));
                known.take_if(|known| known != name);
            }
        }
    }
    for name in names {
        forms.remove(name);
    }
    forms.into_iter().filter_map(|(form, name)| Some((form, name?))).collect()
}

/// Gives back their spelling to the cells that are garbled `names`, or headers such as `grad.NAME`
/// with one. If there were any, it says so.
pub(super) fn mend(rows: &mut [Row], names: &[String]) -> Option<String> {
    let forms = by_garbled_form(names);
    let mended = |cell: &str| {
        let cell = Some(cleaned(cell)).filter(|cell| !cell.is_ascii())?;
        if let Some(&name) = forms.get(cell) {
            return Some(name.to_owned());
        }
        let parts = cell.split('.').map(|part| forms.get(part).copied().unwrap_or(part));
        let whole = parts.collect::<Vec<_>>().join(".");
        (whole != cell && is_reserved(&whole)).then_some(whole)
    };
    let mut remark = None;
    for row in rows.iter_mut().filter(|row| !forms.is_empty() && !row.cells.as_slice().is_ascii()) {
        let Some((cell, name)) = row.cells.iter().find_map(|cell| Some((cell, mended(cell)?)))
        else {
            continue;
        };
        remark.get_or_insert_with(|| format!(
            "row {}: `{}` is read as `{name}`, and others likewise, since a spreadsheet has taken UTF-8 for a code page",
            row.line,
            cleaned(cell)
        ));
        row.cells =
            row.cells.iter().map(|cell| mended(cell).unwrap_or_else(|| cell.into())).collect();
    }
    remark
}
