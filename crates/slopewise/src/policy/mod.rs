//! The default policy: from a study's trials to its model and its next points.
//!
//! Everything here is a pure function of the [`Problem`]. `docs/policy.md` gives the reason for each part.

mod data;
mod design;
mod diagnostics;
mod local;
mod methods;
mod models;
mod prior;
mod process;
mod selection;
mod surrogate;
mod warp;

use slopewise_inner_optimizers::{Stream, derive_seed};

use crate::problem::{Planned, Problem, Reported};
use crate::{Error, Method, Note};
pub(crate) use methods::check;
use models::Models;
pub(crate) use surrogate::Surrogate;

/// The next `count` trials, or fewer if a finite space runs out.
pub(crate) fn suggest(problem: &Problem, count: usize) -> Result<(Vec<Planned>, Vec<Note>), Error> {
    let (problem, mut notes) = diagnostics::review(problem)?;
    let batch = if design::applies(&problem) {
        design::next(&problem, count)?
    } else if let Some(batch) = local::refine(&problem, count)? {
        batch
    } else {
        let models = Models::fit(&problem)?;
        notes.extend(models.notes());
        let strategy = methods::strategy(&problem, &models, &mut notes)?;
        models.propose(&problem, &*strategy, count)?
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

pub(crate) fn length(v: &[f64]) -> f64 {
    v.iter().fold(0.0, |length, entry| entry.hypot(length))
}

fn square_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

impl Problem {
    /// The number of axes of a trial.
    fn dimension(&self) -> usize {
        self.domain.dimension() + self.environment.len() + usize::from(self.fidelity.is_some())
    }

    /// Whether the objective is something other than what one trial measures.
    fn is_indirect(&self) -> bool {
        self.dimension() > self.domain.dimension()
    }

    fn trial_count(&self) -> usize {
        self.records.len() + self.failed.len() + self.pending.len()
    }

    /// Differs from one suggestion to the next.
    fn step_seed(&self) -> u64 {
        derive_seed(self.seed, self.trial_count() as u64)
    }

    fn is_automatic(&self) -> bool {
        self.method == Method::Auto && self.strategy.is_none()
    }

    /// Whether the measurements of a finished trial meet the constraints.
    fn is_feasible(&self, record: &crate::problem::Record) -> bool {
        let holds = |(value, (low, high)): (&Option<f64>, &(f64, f64))| {
            value.is_some_and(|value| (*low..=*high).contains(&value))
        };
        record.constraints.iter().zip(&self.constraints).all(holds)
    }
}
