//! Lengths of time, such as `1:30`, which workbooks hold as parts of a day.

use super::Number;
use super::number::{Reading, read};

/// The seconds in a day.
pub(super) const DAY: f64 = 86_400.0;

/// A unit of time, as a study file names it.
#[derive(Clone, Copy)]
pub(crate) struct Unit {
    pub(crate) name: &'static str,
    seconds: f64,
    /// Its other spellings in cells.
    words: &'static str,
}

pub(crate) const SECOND: Unit = Unit { name: "s", seconds: 1.0, words: "sec secs second seconds" };
pub(crate) const MINUTE: Unit = Unit { name: "min", seconds: 60.0, words: "mins minute minutes" };
const UNITS: [Unit; 5] = [
    Unit { name: "ms", seconds: 1e-3, words: "msec" },
    SECOND,
    MINUTE,
    Unit { name: "h", seconds: 3600.0, words: "hr hrs hour hours" },
    Unit { name: "d", seconds: DAY, words: "day days" },
];

impl Unit {
    pub(crate) fn named(word: &str) -> Option<Self> {
        let is_named = |unit: &Self| {
            unit.name == word || unit.words.split(' ').any(|it| it.eq_ignore_ascii_case(word))
        };
        UNITS.into_iter().find(is_named)
    }

    /// A cell's [`length`] in this unit.
    pub(super) fn read(self, cell: &str) -> Option<Number> {
        let value = slopewise::rounded(length(cell)? / self.seconds, 12);
        let decimals = value.to_string().split_once('.').map_or(0, |(_, digits)| digits.len());
        Some(Number { value, resolution: 10f64.powi(-(decimals as i32)), percent: false })
    }
}

/// The seconds in a length of time: `1:30:00`, `45 min`, `1h 30m`, or pandas' `2 days 01:30:00`.
pub(crate) fn length(cell: &str) -> Option<f64> {
    cell.starts_with(|letter: char| letter.is_ascii_digit()).then_some(())?;
    let mut total = 0.0;
    let mut rest = cell;
    while !rest.is_empty() {
        let Some(at) = rest.find(char::is_alphabetic) else { return Some(total + seconds(rest)?) };
        let (numeral, tail) = rest.split_at(at);
        let (word, tail) =
            tail.split_at(tail.find(|it: char| !it.is_alphabetic()).unwrap_or(tail.len()));
        let Reading::One(number, _) = read(numeral.trim_end()) else { return None };
        // Alone, `m` is metres.
        let is_part = rest.len() < cell.len() || !tail.is_empty();
        let unit = if word == "m" && is_part { MINUTE } else { Unit::named(word)? };
        total += number.value * unit.seconds;
        rest = tail.trim_start_matches([' ', ',']);
    }
    Some(total)
}

/// The seconds since midnight, if a cell can be a clock's reading.
pub(crate) fn time_of_day(cell: &str) -> Option<f64> {
    /// Times that begin before this hour are more likely lengths that were sorted.
    const EARLIEST_HOUR: f64 = 6.0;
    seconds(cell).filter(|seconds| (3600.0 * EARLIEST_HOUR..DAY).contains(seconds))
}

/// A length of time as `H:MM:SS`, with any milliseconds.
pub(super) fn text(seconds: f64) -> String {
    let milliseconds = (1e3 * seconds.abs()).round() as u64;
    let sign = if seconds < 0.0 && milliseconds > 0 { "-" } else { "" };
    let whole = milliseconds / 1000;
    let decimals = format!(".{:03}", milliseconds % 1000);
    let decimals = decimals.trim_end_matches('0').trim_end_matches('.');
    format!("{sign}{}:{:02}:{:02}{decimals}", whole / 3600, whole / 60 % 60, whole % 60)
}

/// Whether a cell is a time of two parts with a fraction, such as `1:02.35`. Only seconds have one.
pub(super) fn is_stopwatch(cell: &str) -> bool {
    cell.matches(':').count() == 1 && cell.contains('.') && seconds(cell).is_some()
}

/// Whether a cell is a time of two whole parts, such as `1:30`.
pub(super) fn is_hours_and_minutes(cell: &str) -> bool {
    cell.matches(':').count() == 1 && !cell.contains('.') && seconds(cell).is_some()
}

/// The seconds in `H:MM`, `M:SS.F`, `H:MM:SS`, or OpenDocument's `PT01H30M00S`. Version 0.1 wrote the time in
/// an Excel cell after a date of 1899, and such choices may have been stored.
pub(super) fn seconds(text: &str) -> Option<f64> {
    let parts: Vec<&str> = match text.strip_prefix("PT") {
        Some(rest) => {
            let (hours, rest) = rest.split_once('H')?;
            let (minutes, rest) = rest.split_once('M')?;
            vec![hours, minutes, rest.strip_suffix('S')?]
        }
        None => text.strip_prefix("1899-12-31T").unwrap_or(text).split(':').collect(),
    };
    let is_numeral = |part: &&str| part.chars().all(|it| it.is_ascii_digit() || it == '.');
    // `1:3` is a ratio.
    let has_two_digits = |part: &&str| part.split('.').next().is_some_and(|it| it.len() == 2);
    let is_time = (2..=3).contains(&parts.len())
        && parts.iter().all(is_numeral)
        && parts[1..].iter().all(has_two_digits);
    let lacks_hours = matches!(parts[..], [_, last] if last.contains('.'));
    let units = parts.iter().zip([3600.0, 60.0, 1.0].into_iter().skip(lacks_hours.into()));
    is_time.then(|| units.map(|(part, unit)| Some(unit * part.parse::<f64>().ok()?)).sum())?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_written_and_read() {
        assert_eq!([5400.0, 90_061.25, -60.0].map(text), ["1:30:00", "25:01:01.25", "-0:01:00"]);
        for time in ["1:30", "01:30:00", "PT01H30M00S", "1899-12-31T01:30:00"] {
            assert_eq!(seconds(time), Some(5400.0), "{time}");
        }
        for time in ["1:30", "90 min", "1,5 h", "1h 30m", "1 hour, 30 mins", "0 days 01:30:00"] {
            assert_eq!(length(time), Some(5400.0), "{time}");
        }
        assert_eq!(["90", "90 m", "1h 30", "2 hexane", "min"].map(length), [None; 5]);
        for other in ["", "130", "1:3", ":30", "a:30", "1:30:00:00", "2031-03-04T01:30:00"] {
            assert_eq!(seconds(other), None, "{other}");
        }
    }
}
