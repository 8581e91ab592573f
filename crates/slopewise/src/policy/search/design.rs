//! The first trials, before there is anything to model.

use std::collections::HashSet;

use slopewise_acquisition::Batch;
use slopewise_inner_optimizers::normal;

use crate::Error;
use crate::problem::{Condition, FidelityAxis, NORMAL_SPREAD, Problem, Reported};

fn size(problem: &Problem) -> usize {
    let with_gradients = matches!(&problem.reported, Reported::Partials(axes) if 2 * axes.len() > problem.dimension());
    problem
        .initial_trials
        .unwrap_or(2 + problem.dimension() * if with_gradients { 1 } else { 3 } / 2)
}

/// Whether the next trials come from the design. It goes on while most of it is still pending, and
/// while the results are all alike.
pub(super) fn applies(problem: &Problem) -> bool {
    let records = &problem.records;
    let differs = |record: &crate::problem::Record| {
        let sloped = record.partials.iter().any(|partial| partial.1 != 0.0)
            || record.slope.as_ref().is_some_and(|slope| slope.1 != 0.0);
        sloped || record.value != records[0].value || record.constraints != records[0].constraints
    };
    problem.trial_count() < size(problem)
        || 2 * records.len() < size(problem)
        || !records.iter().any(differs)
}

/// The next points of a space-filling sequence that no trial has yet.
pub(super) fn next(problem: &Problem, count: usize) -> Result<Batch, Error> {
    let (domain, dimension, used) =
        (problem.measurable()?, problem.dimension(), problem.trial_count());
    let key = |x: &[f64]| x.iter().map(|entry| (entry + 0.0).to_bits()).collect::<Vec<_>>();
    let trials = problem
        .records
        .iter()
        .map(|record| &record.x)
        .chain(&problem.failed)
        .chain(problem.pending.iter().map(|trial| &trial.x));
    let (mut taken, mut points): (HashSet<_>, Vec<f64>) =
        (trials.map(|x| key(x)).collect(), Vec::new());
    let mut take = |candidates: &[f64]| {
        let room = count - points.len() / dimension;
        points.extend(
            candidates.chunks(dimension).filter(|x| taken.insert(key(x))).take(room).flatten(),
        );
        points.len() == count * dimension
    };
    let shaped = |total: usize| {
        let mut sequence = domain.sample(total, problem.seed);
        sequence.chunks_mut(dimension).enumerate().for_each(|(index, x)| shape(problem, index, x));
        sequence.split_off((used * dimension).min(sequence.len()))
    };
    // On a finite domain the sequence repeats itself, and may miss the last few points.
    let plenty = 8 * (used + count) + 64;
    let filled = take(&shaped(used + count))
        || take(&shaped(plenty))
        || take(&domain.sample(plenty, problem.seed))
        || take(&domain.points(plenty).unwrap_or_default());
    if !filled && problem.may_repeat() {
        let missing = count - points.len() / dimension;
        points.extend(domain.sample(missing, problem.step_seed()));
    }
    if points.is_empty() && count > 0 { Err(Error::Exhausted) } else { Ok(Batch::new(points)) }
}

/// Draws normal conditions from their distribution, and takes two trials in three at the cheapest
/// fidelities.
fn shape(problem: &Problem, index: usize, x: &mut [f64]) {
    for (w, condition) in x[problem.domain.dimension()..].iter_mut().zip(&problem.environment) {
        if let Condition::Normal = condition {
            *w = (0.5 + NORMAL_SPREAD * normal::quantile(*w)).clamp(0.0, 1.0);
        }
    }
    let (Some(fidelity), Some(last)) = (&problem.fidelity, x.last_mut()) else { return };
    let mut others = match fidelity {
        FidelityAxis::Continuous { .. } => vec![0.0, 0.5, 1.0],
        FidelityAxis::Levels { levels, .. } => levels.clone(),
        FidelityAxis::Sources { costs, .. } => {
            (0..costs.len()).map(|source| source as f64).collect()
        }
    };
    others.retain(|&other| other != fidelity.full());
    others.sort_by(|a, b| fidelity.cost_at(*a).total_cmp(&fidelity.cost_at(*b)));
    *last = if index % 3 == 2 || others.is_empty() {
        fidelity.full()
    } else {
        others[(index - index / 3) % others.len()]
    };
}
