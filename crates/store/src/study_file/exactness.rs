//! Whole numbers in `values` and in steps that a float cannot hold.
//!
//! Such ranges are kept as floats, so a trial gets a neighbour of the number that was written. That
//! is as harmless as any rounding for a size or a limit, and is refused only where it would mislead.

use super::table::{Entry, Table};
use super::tree::Node;

/// Beyond 64 bits, a number with at most this many digits before its zeros is a quantity, such as
/// 10²³ atoms, and no count. A float prints it as it was written.
const QUANTITY_DIGITS: usize = 15;
/// A float below this prints with all its digits, and so passes for an exact whole number.
const PRINTED_IN_FULL: f64 = 1e16;
/// Rounding blurs numbers that are fewer than this many of a float's spacings apart.
const LEAST_SPACINGS: f64 = 1e3;

/// Why trials cannot have exactly the numbers that a variable's entry gives, if they cannot.
pub(super) fn fault(entry: Entry<'_>) -> Option<String> {
    let table = entry.table().ok()?;
    let rounded = match table.get("values") {
        Some(values) => rounded_value(values.node.as_list()?),
        None => rounded_step(&table),
    }?;
    Some(entry.fault(format!(
        "{rounded} cannot be suggested exactly, since whole numbers beyond ±2⁵³ are rounded: give them as `choices`, or count from an offset"
    )))
}

/// The digits of a number that is written as a whole one.
fn digits(node: &Node) -> Option<String> {
    match node {
        Node::Integer(whole) => Some(whole.to_string()),
        Node::LargeInteger(digits) => Some(digits.clone()),
        _ => None,
    }
}

/// Whether a float stands for the whole number with these digits.
fn is_kept(digits: &str) -> bool {
    let is_exact = digits.parse().is_ok_and(|real: f64| format!("{real:.0}") == digits);
    let significant = digits.trim_start_matches('-').trim_end_matches('0').len();
    is_exact || (digits.parse::<i64>().is_err() && significant <= QUANTITY_DIGITS)
}

/// Whether rounding at `number` is a noticeable part of `gap`.
fn blurs(number: f64, gap: f64) -> bool {
    gap < LEAST_SPACINGS * f64::EPSILON * number.abs()
}

/// One of the `values` that is not kept, and would pass for exact or is close to another.
fn rounded_value(values: &[Node]) -> Option<String> {
    let mut wholes: Vec<(f64, String)> = (values.iter().filter_map(digits))
        .filter_map(|digits| Some((digits.parse().ok()?, digits)))
        .collect();
    wholes.sort_by(|a, b| a.0.total_cmp(&b.0));
    let misleads = |&index: &usize| {
        let (number, digits) = &wholes[index];
        let around = &wholes[index.saturating_sub(1)..wholes.len().min(index + 2)];
        let is_blurred = around.windows(2).any(|pair| blurs(*number, pair[1].0 - pair[0].0));
        (number.abs() < PRINTED_IN_FULL || is_blurred) && !is_kept(digits)
    };
    (0..wholes.len()).find(misleads).map(|index| wholes[index].1.clone())
}

/// A value at an end of a range in whole steps that is not kept, if it must be whole or is close to
/// the next. Floats are sparsest at an end, and if they hold two neighbouring steps there, they hold all.
fn rounded_step(table: &Table<'_>) -> Option<String> {
    let is_integer = table.get("integer").is_some_and(|flag| flag.flag() == Ok(true));
    let whole = |key| {
        let entry = table.get(key)?;
        let written = digits(entry.node).and_then(|digits| digits.parse::<i128>().ok());
        written.or_else(|| entry.whole().ok().filter(|_| is_integer).map(i128::from))
    };
    let low = whole("low")?;
    let step = whole("step").filter(|&step| step > 0)?;
    let high = whole("high").or_else(|| Some(table.get("high")?.number().ok()? as i128))?;
    let last = high.checked_sub(low)? / step;
    let at_ends = [0, 1, last - 1, last].into_iter().filter(|index| (0..=last).contains(index));
    let matters = |&number: &i128| is_integer || blurs(number as f64, step as f64);
    let numbers = at_ends.map(|index| low + index * step).filter(matters);
    numbers.map(|number| number.to_string()).find(|digits| !is_kept(digits))
}
