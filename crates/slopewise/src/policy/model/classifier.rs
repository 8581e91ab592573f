//! Outcomes that are yes or no: whether a trial runs, and an objective that is 0 or 1.

use rayon::prelude::*;
use slopewise_gp_core::{Mean, Model, Posterior, classify};
use slopewise_kernels::Scaled;
use slopewise_numerics::normal;

use super::prior::{self, Family};
use super::process::Process;
use super::subset;
use super::warp::Warp;
use crate::Error;
use crate::policy::ends;
use crate::problem::{NoiseModel, Problem, Record};

/// A classifier costs the cube of this, sixty times over.
const MOST_LABELS: usize = 300;

/// The hyperparameters of a latent process.
struct Setting {
    variance: f64,
    /// The lengthscale over the typical one.
    stretch: f64,
}

/// From failures that strike at random to a sharp edge.
const OF_SUCCESS: [Setting; 4] = [
    Setting { variance: 0.1, stretch: 1.0 },
    Setting { variance: 10.0, stretch: 1.0 },
    Setting { variance: 3e3, stretch: 0.5 },
    Setting { variance: 3e3, stretch: 1.5 },
];

/// None is sharp, since a few passes in a row would then count as a certainty.
const OF_CHANCE: [Setting; 4] = [
    Setting { variance: 0.3, stretch: 1.0 },
    Setting { variance: 1.5, stretch: 0.6 },
    Setting { variance: 1.5, stretch: 1.2 },
    Setting { variance: 4.0, stretch: 1.5 },
];

/// The latent process of a trial's running to its end.
pub(super) fn of_success(problem: &Problem) -> Result<Posterior, Error> {
    let newest = |count: usize, other: usize| {
        count.saturating_sub((MOST_LABELS / 2).max(MOST_LABELS.saturating_sub(other)))
    };
    let succeeded = &problem.records[newest(problem.records.len(), problem.failed.len())..];
    let failed = &problem.failed[newest(problem.failed.len(), problem.records.len())..];
    let points: Vec<f64> =
        succeeded.iter().map(|record| &record.x).chain(failed).flatten().copied().collect();
    let labels = [vec![true; succeeded.len()], vec![false; failed.len()]].concat();
    likeliest(problem, &points, &labels, &OF_SUCCESS)
}

impl Problem {
    /// Whether the results are all 0 or 1, with some of each. Maximizing makes them 0 and −1.
    pub(crate) fn has_binary_results(&self) -> bool {
        let values = || self.records.iter().map(|record| record.value);
        let (low, high) = ends(values());
        high - low == 1.0
            && (low == 0.0 || high == 0.0)
            && values().all(|value| value == low || value == high)
    }

    /// Whether the objective is modelled as the chance of such a result.
    pub(super) fn is_pass_or_fail(&self) -> bool {
        let is_plain = |record: &Record| {
            record.noise.is_none() && record.partials.is_empty() && record.slope.is_none()
        };
        self.noise == NoiseModel::Learned
            && self.kernel.is_none()
            && !self.is_indirect()
            && self.has_binary_results()
            && self.records.iter().all(is_plain)
    }
}

/// The latent process of the chance of the greater result.
pub(super) fn of_chance(problem: &Problem) -> Result<Process, Error> {
    let (low, _) = ends(problem.records.iter().map(|record| record.value));
    let held = subset::at_most(problem, &problem.records, MOST_LABELS);
    let points: Vec<f64> = held.iter().flat_map(|record| &record.x).copied().collect();
    let labels: Vec<bool> = held.iter().map(|record| record.value > low).collect();
    let latent = likeliest(problem, &points, &labels, &OF_CHANCE)?;
    Ok(Process::of(latent, Family::Matern, Warp::probit(low), problem, held))
}

/// The classifier with the most evidence.
fn likeliest(
    problem: &Problem,
    points: &[f64],
    labels: &[bool],
    settings: &[Setting],
) -> Result<Posterior, Error> {
    let trues = labels.iter().filter(|&&label| label).count();
    let score = normal::quantile((trues as f64 + 1.0) / (labels.len() as f64 + 2.0));
    let lengthscales = prior::Lengthscales::typical(problem, &problem.records);
    let attempt = |&Setting { variance, stretch }: &Setting| -> Result<_, Error> {
        let kernel =
            Scaled::new(Family::Matern.kernel(problem, &lengthscales.times(stretch))?, variance)?;
        // Far from all trials, a label is as likely to be true as it has been so far.
        let mean = Mean::constant(score * (1.0 + variance).sqrt());
        Ok(classify(&Model::new(kernel).with_mean(mean), points, labels)?)
    };
    let attempts = settings.par_iter().map(attempt).collect::<Result<Vec<_>, _>>()?;
    attempts
        .into_iter()
        .reduce(|best, next| if next.log_likelihood > best.log_likelihood { next } else { best })
        .map(|best| best.latent)
        .ok_or(Error::NoResults)
}
