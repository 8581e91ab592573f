//! What one column holds, by itself.

use std::collections::HashMap;

use slopewise::names::{METRIC, is_reserved};
use slopewise::{Range, Value};

use crate::Error;
use crate::sheet::{NONE, Number, Row, Sheet, folded, headers};

/// The most choices of a column. More are names of rows, or need descriptors to be told apart by
/// any number of trials.
const MOST_CHOICES: usize = 1_000;
/// A range of more steps than this is left continuous, and only rounded for people to read.
const MOST_STEPS: f64 = 1e5;
/// The fewest rows in which texts that all differ are taken for names. With fewer, each row may
/// well have tried another choice.
const FEWEST_NAMED_ROWS: usize = 12;
/// The fewest rows in which 1, 2, 3 and so on are taken for row numbers. With fewer, a setting may
/// well have been raised by one each time.
const FEWEST_COUNTED_ROWS: usize = 5;

/// The cells of a column that holds a setting, in the rows that have been run.
pub(super) enum Cells {
    /// The distinct choices in order, and each row's index among them.
    Choices(Vec<Value>, Vec<usize>),
    Numbers(Vec<Number>),
}

/// A parameter, as it was inferred.
pub(super) struct Setting {
    pub(super) range: Range,
    pub(super) unit: Option<String>,
    /// Each descriptor's name, and its number for each choice.
    pub(super) descriptors: Vec<(String, Vec<f64>)>,
    /// The decimals of a continuous parameter: one more than its cells have.
    pub(super) decimals: Option<i32>,
    /// The condition under which the parameter exists.
    pub(super) when: Option<String>,
    /// Why the column may have been misread.
    pub(super) doubts: Vec<String>,
}

fn distinct<'a>(rows: &[&'a Row], column: usize) -> Vec<&'a str> {
    let mut texts: Vec<&str> = rows.iter().map(|row| row.cell(column)).collect();
    texts.sort_unstable();
    texts.dedup();
    texts
}

fn is_date(text: &str) -> bool {
    text.len() >= 8
        && text.starts_with(|c: char| c.is_ascii_digit())
        && ['-', '/', '.'].iter().any(|&sign| text.matches(sign).count() == 2)
        && text.chars().all(|c| !c.is_alphabetic() || "TZ".contains(c))
}

/// Why a column can be no parameter, whatever the user says.
pub(super) fn unusable(sheet: &Sheet, rows: &[&Row], column: usize) -> Option<&'static str> {
    let name = folded(&sheet.header[column]);
    let all = |holds: fn(&str) -> bool| rows.iter().all(|row| holds(row.cell(column)));
    let is_state = name == "state" && all(|cell| ["done", "failed"].contains(&cell));
    if all(str::is_empty) {
        Some("it is empty")
    } else {
        (is_reserved(&name) || is_state).then_some("it holds results")
    }
}

/// Why a column looks like no setting.
pub(super) fn bookkeeping(sheet: &Sheet, rows: &[&Row], column: usize) -> Option<&'static str> {
    let header = &sheet.header[column];
    let texts = distinct(rows, column);
    let filled = rows.iter().filter(|row| !row.cell(column).is_empty()).count();
    let all_differ = texts.iter().filter(|text| !text.is_empty()).count() == filled;
    let has_numbers =
        rows.iter().any(|row| sheet.is_number(row, column) || Sheet::has_unit(row, column));
    let has_fractions = rows
        .iter()
        .any(|row| sheet.number(row, column).is_ok_and(|number| number.value.fract() != 0.0));
    let counts: Option<Vec<u64>> =
        sheet.rows.iter().map(|row| row.cell(column).parse().ok()).collect();
    let counts_up = column == 0
        && sheet.rows.len() >= FEWEST_COUNTED_ROWS
        && counts.is_some_and(|all| {
            all[0] <= 1 && all.is_sorted_by(|a, b| a.checked_add(1) == Some(*b))
        });
    let is_counter = header.is_empty() || (headers::counts_rows(header) && !has_fractions);
    let is_block = folded(header) == "blocks" && sheet.column("RunOrder").is_some();
    if folded(header).starts_with(METRIC) {
        Some("it holds results")
    } else if (is_counter && all_differ) || counts_up {
        Some("it numbers the rows")
    } else if headers::is_bookkeeping(header) || is_block {
        Some("it says how the runs were arranged")
    } else if headers::holds_notes(header)
        || (!has_numbers && texts.iter().all(|text| text.is_empty() || is_date(text)))
    {
        Some("it holds notes or dates")
    } else if !has_numbers && texts.len() == rows.len() && rows.len() >= FEWEST_NAMED_ROWS {
        Some("its text is different in every row")
    } else {
        None
    }
}

/// Whether a column holds numbers. A few cells that are not numbers, among many that are, are
/// mistakes and not choices. With units it takes more to be sure, since `rt` beside `40 °C` and `60
/// °C` is one of three choices.
pub(super) fn is_numeric(sheet: &Sheet, rows: &[&Row], column: usize) -> bool {
    let count = |holds: &dyn Fn(&Row) -> bool| rows.iter().filter(|row| holds(row)).count();
    let numbers = count(&|row| sheet.is_number(row, column));
    if count(&|row| sheet.is_number(row, column) && Sheet::has_unit(row, column)) > 0 {
        return 5 * numbers >= 4 * count(&|row| !row.cell(column).is_empty());
    }
    numbers > 0 && 2 * numbers >= count(&|row| !row.is_missing(column))
}

pub(super) fn numbers(sheet: &Sheet, rows: &[&Row], column: usize) -> Result<Vec<Number>, Error> {
    sheet.in_percent(column)?;
    rows.iter().map(|row| sheet.number(row, column)).collect()
}

impl Cells {
    /// Reads a column as choices. An empty cell is the choice `none`, in the column's spelling if
    /// it has one.
    pub(super) fn choices(sheet: &Sheet, rows: &[&Row], column: usize) -> Result<Self, Error> {
        let mut texts = distinct(rows, column);
        if texts.len() > MOST_CHOICES {
            return Err(sheet.fault(format!(
                "the column `{}` has {} different texts, more than the limit of {MOST_CHOICES} choices: leave it out with --ignore, and give numbers that describe them in its place",
                sheet.header[column],
                texts.len()
            )));
        }
        let none = texts.iter().find(|text| folded(text) == NONE).copied().unwrap_or(NONE);
        let are_truths = texts.iter().all(|text| folded(text).parse::<bool>().is_ok());
        let spelling = |text: &str| match text {
            "" => none.to_owned(),
            _ if are_truths => folded(text),
            _ => text.to_owned(),
        };
        let mut spellings: Vec<String> = texts.drain(..).map(spelling).collect();
        spellings.sort_unstable();
        spellings.dedup();
        let index = |row: &&Row| {
            let spelled = spelling(row.cell(column));
            spellings.partition_point(|other| *other < spelled)
        };
        let indices = rows.iter().map(index).collect();
        let value =
            |text: String| if are_truths { Value::Bool(text == "true") } else { text.into() };
        Ok(Self::Choices(spellings.into_iter().map(value).collect(), indices))
    }

    /// Each row's cell as a key, which is equal for equal cells.
    pub(super) fn keys(&self) -> Vec<u64> {
        match self {
            Self::Choices(_, indices) => indices.iter().map(|&index| index as u64).collect(),
            Self::Numbers(numbers) => {
                numbers.iter().map(|number| (number.value + 0.0).to_bits()).collect()
            }
        }
    }
}

impl Setting {
    fn of(range: Range) -> Self {
        Self {
            range,
            unit: None,
            descriptors: Vec::new(),
            decimals: None,
            when: None,
            doubts: Vec::new(),
        }
    }

    /// A parameter with these choices. Spellings such as `Co` and `CO` are not merged, but pointed out.
    pub(super) fn of_choices(choices: &[Value], rows: &[&Row], column: usize) -> Self {
        let mut setting = Self::of(Range::Choices(choices.to_vec()));
        let mut seen = HashMap::new();
        let lookalikes = choices.iter().find_map(|choice| {
            let spelling = folded(choice.to_string().trim_end_matches('.'));
            seen.insert(spelling, choice).map(|earlier| [earlier, choice])
        });
        if let Some([a, b]) = lookalikes {
            setting.doubts.push(format!(
                "`{a}` and `{b}` count as two choices; if they are one, spell them alike"
            ));
        }
        let blank: Vec<u64> =
            rows.iter().filter(|row| row.cell(column).is_empty()).map(|row| row.line).collect();
        if !blank.is_empty() {
            setting.doubts.push(format!(
                "empty in {}, which is read as `{NONE}`; if that means \"as above\", fill it in",
                crate::sheet::listed(&blank)
            ));
        }
        if 2 * rows.iter().filter(|row| Sheet::has_unit(row, column)).count() > rows.len() {
            setting
                .doubts
                .push("it would be a number if every cell were one, in the same unit".into());
        }
        setting
    }

    /// A parameter from the least to the greatest of `numbers`, in steps that are one digit finer
    /// than the cells. A `share` of a sum stays continuous and on a linear scale, since a rule
    /// needs that. A column that has derivatives is `real` even if its numbers are whole.
    pub(super) fn of_numbers(numbers: &[Number], share: bool, real: bool) -> Self {
        let mut values: Vec<f64> = numbers.iter().map(|number| number.value).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let low = values[0];
        let middle = values[(values.len() - 1) / 2];
        let high = values[values.len() - 1];
        // Evenly spread values may also start near zero, but half of them do not lie in the lowest tenth.
        let log =
            !share && low > 0.0 && high >= 100.0 * low && values.len() > 2 && middle <= 0.1 * high;
        let whole = !real && values.iter().all(|value| value.fract() == 0.0 && value.abs() < 1e15);
        let finest = numbers.iter().map(|number| number.resolution).fold(f64::MAX, f64::min);
        let step = slopewise::rounded(0.1 * finest, 1);
        // Steps are counted in floating point, which must tell each from the next.
        let steppable = !share
            && !real
            && low < high
            && high - low <= MOST_STEPS * step
            && low.abs().max(high.abs()) < 1e6 * step;
        let range = match (whole, log) {
            (true, true) if high <= 1e5 => Range::LogInteger(low as i64, high as i64),
            (_, true) => Range::Log(low, high),
            (true, false) => Range::Integer(low as i64, high as i64),
            (false, false) if steppable => Range::Stepped(low, high, step),
            (false, false) => Range::Real(low, high),
        };
        let decimals = range.is_continuous().then(|| (-step.log10()).round().min(320.0) as i32);
        Self { decimals, ..Self::of(range) }
    }
}
