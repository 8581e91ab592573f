//! Trials that are run again, to settle a question that no model can.

use std::collections::BTreeMap;

use slopewise_numerics::order::sort_by;

use super::design;
use crate::policy::model::{Models, exactness};
use crate::policy::{Replicates, key};
use crate::problem::{NoiseModel, Problem, Record};

/// An objective that refuses to run a point twice is not asked again after this many tries.
const MOST_FAILED_REPEATS: usize = 3;

/// The best trial's point, if nobody has said whether values are exact and one repeat would show
/// it. To a model, a kink or a cliff looks like noise, and so does anything in many dimensions.
pub(super) fn to_settle_exactness(problem: &Problem) -> Option<Vec<f64>> {
    let is_open = problem.noise == NoiseModel::Learned && problem.replicates == Replicates::None;
    if !is_open || !problem.repeats || problem.is_indirect() || problem.strategy.is_some() {
        return None;
    }
    // In a wide study the answer decides how large the design is.
    let is_early = design::applies(problem) && !(problem.is_wide() && problem.is_automatic());
    let best = problem.best().filter(|_| !is_early)?;
    let has_gradient = problem.has_gradient(best);
    let gradients_tell =
        has_gradient && (problem.is_wide() || exactness::slopes_look_exact(problem, best));
    let was_tried = |x: &Vec<f64>| problem.records.iter().any(|record| record.x == *x);
    let is_under_way = problem.pending.iter().any(|trial| was_tried(&trial.x));
    let has_failed = || {
        problem.failed.contains(&best.x)
            || problem.failed.iter().filter(|x| was_tried(x)).count() >= MOST_FAILED_REPEATS
    };
    let is_due = !gradients_tell
        && !is_under_way
        && exactness::one_repeat_settles(problem, best)
        && !has_failed();
    is_due.then(|| best.x.clone())
}

/// In a finite space with unknown noise, now and then the point of a leading trial that has been run
/// once. No model can say there how much of a lead is luck, and how much belongs to the point.
pub(super) fn to_test_a_leader(problem: &Problem, count: usize) -> Option<Vec<f64>> {
    /// One trial in this many, once there are this many for each axis.
    const PERIOD: usize = 5;
    const LEADERS: usize = 3;
    /// After this many repeats that all agree, more would be wasted.
    const AGREEMENTS: usize = 2;
    let trials = problem.trial_count();
    let is_due = trials >= PERIOD * problem.dimension().max(4)
        && trials.next_multiple_of(PERIOD) < trials + count;
    let is_open = problem.noise == NoiseModel::Learned && problem.may_repeat();
    let is_finite = !problem.has_real_axes() && !problem.is_indirect();
    if !(is_due && is_open && is_finite && problem.is_automatic()) || design::applies(problem) {
        return None;
    }
    let mut results: BTreeMap<Vec<u64>, (&Record, Vec<f64>)> = BTreeMap::new();
    for record in problem.records.iter().filter(|record| problem.is_eligible(record)) {
        results.entry(key(&record.x)).or_insert((record, Vec::new())).1.push(record.value);
    }
    let repeats: usize = results.values().map(|(_, values)| values.len() - 1).sum();
    if repeats >= AGREEMENTS && !matches!(problem.replicates, Replicates::Disagree { .. }) {
        return None;
    }
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let mut ranked: Vec<_> = results.into_values().collect();
    sort_by(&mut ranked, |a, b| mean(&a.1).total_cmp(&mean(&b.1)));
    let is_untested = |record: &&Record| record.noise.is_none() && runs(problem, &record.x) == 1;
    let leader = ranked.iter().take(LEADERS).map(|(record, _)| *record).find(is_untested);
    leader.map(|record| record.x.clone())
}

/// How many trials, in any state, are at `x`.
fn runs(problem: &Problem, x: &[f64]) -> usize {
    let finished = problem.records.iter().map(|record| &record.x).chain(&problem.failed);
    let all = finished.chain(problem.pending.iter().map(|trial| &trial.x));
    all.filter(|other| *other == x).count()
}

/// The point of a result that the model left out as too good to be true, unless it has been run again.
pub(super) fn to_confirm_a_surprise(problem: &Problem, models: &Models) -> Option<Vec<f64>> {
    let good =
        models.objective.outliers.iter().filter(|outlier| outlier.record.value < outlier.expected);
    let mut points = good
        .map(|outlier| &outlier.record)
        .filter(|record| problem.is_eligible(record))
        .map(|record| &record.x);
    let measurable = problem.measurable().ok()?;
    points.find(|x| problem.repeats && runs(problem, x) == 1 && measurable.contains(x)).cloned()
}
