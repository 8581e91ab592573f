//! One box in place of all, where the objectives are too many to list them.

use slopewise_numerics::random::Stream;

use crate::pareto::Cell;

/// A ray from the thresholds toward better losses. Its points are the corners of the level sets of
/// a weighted Chebyshev scalarization.
pub(super) struct Ray<'a> {
    thresholds: &'a [f64],
    /// How fast each loss falls along the ray.
    direction: Vec<f64>,
}

impl<'a> Ray<'a> {
    /// A ray with weights that are uniform on the simplex, once each loss is scaled to run from its
    /// `ideal` to its threshold.
    pub(super) fn random(thresholds: &'a [f64], ideal: &[f64], seed: u64) -> Self {
        let mut stream = Stream::new(seed);
        let mut weight = || -(-stream.uniform()).ln_1p() + f64::EPSILON;
        let direction = thresholds.iter().zip(ideal).map(|(worst, best)| weight() * (worst - best));
        Self { thresholds, direction: direction.collect() }
    }

    /// All that lies below the point where the ray leaves the region that `losses` dominate.
    pub(super) fn cell(&self, losses: &[f64]) -> Cell {
        let size = self.thresholds.len();
        let mut high = self.thresholds.to_vec();
        let mut farthest = 0.0;
        for point in losses.chunks(size) {
            let along = |axis: usize| (self.thresholds[axis] - point[axis]) / self.direction[axis];
            let reach = (0..size).map(along).fold(f64::INFINITY, f64::min);
            if reach > farthest {
                farthest = reach;
                for (axis, high) in high.iter_mut().enumerate() {
                    // Rounding must not carry the corner past the point, where a miss could be negative.
                    *high = (self.thresholds[axis] - reach * self.direction[axis]).max(point[axis]);
                }
            }
        }
        Cell { low: vec![f64::NEG_INFINITY; size], high }
    }
}
