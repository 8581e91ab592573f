//! The part of a result that belongs to its point alone.
//!
//! Between the steps of a finite space nothing need be smooth. So some of what the model takes for
//! noise would be there again in a repeat, and a trial's own result counts for more than the model thinks.

use std::collections::BTreeMap;

use slopewise_gp_core::Belief;

use crate::policy::key;
use crate::policy::model::Models;
use crate::problem::{NoiseModel, Problem};

/// Before any repeat, half of the learned noise is taken to be true noise, as if by this many repeats.
const PRIOR_REPEATS: f64 = 2.0;
/// Repeats that happen to agree must not make a result certain.
const LEAST_TRUE_SHARE: f64 = 0.1;

pub(super) struct OwnParts {
    /// On the model's scale: the variance of a point's own part, and of true noise.
    own: f64,
    noise: f64,
    /// The results at each tried point.
    results: BTreeMap<Vec<u64>, Vec<f64>>,
}

impl OwnParts {
    /// If the space is finite, and the noise is learned from values that tell none of their own.
    pub(super) fn new(problem: &Problem, models: &Models) -> Option<Self> {
        let process = &models.objective;
        let is_learned = problem.noise == NoiseModel::Learned
            && models.told_noise.is_none()
            && !process.warp.is_probit();
        if !is_learned || problem.is_indirect() || problem.has_real_axes() {
            return None;
        }
        let mut results: BTreeMap<_, Vec<f64>> = BTreeMap::new();
        for record in problem
            .records
            .iter()
            .filter(|record| process.trials.binary_search(&record.trial).is_ok())
        {
            results.entry(key(&record.x)).or_default().push(process.warp.apply(record.value));
        }
        let learned = models.relative_noise.powi(2);
        let pairs = || results.values().flat_map(|values| values.windows(2));
        let squares: f64 = pairs().map(|pair| 0.5 * (pair[0] - pair[1]).powi(2)).sum();
        let noise =
            (squares + PRIOR_REPEATS * 0.5 * learned) / (pairs().count() as f64 + PRIOR_REPEATS);
        let noise = noise.max(LEAST_TRUE_SHARE * learned);
        (noise < learned).then_some(Self { own: learned - noise, noise, results })
    }

    /// The smooth model's `belief` at `x`, with the point's own part as far as its results show it.
    pub(super) fn added(&self, x: &[f64], belief: Belief) -> Belief {
        let values = self.results.get(&key(x)).map_or(&[][..], Vec::as_slice);
        let count = values.len() as f64;
        let weight = self.own / (count * self.own + self.noise);
        let residuals: f64 = values.iter().map(|value| value - belief.mean).sum();
        let unseen = 1.0 - count * weight;
        Belief::new(
            belief.mean + weight * residuals,
            unseen * unseen * belief.variance + unseen * self.own,
        )
    }
}
