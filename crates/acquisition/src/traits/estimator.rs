//! Monte Carlo estimates of the acquisition values of batches.

use rayon::prelude::*;
use slopewise_kernels::check_length;
use slopewise_numerics::random::derive_seed;
use slopewise_numerics::vector::add_scaled;

use crate::error::require;
use crate::{Batch, Error};

/// A random estimate of a batch's acquisition value.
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
    /// The standard error of the mean.
    pub standard_error: f64,
}

/// The acquisition value of `batch` from about `samples` samples. Quasi-random samples are not
/// independent, so the error comes from the spread of eight independent sets of them.
pub fn evaluate(
    estimator: &dyn Estimator,
    batch: &Batch,
    samples: usize,
    seed: u64,
) -> Result<Estimate, Error> {
    const SETS: usize = 8;
    require(samples > 0, || "an estimate needs at least one sample".into())?;
    let set = |i: usize| {
        estimator.estimate(batch, samples.div_ceil(SETS), derive_seed(seed, i as u64), None)
    };
    let values = (0..SETS).into_par_iter().map(set).collect::<Result<Vec<_>, _>>()?;
    let value = values.iter().sum::<f64>() / SETS as f64;
    let squares: f64 = values.iter().map(|other| (other - value).powi(2)).sum();
    Ok(Estimate { value, standard_error: (squares / (SETS * (SETS - 1)) as f64).sqrt() })
}

/// Refuses a batch that is not whole points, or a gradient of another shape.
pub(crate) fn check_shape(
    batch: &Batch,
    dimension: usize,
    gradient: Option<&Batch>,
) -> Result<(), Error> {
    let points = batch.points.len().div_ceil(dimension).max(1);
    check_length("the batch", points * dimension, batch.points.len())?;
    if let Some(direction) = &batch.direction {
        check_length("the direction", dimension, direction.len())?;
    }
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
        let share = 1.0 / self.0.len() as f64;
        let samples = samples.div_ceil(self.0.len());
        let mut value = 0.0;
        let mut term = gradient.as_deref().cloned();
        let mut sum = vec![0.0; batch.flatten().len()];
        for (i, estimator) in self.0.iter().enumerate() {
            let seed = derive_seed(seed, i as u64);
            value += share * estimator.estimate(batch, samples, seed, term.as_mut())?;
            if let Some(term) = &term {
                add_scaled(&mut sum, share, &term.flatten());
            }
        }
        if let Some(gradient) = gradient {
            *gradient = batch.with_entries(&sum);
        }
        Ok(value)
    }
}
