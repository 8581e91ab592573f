//! Outcomes that are yes or no: whether a trial runs, and an objective that is 0 or 1.

use rayon::prelude::*;
use slopewise_gp_core::{Mean, Model, Posterior, classify};
use slopewise_kernels::Scaled;
use slopewise_numerics::normal;

use super::kernel::{Axes, Family, Lengthscales};
use super::process::Process;
use super::recipe::Recipe;
use super::subject::Subject;
use super::warp::Warp;
use crate::diagnosis::View;
use crate::problem::{Error, Noise, Record, ends, subset};

/// A classifier holds at most this many trials. It costs their cube, about sixty times over.
const MOST_LABELS: usize = 300;

/// The hyperparameters of a latent process.
struct Setting {
    variance: f64,
    /// The lengthscale over the typical one.
    stretch: f64,
}

/// The settings for success, from failures that strike at random to a sharp edge.
const OF_SUCCESS: [Setting; 4] = [
    Setting { variance: 0.1, stretch: 1.0 },
    Setting { variance: 10.0, stretch: 1.0 },
    Setting { variance: 3e3, stretch: 0.5 },
    Setting { variance: 3e3, stretch: 1.5 },
];

/// The settings for an objective that is 0 or 1. None is sharp,
/// since a few passes in a row would then count as a certainty.
const OF_CHANCE: [Setting; 4] = [
    Setting { variance: 0.3, stretch: 1.0 },
    Setting { variance: 1.5, stretch: 0.6 },
    Setting { variance: 1.5, stretch: 1.2 },
    Setting { variance: 4.0, stretch: 1.5 },
];

/// The latent process of a trial's running to its end.
pub(super) fn of_success(
    recipe: &Recipe,
    axes: &Axes,
    succeeded: &[Record],
    failed: &[&[f64]],
) -> Result<Posterior, Error> {
    let first_held = |count: usize, other: usize| {
        count.saturating_sub((MOST_LABELS / 2).max(MOST_LABELS.saturating_sub(other)))
    };
    let lengthscales = Lengthscales::typical(recipe, axes, succeeded);
    let successes = &succeeded[first_held(succeeded.len(), failed.len())..];
    let failures = &failed[first_held(failed.len(), succeeded.len())..];
    let mut points: Vec<f64> = successes.iter().flat_map(|record| &record.x).copied().collect();
    points.extend(failures.concat());
    let labels = [vec![true; successes.len()], vec![false; failures.len()]].concat();
    likeliest(recipe, &axes.for_success(), &lengthscales, &points, &labels, &OF_SUCCESS)
}

/// Whether the results are all 0 or 1, with some of each. Maximizing makes them 0 and −1.
pub(crate) fn are_binary(records: &[Record]) -> bool {
    let values = || records.iter().map(|record| record.value);
    let (low, high) = ends(values());
    high - low == 1.0
        && (low == 0.0 || high == 0.0)
        && values().all(|value| value == low || value == high)
}

/// Whether an objective is modelled as the chance of a result that is 0 or 1.
pub(super) fn is_pass_or_fail(subject: &Subject, records: &[Record]) -> bool {
    subject.noise == Noise::Learned
        && !subject.axes.has_custom_kernel()
        && !subject.axes.has_conditions()
        && are_binary(records)
        && records.iter().all(|record| record.noise.is_none() && record.rows() == 1)
}

/// The latent process of the chance of the greater result.
pub(super) fn of_chance(
    view: View<'_>,
    recipe: &Recipe,
    subject: &Subject,
    records: &[Record],
) -> Result<Process, Error> {
    let (low, _) = ends(records.iter().map(|record| record.value));
    let held = subset::cloned(&view.spread(records, MOST_LABELS));
    let points: Vec<f64> = held.iter().flat_map(|record| &record.x).copied().collect();
    let labels: Vec<bool> = held.iter().map(|record| record.value > low).collect();
    let lengthscales = Lengthscales::typical(recipe, &subject.axes, records);
    let latent = likeliest(recipe, &subject.axes, &lengthscales, &points, &labels, &OF_CHANCE)?;
    Process::of(recipe, subject, &held, latent, Family::Matern52, Warp::probit(low))
}

/// The classifier with the most evidence.
fn likeliest(
    recipe: &Recipe,
    axes: &Axes,
    lengthscales: &Lengthscales,
    points: &[f64],
    labels: &[bool],
    settings: &[Setting],
) -> Result<Posterior, Error> {
    let trues = labels.iter().filter(|&&label| label).count();
    let score = normal::quantile((trues as f64 + 1.0) / (labels.len() as f64 + 2.0));
    let attempt = |&Setting { variance, stretch }: &Setting| -> Result<_, Error> {
        let kernel = Family::Matern52.kernel(axes, recipe.metric, &lengthscales.times(stretch))?;
        let kernel = Scaled::new(kernel, variance)?;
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
