//! A strategy's batch, with pending trials allowed for and repeats ruled out.

use slopewise_acquisition::{Batch, Strategy};

use super::execute::Context;
use super::supported;
use crate::acquisition::Modelled;
use crate::diagnosis::Plateaus;
use crate::problem::{Error, Finding, Record, Space};

/// Trials this near on every axis are as good as repeats of each other.
const NEAR_REPEAT: f64 = 0.01;

impl Context<'_> {
    /// The step's points by a strategy, which is given the situation of one objective. They are
    /// fewer than the step's share if a finite space runs out.
    pub(super) fn propose(
        &mut self,
        modelled: Modelled<'_>,
        strategy: &dyn Strategy,
        objective: usize,
    ) -> Result<Batch, Error> {
        let batch = propose(modelled, strategy, objective, self.count, self.repeats)?;
        // Near an exact optimum, close points refine it and repeat nothing.
        let trials = near_repeats(&batch, modelled.view.space.dimension());
        if trials > 0 && !modelled.models.look_exact() {
            self.findings.push(Finding::NearRepeats { trials });
        }
        Ok(batch)
    }
}

/// How many points of a batch all but repeat an earlier one of it.
fn near_repeats(batch: &Batch, dimension: usize) -> usize {
    let points: Vec<&[f64]> = batch.points.chunks(dimension).collect();
    let are_near = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| (a - b).abs() < NEAR_REPEAT);
    let repeats =
        |&index: &usize| points[..index].iter().any(|other| are_near(other, points[index]));
    (0..points.len()).filter(repeats).count()
}

fn propose(
    modelled: Modelled<'_>,
    strategy: &dyn Strategy,
    objective: usize,
    count: usize,
    repeats: bool,
) -> Result<Batch, Error> {
    let Modelled { view, models } = modelled;
    let dimension = view.space.dimension();
    let mut situation = supported::situation(strategy, modelled, objective)?;
    for planned in &view.data.pending {
        situation = situation.pending(&planned.x, planned.direction.as_deref());
    }
    let mut excluded = Vec::new();
    if models.look_exact() || !repeats {
        excluded.extend(within_reach(modelled).flat_map(|record| &record.x));
    }
    excluded.extend(models.failed.iter().flat_map(|failure| &failure.x));
    let mut fresh = situation.clone().without_repeats(&excluded);
    if let Some(plateaus) = Plateaus::to_avoid(view) {
        fresh = fresh.only_where(move |x| !plateaus.contain(x));
    }
    let mut batch = match supported::batch(strategy, fresh, count) {
        Err(slopewise_acquisition::Error::Exhausted) => Batch::default(),
        found => found?,
    };
    // With noise, a finite space that has run out of fresh points can still be measured again.
    let missing = count.saturating_sub(batch.points.len() / dimension);
    let is_known_exact = models.objectives.iter().all(|process| process.is_known_exact());
    if missing > 0 && repeats && !is_known_exact {
        for x in batch.points.chunks(dimension) {
            situation = situation.pending(x, None);
        }
        let more = supported::batch(strategy, situation, missing)?;
        batch.points.extend(more.points);
        batch.direction = batch.direction.or(more.direction);
    }
    check_proposal(view.space, strategy, &batch, count)?;
    Ok(batch)
}

/// The finished trials on which a search could land. In the whole space, one that the models do not
/// hold draws no search to it, unless it is a vertex. In a region any may, as one of another branch.
fn within_reach(modelled: Modelled<'_>) -> impl Iterator<Item = &Record> {
    let Modelled { view, models } = modelled;
    let bounds = view.space.domain.bounds();
    let is_a_region = bounds != view.definition.space.domain.bounds();
    let real = view.space.real_axes();
    let holds_all = models.held.len() == view.data.finished;
    let could_be_met = move |record: &&Record| {
        let is_at_an_end =
            |&axis: &usize| [bounds.low()[axis], bounds.high()[axis]].contains(&record.x[axis]);
        let is_inside =
            |&axis: &usize| (bounds.low()[axis]..=bounds.high()[axis]).contains(&record.x[axis]);
        match (holds_all, is_a_region) {
            (true, _) => false,
            (false, true) => real.iter().all(is_inside),
            (false, false) => real.iter().all(is_at_an_end),
        }
    };
    models.held.iter().chain(view.data.records().filter(could_be_met))
}

/// Refuses what is no batch of the space, since a user's strategy may return anything.
fn check_proposal(
    space: &Space,
    strategy: &dyn Strategy,
    batch: &Batch,
    count: usize,
) -> Result<(), Error> {
    let domain = space.measurable()?;
    let dimension = space.dimension();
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
