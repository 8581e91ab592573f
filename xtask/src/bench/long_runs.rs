//! The cost of the default policy's suggestions as trials pile up, and in many dimensions.

use anyhow::Result;
use slopewise::optimizers::Stream;
use slopewise::{Method, Noise, Outcome, Study};
use slopewise_testfunctions::Family;

use super::{Case, timed};
use crate::runs::{params, space};

pub(super) fn cases() -> Vec<(String, Case)> {
    let mut cases: Vec<(String, Case)> = Vec::new();
    let kinds = [
        ("exact", Method::Auto, 0.0),
        ("noisy", Method::Auto, 0.1),
        ("exact, ei", Method::Ei, 0.0),
    ];
    for (kind, method, noise) in kinds {
        for count in [1_000, 100_000] {
            let name = format!("long run, {kind}, d = 10, n = {count}");
            cases.push((name, Box::new(move |seed| after_many(count, method, noise, seed))));
        }
    }
    for dimension in [50, 500] {
        let name = format!("40 steps of a descent on gradients, d = {dimension}");
        cases.push((name, Box::new(move |seed| descent(dimension, seed))));
    }
    cases
}

/// One suggestion with no fit remembered, after trials that close in on the optimum.
fn after_many(count: usize, method: Method, noise: f64, seed: u64) -> Result<f64> {
    let function = Family::Ripples.instance(10, seed)?;
    let builder = Study::minimize(space(function.bounds())?).method(method).seed(seed);
    let mut study = builder.noise(if noise > 0.0 { Noise::Learn } else { Noise::None }).build()?;
    let mut stream = Stream::new(seed);
    for index in 0..count {
        let share = 1.0 - 0.9 * index as f64 / count as f64;
        let near = |optimum: &f64| optimum + share * (stream.uniform() - optimum);
        let x: Vec<f64> = function.minimizer().iter().map(near).collect();
        // Without a repeat among them, the suggestion would be that repeat, which needs no model.
        for _ in 0..if index == 0 && noise > 0.0 { 2 } else { 1 } {
            study.add(params(&x), function.value(&x)? + noise * stream.normal())?;
        }
    }
    timed(|| study.ask())
}

/// Times a descent on a quartic whose curvatures span a factor of a thousand, which costs next to
/// nothing itself.
fn descent(dimension: usize, seed: u64) -> Result<f64> {
    let mut stream = Stream::new(seed);
    let optimum: Vec<f64> = (0..dimension).map(|_| stream.uniform()).collect();
    let evaluate = |x: &[f64]| {
        let mut value = 0.0;
        let mut gradient = Vec::new();
        for (axis, (x, optimum)) in x.iter().zip(&optimum).enumerate() {
            let weight = 1e3f64.powf(axis as f64 / dimension as f64);
            let gap = x - optimum;
            value += weight * (gap.powi(2) + gap.powi(4));
            gradient.push(weight * (2.0 * gap + 4.0 * gap.powi(3)));
        }
        Outcome::value(value).gradient(gradient)
    };
    let builder = Study::minimize(space(&vec![(0.0, 1.0); dimension])?).noise(Noise::None);
    let mut study = builder.gradients().seed(seed).build()?;
    timed(|| -> Result<()> {
        for _ in 0..40 {
            let trial = study.ask()?;
            study.tell(trial.id(), evaluate(&trial.params().reals()))?;
        }
        Ok(())
    })
}
