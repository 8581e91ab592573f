//! Triangular solves for one vector, whose own entries take the lanes.

use pulp::{Simd, WithSimd};

use super::eight::Eight;
use super::tiles::TILE;
use super::{Direction, Panels, bundled};
use crate::simd::LANES;

pub(super) struct LoneSolves<'a> {
    pub(super) lower: &'a Panels,
    pub(super) directions: &'a [Direction],
    pub(super) vector: &'a mut [f64],
}

impl WithSimd for LoneSolves<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for direction in self.directions {
            match direction {
                Direction::Forward => forward(simd, self.lower, self.vector),
                Direction::Backward => backward(simd, self.lower, self.vector),
            }
        }
    }
}

#[inline(always)]
fn forward<S: Simd>(simd: S, lower: &Panels, vector: &mut [f64]) {
    for first in (0..lower.size).step_by(LANES) {
        let (left, block) = lower.panel(first / LANES).split_at(first);
        let (solved, open) = vector.split_at_mut(first);
        // Separate sums do not wait for each other.
        let mut sums = [Eight::splat(simd, 0.0); TILE];
        let (left, _) = left.as_chunks::<TILE>();
        let (solved, _) = solved.as_chunks::<TILE>();
        for (columns, solved) in left.iter().zip(solved) {
            for (r, sum) in sums.iter_mut().enumerate() {
                sum.subtract(solved[r], Eight::load(simd, &columns[r]));
            }
        }
        let [a, b, c, d] = sums;
        let mut rest = Eight::load(simd, &bundled(open)).plus(a.plus(b).plus(c.plus(d))).lanes();
        let reciprocals = &lower.reciprocals[first..][..LANES];
        for lane in 0..LANES {
            rest[lane] *= reciprocals[lane];
            for later in lane + 1..LANES {
                rest[later] -= block[lane][later] * rest[lane];
            }
        }
        for (entry, solved) in open.iter_mut().zip(rest) {
            *entry = solved;
        }
    }
}

/// Solves with Lᵀ. Each panel, once solved for, is taken from all the entries above it, so that it
/// is read in order.
#[inline(always)]
fn backward<S: Simd>(simd: S, lower: &Panels, vector: &mut [f64]) {
    for first in (0..lower.size).step_by(LANES).rev() {
        let (left, block) = lower.panel(first / LANES).split_at(first);
        let (above, open) = vector.split_at_mut(first);
        let mut rest = bundled(open);
        let reciprocals = &lower.reciprocals[first..][..LANES];
        for lane in (0..LANES).rev() {
            rest[lane] *= reciprocals[lane];
            for earlier in 0..lane {
                rest[earlier] -= block[earlier][lane] * rest[lane];
            }
        }
        for (entry, solved) in open.iter_mut().zip(rest) {
            *entry = solved;
        }
        let solved = Eight::load(simd, &rest);
        for (entry, column) in above.iter_mut().zip(left) {
            *entry -= solved.dot(Eight::load(simd, column));
        }
    }
}
