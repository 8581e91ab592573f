//! Text and numbers for people, safe in HTML.

pub(crate) fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// A message escaped, with what it has between backticks as code.
pub(crate) fn with_code(message: &str) -> String {
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => escape(part),
        _ => format!("<code>{}</code>", escape(part)),
    };
    // A name may have a backtick of its own.
    if message.matches('`').count() % 2 == 1 {
        return escape(message);
    }
    message.split('`').enumerate().map(part).collect()
}

/// A number as text, to this many significant digits.
pub(crate) fn number(value: f64, digits: usize) -> String {
    let rounded = slopewise::rounded(value, digits);
    if rounded == 0.0 || (1e-3..1e7).contains(&rounded.abs()) {
        (rounded + 0.0).to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// The digits that `size` needs for a difference of `step` to show.
pub(crate) fn digits(size: f64, step: f64) -> usize {
    (size.abs().log10().floor() - step.log10().floor() + 1.0).clamp(1.0, 15.0) as usize
}

/// The text escaped, and with its middle left out if it is longer than `most` characters.
pub(crate) fn shortened(text: &str, most: usize) -> String {
    let letters = text.chars().collect::<Vec<_>>();
    let head = most / 2;
    if letters.len() <= most {
        return escape(text);
    }
    escape(
        &letters[..head]
            .iter()
            .chain(&['…'])
            .chain(&letters[letters.len() + head + 1 - most.max(1)..])
            .collect::<String>(),
    )
}
