//! deriv-EI's closed form against Monte Carlo, with the kernel known as in the paper.

use anyhow::Result;
use rayon::prelude::*;
use slopewise::acquisition::{DerivativeImprovement, Score};
use slopewise::gp::{Model, Noise, Observations};
use slopewise::kernels::{AxisProduct, Matern52};
use slopewise::optimizers::latin_hypercube;
use slopewise_testfunctions::{TestFunction, interior_matern_draw};

use super::figure::cell;
use crate::runs::mean_and_error;

/// The dimension and θ of each set of draws, and the paper's R² at 2d, 5d and 10d points.
pub(super) const DRAWS: [(usize, f64, [f64; 3]); 6] = [
    (2, 0.2, [0.94, 0.94, 0.95]),
    (2, 0.5, [0.96, 0.95, 0.98]),
    (3, 0.2, [0.96, 0.95, 0.96]),
    (3, 0.5, [0.96, 0.98, 0.98]),
    (5, 0.2, [0.93, 0.92, 0.94]),
    (5, 0.5, [0.97, 0.96, 0.95]),
];

pub(super) fn design(function: &TestFunction, count: usize, seed: u64) -> Result<Observations> {
    let dimension = function.bounds().len();
    let mut data = Observations::new(dimension);
    for x in latin_hypercube(count, dimension, !seed).chunks(dimension) {
        data.push_value(x, function.value(x)?, Noise::NONE)?;
    }
    Ok(data)
}

pub(super) fn least(data: &Observations) -> f64 {
    data.values().iter().copied().fold(f64::MAX, f64::min)
}

/// The R² of a straight-line fit. The forms differ in scale, since only one requires the whole
/// Hessian to be positive.
fn r_squared(pairs: &[(f64, f64)]) -> f64 {
    let mean =
        |f: &dyn Fn(&(f64, f64)) -> f64| pairs.iter().map(f).sum::<f64>() / pairs.len() as f64;
    let a = mean(&|pair| pair.0);
    let b = mean(&|pair| pair.1);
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
