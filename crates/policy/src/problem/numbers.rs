//! Small sums over plain numbers.

use slopewise_numerics::order::sort_numbers;

/// Coordinates this close are the same: far more than a trip through the user's units changes them.
pub(crate) const ROUND_TRIP: f64 = 1e-9;

/// The Euclidean length, without overflow.
pub fn length(v: &[f64]) -> f64 {
    v.iter().fold(0.0, |length, entry| entry.hypot(length))
}

/// A key that is equal for points that are equal.
pub(crate) fn key(x: &[f64]) -> Vec<u64> {
    x.iter().map(|x| (x + 0.0).to_bits()).collect()
}

/// The upper median, if there are any values.
pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut sorted: Vec<f64> = values.into_iter().collect();
    sort_numbers(&mut sorted);
    sorted.get(sorted.len() / 2).copied()
}

/// The least and the greatest of some values.
pub(crate) fn ends(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let widen = |(low, high): (f64, f64), value: f64| (low.min(value), high.max(value));
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), widen)
}
