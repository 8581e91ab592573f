//! Trials that are due to be run again, to settle a question that no model can.

use std::collections::BTreeMap;

use slopewise_numerics::order::sort_by;

use super::noise::{Replicates, one_repeat_settles};
use super::{Series, View, gradients};
use crate::problem::{Noise, Record, key};

/// An objective that refuses to run a point twice is not asked again after this many tries.
const MOST_FAILED_REPEATS: usize = 3;

/// The best trial, if nobody has said whether values are exact and one repeat would show it. To a
/// model, a kink or a cliff looks like noise, and so does anything in many dimensions.
pub(super) fn to_settle_exactness<'a>(view: View<'_>, series: Series<'a>) -> Option<&'a Record> {
    let View { definition, space, data, .. } = view;
    let quality = series.quality;
    let is_open = quality.noise == Noise::Learned && quality.replicates == Replicates::None;
    if !is_open || !space.conditions.is_single() || definition.strategy.is_some() {
        return None;
    }
    let best = space.best(series.records)?;
    let gradients_tell = space.has_gradient(best)
        && (space.is_high_dimensional() || gradients::look_exact(space, series, best));
    let was_tried = |x: &[f64]| series.records.iter().any(|record| record.x == x);
    let is_under_way = data.pending.iter().any(|planned| was_tried(&planned.x));
    let has_failed = || {
        let failed = || data.failed.iter().map(|failure| &failure.x);
        failed().any(|x| *x == best.x)
            || failed().filter(|x| was_tried(x)).count() >= MOST_FAILED_REPEATS
    };
    let is_due = !gradients_tell
        && !is_under_way
        && one_repeat_settles(&definition.space, series.records, best)
        && !has_failed();
    is_due.then_some(best)
}

/// In a finite space with unknown noise, now and then one of the best trials that has been run
/// once. No model can say there how much of a lead is luck, and how much belongs to the point.
pub(super) fn to_test_a_lead<'a>(view: View<'a>, count: usize) -> Option<&'a Record> {
    /// One trial in this many is such a repeat, once there are this many for each axis.
    const PERIOD: usize = 5;
    /// Fewer axes count as this many, so that a small space is searched before anything is repeated.
    const LEAST_AXES: usize = 4;
    /// Only so many of the best points are repeated.
    const LEADERS: usize = 3;
    /// After this many repeats that all agree, more would be wasted.
    const AGREEMENTS: usize = 2;
    let View { definition, space, data, .. } = view;
    let Series { records, quality } = view.series(0);
    let trials = data.count();
    let is_due = trials >= PERIOD * space.dimension().max(LEAST_AXES)
        && trials.next_multiple_of(PERIOD) < trials + count;
    let is_open = quality.noise == Noise::Learned && !quality.is_known_exact();
    let is_finite = definition.space.is_finite() && space.conditions.is_single();
    let is_ours = definition.is_automatic() && definition.seeks_a_minimum();
    if !(is_due && is_open && is_finite && is_ours) {
        return None;
    }
    let mut results: BTreeMap<Vec<u64>, (&Record, Vec<f64>)> = BTreeMap::new();
    for record in records.iter().filter(|record| space.is_eligible(record)) {
        results.entry(key(&record.x)).or_insert((record, Vec::new())).1.push(record.value);
    }
    let repeats: usize = results.values().map(|(_, values)| values.len() - 1).sum();
    if repeats >= AGREEMENTS && !matches!(quality.replicates, Replicates::Disagree { .. }) {
        return None;
    }
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let mut ranked: Vec<_> = results.into_values().collect();
    sort_by(&mut ranked, |a, b| mean(&a.1).total_cmp(&mean(&b.1)));
    let is_untested = |record: &&Record| record.noise.is_none() && data.runs_at(&record.x) == 1;
    ranked.iter().take(LEADERS).map(|(record, _)| *record).find(is_untested)
}
