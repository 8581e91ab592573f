//! Steps toward several objectives, or toward a value to match.

use slopewise_acquisition::Batch;

use super::proposal::propose;
use super::{design, repeat, weighted_sums};
use crate::policy::Finding;
use crate::policy::hypervolume::{Fitted, Hypervolume};
use crate::policy::model::aims::{self, Split};
use crate::policy::model::{Models, subset};
use crate::problem::{Planned, Problem};
use crate::{Error, Method};

/// One trial in this many looks beyond the inferred thresholds.
const FAR_PERIOD: usize = 3;

pub(super) fn step(
    problem: &Problem,
    count: usize,
    findings: &mut Vec<Finding>,
) -> Result<Batch, Error> {
    let split = Split::new(problem, findings)?;
    // As the carrier sees the study, but with all of its finished trials.
    let mut whole = split.problems[split.carrier].with_records(problem.records.clone());
    whole.left_out = problem.left_out;
    if split.problems.iter().all(design::applies) {
        return design::next(&whole, count);
    }
    let sums_are_linear = problem.aims.iter().all(|aim| aim.target.is_none());
    if sums_are_linear && (problem.is_indirect() || problem.method == Method::Kg) {
        return weighted_sums::step(&whole, &split.problems, count);
    }

    let mut first = split.problems.iter().find_map(repeat::to_settle_exactness);
    let mut all_models = Vec::new();
    for (index, own) in split.problems.iter().enumerate() {
        // An objective that was added midway has no say until it has been measured.
        if !own.records.is_empty() {
            let mut models = Models::fit(own, subset::SEARCH_TRIALS)?;
            // The unmeasured aim stays unknown there, and would draw one trial after another.
            if index == split.carrier
                && let Some(strict) = aims::with_gaps_as_failures(problem)
            {
                models = models.avoiding_failures_of(&strict)?;
            }
            findings.extend(Finding::of(index, models.findings()));
            all_models.push((index, models));
        }
    }
    let mut fitted = Vec::new();
    for (index, models) in &all_models {
        let own = Fitted { aim: &problem.aims[*index], problem: &split.problems[*index], models };
        first = first.or_else(|| repeat::to_confirm_a_surprise(own.problem, models));
        fitted.insert(if *index == split.carrier { 0 } else { fitted.len() }, own);
    }
    let mut batch = Batch::new(first.unwrap_or_default());
    let repeats = usize::from(!batch.points.is_empty());
    let numbers = whole.trial_count() + repeats..whole.trial_count() + count;
    let far = numbers.filter(|number| number.is_multiple_of(FAR_PERIOD)).count();
    let carrier = fitted[0].models;
    let hypervolume = Hypervolume::new(fitted)?;
    let parts = [(hypervolume.with_far_thresholds(), far), (hypervolume, count - repeats - far)];
    let pending = whole.pending.len();
    for (strategy, share) in parts.into_iter().filter(|(_, share)| *share > 0) {
        let planned = |x: &[f64]| Planned { x: x.to_vec(), direction: None };
        whole.pending.splice(pending.., batch.points.chunks(problem.dimension()).map(planned));
        match propose(carrier, &whole, &strategy, share) {
            Err(Error::Exhausted) if !batch.points.is_empty() => break,
            found => batch.points.extend(found?.points),
        }
    }
    Ok(batch)
}
