//! Trials that are run again, to settle a question that no model can.

use super::design;
use crate::policy::Replicates;
use crate::policy::model::{Models, exactness};
use crate::problem::{NoiseModel, Problem};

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

/// The point of a result that the model left out as too good to be true, unless it has been run again.
pub(super) fn to_confirm_a_surprise(problem: &Problem, models: &Models) -> Option<Vec<f64>> {
    let good =
        models.objective.outliers.iter().filter(|outlier| outlier.record.value < outlier.expected);
    let mut points = good
        .map(|outlier| &outlier.record)
        .filter(|record| problem.is_eligible(record))
        .map(|record| &record.x);
    let runs = |x: &Vec<f64>| {
        let finished = problem.records.iter().map(|record| &record.x).chain(&problem.failed);
        finished
            .chain(problem.pending.iter().map(|trial| &trial.x))
            .filter(|other| *other == x)
            .count()
    };
    let measurable = problem.measurable().ok()?;
    points.find(|x| problem.repeats && runs(x) == 1 && measurable.contains(x)).cloned()
}
