//! What kind of parameter a column holds.

use slopewise::{Range, Value};

use crate::Error;
use crate::sheet::{Number, Row, Sheet, folded};

/// Headers of columns that only tell rows apart, if their cells all differ.
const COUNTERS: [&str; 20] = [
    "",
    "#",
    "id",
    "index",
    "idx",
    "entry",
    "row",
    "no",
    "no.",
    "nr",
    "nr.",
    "number",
    "run",
    "trial",
    "sample",
    "exp",
    "experiment",
    "name",
    "label",
    "unnamed: 0",
];
/// Headers of columns that are never parameters.
const REMARKS: [&str; 9] =
    ["note", "notes", "comment", "comments", "remark", "remarks", "date", "timestamp", "operator"];

pub(super) enum Kind {
    /// With the reason.
    Ignored(&'static str),
    Choices(Vec<Value>),
    /// One for each row.
    Numbers(Vec<Number>),
}

impl Kind {
    /// Two choices that may be one. They are not merged, since `Co` is not `CO`.
    pub(super) fn lookalikes(&self) -> Option<[&Value; 2]> {
        let Self::Choices(choices) = self else { return None };
        let mut seen = std::collections::HashMap::new();
        choices.iter().find_map(|choice| {
            let spelling = folded(choice.to_string().trim_end_matches('.'));
            seen.insert(spelling, choice).map(|earlier| [earlier, choice])
        })
    }
}

/// `rows` are those that have a result. If the column is `alone`, it is a parameter whatever it looks like.
pub(super) fn kind(
    sheet: &Sheet,
    rows: &[&Row],
    column: usize,
    alone: bool,
) -> Result<Kind, Error> {
    let name = folded(&sheet.header[column]);
    let mut texts: Vec<&str> = rows.iter().map(|row| row.cell(column)).collect();
    texts.sort_unstable();
    texts.dedup();
    let (numeric, all_differ) =
        (rows.iter().filter(|row| row.is_number(column)).count(), texts.len() == rows.len());
    let is_date = |text: &&str| {
        text.len() >= 8
            && text.starts_with(|c: char| c.is_ascii_digit())
            && ['-', '/', '.'].iter().any(|&sign| text.matches(sign).count() == 2)
            && text.chars().all(|c| !c.is_alphabetic() || "TZ".contains(c))
    };
    let counts_up = sheet
        .rows
        .iter()
        .map(|row| row.cell(column).parse::<u64>().ok())
        .collect::<Option<Vec<_>>>()
        .is_some_and(|all| all[0] <= 1 && all.is_sorted_by(|a, b| a + 1 == *b));
    let is_own = slopewise::names::is_reserved(&name)
        || (name == "state" && texts.iter().all(|text| ["done", "failed"].contains(text)));
    let named_counter = COUNTERS.contains(&name.as_str())
        || [" id", "_id", " no", " no.", " #"].iter().any(|ending| name.ends_with(ending));
    let reason = match () {
        () if texts == [""] => Some("it is empty"),
        () if is_own => Some("it holds results"),
        () if alone => None,
        () if (named_counter && all_differ)
            || (counts_up && column == 0 && sheet.rows.len() >= 5) =>
        {
            Some("it numbers the rows")
        }
        () if REMARKS.contains(&name.as_str()) || (numeric == 0 && texts.iter().all(is_date)) => {
            Some("it holds notes or dates")
        }
        () if numeric == 0 && all_differ && rows.len() >= 12 => {
            Some("its text is different in every row")
        }
        () => None,
    };
    if let Some(reason) = reason {
        return Ok(Kind::Ignored(reason));
    }
    let fault = |row: &Row, message: &str| {
        sheet.fault_at(row, column, format!("{message}; or leave the column out with --ignore"))
    };
    if let Some(row) = rows.iter().find(|row| row.cell(column).is_empty() || name.is_empty()) {
        return Err(fault(
            row,
            if name.is_empty() {
                "the column has no name: give it one"
            } else {
                "it is empty, though the row has a result: fill it in"
            },
        ));
    }
    // A few cells that are not numbers among many that are, are mistakes and not choices.
    if numeric > 0 && 2 * numeric >= rows.iter().filter(|row| !row.is_missing(column)).count() {
        sheet.in_percent(column)?;
        return rows
            .iter()
            .map(|row| sheet.number(row, column))
            .collect::<Result<_, _>>()
            .map(Kind::Numbers);
    }
    let mut truths: Vec<Option<bool>> =
        texts.iter().map(|text| folded(text).parse().ok()).collect();
    truths.sort_unstable();
    truths.dedup();
    let truths = truths.into_iter().map(|truth| truth.map(Value::Bool)).collect::<Option<_>>();
    Ok(Kind::Choices(truths.unwrap_or_else(|| texts.into_iter().map(Value::from).collect())))
}

/// From the least to the greatest. A `share` of a sum stays on a linear scale, since a rule needs that.
/// A column that has derivatives is `real` even if its numbers are whole.
pub(super) fn range(numbers: &[Number], share: bool, real: bool) -> Range {
    let mut values: Vec<f64> = numbers.iter().map(|number| number.value).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    let (low, middle, high) = (values[0], values[(values.len() - 1) / 2], values[values.len() - 1]);
    // Evenly spread values may also start near zero, but half of them do not lie in the lowest tenth.
    let log =
        !share && low > 0.0 && high >= 100.0 * low && values.len() > 2 && middle <= 0.1 * high;
    match (!real && values.iter().all(|value| value.fract() == 0.0 && value.abs() < 1e15), log) {
        (true, true) if high <= 1e5 => Range::LogInteger(low as i64, high as i64),
        (_, true) => Range::Log(low, high),
        (true, false) => Range::Integer(low as i64, high as i64),
        (false, false) => Range::Real(low, high),
    }
}
