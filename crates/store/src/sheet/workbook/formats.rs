//! What a cell's format makes of its number.

use calamine::{ExcelDateTime, ExcelDateTimeType};

use crate::sheet::time;

/// A date counts the days since 1900, and no experiment is from its first month: that is a length of time.
const LONGEST_TIME_IN_DAYS: f64 = 32.0;

/// A number with noise only beyond this many digits is taken for the short one.
const SHOWN_DIGITS: usize = 12;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Format {
    #[default]
    Plain,
    Percent,
    /// A date, or a time of day.
    Date,
    /// A length of time, such as `[h]:mm`.
    Elapsed,
}

impl Format {
    /// One of the formats that ECMA-376 numbers in its section 18.8.30.
    pub(super) fn built_in(id: usize) -> Self {
        match id {
            9 | 10 => Self::Percent,
            14..=22 | 27..=36 | 45 | 47 | 50..=58 => Self::Date,
            46 => Self::Elapsed,
            _ => Self::Plain,
        }
    }

    /// The format with this code. A sign is only text in quotes or brackets, or after `\`; and after
    /// `_` or `*` it is padding.
    pub(super) fn of_code(code: &str) -> Self {
        let code = code.to_lowercase().replace("general", "");
        let mut letters = code.chars();
        let mut is_first_section = true;
        while let Some(letter) = letters.next() {
            match letter {
                '%' => return Self::Percent,
                'd' | 'm' | 'y' | 'h' | 's' if is_first_section => return Self::Date,
                ';' => is_first_section = false,
                '"' => _ = letters.find(|&closing| closing == '"'),
                '\\' | '_' | '*' => _ = letters.next(),
                '[' => {
                    let inside: String = letters.by_ref().take_while(|&it| it != ']').collect();
                    if ["h", "hh", "m", "mm", "s", "ss"].contains(&inside.as_str()) {
                        return Self::Elapsed;
                    }
                }
                _ => {}
            }
        }
        Self::Plain
    }

    /// The text of a cell that has this format. Some workbooks count their days `from_1904`.
    pub(super) fn text(self, number: f64, from_1904: bool) -> String {
        match self {
            Self::Plain => numeral(number),
            Self::Percent => numeral(100.0 * number) + "%",
            Self::Date => date(&ExcelDateTime::new(number, ExcelDateTimeType::DateTime, from_1904)),
            Self::Elapsed => time::text(time::DAY * number),
        }
    }
}

pub(super) fn date(date: &ExcelDateTime) -> String {
    if !date.is_datetime() || date.as_f64() < LONGEST_TIME_IN_DAYS {
        return time::text(time::DAY * date.as_f64());
    }
    let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
    format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
}

/// A cell's number as text. A formula's 0.30000000000000004 is the 0.3 that the user sees; a number
/// that needs all its digits keeps them.
pub(super) fn numeral(number: f64) -> String {
    let exact = slopewise::Value::Real(number).to_string();
    if exact.len() <= SHOWN_DIGITS {
        return exact;
    }
    let short = slopewise::rounded(number, SHOWN_DIGITS);
    let is_short = short == number || short == slopewise::rounded(number, 15);
    slopewise::Value::Real(if is_short { short } else { number }).to_string()
}
