//! Fronts of measured or predicted losses, their thresholds, and weights along them.

use slopewise_acquisition::pareto;
use slopewise_inner_optimizers::Stream;
use slopewise_numerics::order::sort_numbers;

use super::{Data, Definition, Error, Objective, ends, median};

/// An inferred threshold lies this share of the front's extent beyond its end, so that its ends
/// can move outward.
pub(crate) const MARGIN: f64 = 0.2;

/// The eligible trials that no other beats in every objective, by measured values, oldest first.
pub(crate) fn measured(definition: &Definition, data: &Data) -> Result<Vec<u64>, Error> {
    let mut trials = Vec::new();
    let mut losses = Vec::new();
    for record in data.objectives[0].iter().filter(|record| definition.space.is_eligible(record)) {
        if let Some(records) = data.all_records(record.trial) {
            trials.push(record.trial);
            let pairs = definition.objectives.iter().zip(records);
            losses.extend(pairs.map(|(objective, record)| objective.loss(record.value)));
        }
    }
    let front = pareto::front(&losses, definition.objectives.len())?;
    let mut front: Vec<u64> = front.into_iter().map(|index| trials[index]).collect();
    front.sort_unstable();
    Ok(front)
}

/// The greatest loss of interest in each objective, given the `losses` of some points, laid end to end.
pub(crate) fn thresholds(objectives: &[Objective], losses: &[f64]) -> Result<Vec<f64>, Error> {
    let points: Vec<&[f64]> = losses.chunks(objectives.len()).collect();
    let whole: Vec<&[f64]> =
        pareto::front(losses, objectives.len())?.into_iter().map(|index| points[index]).collect();
    let within: Vec<&[f64]> =
        whole.iter().copied().filter(|point| is_within(objectives, point)).collect();
    let front = if within.is_empty() { whole } else { within };
    let inferred = |index: usize| {
        let (best, end) = ends(front.iter().map(|point| point[index]));
        let all = || points.iter().map(|point| point[index]);
        let typical = median(all()).unwrap_or(0.0);
        // A short front, as at first, says little about how far the true one reaches.
        let extents = [(end - best).max(typical - best), ends(all()).1 - best, end.abs(), 1.0];
        let extent = extents.into_iter().find(|extent| end + MARGIN * extent > end);
        extent.map_or(1.0, |extent| (end + MARGIN * extent).min(f64::MAX))
    };
    let threshold = |index: usize| objectives[index].threshold.unwrap_or_else(|| inferred(index));
    Ok((0..objectives.len()).map(threshold).collect())
}

/// Whether a point's losses are within the thresholds that were given.
pub(crate) fn is_within(objectives: &[Objective], losses: &[f64]) -> bool {
    let holds = |(objective, &loss): (&Objective, &f64)| {
        objective.threshold.is_none_or(|worst| loss <= worst)
    };
    objectives.iter().zip(losses).all(holds)
}

/// The `index`th of a sequence of `count` weights that sum to 1, which covers all such evenly.
pub(crate) fn weights(count: usize, index: usize, seed: u64) -> Vec<f64> {
    // Roberts' additive recurrence, whose step is made of powers of the root of x^d = x + 1.
    let root = (0..32).fold(2.0, |root: f64, _| (1.0 + root).powf(1.0 / count.max(2) as f64));
    let mut stream = Stream::new(seed);
    let cut = |axis: usize| (stream.uniform() + index as f64 / root.powi(axis as i32)).fract();
    let mut cuts: Vec<f64> = (1..count).map(cut).chain([0.0, 1.0]).collect();
    sort_numbers(&mut cuts);
    cuts.windows(2).map(|pair| pair[1] - pair[0]).collect()
}
