//! The maximization of an estimator over batches.

use rayon::prelude::*;
use slopewise_inner_optimizers::{Domain, StochasticAscent};
use slopewise_numerics::random::derive_seed;
use slopewise_numerics::vector::dot;

use crate::error::require;
use crate::situation::{Task, lowest_first};
use crate::traits::estimator::check_shape;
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
        Ascent { steps, samples, reach: situation.scales(&situation.posteriors[0])?.lengthscales };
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
        let domain = situation.measurable()?;
        check_shape(start, domain.dimension(), None)?;
        let mut step = 0;
        let mut failure = None;
        let mut slope = start.clone();
        let gradient = |flat: &[f64], out: &mut [f64]| {
            step += 1;
            let batch = start.with_entries(flat);
            match estimator.estimate(
                &batch,
                self.samples,
                derive_seed(seed, step),
                Some(&mut slope),
            ) {
                Ok(_) => {
                    for (out, partial) in out.iter_mut().zip(slope.flatten()) {
                        *out = partial;
                    }
                }
                Err(error) => {
                    failure.get_or_insert(error);
                    out.fill(0.0);
                }
            }
        };
        let mut feasible = start.points.clone();
        let project = |flat: &mut [f64]| {
            let (points, direction) = flat.split_at_mut(start.points.len());
            for (x, last) in
                points.chunks_mut(domain.dimension()).zip(feasible.chunks_mut(domain.dimension()))
            {
                // A projection onto curved rules can fail, and the point then stays where it was.
                if domain.project(x) {
                    last.copy_from_slice(x);
                } else {
                    x.copy_from_slice(last);
                }
            }
            normalize(direction);
        };
        let found = StochasticAscent::adam(Self::RATE)
            .steps(self.steps)
            .scales(&self.scales(situation, &domain, start))
            .ascend(gradient, project, &start.flatten());
        match failure {
            Some(error) => Err(error),
            None => Ok(start.with_entries(&found?.x)),
        }
    }

    /// How far each entry of the flattened batch may move.
    fn scales(&self, situation: &Situation<'_>, domain: &Domain, batch: &Batch) -> Vec<f64> {
        let reach = |axis: usize| {
            if domain.is_continuous(axis) {
                self.reach[axis].min(domain.bounds().width(axis))
            } else {
                0.0
            }
        };
        let mut scales: Vec<f64> =
            (0..batch.points.len()).map(|i| reach(i % domain.dimension())).collect();
        if batch.direction.is_some() {
            scales.resize(batch.points.len() + domain.dimension(), 0.0);
            for axis in situation.slope_axes() {
                scales[batch.points.len() + axis] = 1.0;
            }
        }
        scales
    }
}

/// Gives `v` length 1, unless it is zero.
pub(crate) fn normalize(v: &mut [f64]) {
    let length = dot(v, v).sqrt();
    if length > 0.0 {
        for entry in v {
            *entry /= length;
        }
    }
}

/// The best of `finalists` that the situation allows, judged on the same fresh samples.
pub(crate) fn best_of(
    estimator: &dyn Estimator,
    situation: &Situation<'_>,
    mut finalists: Vec<Batch>,
    samples: usize,
) -> Result<Option<Batch>, Error> {
    let domain = situation.measurable()?;
    let seed = situation.task_seed(Task::Ranking);
    finalists.retain(|batch| situation.allows_in(&domain, &batch.points));
    Ok(best_few(estimator, finalists, 1, samples, seed)?.pop())
}

/// The best `count` of `batches`, judged on the same samples. Of equals the earlier wins.
pub(crate) fn best_few(
    estimator: &dyn Estimator,
    batches: Vec<Batch>,
    count: usize,
    samples: usize,
    seed: u64,
) -> Result<Vec<Batch>, Error> {
    if batches.len() <= count {
        return Ok(batches);
    }
    let loss = |batch| estimator.estimate(batch, samples, seed, None).map(|value| -value);
    let losses = batches.par_iter().with_max_len(1).map(loss).collect::<Result<Vec<_>, _>>()?;
    let mut ranked = lowest_first(losses.into_iter().zip(batches));
    ranked.truncate(count);
    Ok(ranked)
}
