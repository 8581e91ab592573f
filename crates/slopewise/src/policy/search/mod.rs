//! Where next: the first trials, the region, the turn between local and global, and the method.
//!
//! Nothing here knows how a model was chosen.

mod basin;
mod design;
mod global;
mod local;
pub(super) mod methods;
mod proposal;
mod region;
mod repeat;
mod steps;

use slopewise_acquisition::Batch;
use slopewise_inner_optimizers::{Stream, derive_seed};

use super::model::review;
use super::{Finding, length};
use crate::Error;
use crate::problem::{Planned, Problem, Reported};

pub(crate) struct Suggestion {
    pub(crate) planned: Planned,
    /// A finished trial at this very point. Its settings must be copied, since a trip from the
    /// unit box to the user's units can change their last bits.
    pub(crate) repeat_of: Option<u64>,
}

/// The next `count` trials, or fewer if a finite space runs out.
pub(crate) fn suggest(
    problem: Problem,
    count: usize,
) -> Result<(Vec<Suggestion>, Vec<Finding>), Error> {
    let (mut problem, mut findings) = review(problem)?;
    let mut planned = Vec::new();
    if let Some(x) = repeat::to_settle_exactness(&problem) {
        planned.push(Planned { x, direction: random_direction(&problem) });
        problem.pending.extend_from_slice(&planned);
    }
    let count = count - planned.len();
    let batch = if count == 0 {
        Batch::default()
    } else if design::applies(&problem) {
        design::next(&problem, count)?
    } else if let Some(batch) = local::step(&problem, count, &mut findings)? {
        batch
    } else {
        global::step(&problem, count, &mut findings)?
    };
    let direction = batch.direction.or_else(|| random_direction(&problem));
    for x in batch.points.chunks(problem.dimension()) {
        planned.push(Planned { x: x.to_vec(), direction: direction.clone() });
    }
    let suggestion = |planned: Planned| {
        let same = problem.records.iter().find(|record| record.x == planned.x);
        Suggestion { repeat_of: same.map(|record| record.trial), planned }
    };
    Ok((planned.into_iter().map(suggestion).collect(), findings))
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
