//! Batches and failed trials, for a strategy that does not support them.

use slopewise_acquisition::{Batch, Error, Feature, Lie, Situation, Strategy};
use slopewise_inner_optimizers::derive_seed;
use slopewise_numerics::vector::square_distance;

use crate::acquisition::Modelled;

/// An objective's situation, as far as the strategy supports it. Measured constraints were refused
/// when the study was made, but a trial can always fail.
///
/// Without a model of success, a point is ruled out while its nearest trial is one that failed. The
/// objective's model stays as it is: a made-up poor value beside a good one would make it swing.
pub(super) fn situation<'a>(
    strategy: &dyn Strategy,
    modelled: Modelled<'a>,
    objective: usize,
) -> Result<Situation<'a>, crate::problem::Error> {
    if strategy.supports(Feature::Constraints) {
        return modelled.situation(objective);
    }
    let situation = modelled.unconstrained_situation(objective)?;
    let data = modelled.view.data;
    if !modelled.view.definition.learn_failures || data.failed.is_empty() {
        return Ok(situation);
    }
    Ok(situation.only_where(|x| {
        let to_failures = data.failed.iter().map(|failure| square_distance(x, &failure.x));
        let to_failure = to_failures.fold(f64::INFINITY, f64::min);
        data.records().any(|record| square_distance(x, &record.x) <= to_failure)
    }))
}

/// The strategy's batch. One without batches is asked for a point at a time, as if those before it
/// had returned their means (the kriging believer of Ginsbourger et al. 2010).
pub(super) fn batch(
    strategy: &dyn Strategy,
    mut situation: Situation<'_>,
    count: usize,
) -> Result<Batch, Error> {
    if strategy.supports(Feature::Batches) {
        return strategy.propose(&situation, count);
    }
    let dimension = situation.posteriors()[0].dimension();
    let mut batch = Batch::default();
    for index in 0..count {
        let next = match situation.as_if_returned(Lie::Mean, |now| strategy.propose(now, 1)) {
            Err(Error::Exhausted) if index > 0 => break,
            found => found?,
        };
        if next.points.is_empty() {
            break;
        }
        // What is not one point cannot be believed. The caller refuses it, and names the strategy.
        if next.points.len() != dimension || !next.points.iter().all(|x| x.is_finite()) {
            return Ok(next);
        }
        let seed = derive_seed(situation.random_seed(), index as u64);
        situation = situation.pending(&next.points, None).seed(seed);
        batch.points.extend(next.points);
        batch.direction = batch.direction.or(next.direction);
    }
    Ok(batch)
}
