//! Sorting that is compiled once.
//!
//! The standard sorts are compiled anew for each comparison, which was a tenth of our machine code.
//! Where a sort's time matters, use those.

use std::cmp::Ordering;

/// A stable sort, as [`slice::sort_by`], by way of a sort of the indices.
pub fn sort_by<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    let mut sources = argsort(items.len(), &|a, b| compare(&items[a], &items[b]));
    // Each cycle of the permutation is walked once. A place that is settled is its own source.
    for start in 0..items.len() {
        let mut place = start;
        loop {
            let source = std::mem::replace(&mut sources[place], place);
            if source == start || source == place {
                break;
            }
            items.swap(place, source);
            place = source;
        }
    }
}

/// A stable sort, as [`slice::sort_by_key`].
pub fn sort_by_key<T, K: Ord>(items: &mut [T], key: impl Fn(&T) -> K) {
    sort_by(items, |a, b| key(a).cmp(&key(b)));
}

/// Sorts numbers, with NaN at the ends.
pub fn sort_numbers(numbers: &mut [f64]) {
    numbers.sort_unstable_by(f64::total_cmp);
}

fn argsort(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut indices: Vec<usize> = (0..count).collect();
    indices.sort_by(|&a, &b| compare(a, b));
    indices
}
