//! Where next: the first trials, the region, the turn between local and global, and the method.
//!
//! Nothing here knows how a model was chosen.

mod basin;
mod design;
mod global;
mod local;
mod proposal;
mod region;
mod repeat;
mod seam;
mod shared;
mod slice;
mod steps;
mod supported;
mod trade_offs;
mod weighted_sums;

use slopewise_acquisition::Batch;
use slopewise_inner_optimizers::{Stream, derive_seed};
use slopewise_kernels::Functional;

use super::model::review;
use super::{Finding, length, methods};
use crate::Error;
use crate::problem::{Planned, Problem, Reported};
pub(crate) use shared::suggest;

pub(crate) struct Suggestion {
    pub(crate) planned: Planned,
    /// A finished trial at this very point. Its settings must be copied, since a trip from the
    /// unit box to the user's units can change their last bits.
    pub(crate) repeat_of: Option<u64>,
}

/// The next `count` trials, which need not agree on anything, or fewer if a finite space runs out.
fn unshared(problem: Problem, count: usize) -> Result<(Vec<Suggestion>, Vec<Finding>), Error> {
    let mut findings = Vec::new();
    let (problem, planned) = if problem.aims.is_empty() {
        let (mut problem, found) = review(problem)?;
        findings = found;
        let planned = toward_the_optimum(&mut problem, count, &mut findings)?;
        (problem, planned)
    } else {
        let planned = plan(&problem, trade_offs::step(&problem, count, &mut findings)?);
        (problem, planned)
    };
    let suggestion = |planned: Planned| {
        let same = problem.records.iter().find(|record| record.x == planned.x);
        Suggestion { repeat_of: same.map(|record| record.trial), planned }
    };
    Ok((planned.into_iter().map(suggestion).collect(), findings))
}

fn toward_the_optimum(
    problem: &mut Problem,
    count: usize,
    findings: &mut Vec<Finding>,
) -> Result<Vec<Planned>, Error> {
    let mut planned = Vec::new();
    let repeated = repeat::to_settle_exactness(problem);
    if let Some(x) = repeated.or_else(|| repeat::to_test_a_leader(problem, count)) {
        planned = plan(problem, Batch::new(x));
        problem.pending.extend_from_slice(&planned);
    }
    let count = count - planned.len();
    let batch = if count == 0 {
        Batch::default()
    } else if design::applies(problem) {
        design::next(problem, count)?
    } else if let Some(batch) = seam::local_step(problem, count, findings)? {
        batch
    } else {
        global::step(problem, count, findings)?
    };
    planned.extend(plan(problem, batch));
    Ok(planned)
}

fn plan(problem: &Problem, batch: Batch) -> Vec<Planned> {
    let direction = batch.direction.or_else(|| random_direction(problem));
    let planned = |x: &[f64]| Planned { x: x.to_vec(), direction: direction.clone() };
    batch.points.chunks(problem.dimension()).map(planned).collect()
}

/// Refuses, before any evaluation is spent, a problem without trials that cannot work.
pub(crate) fn check(problem: &Problem) -> Result<(), Error> {
    /// Enough to meet every choice of a small parameter.
    const POINTS: usize = 16;
    methods::check(problem)?;
    let Some(kernel) = &problem.kernel else { return Ok(()) };
    // A kernel whose unordered axes are not the study's refuses some point of the design.
    for x in design::next(problem, POINTS)?.points.chunks(problem.dimension()) {
        kernel.check(Functional::value(x))?;
    }
    Ok(())
}

/// For the initial design, and for methods that cannot choose a direction.
fn random_direction(problem: &Problem) -> Option<Vec<f64>> {
    let Reported::Direction(axes) = &problem.reported else { return None };
    let mut stream = Stream::new(derive_seed(problem.step_seed(), u64::MAX));
    let mut direction = vec![0.0; problem.dimension()];
    for &axis in axes {
        direction[axis] = stream.normal();
    }
    let length = length(&direction);
    Some(direction.iter().map(|entry| entry / length).collect())
}
