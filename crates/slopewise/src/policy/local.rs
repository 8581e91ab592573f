//! Local refinement of exact problems.
//!
//! One stationary model of the whole space cannot resolve the last digits of an optimum: its scale
//! is set by the worst values, and its lengthscales by the far ones. So some steps use a model of
//! the best trial's neighbours alone, in a box around it.

use slopewise_acquisition::{Batch, ExpectedImprovement};
use slopewise_inner_optimizers::Bounds;

use super::models::Models;
use super::{knob, square_distance};
use crate::Error;
use crate::problem::{NoiseModel, Problem, Record};

/// The next trials, if it is local refinement's turn and it still has something to gain.
pub(super) fn refine(problem: &Problem, count: usize) -> Result<Option<Batch>, Error> {
    let dimension = problem.dimension();
    let real = (0..problem.domain.dimension()).all(|axis| problem.domain.is_continuous(axis));
    if !problem.is_automatic()
        || problem.is_indirect()
        || problem.kernel.is_some()
        || problem.noise != NoiseModel::Exact
        || !real
        || knob("local", 1.0) == 0.0
    {
        return Ok(None);
    }
    let eligible =
        problem.records.iter().enumerate().filter(|(_, record)| {
            problem.is_feasible(record) && problem.domain.contains(&record.x)
        });
    let Some((newest, best)) = eligible.min_by(|a, b| a.1.value.total_cmp(&b.1.value)) else {
        return Ok(None);
    };
    let rows_each = 1 + best.partials.len() + usize::from(best.slope.is_some());
    let quadratic = ((dimension + 1) * (dimension + 2) / 2).min(5 * dimension) as f64;
    let neighbours = ((knob("near", 1.5) * quadratic / rows_each as f64) as usize
        + knob("nearplus", 4.0) as usize)
        .max(3);
    let age = problem.trial_count() - 1 - newest;
    if (problem.records.len() as f64) < knob("after", 1.0) * neighbours as f64
        || problem.records.len() < neighbours
        || (age > 0 && problem.trial_count() / count.max(1) % knob("every", 2.0) as usize == 0)
    {
        return Ok(None);
    }
    let mut near: Vec<(f64, &Record)> = problem
        .records
        .iter()
        .map(|record| (square_distance(&record.x, &best.x).sqrt(), record))
        .collect();
    near.sort_by(|a, b| a.0.total_cmp(&b.0));
    near.truncate(neighbours);
    let radius = knob("radius", 1.0) * near[(knob("rank", 0.5) * neighbours as f64) as usize].0
        / (dimension as f64).sqrt();
    if radius < 1e-8 {
        return Ok(None);
    }
    let region = Bounds::new(&best.x.iter().map(|x| (x - radius, x + radius)).collect::<Vec<_>>())?;
    let Some(domain) = problem.domain.shrink(&region) else { return Ok(None) };
    let local = Problem {
        domain,
        records: near.iter().map(|(_, record)| (*record).clone()).collect(),
        ..problem.clone()
    };
    let models = Models::fit(&local)?;
    Ok(Some(models.propose(&local, &ExpectedImprovement::new(), count)?))
}
