//! Monte Carlo worths of batches, and their ascent.

use rayon::prelude::*;
use slopewise_inner_optimizers::{Sobol, StochasticAscent, derive_seed};

use crate::error::{check_length, require};
use crate::situation::Task;
use crate::{Batch, Error, Situation};

/// A random estimate of how much a batch is worth measuring.
pub trait Estimator: Sync {
    /// The mean over `samples` samples, which depend on `seed` alone. If `gradient` is given, it
    /// has the shape of `batch` and receives the gradient of this very estimate.
    fn estimate(
        &self,
        batch: &Batch,
        samples: usize,
        seed: u64,
        gradient: Option<&mut Batch>,
    ) -> Result<f64, Error>;
}

/// A Monte Carlo value with its error.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean over all samples.
    pub value: f64,
    /// Its standard error.
    pub standard_error: f64,
}

/// The worth of `batch` from about `samples` samples. Quasi-random samples are not independent, so
/// the error comes from the spread of eight independent sets of them.
pub fn evaluate(
    estimator: &dyn Estimator,
    batch: &Batch,
    samples: usize,
    seed: u64,
) -> Result<Estimate, Error> {
    const SETS: usize = 8;
    let set = |i: usize| {
        estimator.estimate(batch, samples.div_ceil(SETS), derive_seed(seed, i as u64), None)
    };
    let values = (0..SETS).into_par_iter().map(set).collect::<Result<Vec<_>, _>>()?;
    let value = values.iter().sum::<f64>() / SETS as f64;
    let squares: f64 = values.iter().map(|other| (other - value).powi(2)).sum();
    Ok(Estimate { value, standard_error: (squares / (SETS * (SETS - 1)) as f64).sqrt() })
}

/// Improves `start` by `steps` steps of projected stochastic ascent (Adam), each on `samples` fresh
/// samples. It moves the real coordinates, and the direction if the batch has one.
pub fn ascend(
    estimator: &dyn Estimator,
    situation: &Situation<'_>,
    start: &Batch,
    steps: usize,
    samples: usize,
) -> Result<Batch, Error> {
    situation.check()?;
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
        let width = |axis: usize| domain.bounds().high()[axis] - domain.bounds().low()[axis];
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

/// Refuses a batch that is not whole points, or a gradient of another shape.
pub(crate) fn check_shape(
    batch: &Batch,
    dimension: usize,
    gradient: Option<&Batch>,
) -> Result<(), Error> {
    check_length(
        "the batch",
        batch.points.len().div_ceil(dimension).max(1) * dimension,
        batch.points.len(),
    )?;
    batch
        .direction
        .as_ref()
        .map_or(Ok(()), |direction| check_length("the direction", dimension, direction.len()))?;
    let shape = |batch: &Batch| (batch.points.len(), batch.direction.as_ref().map(Vec::len));
    require(gradient.is_none_or(|gradient| shape(gradient) == shape(batch)), || {
        "the gradient must have the batch's shape".into()
    })
}

/// The estimators' mean: one for each sample of the hyperparameters.
pub(crate) struct Mixture<E>(pub(crate) Vec<E>);

impl<E: Estimator> Estimator for Mixture<E> {
    fn estimate(
        &self,
        batch: &Batch,
        samples: usize,
        seed: u64,
        gradient: Option<&mut Batch>,
    ) -> Result<f64, Error> {
        if let [only] = &self.0[..] {
            return only.estimate(batch, samples, seed, gradient);
        }
        let (share, samples) = (1.0 / self.0.len() as f64, samples.div_ceil(self.0.len()));
        let (mut value, mut term, mut sum) = (0.0, gradient.as_deref().cloned(), gradient);
        fn entries(batch: &mut Batch) -> impl Iterator<Item = &mut f64> {
            batch.points.iter_mut().chain(batch.direction.iter_mut().flatten())
        }
        sum.iter_mut().flat_map(|sum| entries(sum)).for_each(|entry| *entry = 0.0);
        for (i, estimator) in self.0.iter().enumerate() {
            value += share
                * estimator.estimate(batch, samples, derive_seed(seed, i as u64), term.as_mut())?;
            if let Some((sum, term)) = sum.as_mut().zip(term.as_mut()) {
                entries(sum).zip(entries(term)).for_each(|(sum, term)| *sum += share * *term);
            }
        }
        Ok(value)
    }
}

/// Quasi-random standard normal vectors in antithetic pairs, in blocks that bound their memory.
pub(crate) struct Normals {
    sobol: Sobol,
    size: usize,
    pairs: usize,
}

impl Normals {
    const PAIRS_IN_BLOCK: usize = 64;

    /// At least `samples` vectors, and at least two, of `size` entries.
    pub(crate) fn new(size: usize, samples: usize, seed: u64) -> Self {
        Self { sobol: Sobol::new(size, seed), size, pairs: samples.div_ceil(2).max(1) }
    }

    pub(crate) fn count(&self) -> usize {
        2 * self.pairs
    }

    /// The vectors of each block, laid end to end.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = Vec<f64>> {
        (0..self.pairs).step_by(Self::PAIRS_IN_BLOCK).map(|first| {
            let mut block = vec![0.0; 2 * self.size * Self::PAIRS_IN_BLOCK.min(self.pairs - first)];
            for (i, pair) in block.chunks_mut(2 * self.size.max(1)).enumerate() {
                let (plus, minus) = pair.split_at_mut(self.size);
                self.sobol.normal_point(first + i, plus);
                minus.iter_mut().zip(plus).for_each(|(minus, plus)| *minus = -*plus);
            }
            block
        })
    }

    pub(crate) fn all(&self) -> Vec<f64> {
        self.blocks().flatten().collect()
    }
}

/// The best of `finalists` that the situation allows, judged on the same fresh samples.
pub(crate) fn best_of(
    estimator: &dyn Estimator,
    situation: &Situation<'_>,
    mut finalists: Vec<Batch>,
    samples: usize,
) -> Result<Option<Batch>, Error> {
    let (domain, seed) = (situation.measurable()?, situation.task_seed(Task::Ranking));
    finalists.retain(|batch| situation.allows(&domain, &batch.points));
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
