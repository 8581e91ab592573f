//! The model of a descent on exact gradients.
//!
//! Its lengthscales are picked from a few, without an ascent, and its cost is linear in the
//! dimension. Its mean interpolates every value and gradient that it holds, where a quasi-Newton
//! matrix fits only the latest.

use rayon::prelude::*;
use slopewise_gp_core::{Mean, Model, Observations};
use slopewise_kernels::{Radial, RationalQuadratic, Scaled};
use slopewise_numerics::order::sort_numbers;
use slopewise_numerics::vector::{add_scaled, square_distance};

use super::kernel::{ALPHA, Family};
use super::observations::observations;
use super::process::Process;
use super::recipe::Recipe;
use super::subject::Subject;
use super::warp::{self, Warp};
use crate::problem::{Error, Record, Space};

/// Trials this many steps away have values so large that the last digits would be lost beside them.
const FARTHEST: f64 = 300.0;
/// The lengthscales among which the likelihood chooses, in units of the neighbourhood's radius.
const LENGTHSCALES: [f64; 5] = [0.5, 1.5, 4.0, 12.0, 40.0];
/// Lengthscales that differ by axis are read from the data, so they must gain this much log likelihood
/// for each axis. On a rotated function they would otherwise be chosen by chance.
const SHAPE_HANDICAP: f64 = 1.5;

/// Those of the trials `near` the `centre` that can serve a step of at most `radius`.
pub(super) fn within_reach(
    space: &Space,
    mut near: Vec<&Record>,
    centre: &Record,
    radius: f64,
) -> Vec<Record> {
    let distance = |record: &Record| square_distance(&record.x, &centre.x).sqrt();
    let mut distances: Vec<f64> = near.iter().map(|record| distance(record)).collect();
    sort_numbers(&mut distances);
    // The centre and its two nearest always stay.
    let step = distances.iter().take(3).copied().fold(radius, f64::max);
    near.retain(|record| distance(record) <= FARTHEST * step);
    near.into_iter().map(|record| on_all_axes(space, record)).collect()
}

/// The record as exact, with a partial of 0 along each axis that a descent holds.
fn on_all_axes(space: &Space, record: &Record) -> Record {
    let mut partials: Vec<(usize, f64)> = (0..record.x.len()).map(|axis| (axis, 0.0)).collect();
    for &(axis, partial) in
        record.partials.iter().filter(|partial| space.domain.is_continuous(partial.0))
    {
        partials[axis].1 = partial;
    }
    Record { partials, noise: None, ..record.clone() }
}

/// The neighbourhood's values and gradients under one warp.
struct Warped {
    warp: Warp,
    observations: Observations,
    log_jacobian: f64,
    /// The centre's value.
    least: f64,
}

/// One choice of warp and lengthscales, with the mean and the variance that suit it best.
struct Candidate<'a> {
    data: &'a Warped,
    lengthscales: Vec<f64>,
    mean: f64,
    variance: f64,
    log_likelihood: f64,
}

impl<'a> Candidate<'a> {
    fn new(recipe: &Recipe, data: &'a Warped, lengthscales: Vec<f64>) -> Result<Self, Error> {
        let posterior = model(recipe, &lengthscales, 0.0, 1.0)?.condition(&data.observations)?;
        // Below the best value, the mean would draw the step as far from the data as it can go.
        let mean = posterior.best_mean()?.coefficients()[0].max(data.least);
        let parts = posterior.with_mean(Mean::constant(mean))?.likelihood();
        let rows = data.observations.len() as f64;
        let variance = ((parts.within.quadratic_form + parts.across.quadratic_form) / rows)
            .clamp(1e-100, 1e100);
        let log_determinant = parts.within.log_determinant + parts.across.log_determinant;
        let log_likelihood = data.log_jacobian - 0.5 * (rows * variance.ln() + log_determinant);
        Ok(Self { data, lengthscales, mean, variance, log_likelihood })
    }

    fn or_better(self, other: Self) -> Self {
        if other.log_likelihood > self.log_likelihood { other } else { self }
    }
}

fn model(recipe: &Recipe, lengthscales: &[f64], mean: f64, variance: f64) -> Result<Model, Error> {
    let kernel = Scaled::new(Radial::new(RationalQuadratic::new(ALPHA)?, lengthscales)?, variance)?;
    Ok(Model::new(kernel).with_mean(Mean::constant(mean)).with_least_jitter(recipe.jitter))
}

/// The process of `records`, for a step of at most `radius` from `centre`. It chooses the common
/// lengthscale, then whether the axes differ, then the warp.
pub(super) fn fit(
    recipe: &Recipe,
    subject: &Subject,
    records: &[Record],
    centre: &Record,
    radius: f64,
) -> Result<Process, Error> {
    let dimension = centre.x.len();
    let distance = |record: &Record| square_distance(&record.x, &centre.x).sqrt();
    let reach = records.iter().map(distance).fold(radius, f64::max);
    let layout = subject.layout(recipe, records);
    let warped = |warp: Warp| -> Result<Warped, Error> {
        let (observations, log_jacobian) = observations(records, dimension, &warp, &layout)?;
        Ok(Warped { warp, observations, log_jacobian, least: warp.apply(centre.value) })
    };
    let warps = warp::candidates(records, recipe.warps, false);
    let data = warps.into_iter().map(warped).collect::<Result<Vec<_>, _>>()?;
    let grid = LENGTHSCALES
        .par_iter()
        .map(|scale| Candidate::new(recipe, &data[0], vec![scale * reach; dimension]));
    let grid = grid.collect::<Result<Vec<_>, _>>()?;
    let mut best = grid.into_iter().reduce(Candidate::or_better).ok_or(Error::NoResults)?;
    // Two trials would fit any shape and any warp.
    if records.len() > 2 {
        let lengthscales =
            secant_shape(records).iter().map(|share| share * best.lengthscales[0]).collect();
        let mut shaped = Candidate::new(recipe, &data[0], lengthscales)?;
        shaped.log_likelihood -= SHAPE_HANDICAP * dimension as f64;
        best = best.or_better(shaped);
        for other in &data[1..] {
            let other = Candidate::new(recipe, other, best.lengthscales.clone())?;
            best = best.or_better(other);
        }
    }
    let posterior = model(recipe, &best.lengthscales, best.mean, best.variance)?
        .condition(&best.data.observations)?;
    Process::of(recipe, subject, records, posterior, Family::RationalQuadratic, best.data.warp)
}

/// Each axis's lengthscale over their geometric mean. A lengthscale goes as the inverse root of the
/// curvature, and that is about the change in an axis's partial over the step along it.
fn secant_shape(records: &[Record]) -> Vec<f64> {
    /// An axis counts as having had at least this share of an even part in each step.
    const LEAST_SHARE: f64 = 0.01;
    let dimension = records[0].x.len();
    let least = LEAST_SHARE * records.len() as f64 / dimension as f64;
    let mut moved = vec![least; dimension];
    let mut turned = vec![least; dimension];
    for pair in records.windows(2) {
        let steps: Vec<f64> =
            pair[0].x.iter().zip(&pair[1].x).map(|(a, b)| (a - b).powi(2)).collect();
        let turns: Vec<f64> = pair[0]
            .partials
            .iter()
            .zip(&pair[1].partials)
            .map(|(a, b)| (a.1 - b.1).powi(2))
            .collect();
        let whole_step: f64 = steps.iter().sum();
        let whole_turn: f64 = turns.iter().sum();
        if whole_step.is_normal() && whole_turn.is_normal() {
            add_scaled(&mut moved, 1.0 / whole_step, &steps);
            add_scaled(&mut turned, 1.0 / whole_turn, &turns);
        }
    }
    let logs: Vec<f64> =
        moved.iter().zip(&turned).map(|(moved, turned)| 0.25 * (moved / turned).ln()).collect();
    let mean = logs.iter().sum::<f64>() / dimension as f64;
    logs.iter().map(|log| (log - mean).exp()).collect()
}
