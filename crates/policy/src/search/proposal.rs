//! A strategy's batch, with pending trials allowed for and repeats ruled out.

use slopewise_acquisition::{Batch, Strategy};

use super::supported;
use crate::acquisition::Modelled;
use crate::problem::{Error, Record, Space};

/// What a strategy is asked for.
#[derive(Clone, Copy)]
pub(super) struct Request {
    /// The objective whose situation the strategy is given.
    pub(super) objective: usize,
    pub(super) count: usize,
    /// Whether a noisy point may be run again.
    pub(super) repeats: bool,
}

/// The strategy's points, which are fewer than requested if a finite space runs out.
pub(super) fn propose(
    modelled: Modelled<'_>,
    strategy: &dyn Strategy,
    request: Request,
) -> Result<Batch, Error> {
    let Modelled { view, models } = modelled;
    let Request { objective, count, repeats } = request;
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
    let fresh = situation.clone().without_repeats(&excluded);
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

/// The finished trials on which a search could land. One that the models do not hold draws no
/// search to it, unless it is a vertex.
fn within_reach(modelled: Modelled<'_>) -> impl Iterator<Item = &Record> {
    let Modelled { view, models } = modelled;
    let bounds = view.space.domain.bounds();
    let real = view.space.real_axes();
    let holds_all = models.held.len() == view.data.finished;
    let is_vertex = move |record: &&Record| {
        let is_at_an_end =
            |&axis: &usize| [bounds.low()[axis], bounds.high()[axis]].contains(&record.x[axis]);
        !holds_all && real.iter().all(is_at_an_end)
    };
    models.held.iter().chain(view.data.records().filter(is_vertex))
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
