//! The maximization of an estimator over batches.

use rayon::prelude::*;
use slopewise_inner_optimizers::{StochasticAscent, derive_seed};

use crate::error::require;
use crate::estimator::check_shape;
use crate::situation::Task;
use crate::{Batch, Error, Estimator, Situation};

/// Improves `start` by `steps` steps of projected stochastic ascent (Adam), each on `samples` fresh
/// samples. It moves the real coordinates, and the direction if the batch has one. It climbs
/// `estimator` alone: the situation's constraints, cost and excluded points play no part.
pub fn ascend(
    estimator: &dyn Estimator,
    situation: &Situation<'_>,
    start: &Batch,
    steps: usize,
    samples: usize,
) -> Result<Batch, Error> {
    situation.check()?;
    let domain = situation.measurable()?;
    require(samples > 0, || "an ascent needs at least one sample".into())?;
    require(start.points.chunks(domain.dimension()).all(|x| domain.contains(x)), || {
        format!("the start {:?} is not in the domain", start.points)
    })?;
    let ascent =
        Ascent { steps, samples, reach: situation.lengthscales(&situation.posteriors[0])? };
    ascent.run(estimator, situation, start, situation.task_seed(Task::Ascent))
}

/// The settings of one ascent.
pub(crate) struct Ascent {
    pub(crate) steps: usize,
    pub(crate) samples: usize,
    /// For each axis, about how far a point may have to move.
    pub(crate) reach: Vec<f64>,
}

impl Ascent {
    /// The first steps' length, as a share of the reach.
    const RATE: f64 = 0.15;

    pub(crate) fn run(
        &self,
        estimator: &dyn Estimator,
        situation: &Situation<'_>,
        start: &Batch,
        seed: u64,
    ) -> Result<Batch, Error> {
        let (domain, dimension, split) =
            (situation.measurable()?, situation.dimension(), start.points.len());
        check_shape(start, dimension, None)?;
        let width = |axis: usize| domain.bounds().width(axis);
        let reach = |axis: usize| {
            if domain.is_continuous(axis) { self.reach[axis].min(width(axis)) } else { 0.0 }
        };
        let turns = |axis: usize| f64::from(situation.slopes.iter().any(|slope| slope.0 == axis));
        let turning = start.direction.iter().flat_map(|_| (0..dimension).map(turns));
        let scales: Vec<f64> = (0..split).map(|i| reach(i % dimension)).chain(turning).collect();
        let unpack = |flat: &[f64]| Batch {
            points: flat[..split].to_vec(),
            direction: start.direction.as_ref().map(|_| flat[split..].to_vec()),
        };
        let pack = |batch: &Batch| {
            [&batch.points[..], batch.direction.as_deref().unwrap_or_default()].concat()
        };

        let (mut step, mut failure, mut slope) = (0, None, start.clone());
        let gradient = |flat: &[f64], out: &mut [f64]| {
            step += 1;
            match estimator.estimate(
                &unpack(flat),
                self.samples,
                derive_seed(seed, step),
                Some(&mut slope),
            ) {
                Ok(_) => out.iter_mut().zip(pack(&slope)).for_each(|(out, partial)| *out = partial),
                Err(error) => {
                    failure.get_or_insert(error);
                    out.fill(0.0);
                }
            }
        };
        let project = |flat: &mut [f64]| {
            let (points, direction) = flat.split_at_mut(split);
            points.chunks_mut(dimension).for_each(|x| {
                domain.project(x);
            });
            normalize(direction);
        };
        let found = StochasticAscent::adam(Self::RATE).steps(self.steps).scales(&scales).ascend(
            gradient,
            project,
            &pack(start),
        );
        failure.map_or_else(|| Ok(unpack(&found?.x)), Err)
    }
}

pub(crate) fn normalize(v: &mut [f64]) {
    let length = v.iter().map(|v| v * v).sum::<f64>().sqrt();
    v.iter_mut().filter(|_| length > 0.0).for_each(|v| *v /= length);
}

/// The best of `finalists` that the situation allows, judged on the same fresh samples.
pub(crate) fn best_of(
    estimator: &dyn Estimator,
    situation: &Situation<'_>,
    mut finalists: Vec<Batch>,
    samples: usize,
) -> Result<Option<Batch>, Error> {
    let (domain, seed) = (situation.measurable()?, situation.task_seed(Task::Ranking));
    finalists.retain(|batch| situation.allows_in(&domain, &batch.points));
    if finalists.len() < 2 {
        return Ok(finalists.pop());
    }
    let values = finalists
        .par_iter()
        .with_max_len(1)
        .map(|batch| estimator.estimate(batch, samples, seed, None))
        .collect::<Result<Vec<_>, _>>()?;
    let best = values
        .into_iter()
        .zip(finalists)
        .reduce(|best, next| if next.0 > best.0 { next } else { best });
    Ok(best.map(|(_, batch)| batch))
}
