//! Whole numbers in `values` and in steps that a float cannot hold.
//!
//! Such ranges are kept as floats, so a trial would get a neighbour of the number that was written.

use super::table::{Entry, Table};
use super::tree::Node;

/// Beyond 64 bits, a number with at most this many digits before its zeros is a quantity, such as
/// 10²³ atoms, and no count. A float prints it as it was written.
const QUANTITY_DIGITS: usize = 15;

/// Why trials cannot have exactly the numbers that a variable's entry gives, if they cannot.
pub(super) fn fault(entry: Entry<'_>) -> Option<String> {
    let table = entry.table().ok()?;
    let rounded = match table.get("values") {
        Some(values) => values.node.as_list()?.iter().filter_map(digits).find(|x| !is_kept(x)),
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

/// A value of a range in whole steps that is not kept, if one at either end is not. Floats are
/// sparsest at an end, and if they hold two neighbouring steps there, they hold all.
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
    at_ends.map(|index| (low + index * step).to_string()).find(|digits| !is_kept(digits))
}
