//! Where next: the first trials, the region, the turn between local and global, and the method.
//!
//! Nothing here knows how a model was chosen.

mod design;
mod local;
pub(super) mod methods;
mod proposal;

use slopewise_inner_optimizers::{Stream, derive_seed};

use super::length;
use super::model::{Models, review};
use crate::problem::{Planned, Problem, Reported};
use crate::{Error, Note};

/// The next `count` trials, or fewer if a finite space runs out.
pub(crate) fn suggest(problem: &Problem, count: usize) -> Result<(Vec<Planned>, Vec<Note>), Error> {
    let (problem, mut notes) = review(problem)?;
    let batch = if design::applies(&problem) {
        design::next(&problem, count)?
    } else if let Some(batch) = local::refine(&problem, count)? {
        batch
    } else {
        let models = Models::fit(&problem)?;
        notes.extend(models.notes());
        let strategy = methods::strategy(&problem, &models, &mut notes)?;
        proposal::propose(&models, &problem, &*strategy, count)?
    };
    let direction = batch.direction.or_else(|| random_direction(&problem));
    let planned = batch
        .points
        .chunks(problem.dimension())
        .map(|x| Planned { x: x.to_vec(), direction: direction.clone() });
    Ok((planned.collect(), notes))
}

/// For the initial design, and for methods that cannot choose a direction.
fn random_direction(problem: &Problem) -> Option<Vec<f64>> {
    let Reported::Direction(axes) = &problem.reported else { return None };
    let (mut stream, mut direction) =
        (Stream::new(derive_seed(problem.step_seed(), u64::MAX)), vec![0.0; problem.dimension()]);
    axes.iter().for_each(|&axis| direction[axis] = stream.normal());
    let length = length(&direction);
    Some(direction.iter().map(|entry| entry / length).collect())
}
