//! The XML parts of a zipped workbook, read in bounded memory.

use std::borrow::Cow;
use std::io::{BufReader, Cursor, Read};

use quick_xml::escape::{resolve_predefined_entity, unescape};
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::unreadable;
use crate::sheet::LONGEST_CELL;

/// The bytes of the largest part when it is unpacked: room for the most cells, at 50 bytes each.
const LARGEST_PART: u64 = 1500 << 20;
/// The bytes of the longest tag or text, which the XML reader holds whole. A cell is far shorter,
/// but a list of ranges or a picture may be this long.
const LONGEST_TOKEN: u64 = 32 << 20;
/// The XML reader remembers each open element. Workbooks nest a dozen.
const DEEPEST: usize = 1_000;
/// How many bytes are unpacked at a time.
const CHUNK: usize = 1 << 16;

pub(super) struct Archive<'a>(ZipArchive<Cursor<&'a [u8]>>);

/// A piece of XML. Elements go by their names without a prefix.
pub(super) enum Token<'a> {
    Open(&'a str, &'a BytesStart<'a>),
    Close(&'a str),
    Text(&'a str),
}

/// Whether a walk through a part goes on.
#[derive(PartialEq)]
pub(super) enum Next {
    Continue,
    Stop,
}

pub(super) fn oversized_cell() -> String {
    format!("a cell has more than the limit of {LONGEST_CELL} bytes")
}

/// The value of an element's attribute, by its name without a prefix.
pub(super) fn attribute<'a>(
    element: &'a BytesStart<'_>,
    name: &str,
) -> Result<Option<Cow<'a, str>>, String> {
    for found in element.attributes().with_checks(false) {
        let found = found.map_err(unreadable)?;
        if found.key.local_name().into_inner() == name {
            return Ok(Some(match found.value {
                Cow::Borrowed(value) => unescape(value).map_err(unreadable)?,
                Cow::Owned(value) => unescape(&value).map_err(unreadable)?.into_owned().into(),
            }));
        }
    }
    Ok(None)
}

/// An attribute that is a whole number.
pub(super) fn whole(element: &BytesStart<'_>, name: &str) -> Result<Option<usize>, String> {
    let parse = |text: Cow<'_, str>| text.trim().parse::<u32>().map_err(unreadable);
    Ok(attribute(element, name)?.map(parse).transpose()?.map(|number| number as usize))
}

/// Whether an attribute is there and true.
pub(super) fn is_set(element: &BytesStart<'_>, name: &str) -> Result<bool, String> {
    Ok(matches!(attribute(element, name)?.as_deref(), Some("1" | "true")))
}

impl<'a> Archive<'a> {
    pub(super) fn open(bytes: &'a [u8]) -> Result<Self, String> {
        ZipArchive::new(Cursor::new(bytes)).map(Self).map_err(unreadable)
    }

    /// Some programs write a part's path in other letter case, or with backslashes.
    fn index(&self, part: &str) -> Option<usize> {
        let is_part = |&index: &usize| {
            let name = self.0.name_for_index(index).and_then(Result::ok);
            name.is_some_and(|name| name.replace('\\', "/").eq_ignore_ascii_case(part))
        };
        self.0.index_for_name(part).or_else(|| (0..self.0.len()).find(is_part))
    }

    pub(super) fn has(&self, part: &str) -> bool {
        self.index(part).is_some()
    }

    /// The bytes that all parts declare to have when they are unpacked.
    pub(super) fn unpacked_size(&mut self) -> u64 {
        let parts = 0..self.0.len();
        let size = |index| self.0.by_index_raw(index).map_or(0, |file| file.size());
        parts.map(size).fold(0, u64::saturating_add)
    }

    /// A part's bytes, of which there are no more than it declares.
    fn unpack(&mut self, part: &str) -> Result<std::io::Take<impl Read>, String> {
        let index = self.index(part).ok_or_else(|| unreadable(format!("it lacks {part}")))?;
        let file = self.0.by_index(index).map_err(unreadable)?;
        let size = file.size();
        if size > LARGEST_PART {
            return Err(format!(
                "a part of it has {} MB when unpacked, more than the limit of {} MB",
                size >> 20,
                LARGEST_PART >> 20
            ));
        }
        // Only a read at the very end compares the checksum.
        Ok(file.take(size + 1))
    }

    /// Counts `patterns` in a part, which is many times quicker than parsing it, and has the counts
    /// so far checked as it goes. Those that straddle two chunks are missed.
    pub(super) fn count<const N: usize>(
        &mut self,
        part: &str,
        patterns: [&str; N],
        check: impl Fn([usize; N]) -> Result<(), String>,
    ) -> Result<(), String> {
        let mut bytes = self.unpack(part)?;
        let finders = patterns.map(memchr::memmem::Finder::new);
        let mut chunk = vec![0; CHUNK];
        let mut counts = [0; N];
        while let length @ 1.. = bytes.read(&mut chunk).map_err(unreadable)? {
            for (count, finder) in counts.iter_mut().zip(&finders) {
                *count += finder.find_iter(&chunk[..length]).count();
            }
            check(counts)?;
        }
        Ok(())
    }

    /// Hands a part's tokens to `visit`, in order.
    pub(super) fn walk(
        &mut self,
        part: &str,
        visit: &mut dyn FnMut(Token<'_>) -> Result<Next, String>,
    ) -> Result<(), String> {
        let bytes = self.unpack(part)?.take(LONGEST_TOKEN);
        let mut reader = quick_xml::Reader::from_reader(BufReader::with_capacity(CHUNK, bytes));
        reader.config_mut().expand_empty_elements = true;
        let mut buffer = Vec::new();
        let mut depth = 0;
        loop {
            buffer.clear();
            reader.get_mut().get_mut().set_limit(LONGEST_TOKEN);
            let event = reader.read_event_into(&mut buffer);
            if reader.get_ref().get_ref().limit() == 0 {
                return Err(oversized_cell());
            }
            let next = match event.map_err(unreadable)? {
                Event::Start(_) if depth == DEEPEST => {
                    return Err(unreadable(format!("it nests beyond the limit of {DEEPEST}")));
                }
                Event::Start(start) => {
                    depth += 1;
                    visit(Token::Open(start.local_name().into_inner(), &start))?
                }
                Event::End(end) => {
                    depth -= 1;
                    visit(Token::Close(end.local_name().into_inner()))?
                }
                Event::Text(text) => visit(Token::Text(&text.xml10_content()))?,
                Event::CData(text) => visit(Token::Text(&text.xml10_content()))?,
                Event::GeneralRef(entity) => match entity.resolve_char_ref().map_err(unreadable)? {
                    Some(letter) => visit(Token::Text(letter.encode_utf8(&mut [0; 4])))?,
                    None => visit(Token::Text(
                        resolve_predefined_entity(&entity)
                            .ok_or_else(|| unreadable("it has an unknown entity"))?,
                    ))?,
                },
                Event::Eof if depth > 0 => return Err(unreadable(format!("{part} is cut off"))),
                Event::Eof => Next::Stop,
                _ => Next::Continue,
            };
            if next == Next::Stop {
                return Ok(());
            }
        }
    }
}
