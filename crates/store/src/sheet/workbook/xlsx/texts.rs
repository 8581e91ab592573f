//! The texts of an `.xlsx` workbook, which stand in their cells or in a list that all cells share.

use std::borrow::Cow;

use crate::sheet::LONGEST_CELL;
use crate::sheet::workbook::archive::{Archive, Next, Token, oversized_cell};
use crate::sheet::workbook::grid::{MOST_CELLS, too_many_cells};

/// The bytes of all shared texts, which are held beside the cells that copy them.
const MOST_SHARED: usize = 256 << 20;

/// A text that is being read, in runs that each have their own font.
#[derive(Default)]
pub(super) struct RichText {
    text: String,
    is_in_run: bool,
    /// Whether the open run only says how to pronounce the others.
    is_phonetic: bool,
}

impl RichText {
    pub(super) fn read(&mut self, token: &Token<'_>) -> Result<(), String> {
        match *token {
            Token::Open("rPh", _) => self.is_phonetic = true,
            Token::Close("rPh") => self.is_phonetic = false,
            Token::Open("t" | "v", _) => self.is_in_run = !self.is_phonetic,
            Token::Close("t" | "v") => self.is_in_run = false,
            Token::Text(text) if self.is_in_run => self.text += text,
            _ => {}
        }
        if self.text.len() > LONGEST_CELL { Err(oversized_cell()) } else { Ok(()) }
    }

    pub(super) fn clear(&mut self) {
        self.text.clear();
    }

    /// The text, with the characters for which Excel writes `_x000D_` and the like.
    pub(super) fn text(&self) -> Cow<'_, str> {
        let mut rest = self.text.as_str();
        let mut plain = String::new();
        while let Some(at) = rest.find("_x") {
            let code = rest[at + 2..].get(..5).and_then(|code| code.strip_suffix('_'));
            let letter = code.and_then(|code| char::from_u32(u32::from_str_radix(code, 16).ok()?));
            plain += &rest[..at];
            plain.push(letter.unwrap_or('_'));
            rest = &rest[at + if letter.is_some() { "_x000D_".len() } else { 1 }..];
        }
        if plain.is_empty() { rest.into() } else { (plain + rest).into() }
    }
}

#[derive(Default)]
pub(super) struct SharedTexts {
    joined: String,
    ends: Vec<u32>,
}

impl SharedTexts {
    pub(super) fn read(archive: &mut Archive<'_>, part: &str) -> Result<Self, String> {
        let mut texts = Self::default();
        let mut open = RichText::default();
        archive.walk(part, &mut |token| {
            match token {
                Token::Close("si") => {
                    texts.push(&open.text())?;
                    open.clear();
                }
                token => open.read(&token)?,
            }
            Ok(Next::Continue)
        })?;
        Ok(texts)
    }

    fn push(&mut self, text: &str) -> Result<(), String> {
        if self.joined.len() + text.len() > MOST_SHARED {
            return Err(format!("its texts take more than the limit of {} MB", MOST_SHARED >> 20));
        }
        if self.ends.len() == MOST_CELLS {
            return Err(too_many_cells());
        }
        self.joined += text;
        self.ends.push(self.joined.len() as u32);
        Ok(())
    }

    pub(super) fn get(&self, index: usize) -> Option<&str> {
        let end = *self.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        Some(&self.joined[start as usize..end as usize])
    }
}
