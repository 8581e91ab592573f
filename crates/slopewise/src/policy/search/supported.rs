//! Batches and failed trials, for a strategy that does not support them.

use slopewise_acquisition::{Batch, Error, Feature, Lie, Situation, Strategy};
use slopewise_inner_optimizers::derive_seed;

/// Visits the situation as if the `failed` points had given the worst value so far. That keeps a
/// strategy away from them without a constraint. Nothing may be pending.
pub(super) fn as_if_worst(
    situation: Situation<'_>,
    failed: &[Vec<f64>],
    visit: impl FnOnce(&Situation<'_>) -> Result<Batch, Error>,
) -> Result<Batch, Error> {
    let situation = failed.iter().fold(situation, |situation, x| situation.pending(x, None));
    situation.as_if_returned(Lie::Worst, visit)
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
