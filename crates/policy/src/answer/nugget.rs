//! The nugget: the part of a result that belongs to its point alone.
//!
//! Between the steps of a finite space nothing need be smooth. So some of what the model takes for
//! noise would be there again in a repeat, and a trial's result counts for more than the model thinks.

use std::collections::BTreeMap;

use slopewise_gp_core::Belief;

use crate::diagnosis::View;
use crate::model::Process;
use crate::problem::{Noise, key};

/// Before any repeat, half of the learned noise is taken to be true noise, as if by this many repeats.
const PRIOR_REPEATS: f64 = 2.0;
/// Repeats that happen to agree must not make a result certain.
const LEAST_TRUE_SHARE: f64 = 0.1;

/// A learned noise, split into a nugget and true noise.
pub(super) struct Nugget {
    /// The nugget's variance, on the model's scale.
    variance: f64,
    /// The true noise's variance, on the model's scale.
    noise: f64,
    /// The results at each tried point.
    results: BTreeMap<Vec<u64>, Vec<f64>>,
}

impl Nugget {
    /// An objective's nugget, if the space is finite and its `process` has learned the noise.
    pub(super) fn new(view: View<'_>, objective: usize, process: &Process) -> Option<Self> {
        let series = view.series(objective);
        let whole = &view.definition.space;
        let is_learned = series.quality.noise == Noise::Learned
            && process.told_noise.is_none()
            && !process.warp.is_probit();
        if !is_learned || !whole.conditions.is_single() || !whole.is_finite() {
            return None;
        }
        let mut results: BTreeMap<_, Vec<f64>> = BTreeMap::new();
        for record in series.records {
            if process.trials.binary_search(&record.trial).is_ok() {
                results.entry(key(&record.x)).or_default().push(process.warp.apply(record.value));
            }
        }
        let learned = process.relative_noise.powi(2);
        let pairs = || results.values().flat_map(|values| values.windows(2));
        let squares: f64 = pairs().map(|pair| 0.5 * (pair[0] - pair[1]).powi(2)).sum();
        let noise =
            (squares + PRIOR_REPEATS * 0.5 * learned) / (pairs().count() as f64 + PRIOR_REPEATS);
        let noise = noise.max(LEAST_TRUE_SHARE * learned);
        (noise < learned).then_some(Self { variance: learned - noise, noise, results })
    }

    /// The smooth model's `belief` at `x`, with the point's nugget as far as its results show it.
    pub(super) fn added(&self, x: &[f64], belief: Belief) -> Belief {
        let values = self.results.get(&key(x)).map_or(&[][..], Vec::as_slice);
        let count = values.len() as f64;
        let weight = self.variance / (count * self.variance + self.noise);
        let residuals: f64 = values.iter().map(|value| value - belief.mean).sum();
        let unseen = 1.0 - count * weight;
        Belief::new(
            belief.mean + weight * residuals,
            unseen * unseen * belief.variance + unseen * self.variance,
        )
    }
}
