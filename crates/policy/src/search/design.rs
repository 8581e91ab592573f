//! The step that takes space-filling points.

use std::collections::HashSet;

use slopewise_acquisition::Batch;

use crate::diagnosis::View;
use crate::problem::Error;

/// Continuous coordinates are told apart on a grid this fine, since a trip through the user's units
/// changes their last bits.
const KEY_CELLS: f64 = (1u64 << 36) as f64;
/// A batch's shared values are chosen among those of this many points.
const SHARED_CANDIDATES: usize = 8;

/// The design's next `count` points. If they run out, `repeats` says whether noisy ones may be run again.
pub(super) fn next(view: View<'_>, count: usize, repeats: bool) -> Result<Batch, Error> {
    let shared = view.space.open_shared_axes();
    if shared.is_empty() || count > 1 {
        return untried(view, count, repeats);
    }
    // Batches take every so many points of the sequence, and those lie close together on one axis.
    let remoteness = |x: &[f64]| {
        let gap = |other: &[f64], axis: usize| (x[axis] - other[axis]).abs().min(1.0);
        let distance = |other| shared.iter().map(|&axis| gap(other, axis)).sum::<f64>();
        view.data.tried().map(distance).fold(f64::INFINITY, f64::min)
    };
    let candidates = untried(view, SHARED_CANDIDATES, repeats)?.points;
    let candidates = candidates.chunks(view.space.dimension()).rev();
    let farthest = candidates.max_by(|a, b| remoteness(a).total_cmp(&remoteness(b)));
    Ok(Batch::new(farthest.ok_or(Error::Exhausted)?.to_vec()))
}

/// The next points of the space-filling sequence that no trial has yet.
fn untried(view: View<'_>, count: usize, repeats: bool) -> Result<Batch, Error> {
    let domain = view.space.measurable()?;
    let dimension = view.space.dimension();
    let used = view.data.count();
    let cell = |(axis, &entry): (usize, &f64)| {
        let scaled = if domain.is_continuous(axis) { (entry * KEY_CELLS).round() } else { entry };
        (scaled + 0.0).to_bits()
    };
    let key = |x: &[f64]| x.iter().enumerate().map(cell).collect::<Vec<_>>();
    let mut taken: HashSet<_> = view.data.tried().map(key).collect();
    let mut points: Vec<f64> = Vec::new();
    let mut take = |candidates: &[f64]| {
        let room = count - points.len() / dimension;
        points.extend(
            candidates.chunks(dimension).filter(|x| taken.insert(key(x))).take(room).flatten(),
        );
        points.len() == count * dimension
    };
    let unused = |total: usize| {
        let mut sequence = view.design().points(&domain, total);
        sequence.split_off((used * dimension).min(sequence.len()))
    };
    // On a finite domain the sequence repeats itself, and may miss the last few points.
    let plenty = 8 * (used + count) + 64;
    let filled = take(&unused(used + count))
        || take(&unused(plenty))
        || take(&domain.sample(plenty, view.definition.seed))
        || take(&domain.points(plenty).unwrap_or_default());
    if !filled && repeats && !view.diagnosis.is_known_exact() {
        let missing = count - points.len() / dimension;
        points.extend(domain.sample(missing, view.seed()));
    }
    if points.is_empty() && count > 0 { Err(Error::Exhausted) } else { Ok(Batch::new(points)) }
}
