//! Draws from Gaussian processes.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::StandardNormal;
use slopewise_gp_core::kernels::{AxisProduct, IntoKernel, Matern52, Radial, SquaredExponential};
use slopewise_gp_core::{Model, Observations, Paths};
use slopewise_inner_optimizers::{Bounds, Domain, Objective, Search, derive_seed, latin_hypercube};

use crate::averaged::least_on_grids;
use crate::{AveragedProblem, Condition, Error, TestFunction};

fn described(error: impl std::fmt::Display) -> Error {
    Error(error.to_string())
}

/// `count` paths that are exact draws at the corners of the unit box and on a Latin hypercube of
/// 100 points for each axis (Perrin and Le Riche 2024, appendix C).
fn draw(model: &Model, count: usize, seed: u64) -> Result<Arc<Paths>, Error> {
    let dimension = model.kernel().dimension();
    if dimension > 10 {
        return Err(Error(format!(
            "a draw can have at most 10 dimensions, but {dimension} were asked for"
        )));
    }
    let mut anchors = latin_hypercube(100 * dimension, dimension, seed);
    anchors.extend(
        (0..1usize << dimension)
            .flat_map(|corner| (0..dimension).map(move |axis| (corner >> axis & 1) as f64)),
    );
    let prior = model.condition(&Observations::new(dimension)).map_err(described)?;
    prior.sample_paths(&anchors, count, !seed).map(Arc::new).map_err(described)
}

fn function(paths: &Arc<Paths>, index: usize, dimension: usize) -> Result<TestFunction, Error> {
    let domain = Domain::continuous(&Bounds::unit(dimension)).map_err(described)?;
    let path = paths.path(index).ok_or_else(|| described("the path is missing"))?;
    let least = Search::new(0)
        .samples(500 * dimension)
        .starts(16)
        .minimize(&path, &domain)
        .map_err(described)?
        .swap_remove(0);
    let paths = paths.clone();
    let formula = move |x: &[f64], gradient: &mut [f64]| {
        let path = paths.path(index);
        path.and_then(|path| {
            if gradient.is_empty() {
                Some(path.value(x))
            } else {
                path.value_and_gradient(x, gradient)
            }
        })
        .unwrap_or(f64::NAN)
    };
    Ok(TestFunction {
        name: format!("draw{dimension}"),
        bounds: vec![(0.0, 1.0); dimension],
        minimizer: least.x,
        formula: Arc::new(formula),
    })
}

/// A draw on the unit box from the zero-mean process with this kernel. Its minimum is found numerically.
pub fn gp_draw(kernel: impl IntoKernel, seed: u64) -> Result<TestFunction, Error> {
    // The jitter keeps a smooth kernel's weights, and so the rounding in its values, small.
    let model = Model::new(kernel).with_least_jitter(1e-8);
    function(&draw(&model, 1, seed)?, 0, model.kernel().dimension())
}

/// A draw whose minimum is strictly inside the box, and the kernel that it is drawn from: the
/// product of Matérn 5/2 kernels with lengthscales θ√(d/2) (Perrin and Le Riche 2024, §4.2).
pub fn interior_matern_draw(
    dimension: usize,
    theta: f64,
    seed: u64,
) -> Result<(TestFunction, AxisProduct<Matern52>), Error> {
    let kernel =
        AxisProduct::new(Matern52, &vec![theta * (dimension as f64 / 2.0).sqrt(); dimension])
            .map_err(described)?;
    let model = Model::new(kernel.clone()).with_least_jitter(1e-10);
    let inside = |x: &f64| 0.0 < *x && *x < 1.0;
    for round in 0..50 {
        let paths = draw(&model, 64, derive_seed(seed, round))?;
        // A path whose least anchor is a corner is not worth searching.
        let hopeful = |index: &usize| {
            let (within, corners) =
                paths.at_anchors(*index).unwrap_or_default().split_at(100 * dimension);
            within.iter().any(|value| corners.iter().all(|corner| value < corner))
        };
        for index in (0..64).filter(hopeful) {
            let found = function(&paths, index, dimension)?;
            if found.minimizer.iter().all(inside) {
                return Ok((found, kernel));
            }
        }
    }
    Err(Error(format!("no draw with θ = {theta} had its minimum inside the box: take a smaller θ")))
}

/// After Toscano-Palmerin and Frazier (2018, §6.7): a draw on [0, 1]² from the squared exponential
/// with lengthscales 0.15, averaged over its second axis, with noise of standard deviation 0.1.
pub fn averaged_gp_draw(seed: u64) -> Result<AveragedProblem, Error> {
    let formula =
        gp_draw(Radial::new(SquaredExponential, &[0.15; 2]).map_err(described)?, seed)?.formula;
    let exact = formula.clone();
    let bounds = vec![(0.0, 1.0)];
    // Simpson's rule on 32 panels.
    let weight =
        |k: u32| if k.is_multiple_of(32) { 1.0 } else { f64::from(2 + 2 * (k % 2)) } / 96.0;
    let average = move |x: &[f64]| {
        (0..=32).map(|k| weight(k) * exact(&[x[0], f64::from(k) / 32.0], &mut [])).sum::<f64>()
    };
    Ok(AveragedProblem {
        name: "gp-draw",
        minimizer: least_on_grids(&average, &bounds),
        bounds,
        conditions: vec![Condition::Uniform],
        integrand: Arc::new(move |x, w, random| {
            formula(&[x[0], w[0]], &mut []) + 0.1 * random.sample::<f64, _>(StandardNormal)
        }),
        average: Arc::new(average),
    })
}
