//! What one column's cells are like, in the rows that have been run.

use std::collections::BTreeMap;

use crate::sheet::time::{self, Unit};
use crate::sheet::{Number, Row, Sheet, headers, is_censored};

/// The fewest different values that say anything about how a column came about.
pub(super) const FEWEST_VALUES: usize = 5;
/// The most words among numbers that are taken for choices.
const MOST_WORDS: usize = 5;
/// People set three significant digits at most, and instruments give three at least.
const FINE: f64 = 100.0;
/// Only a program writes this many digits.
const MANY_DIGITS: f64 = 1e4;
/// Numbers this fine were never rounded, and floating point makes their last digits even.
const UNROUNDED: f64 = 1e12;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Content {
    Numbers,
    /// Numbers beside words that are no mistakes, such as `sqrt` beside 0.5.
    Mixed,
    Words,
}

pub(super) struct Profile {
    pub(super) content: Content,
    /// How many cells are not empty, and how many different ones there are among those.
    pub(super) filled: usize,
    pub(super) distinct: usize,
    /// Whether any cell is a number, with a unit or without.
    pub(super) has_numbers: bool,
    pub(super) are_dates: bool,
    /// Whether the cells are times that rise from row to row, within a day.
    pub(super) is_clock: bool,
    /// Whether the cells are 1, 2, 3 and so on, or `Day 1`, `Day 2`, in any order and with repeats.
    pub(super) are_numbered_groups: bool,
    /// Whether there are many values, and some occur only once. The levels of a design recur.
    pub(super) has_uneven_repeats: bool,
    /// The different numbers, in order.
    values: Vec<f64>,
    /// The finest place value of any number's last digit.
    resolution: f64,
}

fn is_date(text: &str) -> bool {
    text.len() >= 8
        && text.starts_with(|c: char| c.is_ascii_digit())
        && ['-', '/', '.'].iter().any(|&sign| text.matches(sign).count() == 2)
        && text
            .split(|c: char| !c.is_alphabetic())
            .all(|it| ["", "T", "Z", "AM", "PM", "UTC"].contains(&it))
}

/// Whether numbers in order are all from 0 or 1 on.
fn is_counting(values: &[f64]) -> bool {
    values.first().is_some_and(|first| [0.0, 1.0].contains(first))
        && values.is_sorted_by(|a, b| a + 1.0 == *b)
}

/// The finest place value that any number needs, up to 1. Programs write 1900 as `1900.0`.
fn resolution(numbers: &[Number]) -> f64 {
    let mut place = numbers.iter().map(|number| number.resolution).fold(1.0, f64::min);
    let ends_in_zero = |number: &Number, place: f64| (number.value / place).round() % 10.0 == 0.0;
    while 0.0 < place && place < 0.5 && numbers.iter().all(|number| ends_in_zero(number, place)) {
        place *= 10.0;
    }
    place
}

fn is_clock<'a>(cells: impl Iterator<Item = &'a str>) -> bool {
    let times: Option<Vec<f64>> = cells.map(time::time_of_day).collect();
    times.is_some_and(|times| times.len() >= FEWEST_VALUES && times.is_sorted_by(|a, b| a < b))
}

/// The unit in which to read a column as lengths of time, if it has nothing else. Unless the user
/// has said that it is a number, `1:30` may be a ratio, and a few times are choices.
pub(super) fn time_unit(sheet: &Sheet, column: usize, is_number: bool) -> Option<Unit> {
    let rows = sheet.rows.iter().filter(|row| !row.stands_for_number(column));
    let cells = rows.map(|row| row.cell(column));
    let mut lengths: Vec<f64> = cells.clone().map(time::length).collect::<Option<_>>()?;
    lengths.sort_by(f64::total_cmp);
    lengths.dedup();
    let is_clear = cells.clone().all(|cell| cell.contains(char::is_alphabetic))
        || (cells.clone().all(|cell| cell.matches(':').count() == 2)
            && lengths.len() >= FEWEST_VALUES
            && !is_clock(cells));
    ((is_number || is_clear) && !headers::names_ratio(&sheet.header[column])).then_some(())?;
    let in_minutes = lengths.iter().all(|seconds| seconds % 60.0 == 0.0);
    Some(if in_minutes { time::MINUTE } else { time::SECOND })
}

/// Whether a column holds numbers. A few cells that are not numbers, among many that are, are
/// mistakes and not choices, unless they recur or the column `is_setting` for sure. With units it
/// takes more to be sure, since `rt` beside `40 °C` and `60 °C` is one of three choices.
fn content(sheet: &Sheet, rows: &[&Row], column: usize, is_setting: bool) -> Content {
    let mut numbers = 0;
    let mut has_units = false;
    let mut given = 0;
    let mut words: BTreeMap<&str, usize> = BTreeMap::new();
    for row in rows {
        let cell = row.cell(column);
        given += usize::from(!row.is_missing(column));
        if sheet.is_number(row, column) {
            numbers += 1;
            has_units |= !sheet.has_times(column) && Sheet::has_unit(row, column);
        } else if !row.lacks_number(column) {
            *words.entry(cell).or_default() += 1;
        }
    }
    let filled = || rows.iter().filter(|row| !row.cell(column).is_empty()).count();
    let are_most = if has_units { 5 * numbers >= 4 * filled() } else { 2 * numbers >= given };
    let is_meant = |(word, &count): (&&str, &usize)| {
        let is_word = word.starts_with(char::is_alphabetic) && !is_censored(word);
        if is_setting { is_word || count > 1 } else { is_word && count > 1 }
    };
    if numbers == 0 || !are_most {
        Content::Words
    } else if (1..=MOST_WORDS).contains(&words.len()) && words.iter().all(is_meant) {
        Content::Mixed
    } else {
        Content::Numbers
    }
}

impl Profile {
    pub(super) fn of(sheet: &Sheet, rows: &[&Row], column: usize, is_setting: bool) -> Self {
        let cells = || rows.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty());
        let mut texts: Vec<&str> = cells().collect();
        let filled = texts.len();
        texts.sort_unstable();
        let single = texts.chunk_by(|a, b| a == b).filter(|alike| alike.len() == 1).count();
        texts.dedup();
        let content = content(sheet, rows, column, is_setting);
        let readable = rows.iter().filter(|row| sheet.is_number(row, column));
        let numbers: Vec<Number> =
            readable.filter_map(|row| sheet.number(row, column).ok()).collect();
        let in_order = |mut values: Vec<f64>| {
            values.sort_by(f64::total_cmp);
            values.dedup();
            values
        };
        let values = in_order(numbers.iter().map(|number| number.value).collect());
        let number_of = |text: &&str| {
            let digits = text.trim_start_matches(|it: char| !it.is_ascii_digit());
            digits.parse::<u32>().ok().map(f64::from)
        };
        let groups = texts.iter().map(number_of).collect::<Option<Vec<f64>>>().map(in_order);
        let has_numbers = !values.is_empty() || rows.iter().any(|row| Sheet::has_unit(row, column));
        Self {
            content,
            filled,
            distinct: texts.len(),
            has_numbers,
            has_uneven_repeats: single > 0 && 4 * texts.len() >= filled,
            are_dates: values.is_empty() && filled > 0 && texts.iter().all(|text| is_date(text)),
            is_clock: values.is_empty() && is_clock(cells()),
            are_numbered_groups: is_counting(&values) || groups.is_some_and(|it| is_counting(&it)),
            resolution: resolution(&numbers),
            values,
        }
    }

    pub(super) fn all_differ(&self) -> bool {
        self.distinct == self.filled
    }

    /// Whether hardly a cell repeats another.
    pub(super) fn mostly_differs(&self) -> bool {
        self.distinct >= FEWEST_VALUES && 3 * self.distinct > 2 * self.filled
    }

    pub(super) fn has_fractions(&self) -> bool {
        self.values.iter().any(|value| value.fract() != 0.0)
    }

    pub(super) fn is_whole(&self) -> bool {
        self.content == Content::Numbers && !self.has_fractions()
    }

    pub(super) fn is_counting(&self) -> bool {
        self.content == Content::Numbers && is_counting(&self.values)
    }

    /// The least and the greatest number.
    pub(super) fn ends(&self) -> Option<(f64, f64)> {
        self.values.first().copied().zip(self.values.last().copied())
    }

    /// The largest number, counted in the place value of the finest last digit.
    fn fineness(&self) -> f64 {
        self.ends().map_or(0.0, |(low, high)| low.abs().max(high.abs()) / self.resolution)
    }

    pub(super) fn has_many_digits(&self) -> bool {
        self.mostly_differs()
            && self.resolution < 1.0
            && self.fineness() >= MANY_DIGITS
            && !self.is_round()
    }

    /// Whether the numbers are as people choose them: few, or all multiples of 2 or 5 in the last
    /// digit, or a few digits each on a log scale.
    pub(super) fn is_round(&self) -> bool {
        let are_multiples = |step: f64| {
            self.fineness() < UNROUNDED
                && self.values.iter().all(|value| (value / self.resolution).round() % step == 0.0)
        };
        let are_short = self.fineness() >= 10.0 * FINE
            && self.values.iter().all(|&value| slopewise::rounded(value, 2) == value);
        self.values.len() < FEWEST_VALUES || are_multiples(2.0) || are_multiples(5.0) || are_short
    }

    /// Whether the numbers are as an instrument gives them.
    pub(super) fn is_fine(&self) -> bool {
        self.content == Content::Numbers && self.fineness() >= FINE && !self.is_round()
    }
}
