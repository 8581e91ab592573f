//! Office Open XML workbooks: the parts that all their worksheets share.

mod texts;
mod worksheet;

use std::collections::BTreeMap;

use super::archive::{Archive, Next, Token, attribute, is_set, whole};
use super::formats::Format;
use super::grid::{Grid, MOST_CELLS, too_many_cells};
use super::{Tab, Workbook, unreadable};
use crate::sheet::{MOST_ROWS, MOST_TITLE_ROWS, too_many_rows};
use texts::SharedTexts;
use worksheet::Worksheet;

/// The most worksheets, links or formats that a part may list. Excel has room for 65,490 formats.
const MOST_ENTRIES: usize = 1_000_000;

pub(super) struct Xlsx<'a> {
    archive: Archive<'a>,
    tabs: Vec<Tab>,
    /// Each worksheet's part.
    parts: Vec<String>,
    shared: Shared,
}

/// What it takes to read any of a workbook's cells.
#[derive(Default)]
struct Shared {
    texts: SharedTexts,
    /// The format of each style.
    formats: Vec<Format>,
    from_1904: bool,
    /// Whether the workbook asks for its formulas to be calculated when it is opened.
    is_uncalculated: bool,
}

/// A part's link to another.
struct Link {
    /// The last word of its type, such as `worksheet`.
    kind: String,
    part: String,
}

fn check_entries(count: usize) -> Result<Next, String> {
    if count > MOST_ENTRIES {
        return Err(format!("it lists more sheets or formats than the limit of {MOST_ENTRIES}"));
    }
    Ok(Next::Continue)
}

/// The folder of a part, with its last slash, and the part's name in it.
fn split_folder(part: &str) -> (&str, &str) {
    part.split_at(part.rfind('/').map_or(0, |slash| slash + 1))
}

/// The links of a part, by their identifiers. The archive itself has the empty name.
fn links(archive: &mut Archive<'_>, part: &str) -> Result<BTreeMap<String, Link>, String> {
    let (folder, name) = split_folder(part);
    let list = format!("{folder}_rels/{name}.rels");
    let mut links = BTreeMap::new();
    if !archive.has(&list) {
        return Ok(links);
    }
    archive.walk(&list, &mut |token| {
        if let Token::Open("Relationship", element) = token {
            let given = |name| attribute(element, name).map(Option::unwrap_or_default);
            let target = given("Target")?;
            let is_absolute = target.starts_with('/') || target.starts_with(folder);
            let part = if is_absolute {
                target.trim_start_matches('/').into()
            } else {
                format!("{folder}{}", target.trim_start_matches("./"))
            };
            let kind = split_folder(&given("Type")?).1.into();
            links.insert(given("Id")?.into(), Link { kind, part });
        }
        check_entries(links.len())
    })?;
    Ok(links)
}

fn formats(archive: &mut Archive<'_>, part: &str) -> Result<Vec<Format>, String> {
    let mut custom = BTreeMap::new();
    let mut formats = Vec::new();
    let mut is_of_cells = false;
    archive.walk(part, &mut |token| {
        match token {
            Token::Open("numFmt", element) => {
                let code = attribute(element, "formatCode")?.unwrap_or_default();
                custom.insert(whole(element, "numFmtId")?.unwrap_or(0), Format::of_code(&code));
            }
            Token::Open("cellXfs", _) => is_of_cells = true,
            Token::Close("cellXfs") => return Ok(Next::Stop),
            Token::Open("xf", element) if is_of_cells => {
                let id = whole(element, "numFmtId")?.unwrap_or(0);
                formats.push(custom.get(&id).copied().unwrap_or(Format::built_in(id)));
            }
            _ => {}
        }
        check_entries(custom.len() + formats.len())
    })?;
    Ok(formats)
}

/// Refuses a worksheet that has too many cells or rows, without parsing it. It counts the rows that
/// end in a value, of which a formula's empty text is none. What it misses is refused when it is read.
fn check_size(archive: &mut Archive<'_>, part: &str) -> Result<(), String> {
    let ends = ["</c>", "</v></c></row>", "</is></c></row>", "<v></v></c></row>"];
    archive.count(part, ends, |[cells, in_value, in_text, in_nothing]| {
        if cells > MOST_CELLS {
            Err(too_many_cells())
        } else if in_value + in_text > MOST_ROWS + in_nothing {
            Err(too_many_rows())
        } else {
            Ok(())
        }
    })
}

impl<'a> Xlsx<'a> {
    pub(super) fn open(mut archive: Archive<'a>) -> Result<Self, String> {
        let mut roots = links(&mut archive, "")?.into_values();
        let root = roots.find(|link| link.kind == "officeDocument");
        let workbook = root.map_or_else(|| "xl/workbook.xml".into(), |link| link.part);
        let links = links(&mut archive, &workbook)?;
        let mut tabs = Vec::new();
        let mut parts = Vec::new();
        let mut shared = Shared::default();
        archive.walk(&workbook, &mut |token| {
            match token {
                Token::Open("workbookPr", it) => shared.from_1904 |= is_set(it, "date1904")?,
                Token::Open("calcPr", it) => shared.is_uncalculated = is_set(it, "fullCalcOnLoad")?,
                Token::Open("sheet", element) => {
                    let link = attribute(element, "id")?.and_then(|id| links.get(&*id));
                    if let Some(link) = link.filter(|link| link.kind == "worksheet") {
                        let name = attribute(element, "name")?.unwrap_or_default().into();
                        let state = attribute(element, "state")?;
                        tabs.push(Tab { name, is_visible: state.is_none_or(|it| it == "visible") });
                        parts.push(link.part.clone());
                    }
                }
                _ => {}
            }
            check_entries(tabs.len())
        })?;
        if tabs.is_empty() {
            return Err(unreadable("it has no worksheet"));
        }
        let part_of = |kind: &str| match links.values().find(|link| link.kind == kind) {
            Some(link) => link.part.clone(),
            None => format!("{}{kind}.xml", split_folder(&workbook).0),
        };
        if let Some(part) = Some(part_of("styles")).filter(|part| archive.has(part)) {
            shared.formats = formats(&mut archive, &part)?;
        }
        if let Some(part) = Some(part_of("sharedStrings")).filter(|part| archive.has(part)) {
            shared.texts = SharedTexts::read(&mut archive, &part)?;
        }
        Ok(Self { archive, tabs, parts, shared })
    }
}

impl Workbook for Xlsx<'_> {
    fn tabs(&self) -> &[Tab] {
        &self.tabs
    }

    fn grid(&mut self, tab: usize, most: usize) -> Result<Grid, String> {
        let part = &self.parts[tab];
        if most > MOST_TITLE_ROWS {
            check_size(&mut self.archive, part)?;
        }
        let mut worksheet = Worksheet::new(&self.shared);
        self.archive.walk(part, &mut |token| {
            worksheet.read(&token)?;
            Ok(if worksheet.rows() < most { Next::Continue } else { Next::Stop })
        })?;
        Ok(worksheet.into_grid())
    }
}
