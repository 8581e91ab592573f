//! Text files, however they were saved.

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

/// The file's text, with `\n` for every line end.
pub(crate) fn read(path: &Path) -> Result<String, Error> {
    let bytes = std::fs::read(path)
        .map_err(|error| Error::input(path, format!("it cannot be read: {error}")))?;
    decode(&bytes).map_err(|message| Error::input(path, message))
}

pub(crate) fn decode(bytes: &[u8]) -> Result<String, String> {
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err("this is a workbook, not text: save it as CSV".into());
    }
    // Without a mark, UTF-16 shows in the zero half of each Latin character.
    let zeros = |first: usize| {
        bytes.iter().take(4096).skip(first).step_by(2).filter(|&&byte| byte == 0).count()
    };
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match (zeros(0), zeros(1)) {
        (0, 0) if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        (0, 0) => (WINDOWS_1252, 0),
        (even, odd) => (if odd > even { UTF_16LE } else { UTF_16BE }, 0),
    });
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .filter(|text| !text.contains('\0'));
    let text = text.ok_or("this is not text in UTF-8, UTF-16 or Windows-1252: save it as UTF-8")?;
    Ok(text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}
