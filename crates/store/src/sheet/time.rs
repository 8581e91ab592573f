//! Lengths of time, such as `1:30`, which workbooks hold as parts of a day.

/// A length of time as `H:MM:SS`, with any milliseconds.
pub(super) fn text(seconds: f64) -> String {
    let milliseconds = (1e3 * seconds.abs()).round() as u64;
    let sign = if seconds < 0.0 && milliseconds > 0 { "-" } else { "" };
    let whole = milliseconds / 1000;
    let decimals = format!(".{:03}", milliseconds % 1000);
    let decimals = decimals.trim_end_matches('0').trim_end_matches('.');
    format!("{sign}{}:{:02}:{:02}{decimals}", whole / 3600, whole / 60 % 60, whole % 60)
}

/// The seconds in `H:MM`, `H:MM:SS`, or OpenDocument's `PT01H30M00S`. Version 0.1 wrote the time in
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
    let units = parts.iter().zip([3600.0, 60.0, 1.0]);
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
        for other in ["", "130", "1:3", ":30", "a:30", "1:30:00:00", "2031-03-04T01:30:00"] {
            assert_eq!(seconds(other), None, "{other}");
        }
    }
}
