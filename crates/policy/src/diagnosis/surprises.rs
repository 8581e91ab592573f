//! What the trials say of a surprising result, without a model: whether it stands out, and whether
//! its neighbours confirm it.

use slopewise_numerics::order::sort_by;
use slopewise_numerics::vector::square_distance;

use crate::problem::{Record, ends, median, subset};

/// Fewer trials predict nothing.
const LEAST_TRIALS: usize = 7;
/// More than one in this many, or than [`MOST_SURPRISES`], are a tail of the function and no slips.
const TRIALS_FOR_EACH: usize = 12;
const MOST_SURPRISES: usize = 4;
/// A difference below this share of the other values' range is a model's misfit, and no surprise.
pub(crate) const GROSS: f64 = 0.2;
/// A trial this near on each axis, in the mean square, can confirm another.
const CONFIRMING_RADIUS: f64 = 0.05;
/// A peak is taken to reach this many times as far as the nearest trial lies.
const PEAK_REACH: f64 = 3.0;
/// The ground around a peak is the median of this many trials beyond it.
const GROUND_TRIALS: usize = 5;
/// A trial on the flank of a peak has at least this share of its height.
const FLANK: f64 = 0.25;

/// How many of so many results can be surprises.
pub(crate) fn most_among(count: usize) -> usize {
    if count < LEAST_TRIALS { 0 } else { (count / TRIALS_FOR_EACH).clamp(1, MOST_SURPRISES) }
}

/// Up to `most` of the best results that a gap sets apart from all others, and that no neighbour
/// confirms. Several together must lie further from the others than those do from each other.
pub(crate) fn standing_out(records: &[Record], most: usize) -> Vec<&Record> {
    if most == 0 || records.len() <= most {
        return Vec::new();
    }
    let mut best: Vec<&Record> = records.iter().collect();
    best.select_nth_unstable_by(most, |a, b| a.value.total_cmp(&b.value));
    best.truncate(most + 1);
    sort_by(&mut best, |a, b| a.value.total_cmp(&b.value));
    let (_, worst) = ends(records.iter().map(|record| record.value));
    let is_set_apart = |&count: &usize| {
        let share = if count == 1 { GROSS } else { 1.0 };
        best[count].value - best[count - 1].value > share * (worst - best[count].value)
    };
    best.truncate((1..=most).rfind(is_set_apart).unwrap_or(0));
    best.retain(|record| !is_confirmed(record, records));
    best
}

/// Whether a trial at or near the point of `surprise` also stands out from the ground around both,
/// in the same direction. Two slips seldom fall side by side, so that is a peak or a cliff.
pub(crate) fn is_confirmed(surprise: &Record, records: &[Record]) -> bool {
    let square = |record: &Record| square_distance(&record.x, &surprise.x);
    let others = || records.iter().filter(|record| record.trial != surprise.trial);
    let (nearest, _) = ends(others().map(square));
    let limit = CONFIRMING_RADIUS.powi(2) * surprise.x.len() as f64;
    if nearest > limit {
        return false;
    }
    let (near, far): (Vec<&Record>, Vec<&Record>) =
        others().partition(|record| square(record) <= PEAK_REACH.powi(2) * nearest);
    let (low, high) = ends(far.iter().map(|record| record.value));
    let around = subset::nearest(far, &surprise.x, GROUND_TRIALS);
    let Some(ground) = median(around.iter().map(|record| record.value)) else { return false };
    let height = surprise.value - ground;
    let least = (FLANK * height.abs()).max(GROSS * (high - low));
    near.iter().any(|record| height.signum() * (record.value - ground) > least)
}
