//! The steps that go by the models of the whole space.

use slopewise_acquisition::{Batch, ExpectedImprovement};
use slopewise_numerics::vector::square_distance;

use super::design;
use super::execute::Context;
use crate::acquisition::{Hypervolume, Modelled, methods};
use crate::diagnosis::View;
use crate::model::Models;
use crate::model::recipe::{RESTART, Recipe};
use crate::problem::subset::SEARCH_TRIALS;
use crate::problem::{Error, Finding, Method, Noise, Outcome, Record};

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
        let recipe =
            if view.is_mostly_local() { &RESTART } else { Recipe::of_the_whole(view.space) };
        let models =
            Models::global(view, recipe, SEARCH_TRIALS, self.memory)?.avoiding_gaps(view)?;
        self.report(&models);
        Ok(Modelled { view, models: self.global.get_or_init(|| models) })
    }

    /// Passes on what the user should know of some models.
    pub(super) fn report(&mut self, models: &Models) {
        let view = self.view;
        // What an exact trial has found needs no word before the next trial, only with the answer.
        let is_news = |finding: &Finding| match *finding {
            Finding::Surprise { outcome: Outcome::Objective(index), .. } => {
                view.series(index).quality.noise != Noise::Exact
            }
            _ => true,
        };
        self.findings.extend(models.findings().into_iter().filter(is_news));
    }
}

/// The points that `method` values most.
pub(super) fn maximize(mut context: Context<'_>, method: Method) -> Result<Batch, Error> {
    let modelled = context.modelled()?;
    let strategy = methods::strategy(method, modelled, context.findings)?;
    let mut batch = context.propose(modelled, &*strategy, 0)?;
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

/// The point of a surprisingly good result, unless it has been run again or cannot be.
pub(super) fn confirm(mut context: Context<'_>) -> Result<Option<Batch>, Error> {
    let Modelled { view, models } = context.modelled()?;
    if !view.diagnosis.allows_repeats || view.definition.strategy.is_some() {
        return Ok(None);
    }
    let each = models.objectives.iter().zip(&view.diagnosis.objectives);
    let doubtful = each.filter(|(_, quality)| quality.noise != Noise::Exact);
    for surprise in doubtful.flat_map(|(process, _)| &process.surprises) {
        let record = &surprise.record;
        if surprise.is_good()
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
        return context.propose(modelled, &ExpectedImprovement::new(), 0).map(Some);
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
    let measured = context.view.data.measured_objectives();
    let hypervolume = match thresholds {
        Thresholds::Near => Hypervolume::new(modelled, &measured)?,
        Thresholds::Far => Hypervolume::new(modelled, &measured)?.with_far_thresholds(),
    };
    context.propose(modelled, &hypervolume, hypervolume.first())
}
