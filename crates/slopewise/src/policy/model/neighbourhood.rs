//! A model of one trial's neighbours alone.

use slopewise_inner_optimizers::Bounds;

use super::Models;
use super::data::rows;
use crate::Error;
use crate::policy::square_distance;
use crate::problem::{NoiseModel, Problem, Record};

/// The problem around `centre` and its model, if there are enough trials for one.
pub(super) fn around(
    problem: &Problem,
    centre: &Record,
) -> Result<Option<(Problem, Models)>, Error> {
    let (real, discrete): (Vec<usize>, Vec<usize>) =
        (0..problem.dimension()).partition(|&axis| problem.domain.is_continuous(axis));
    if real.is_empty()
        || problem.is_indirect()
        || problem.kernel.is_some()
        || problem.noise == NoiseModel::Varying
    {
        return Ok(None);
    }
    // A quadratic has this many terms; in many dimensions the model must do with fewer.
    let terms = ((real.len() + 1) * (real.len() + 2) / 2).min(4 * real.len());
    let wanted = 5 * terms / 2 / rows(centre) + 4;
    let alike = problem
        .records
        .iter()
        .filter(|record| discrete.iter().all(|&axis| record.x[axis] == centre.x[axis]));
    let mut near: Vec<(f64, &Record)> =
        alike.map(|record| (square_distance(&record.x, &centre.x), record)).collect();
    if near.len() < wanted {
        return Ok(None);
    }
    near.sort_by(|a, b| a.0.total_cmp(&b.0));
    near.truncate(wanted);
    let radius = 0.6 * (near[wanted / 2].0 / real.len() as f64).sqrt();
    let ends = |(axis, &x): (usize, &f64)| {
        if real.contains(&axis) { (x - radius, x + radius) } else { (x, x) }
    };
    let region = Bounds::new(&centre.x.iter().enumerate().map(ends).collect::<Vec<_>>())?;
    // In a smaller box the differences between values are rounding error.
    let Some(domain) = problem.domain.shrink(&region).filter(|_| radius > 1e-8) else {
        return Ok(None);
    };
    let reach = near[near.len() - 1].0;
    let failed = problem
        .failed
        .iter()
        .filter(|x| square_distance(x, &centre.x) <= 4.0 * reach)
        .cloned()
        .collect();
    let records = near.into_iter().map(|(_, record)| record.clone()).collect();
    // Its own trials are fewer than the study's, so it takes the study's seed for this step.
    let local = Problem {
        domain,
        records,
        failed,
        seed: problem.step_seed(),
        repeats: false,
        ..problem.clone()
    };
    let models = Models::fit(&local)?;
    Ok(Some((local, models)))
}
