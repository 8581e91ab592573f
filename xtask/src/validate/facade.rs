//! A study's own derivatives, by what they do to its predictions.

use anyhow::Result;
use slopewise::optimizers::{check_gradient, latin_hypercube};
use slopewise::{Basis, Model, Noise, Space, Study, StudyBuilder};

use super::Table;
use crate::runs::{name, params, with_partials};

/// A little jitter keeps the model from interpolating exactly.
const INTERPOLATION: f64 = 1e-3;
/// The search for a recommendation stops a little short of the minimum.
const STATIONARITY: f64 = 1e-3;
const STEP: f64 = 1e-4;

/// A function with its gradient, whose values are so skewed that a study warps them.
fn skewed(x: &[f64]) -> (f64, [f64; 2]) {
    let [a, b] = [x[0] - 0.7, x[1].ln() - 0.5];
    let value = (0.5 * a * a + 0.3 * a * b + b * b).exp();
    (value, [value * (a + 0.3 * b), value * (0.3 * a + 2.0 * b) / x[1]])
}

fn builder() -> Result<StudyBuilder> {
    let space = Space::builder().real(name(0), -1.0..=3.0).log(name(1), 0.5..=8.0).build()?;
    Ok(Study::minimize(space))
}

fn design(count: usize) -> Vec<[f64; 2]> {
    let to_space = |u: &[f64]| [-0.9 + 3.8 * u[0], 0.6 * 12f64.powf(u[1])];
    latin_hypercube(count, 2, 0).chunks(2).map(to_space).collect()
}

fn predicted(model: &Model, x: &[f64]) -> f64 {
    model.predict(&params(x)).map_or(f64::NAN, |prediction| prediction.mean)
}

pub(super) fn check(table: &mut Table) -> Result<()> {
    told_gradients(table)?;
    recommendation(table)?;
    table.skip(
        "slopewise: the local search's losses and its region's penalty",
        "they are private to the policy, whose own unit test checks them",
    );
    Ok(())
}

/// Exact gradients pass through the units, the log scale and the warp by the chain rule. If that is
/// right, the prediction has them at the trials.
fn told_gradients(table: &mut Table) -> Result<()> {
    let mut study = builder()?.gradients().noise(Noise::None).build()?;
    for x in design(10) {
        let (value, gradient) = skewed(&x);
        study.add(params(&x), with_partials(value.into(), &gradient.map(Some)))?;
    }
    let model = study.model()?;
    for x in design(10) {
        let (_, gradient) = skewed(&x);
        let error = check_gradient(|x| predicted(&model, x), &x, &gradient, STEP);
        table.note("slopewise: told gradients, through scales and warp", error, INTERPOLATION);
    }
    Ok(())
}

/// The recommendation descends the surrogate's mean over sampled hyperparameters. If that gradient
/// is right, the descent ends where differences of the prediction vanish.
fn recommendation(table: &mut Table) -> Result<()> {
    let mut study = builder()?.hyperparameter_samples(3).build()?;
    for x in design(16) {
        let (value, _) = skewed(&x);
        study.add(params(&x), value.ln())?;
    }
    let model = study.model()?;
    let slope = |x: &[f64]| {
        let along = |[a, b]: [f64; 2]| {
            predicted(&model, &[x[0] + a, x[1] + b]) - predicted(&model, &[x[0] - a, x[1] - b])
        };
        along([STEP, 0.0]).hypot(along([0.0, STEP]))
    };
    let best = model.recommend(Basis::Model)?.params.reals();
    let error = slope(&best) / slope(&design(16)[0]);
    table.note("slopewise: slope left at the surrogate's minimum", error, STATIONARITY);
    Ok(())
}
