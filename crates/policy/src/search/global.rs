//! The steps that go by the models of the whole space.

use slopewise_acquisition::{Batch, ExpectedImprovement};
use slopewise_numerics::vector::square_distance;

use super::design;
use super::execute::Context;
use super::proposal::{Request, propose};
use crate::acquisition::{Hypervolume, Modelled, methods};
use crate::diagnosis::View;
use crate::model::Models;
use crate::model::recipe::{GLOBAL, RESTART};
use crate::problem::subset::SEARCH_TRIALS;
use crate::problem::{Error, Method, Record};

/// Under a method that only seeks to learn, one trial in this many may collect a gain.
const EXPLOITING_PERIOD: usize = 4;
/// A point this near to a trial on each axis, in the mean square, all but repeats it.
const SAME_PLACE: f64 = 1e-3;

impl<'a> Context<'a> {
    /// The study with its models of the whole space, which are fitted once for all steps.
    pub(super) fn modelled(&mut self) -> Result<Modelled<'a>, Error> {
        let view = self.view;
        if let Some(models) = self.global.get() {
            return Ok(Modelled { view, models });
        }
        let recipe = if view.is_mostly_local() { &RESTART } else { &GLOBAL };
        let models =
            Models::global(view, recipe, SEARCH_TRIALS, self.memory)?.avoiding_gaps(view)?;
        self.findings.extend(models.findings());
        Ok(Modelled { view, models: self.global.get_or_init(|| models) })
    }

    /// The step's request to a strategy for the first objective.
    pub(super) fn request(&self) -> Request {
        Request { objective: 0, count: self.count, repeats: self.repeats }
    }
}

/// The points that `method` values most.
pub(super) fn maximize(mut context: Context<'_>, method: Method) -> Result<Batch, Error> {
    let modelled = context.modelled()?;
    let strategy = methods::strategy(method, modelled, context.findings)?;
    let mut batch = propose(modelled, &*strategy, context.request())?;
    if context.view.is_mostly_local() {
        start_afresh(context.view, &mut batch, context.repeats)?;
    }
    Ok(batch)
}

/// Puts design points in place of those that all but repeat a trial. The global model cannot tell
/// that a descent has ended there, and would keep going back.
fn start_afresh(view: View<'_>, batch: &mut Batch, repeats: bool) -> Result<(), Error> {
    let dimension = view.space.dimension();
    let is_old = |x: &&mut [f64]| {
        let is_near =
            |record: &Record| square_distance(&record.x, x) < SAME_PLACE.powi(2) * dimension as f64;
        view.data.records().any(is_near)
    };
    let old: Vec<&mut [f64]> = batch.points.chunks_mut(dimension).filter(is_old).collect();
    if !old.is_empty() {
        let fresh = design::next(view, old.len(), repeats)?;
        for (x, fresh) in old.into_iter().zip(fresh.points.chunks(dimension)) {
            x.copy_from_slice(fresh);
        }
    }
    Ok(())
}

/// The point of a result that a model left out as too good to be true, unless it has been run again.
pub(super) fn confirm(mut context: Context<'_>) -> Result<Option<Batch>, Error> {
    let Modelled { view, models } = context.modelled()?;
    if !context.repeats || view.definition.strategy.is_some() {
        return Ok(None);
    }
    for outlier in models.objectives.iter().flat_map(|process| &process.outliers) {
        let record = &outlier.record;
        if record.value < outlier.expected
            && record.is_feasible
            && view.data.runs_at(&record.x) == 1
            && view.space.measurable()?.contains(&record.x)
        {
            return Ok(Some(Batch::new(record.x.clone())));
        }
    }
    Ok(None)
}

/// EI's point, if it is due under a method that only seeks to learn.
///
/// The knowledge gradient and the entropies learn where an optimum is from around it. With exact
/// values the answer is the best trial, so a gain that the model is sure of must be collected. While
/// nothing is feasible, so must a feasible trial: they would as soon measure between the old ones.
pub(super) fn exploit(mut context: Context<'_>) -> Result<Option<Batch>, Error> {
    let modelled = context.modelled()?;
    let Modelled { view, models } = modelled;
    if !view.space.conditions.is_single() || !models.look_exact() {
        return Ok(None);
    }
    let first = view.data.count();
    let is_due = first.next_multiple_of(EXPLOITING_PERIOD) < first + context.remaining;
    if view.data.has_nothing_feasible() || (is_due && methods::gain_is_certain(modelled)?) {
        return propose(modelled, &ExpectedImprovement::new(), context.request()).map(Some);
    }
    Ok(None)
}

/// Where the thresholds lie that the user did not give.
pub(super) enum Thresholds {
    /// A little beyond the front's ends.
    Near,
    /// Beyond the worst results.
    Far,
}

/// The points of the greatest expected hypervolume improvement.
pub(super) fn hypervolume(
    mut context: Context<'_>,
    thresholds: Thresholds,
) -> Result<Batch, Error> {
    let modelled = context.modelled()?;
    let objectives = &context.view.data.objectives;
    // An objective that was added midway has no say until it has been measured.
    let measured: Vec<usize> =
        (0..objectives.len()).filter(|&index| !objectives[index].is_empty()).collect();
    let hypervolume = match thresholds {
        Thresholds::Near => Hypervolume::new(modelled, &measured)?,
        Thresholds::Far => Hypervolume::new(modelled, &measured)?.with_far_thresholds(),
    };
    propose(modelled, &hypervolume, Request { objective: hypervolume.first(), ..context.request() })
}
