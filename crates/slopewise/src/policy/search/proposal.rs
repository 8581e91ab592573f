//! A strategy's batch, with pending trials allowed for and repeats ruled out.

use slopewise_acquisition::{Batch, Strategy};

use super::supported;
use crate::Error;
use crate::policy::model::{Models, subset};
use crate::problem::Problem;

pub(super) fn propose(
    models: &Models,
    problem: &Problem,
    strategy: &dyn Strategy,
    count: usize,
) -> Result<Batch, Error> {
    let pending = problem.pending.iter();
    let situation = pending
        .fold(supported::situation(strategy, models, problem)?, |situation, trial| {
            situation.pending(&trial.x, trial.direction.as_deref())
        });
    // A search can only land on a trial that the model does not hold if it is a vertex.
    let bounds = problem.domain.bounds();
    let real = problem.real_axes();
    let is_vertex = |x: &[f64]| {
        real.iter().all(|&axis| x[axis] == bounds.low()[axis] || x[axis] == bounds.high()[axis])
    };
    let held = subset::at_most(problem, &problem.records, subset::SEARCH_TRIALS);
    let vertices = problem
        .records
        .iter()
        .filter(|record| held.len() < problem.records.len() && is_vertex(&record.x));
    let finished = held
        .iter()
        .copied()
        .chain(vertices)
        .map(|record| &record.x)
        .filter(|_| models.is_exact(problem) || !problem.repeats);
    let excluded: Vec<f64> = finished.chain(&problem.failed).flatten().copied().collect();
    let mut batch =
        match supported::batch(strategy, situation.clone().without_repeats(&excluded), count) {
            Err(slopewise_acquisition::Error::Exhausted) => Batch::default(),
            found => found?,
        };
    // With noise, a finite space that has run out of fresh points can still be measured again.
    let missing = count.saturating_sub(batch.points.len() / problem.dimension());
    if missing > 0 && problem.may_repeat() {
        let situation = batch
            .points
            .chunks(problem.dimension())
            .fold(situation, |situation, x| situation.pending(x, None));
        let more = supported::batch(strategy, situation, missing)?;
        batch.points.extend(more.points);
        batch.direction = batch.direction.or(more.direction);
    }
    check_proposal(problem, strategy, &batch, count)?;
    Ok(batch)
}

/// A strategy's batch within a region, unless that has too few points.
pub(super) fn whole_batch(
    local: &Problem,
    models: &Models,
    strategy: &dyn Strategy,
    count: usize,
) -> Result<Option<Batch>, Error> {
    match propose(models, local, strategy, count) {
        Ok(batch) if batch.points.len() == count * local.dimension() => Ok(Some(batch)),
        Ok(_) | Err(Error::Exhausted) => Ok(None),
        Err(error) => Err(error),
    }
}

/// A user's strategy may return anything.
fn check_proposal(
    problem: &Problem,
    strategy: &dyn Strategy,
    batch: &Batch,
    count: usize,
) -> Result<(), Error> {
    let domain = problem.measurable()?;
    let dimension = problem.dimension();
    let fits = |v: &[f64]| v.len() == dimension && v.iter().all(|entry| entry.is_finite());
    let inside = batch.points.chunks(dimension).all(|x| fits(x) && domain.contains(x));
    if !inside
        || batch.points.len() > count * dimension
        || !batch.direction.as_deref().is_none_or(fits)
    {
        let name = strategy.name();
        return Err(Error::Unsupported(format!(
            "the strategy {name} must propose at most {count} points of the domain, but gave {batch:?}"
        )));
    }
    if batch.points.is_empty() && count > 0 { Err(Error::Exhausted) } else { Ok(()) }
}
