//! Steps toward several objectives, or toward a value to match.

use slopewise_acquisition::Batch;

use super::proposal::propose;
use super::{design, repeat, weighted_sums};
use crate::policy::Finding;
use crate::policy::hypervolume::{Fitted, Hypervolume};
use crate::policy::model::aims::Split;
use crate::policy::model::{Models, subset};
use crate::problem::{Planned, Problem};
use crate::{Error, Method};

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
            let models = Models::fit(own, subset::SEARCH_TRIALS)?;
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
    whole.pending.extend(first.iter().map(|x| Planned { x: x.clone(), direction: None }));
    let mut batch = Batch::new(first.clone().unwrap_or_default());
    let rest = count - usize::from(first.is_some());
    if rest > 0 {
        match propose(fitted[0].models, &whole, &Hypervolume::new(fitted)?, rest) {
            Err(Error::Exhausted) if first.is_some() => {}
            found => batch.points.extend(found?.points),
        }
    }
    Ok(batch)
}
