//! Keeping users' text from being obeyed, by a spreadsheet or by a terminal.

/// A spreadsheet takes text that starts with one of these for a formula. The last four are their
/// full-width forms, which it accepts in East Asian locales.
const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// Whether a spreadsheet may pass over this at the start of a cell.
fn is_blank(letter: char) -> bool {
    letter.is_whitespace() || letter.is_control() || ['\u{feff}', '\u{200b}'].contains(&letter)
}

/// Whether a cell needs an apostrophe in front to stay text. Text that already has apostrophes
/// before a formula gets one more, so that removing one is right.
pub(crate) fn needs_guard(text: &str) -> bool {
    let rest = text.trim_start_matches(|letter| letter == '\'' || is_blank(letter));
    let passed_over = &text[..text.len() - rest.len()];
    rest.starts_with(FORMULA_STARTS) || passed_over.contains(['\t', '\r', '\n'])
}

/// The cell without the apostrophe that [`needs_guard`] asks for.
pub(crate) fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(cell)
}

/// Whether a terminal would obey this rather than show it: a control character, or one that turns
/// the direction of the text that follows. Line breaks and tabs only move on.
fn is_command(letter: char) -> bool {
    (letter.is_control() && !['\n', '\t'].contains(&letter))
        || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text with whatever a terminal would obey spelled out, as in `\u001b`. That is JSON's escape
/// too, so JSON keeps its meaning.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        if is_command(letter) {
            shown += &format!("\\u{:04x}", u32::from(letter));
        } else {
            shown.push(letter);
        }
    }
    shown
}
