//! Several objectives, or a value to match: one problem and one process for each aim.

use std::sync::Arc;

use slopewise_acquisition::pareto;
use slopewise_numerics::order::sort_numbers;

use super::{review, subset};
use crate::policy::{Finding, ends, median};
use crate::problem::{Aim, Problem, Record};
use crate::{Error, Note};

/// An inferred threshold lies this share of the front's extent beyond its end, so that its ends
/// can move outward.
pub(crate) const MARGIN: f64 = 0.2;

/// A problem's aims, each as a problem of its own.
pub(crate) struct Split {
    pub(crate) problems: Vec<Problem>,
    /// The one that keeps the constraints and learns of failures, so that those are modelled once.
    pub(crate) carrier: usize,
}

impl Split {
    pub(crate) fn new(problem: &Problem, findings: &mut Vec<Finding>) -> Result<Self, Error> {
        let favoured = favoured(problem)?;
        let mut problems = Vec::new();
        for (index, aim) in problem.aims.iter().enumerate() {
            let (own, mut found) =
                review(Problem { favoured: favoured.clone(), ..problem.of_aim(aim) })?;
            // That is for all trials to say, not for those that measured this aim.
            found.retain(|finding| !matches!(finding, Finding::Plain(Note::NothingFeasibleYet)));
            findings.extend(Finding::of(index, found));
            problems.push(own);
        }
        if problem.has_nothing_feasible() {
            findings.push(Finding::Plain(Note::NothingFeasibleYet));
        }
        // A point is worth repeating if any aim is noisy, and the carrier decides that.
        let fitness = |&index: &usize| {
            let own: &Problem = &problems[index];
            (!own.records.is_empty(), !own.is_known_exact(), own.records.len())
        };
        let carrier = (0..problems.len()).rev().max_by_key(fitness).unwrap_or(0);
        for (_, own) in problems.iter_mut().enumerate().filter(|(index, _)| *index != carrier) {
            own.constraints.clear();
            own.learn_failures = false;
        }
        Ok(Self { problems, carrier })
    }
}

/// The problem in which a trial has failed unless it measured every aim, if any such trial has come
/// since the first that did. Those before it may date from before an aim did.
pub(crate) fn with_gaps_as_failures(problem: &Problem) -> Option<Problem> {
    let is_whole =
        |record: &&Record| problem.aims.iter().all(|aim| aim.record(record.trial).is_some());
    let since = || problem.records.iter().skip_while(|record| !is_whole(record));
    let gaps: Vec<&Record> = since().filter(|record| !is_whole(record)).collect();
    if gaps.is_empty() || !problem.learn_failures {
        return None;
    }
    let newest = since().filter(is_whole).count().saturating_sub(subset::SEARCH_TRIALS);
    let mut strict = problem.with_records(since().filter(is_whole).skip(newest).cloned().collect());
    strict.failed.extend(gaps.into_iter().map(|record| record.x.clone()));
    Some(strict)
}

/// In a run too long for its models, the trials that take the place of the best one's neighbours:
/// the eligible ones that no other beats in every aim, by their measured values, oldest first.
fn favoured(problem: &Problem) -> Result<Arc<[u64]>, Error> {
    if problem.records.len() <= subset::SEARCH_TRIALS {
        return Ok(Arc::default());
    }
    let mut trials = Vec::new();
    let mut losses = Vec::new();
    for record in problem.records.iter().filter(|record| problem.is_eligible(record)) {
        let records: Option<Vec<&Record>> =
            problem.aims.iter().map(|aim| aim.record(record.trial)).collect();
        if let Some(records) = records {
            trials.push(record.trial);
            losses.extend(problem.aims.iter().zip(records).map(|(aim, own)| aim.loss(own.value)));
        }
    }
    let front = pareto::front(&losses, problem.aims.len())?;
    let mut front: Vec<u64> = front.into_iter().map(|index| trials[index]).collect();
    front.sort_unstable();
    Ok(front.into())
}

/// The greatest loss of interest for each aim, given the `losses` of some points, laid end to end.
pub(crate) fn thresholds(aims: &[&Aim], losses: &[f64]) -> Result<Vec<f64>, Error> {
    let points: Vec<&[f64]> = losses.chunks(aims.len()).collect();
    let whole: Vec<&[f64]> =
        pareto::front(losses, aims.len())?.into_iter().map(|index| points[index]).collect();
    let within: Vec<&[f64]> =
        whole.iter().copied().filter(|own| is_within(aims.iter().copied(), own)).collect();
    let front = if within.is_empty() { whole } else { within };
    let inferred = |index: usize| {
        let (best, end) = ends(front.iter().map(|point| point[index]));
        let all = || points.iter().map(|point| point[index]);
        let typical = median(all()).unwrap_or(0.0);
        // A short front, as at first, says little about how far the true one reaches.
        let extents = [(end - best).max(typical - best), ends(all()).1 - best, end.abs(), 1.0];
        let extent = extents.into_iter().find(|extent| end + MARGIN * extent > end);
        extent.map_or(1.0, |extent| end + MARGIN * extent)
    };
    let each = aims.iter().enumerate();
    Ok(each.map(|(index, aim)| aim.threshold.unwrap_or_else(|| inferred(index))).collect())
}

/// Whether a point's losses are within the thresholds that were given.
pub(crate) fn is_within<'a>(aims: impl IntoIterator<Item = &'a Aim>, losses: &[f64]) -> bool {
    aims.into_iter().zip(losses).all(|(aim, &loss)| aim.threshold.is_none_or(|worst| loss <= worst))
}

/// The `index`th of a sequence of weights that sum to 1, which covers all such weights evenly.
pub(crate) fn weights(aims: usize, index: usize, seed: u64) -> Vec<f64> {
    // Roberts' additive recurrence, whose step is made of powers of the root of x^d = x + 1.
    let root = (0..32).fold(2.0, |root: f64, _| (1.0 + root).powf(1.0 / aims.max(2) as f64));
    let mut stream = slopewise_inner_optimizers::Stream::new(seed);
    let cut = |axis: usize| (stream.uniform() + index as f64 / root.powi(axis as i32)).fract();
    let mut cuts: Vec<f64> = (1..aims).map(cut).chain([0.0, 1.0]).collect();
    sort_numbers(&mut cuts);
    cuts.windows(2).map(|pair| pair[1] - pair[0]).collect()
}
