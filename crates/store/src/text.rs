//! Text files, however they were saved.

use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

/// The size of the largest file, which is held in memory a few times over while it is read.
const MOST_BYTES: u64 = 256 << 20;
/// How many bytes the detector of code pages sees. It is slow, and has long made up its mind by then.
const DETECTED_BYTES: usize = 1 << 20;
/// With fewer accented letters than this, the detector cannot tell the Latin code pages apart.
const ENOUGH_LETTERS: usize = 12;

/// How many bytes are looked at to find UTF-16.
const SAMPLED_BYTES: usize = 4096;
/// UTF-16 has a zero in this many bytes at least, even if nine letters in ten are not Latin.
const BYTES_FOR_A_ZERO: usize = 20;
/// Double-byte code pages form valid UTF-8 by chance, but not this many times as often as not.
const STRAY_ODDS: usize = 3;

/// A file's text, with `\n` for every line end.
pub(crate) struct Text {
    pub(crate) content: String,
    /// The code page that was guessed, if the file is not Unicode.
    guessed: Option<&'static Encoding>,
}

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| Error::input(path, format!("it cannot be read: {error}")))?;
    if bytes.len() as u64 > MOST_BYTES {
        let limit = MOST_BYTES >> 20;
        return Err(Error::input(path, format!("it is larger than the limit of {limit} MB")));
    }
    Ok(bytes)
}

impl Text {
    pub(crate) fn decode(bytes: &[u8]) -> Result<Self, String> {
        let (encoding, mark) = match Encoding::for_bom(bytes).or_else(|| unmarked_utf_16(bytes)) {
            Some((encoding, mark)) if encoding != UTF_8 => (encoding, mark),
            marked => {
                check_no_zero(bytes)?;
                let is_utf_8 = str::from_utf8(bytes).is_ok();
                marked.unwrap_or_else(|| (if is_utf_8 { UTF_8 } else { code_page(bytes) }, 0))
            }
        };
        let is_guess = ![UTF_8, UTF_16LE, UTF_16BE].contains(&encoding);
        Self::decode_as(&bytes[mark..], encoding)
            .or_else(|| Self::decode_as(bytes, WINDOWS_1252).filter(|_| is_guess))
            .ok_or_else(|| {
                "this is not text, or has zero bytes or broken characters in it: save it as UTF-8"
                    .into()
            })
    }

    fn decode_as(bytes: &[u8], encoding: &'static Encoding) -> Option<Self> {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes)?;
        if text.contains('\0') {
            return None;
        }
        let mut content = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').to_owned();
        if content.contains('\r') {
            content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        }
        let is_unicode = [UTF_8, UTF_16LE, UTF_16BE].contains(&encoding);
        Some(Self { content, guessed: (!is_unicode).then_some(encoding) })
    }

    /// The text of `bytes` in Windows-1252, if another code page was guessed. Version 0.1 read
    /// every code page so, and the trials that it stored have their names as they came out then.
    pub(crate) fn as_western(&self, bytes: &[u8]) -> Option<Self> {
        self.guessed.filter(|guessed| *guessed != WINDOWS_1252)?;
        Self::decode_as(bytes, WINDOWS_1252)
    }

    /// Says which code page was guessed.
    pub(crate) fn remark(&self, path: &Path) -> Option<String> {
        Some(format!(
            "{} is not UTF-8, and is read as {}; if any name looks wrong, save it as UTF-8",
            path.display(),
            self.guessed?.name()
        ))
    }
}

/// UTF-16 without a mark, which shows in the zero half of each digit, delimiter and Latin letter.
fn unmarked_utf_16(bytes: &[u8]) -> Option<(&'static Encoding, usize)> {
    let sample = &bytes[..bytes.len().min(SAMPLED_BYTES)];
    let zeros = |first| sample.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let even = zeros(0);
    let odd = zeros(1);
    let is_regular = even.abs_diff(odd) > 1.max(sample.len() / BYTES_FOR_A_ZERO);
    is_regular.then_some((if odd > even { UTF_16LE } else { UTF_16BE }, 0))
}

fn check_no_zero(bytes: &[u8]) -> Result<(), String> {
    let Some(at) = memchr::memchr(0, bytes) else { return Ok(()) };
    let line = 1 + bytes[..at].iter().filter(|&&byte| byte == b'\n').count();
    Err(format!(
        "line {line} has a zero byte, so this is not text, or is damaged: remove it, or save the file again as UTF-8"
    ))
}

/// The line of the first byte that is not UTF-8, if the bytes beyond ASCII mostly are. A code page
/// would garble all of those.
pub(crate) fn stray_byte(bytes: &[u8]) -> Option<usize> {
    let first = str::from_utf8(bytes).err()?.valid_up_to();
    let mut valid = 0;
    let mut invalid = 0;
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|letter| !letter.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    (valid >= STRAY_ODDS * invalid)
        .then(|| 1 + bytes[..first].iter().filter(|&&byte| byte == b'\n').count())
}

/// Guesses the code page. A few stray signs such as `°` or `µ` mislead the detector, so it is only
/// asked if there are many bytes beyond ASCII, or a word that consists of them.
fn code_page(bytes: &[u8]) -> &'static Encoding {
    let sample = &bytes[..bytes.len().min(DETECTED_BYTES)];
    let is_letter = |byte: &u8| *byte >= 0xc0;
    let has_foreign_word =
        sample.split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic()).any(|word| {
            let foreign = word.iter().filter(|byte| !byte.is_ascii()).count();
            foreign >= 2 && 2 * foreign > word.len()
        });
    if !has_foreign_word && sample.iter().filter(|byte| is_letter(byte)).count() < ENOUGH_LETTERS {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, sample.len() == bytes.len());
    detector.guess(None, Utf8Detection::Deny)
}
