//! The cells of a setting, and the parameter that they imply.

use std::collections::HashMap;

use slopewise::{Range, Value};

use super::evidence::Evidence;
use super::profile::Content;
use crate::Error;
use crate::sheet::{NONE, Number, Row, Sheet, folded};

/// The most choices of a column. More are names of rows, or need descriptors to be told apart by
/// any number of trials.
const MOST_CHOICES: usize = 1_000;
/// Beyond this, floating point cannot tell each whole number from the next for long.
const LARGEST_WHOLE: f64 = 1e15;
/// A range of more steps than this is left continuous, and only rounded for people to read.
const MOST_STEPS: f64 = 1e5;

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

fn check_choices(sheet: &Sheet, column: usize, count: usize) -> Result<(), Error> {
    if count <= MOST_CHOICES {
        return Ok(());
    }
    Err(sheet.fault(format!(
        "the column `{}` has {count} different texts, more than the limit of {MOST_CHOICES} choices: leave it out with --ignore, and give numbers that describe them in its place",
        sheet.header[column]
    )))
}

/// A column's different texts in order, and each row's index among them. An empty cell is `none`,
/// in the column's spelling if it has one.
fn words(rows: &[&Row], column: usize) -> (Vec<Value>, Vec<usize>) {
    let mut texts = distinct(rows, column);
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
    let value = |text: String| if are_truths { Value::Bool(text == "true") } else { text.into() };
    (spellings.into_iter().map(value).collect(), indices)
}

impl Cells {
    pub(super) fn read(
        evidence: &Evidence<'_>,
        rows: &[&Row],
        column: usize,
    ) -> Result<Self, Error> {
        let sheet = evidence.sheet;
        match evidence.profile(column).content {
            Content::Numbers => {
                sheet.in_percent(column)?;
                let numbers = rows.iter().map(|row| sheet.number(row, column));
                numbers.collect::<Result<_, _>>().map(Self::Numbers)
            }
            Content::Mixed => Self::mixed(sheet, rows, column),
            Content::Words => Self::choices(sheet, rows, column),
        }
    }

    /// Reads a column as choices of which some are numbers, however those are spelled.
    fn mixed(sheet: &Sheet, rows: &[&Row], column: usize) -> Result<Self, Error> {
        let (numeric, worded): (Vec<&Row>, Vec<&Row>) =
            rows.iter().partition(|row| sheet.is_number(row, column));
        check_choices(sheet, column, distinct(rows, column).len())?;
        let value = |row: &Row| sheet.number(row, column).map(|number| number.value + 0.0);
        let mut numbers = numeric.iter().map(|row| value(row)).collect::<Result<Vec<_>, _>>()?;
        numbers.sort_by(f64::total_cmp);
        numbers.dedup();
        let (words, of_words) = words(&worded, column);
        let mut of_words = of_words.into_iter().map(|index| numbers.len() + index);
        let index = |row: &&Row| match value(row) {
            Ok(value) => Some(numbers.partition_point(|&other| other < value)),
            Err(_) => of_words.next(),
        };
        let indices = rows.iter().filter_map(index).collect();
        let choice = |&number: &f64| {
            let is_whole = number.fract() == 0.0 && number.abs() < LARGEST_WHOLE;
            if is_whole { Value::Integer(number as i64) } else { Value::Real(number) }
        };
        Ok(Self::Choices(numbers.iter().map(choice).chain(words).collect(), indices))
    }

    fn choices(sheet: &Sheet, rows: &[&Row], column: usize) -> Result<Self, Error> {
        check_choices(sheet, column, distinct(rows, column).len())?;
        let (choices, indices) = words(rows, column);
        Ok(Self::Choices(choices, indices))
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
        let whole =
            !real && values.iter().all(|value| value.fract() == 0.0 && value.abs() < LARGEST_WHOLE);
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
