//! Triangular solves for bundles of eight vectors, a tile of four rows at a time.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::eight::Eight;
use super::{Direction, Panels};
use crate::simd::{LANES, Lanes};

/// The rows of a tile. A tile's sums fill half the vector registers, which hides the latency of the
/// multiplications.
pub(super) const TILE: usize = 4;

/// Solves for bundles, laid end to end, with the rows and columns from `first` on.
pub(super) struct Solves<'a> {
    pub(super) lower: &'a Panels,
    pub(super) directions: &'a [Direction],
    pub(super) first: usize,
    pub(super) bundles: &'a mut [Lanes],
}

impl WithSimd for Solves<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { lower, directions, first, bundles } = self;
        for direction in directions {
            match direction {
                Direction::Forward => {
                    for row in (first..lower.size).step_by(TILE) {
                        let panel = lower.panel(row / LANES);
                        for bundle in bundles.chunks_exact_mut(lower.padded()) {
                            forward(simd, panel, &lower.reciprocals, first..row, bundle);
                        }
                    }
                }
                Direction::Backward => {
                    for row in (first..lower.size).step_by(LANES).rev() {
                        let panel = lower.panel(row / LANES);
                        for bundle in bundles.chunks_exact_mut(lower.padded()) {
                            backward(simd, panel, &lower.reciprocals, first, bundle);
                        }
                    }
                }
            }
        }
    }
}

/// The lane of a panel in which the tile from `row` on begins.
#[inline(always)]
fn first_lane(row: usize) -> usize {
    row % LANES / TILE * TILE
}

#[inline(always)]
fn load<S: Simd>(simd: S, bundle: &[Lanes], row: usize) -> [Eight<S>; TILE] {
    let tile = &bundle[row..row + TILE];
    let mut sums = [Eight::splat(simd, 0.0); TILE];
    for (sum, lanes) in sums.iter_mut().zip(tile) {
        *sum = Eight::load(simd, lanes);
    }
    sums
}

/// The tile of `bundle` from `row` on, less what the entries in `solved` account for. `panel`
/// holds the tile's rows of L.
#[inline(always)]
pub(super) fn remainders<S: Simd>(
    simd: S,
    panel: &[Lanes],
    row: usize,
    bundle: &[Lanes],
    solved: Range<usize>,
) -> [Eight<S>; TILE] {
    let lane = first_lane(row);
    let mut sums = load(simd, bundle, row);
    for (column, solved) in panel[solved.clone()].iter().zip(&bundle[solved]) {
        let solved = Eight::load(simd, solved);
        for (r, sum) in sums.iter_mut().enumerate() {
            sum.subtract(column[lane + r], solved);
        }
    }
    sums
}

/// The tile of L⁻¹v that follows the entries in `solved`, before which all are zero.
#[inline(always)]
pub(super) fn forward<S: Simd>(
    simd: S,
    panel: &[Lanes],
    reciprocals: &[f64],
    solved: Range<usize>,
    bundle: &mut [Lanes],
) {
    let row = solved.end;
    let lane = first_lane(row);
    let mut sums = remainders(simd, panel, row, bundle, solved);
    let columns = &panel[row..row + TILE];
    let reciprocals = &reciprocals[row..row + TILE];
    let tile = &mut bundle[row..row + TILE];
    for r in 0..TILE {
        let solved = sums[r].times(reciprocals[r]);
        tile[r] = solved.lanes();
        for later in r + 1..TILE {
            sums[later].subtract(columns[r][lane + later], solved);
        }
    }
}

/// The entries of L⁻ᵀv in the rows of `panel`. They are then taken from those above, as far up as
/// `first`, so that the panel is read in order.
#[inline(always)]
fn backward<S: Simd>(
    simd: S,
    panel: &[Lanes],
    reciprocals: &[f64],
    first: usize,
    bundle: &mut [Lanes],
) {
    let row = panel.len() - LANES;
    let (left, block) = panel.split_at(row);
    let (above, entries) = bundle.split_at_mut(row);
    let entries = &mut entries[..LANES];
    let reciprocals = &reciprocals[row..row + LANES];
    for lane in (0..LANES).rev() {
        let mut rest = Eight::load(simd, &entries[lane]);
        for later in (lane + 1..LANES).rev() {
            rest.subtract(block[lane][later], Eight::load(simd, &entries[later]));
        }
        entries[lane] = rest.times(reciprocals[lane]).lanes();
    }
    let (tiles, _) = above[first..].as_chunks_mut::<TILE>();
    let (left, _) = left[first..].as_chunks::<TILE>();
    for (tile, columns) in tiles.iter_mut().zip(left) {
        // Kept in registers from tile to tile, the solved entries would crowd out the sums.
        let entries = std::hint::black_box(&*entries);
        let mut sums = load(simd, tile, 0);
        for (lane, solved) in entries[..LANES].iter().enumerate() {
            let solved = Eight::load(simd, solved);
            for (sum, column) in sums.iter_mut().zip(columns) {
                sum.subtract(column[lane], solved);
            }
        }
        for (entry, sum) in tile.iter_mut().zip(sums) {
            *entry = sum.lanes();
        }
    }
}
