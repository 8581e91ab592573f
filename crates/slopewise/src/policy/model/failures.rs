//! Where evaluations fail.

use rayon::prelude::*;
use slopewise_gp_core::{Mean, Model, Posterior, classify};
use slopewise_inner_optimizers::normal;
use slopewise_kernels::Scaled;

use super::prior::Family;
use crate::Error;
use crate::problem::Problem;

/// The classifier of failures costs the cube of this, sixty times over.
const MOST_LABELS: usize = 300;

/// The classifier with the most evidence, from failures that strike at random to a sharp edge.
pub(super) fn fit(problem: &Problem) -> Result<Posterior, Error> {
    let newest = |count: usize, other: usize| {
        count.saturating_sub((MOST_LABELS / 2).max(MOST_LABELS.saturating_sub(other)))
    };
    let succeeded = &problem.records[newest(problem.records.len(), problem.failed.len())..];
    let failed = &problem.failed[newest(problem.failed.len(), problem.records.len())..];
    let points: Vec<f64> =
        succeeded.iter().map(|record| &record.x).chain(failed).flatten().copied().collect();
    let labels = [vec![true; succeeded.len()], vec![false; failed.len()]].concat();
    let score = normal::quantile((succeeded.len() as f64 + 1.0) / (labels.len() as f64 + 2.0));
    let attempt = |&(variance, stretch): &(f64, f64)| -> Result<_, Error> {
        let kernel = Scaled::new(Family::Matern.kernel(problem, stretch)?, variance)?;
        // Far from all trials, success is as likely as it has been so far.
        Ok(classify(
            &Model::new(kernel).with_mean(Mean::constant(score * (1.0 + variance).sqrt())),
            &points,
            &labels,
        )?)
    };

    let attempts = [(0.1, 1.0), (10.0, 1.0), (3e3, 0.5), (3e3, 1.5)]
        .par_iter()
        .map(attempt)
        .collect::<Result<Vec<_>, _>>()?;
    attempts
        .into_iter()
        .reduce(|best, next| if next.log_likelihood > best.log_likelihood { next } else { best })
        .map(|best| best.latent)
        .ok_or(Error::NoResults)
}
