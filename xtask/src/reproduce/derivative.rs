//! deriv-EI, with the kernel known as in the paper.

use std::path::Path;

use anyhow::Result;
use rayon::prelude::*;
use slopewise::acquisition::{
    DerivativeImprovement, ExpectedImprovement, Score, Sequential, Situation, Strategy,
};
use slopewise::gp::{Fit, Model, Noise, Observations};
use slopewise::kernels::{AxisProduct, Matern52, Scaled};
use slopewise::optimizers::{Bounds, Domain, derive_seed, latin_hypercube};
use slopewise_testfunctions::{TestFunction, interior_matern_draw, y1d, y2d};

use super::figure::{Figure, cell, quarters};
use crate::runs::mean_and_error;

/// The dimension and θ of each set of draws, and the paper's R² at 2d, 5d and 10d points.
const DRAWS: [(usize, f64, [f64; 3]); 6] = [
    (2, 0.2, [0.94, 0.94, 0.95]),
    (2, 0.5, [0.96, 0.95, 0.98]),
    (3, 0.2, [0.96, 0.95, 0.96]),
    (3, 0.5, [0.96, 0.98, 0.98]),
    (5, 0.2, [0.93, 0.92, 0.94]),
    (5, 0.5, [0.97, 0.96, 0.95]),
];

fn design(function: &TestFunction, count: usize, seed: u64) -> Result<Observations> {
    let (dimension, mut data) =
        (function.bounds().len(), Observations::new(function.bounds().len()));
    latin_hypercube(count, dimension, !seed)
        .chunks(dimension)
        .try_for_each(|x| anyhow::Ok(data.push_value(x, function.value(x)?, Noise::NONE)?))?;
    Ok(data)
}

fn least(data: &Observations) -> f64 {
    data.values().iter().copied().fold(f64::MAX, f64::min)
}

/// Of a straight-line fit. The forms differ in scale, since only one requires the whole Hessian to be positive.
fn r_squared(pairs: &[(f64, f64)]) -> f64 {
    let mean =
        |f: &dyn Fn(&(f64, f64)) -> f64| pairs.iter().map(f).sum::<f64>() / pairs.len() as f64;
    let (a, b) = (mean(&|pair| pair.0), mean(&|pair| pair.1));
    mean(&|pair| (pair.0 - a) * (pair.1 - b)).powi(2)
        / (mean(&|pair| (pair.0 - a).powi(2)) * mean(&|pair| (pair.1 - b).powi(2)))
}

pub(super) fn table(seeds: u64) -> Result<()> {
    println!(
        "\nR² between deriv-EI's closed form and Monte Carlo at 1,000 points, mean ± standard error of {seeds} draws\n"
    );
    println!("| d | θ | N | Ours | Paper |\n|--:|--:|--:|--:|--:|");
    for (dimension, theta, published) in DRAWS {
        let draws = (0..seeds)
            .into_par_iter()
            .map(|seed| interior_matern_draw(dimension, theta, seed))
            .collect::<Result<Vec<_>, _>>()?;
        for (count, published) in
            [2, 5, 10].map(|factor| factor * dimension).into_iter().zip(published)
        {
            let agreement =
                |(seed, (function, kernel)): (usize, &(TestFunction, AxisProduct<Matern52>))| {
                    let data = design(function, count, seed as u64)?;
                    let posterior = Model::new(kernel.clone()).condition(&data)?;
                    let score =
                        DerivativeImprovement::new(&posterior, least(&data), 1)?.closed_form();
                    // All points share their samples: in 5 dimensions few of those have a positive
                    // Hessian, and independent ones would mostly measure that noise.
                    let pair = |x: &[f64]| {
                        Ok((score.value(x)?, score.monte_carlo(x, 4096, seed as u64)?.value))
                    };
                    Ok(r_squared(
                        &latin_hypercube(1000, dimension, seed as u64)
                            .chunks(dimension)
                            .map(pair)
                            .collect::<Result<Vec<_>>>()?,
                    ))
                };
            let values = draws.par_iter().enumerate().map(agreement).collect::<Result<Vec<_>>>()?;
            println!(
                "| {dimension} | {theta} | {count} | {} | {published} |",
                cell(&mean_and_error(&values))
            );
        }
    }
    Ok(())
}

/// The best value so far, less the minimum, from three points on.
fn search(
    function: &TestFunction,
    model: &Model,
    strategy: &dyn Strategy,
    checkpoints: &[usize],
    seed: u64,
) -> Result<Vec<f64>> {
    let (mut data, domain) =
        (design(function, 3, seed)?, Domain::continuous(&Bounds::new(function.bounds())?)?);
    let regret = |&count: &usize| {
        while data.len() < count {
            let posterior = model.condition(&data)?;
            let x = strategy
                .propose(
                    &Situation::new(&posterior, domain.clone())
                        .seed(derive_seed(seed, data.len() as u64)),
                    1,
                )?
                .points;
            data.push_value(&x, function.value(&x)?, Noise::NONE)?;
        }
        Ok(least(&data) - function.minimum())
    };
    checkpoints.iter().map(regret).collect()
}

pub(super) fn searches(seeds: u64, out: &Path) -> Result<()> {
    let fitted = |function: TestFunction| {
        let (dimension, fit) = (function.bounds().len(), Fit::maximum_likelihood());
        let start =
            Model::new(Scaled::new(AxisProduct::new(Matern52, &vec![0.3; dimension])?, 1.0)?)
                .with_least_jitter(1e-12);
        anyhow::Ok((fit.run(&start, &design(&function, 50 * dimension, 0)?)?.model, function))
    };
    let analytic = [fitted(y1d())?, fitted(y2d())?];
    let drawn = DRAWS.iter().map(|(dimension, theta, _)| {
        (format!("d = {dimension}, θ = {theta}"), quarters(8 + 8 * dimension))
    });
    let problems: Vec<_> = [("y1D".into(), quarters(16)), ("y2D".into(), quarters(24))]
        .into_iter()
        .chain(drawn)
        .collect();
    let figure = Figure {
        title: "deriv-EI",
        axes: ["evaluations", "regret"],
        methods: &["deriv-EI", "deriv-EI, closed form", "EI"],
        seeds,
        problems,
    };
    figure.measure(&out.join("deriv-ei.svg"), |problem, method, seed| {
        let draw = || {
            interior_matern_draw(DRAWS[problem - 2].0, DRAWS[problem - 2].1, seed)
                .map(|(function, kernel)| (Model::new(kernel), function))
        };
        let (model, function) = analytic.get(problem).cloned().map_or_else(draw, Ok)?;
        let closed_form = Sequential::new("closed form", |posterior, situation| {
            Ok(Box::new(
                DerivativeImprovement::new(posterior, situation.incumbent(posterior)?, 1)?
                    .closed_form(),
            ))
        });
        let strategies: [&dyn Strategy; 3] =
            [&Sequential::derivative_improvement(1), &closed_form, &ExpectedImprovement::new()];
        search(&function, &model, strategies[method], &figure.problems[problem].1, seed)
    })
}
