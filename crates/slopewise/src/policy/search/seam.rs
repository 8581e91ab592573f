//! Local steps across the seam of a periodic axis.
//!
//! Neighbourhoods and regions measure straight distances. So for a local step, each circle whose
//! seam is near the best trial is turned by half. A finer turn would change with every gain, and
//! no fit could be remembered.

use slopewise_acquisition::Batch;

use super::local;
use crate::Error;
use crate::policy::Finding;
use crate::problem::Problem;

/// [`local::step`], with the seams out of its way.
pub(super) fn local_step(
    problem: &Problem,
    count: usize,
    findings: &mut Vec<Finding>,
) -> Result<Option<Batch>, Error> {
    let axes = axes_to_turn(problem);
    if axes.is_empty() {
        return local::step(problem, count, findings);
    }
    let mut turned = problem.clone();
    let finished = turned.records.iter_mut().map(|record| &mut record.x).chain(&mut turned.failed);
    for x in finished.chain(turned.pending.iter_mut().map(|trial| &mut trial.x)) {
        turn(x, &axes);
    }
    let Some(mut batch) = local::step(&turned, count, findings)? else { return Ok(None) };
    for x in batch.points.chunks_mut(problem.dimension()) {
        turn(x, &axes);
        problem.domain.bounds().clamp(x);
    }
    Ok(Some(batch))
}

/// An axis that a rule or a condition is tied to has a seam that means something.
fn axes_to_turn(problem: &Problem) -> Vec<usize> {
    let domain = &problem.domain;
    let mut axes: Vec<usize> = problem.geometry.circles.iter().map(|circle| circle.axis).collect();
    axes.retain(|&axis| domain.is_continuous(axis) && !domain.is_tied(axis));
    if !axes.is_empty() {
        let best = problem.best();
        axes.retain(|&axis| best.is_some_and(|best| !(0.25..0.75).contains(&best.x[axis])));
    }
    axes
}

/// Half a turn, which is its own inverse.
fn turn(x: &mut [f64], axes: &[usize]) {
    for &axis in axes {
        x[axis] += if x[axis] < 0.5 { 0.5 } else { -0.5 };
    }
}
