//! A lower triangular matrix in panels of eight rows.
//!
//! Most factors here have tens or hundreds of rows, and most solves have a few vectors. A general
//! library then spends longer copying the factor into panels than it does on arithmetic, so this
//! one is kept in panels. That also halves its memory. Up to eight vectors are solved at once, each in a lane of a *bundle*.

mod eight;
mod factorization;
mod lone;
mod tiles;

use std::array::from_fn;

use pulp::Arch;

use crate::simd::{LANES, Lanes};
use factorization::Factorization;
use lone::LoneSolves;
use tiles::Solves;

/// The number of bundles that share each pass over the factor, which may be too large for the
/// cache.
const BUNDLES_IN_PASS: usize = 4;
/// Fewer vectors than this would waste too many lanes, and are solved one by one.
const FEWEST_IN_LANES: usize = 3;

/// A lower triangular matrix, in panels of eight rows. Panel p holds rows 8p to 8p + 7, column by
/// column up to their diagonal, with zeros above it. The last is filled up with rows of the
/// identity.
#[derive(Clone, Debug, Default)]
pub(super) struct Panels {
    columns: Vec<Lanes>,
    /// The reciprocal of each entry of the diagonal.
    reciprocals: Vec<f64>,
    size: usize,
}

/// Which triangle a solve is with.
#[derive(Clone, Copy)]
pub(super) enum Direction {
    /// v ← L⁻¹v
    Forward,
    /// v ← L⁻ᵀv
    Backward,
}

/// Where panel `index` starts among the columns.
#[inline(always)]
fn start_of(index: usize) -> usize {
    LANES * index * (index + 1) / 2
}

impl Panels {
    /// The matrix with further rows, up to `size`. `entry(row, column)` is asked for their lower
    /// triangle.
    pub(super) fn extended(&self, size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let padded = |row: usize, column: usize| match row {
            _ if row < column => 0.0,
            _ if row < self.size => self.get(row, column),
            _ if row < size => entry(row, column),
            _ => f64::from(row == column),
        };
        let whole = self.size / LANES;
        let mut columns = Vec::with_capacity(start_of(size.div_ceil(LANES)));
        columns.extend_from_slice(&self.columns[..start_of(whole)]);
        for first in (whole * LANES..size).step_by(LANES) {
            let column = |column| from_fn(|lane| padded(first + lane, column));
            columns.extend((0..first + LANES).map(column));
        }
        let reciprocal = |row| padded(row, row).recip();
        let reciprocals = (0..size.next_multiple_of(LANES)).map(reciprocal).collect();
        Self { columns, reciprocals, size }
    }

    /// The Cholesky factor of the upper triangle of `matrix`, with `diagonal` in place of its own.
    /// None if a pivot is not positive.
    pub(super) fn factor(matrix: &[f64], diagonal: &[f64]) -> Option<Self> {
        let size = diagonal.len();
        let mut columns = Vec::with_capacity(start_of(size.div_ceil(LANES)));
        for first in (0..size).step_by(LANES) {
            let rows = matrix.chunks_exact(size).take(first);
            columns.extend(rows.map(|row| bundled(&row[first..])));
            let entry = |row: usize, column: usize| match row {
                _ if row == column => diagonal.get(row).copied().unwrap_or(1.0),
                _ if row > column && row < size => matrix[column * size + row],
                _ => 0.0,
            };
            columns.extend((first..first + LANES).map(|j| from_fn(|lane| entry(first + lane, j))));
        }
        let reciprocals = vec![0.0; size.next_multiple_of(LANES)];
        let mut panels = Self { columns, reciprocals, size };
        Arch::new().dispatch(Factorization(&mut panels)).then_some(panels)
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    /// The size with the rows that fill up the last panel.
    #[inline(always)]
    fn padded(&self) -> usize {
        self.reciprocals.len()
    }

    #[inline]
    pub(super) fn get(&self, row: usize, column: usize) -> f64 {
        if row < column { 0.0 } else { self.panel(row / LANES)[column][row % LANES] }
    }

    #[inline(always)]
    fn panel(&self, index: usize) -> &[Lanes] {
        &self.columns[start_of(index)..start_of(index + 1)]
    }

    /// Solves in each of the `directions` in turn, for `vectors` laid end to end.
    pub(super) fn solve(&self, directions: &[Direction], vectors: &mut [f64]) {
        let size = self.size;
        if size == 0 {
            return;
        }
        let mut bundles = Vec::new();
        for pass in vectors.chunks_mut(BUNDLES_IN_PASS * LANES * size) {
            let count = pass.len() / size;
            let alone = if count % LANES < FEWEST_IN_LANES { count % LANES } else { 0 };
            let (together, alone) = pass.split_at_mut((count - alone) * size);
            if !together.is_empty() {
                bundles.clear();
                for vectors in together.chunks(LANES * size) {
                    self.bundle(vectors, &mut bundles);
                }
                Arch::new().dispatch(Solves {
                    lower: self,
                    directions,
                    first: 0,
                    bundles: &mut bundles,
                });
                let solved = bundles.chunks(self.padded());
                for (vectors, bundle) in together.chunks_mut(LANES * size).zip(solved) {
                    unbundle(bundle, vectors, size);
                }
            }
            for vector in alone.chunks_exact_mut(size) {
                Arch::new().dispatch(LoneSolves { lower: self, directions, vector });
            }
        }
    }

    /// M ← (LLᵀ)⁻¹M, for a matrix with as many rows as L.
    pub(super) fn solve_columns(&self, matrix: &mut [f64]) {
        let width = matrix.len() / self.size.max(1);
        let directions = &[Direction::Forward, Direction::Backward];
        let mut bundle = vec![[0.0; LANES]; self.padded()];
        for first in (0..width).step_by(LANES) {
            bundle[self.size..].fill([0.0; LANES]);
            for (lanes, row) in bundle.iter_mut().zip(matrix.chunks_exact(width)) {
                *lanes = bundled(&row[first..]);
            }
            Arch::new().dispatch(Solves {
                lower: self,
                directions,
                first: 0,
                bundles: &mut bundle,
            });
            for (lanes, row) in bundle.iter().zip(matrix.chunks_exact_mut(width)) {
                for (entry, solved) in row[first..].iter_mut().zip(lanes) {
                    *entry = *solved;
                }
            }
        }
    }

    /// Appends up to eight `vectors`, each in a lane.
    fn bundle(&self, vectors: &[f64], bundles: &mut Vec<Lanes>) {
        let first = bundles.len();
        bundles.resize(first + self.padded(), [0.0; LANES]);
        for (lane, vector) in vectors.chunks_exact(self.size).take(LANES).enumerate() {
            for (lanes, &entry) in bundles[first..].iter_mut().zip(vector) {
                lanes[lane] = entry;
            }
        }
    }

    /// (LLᵀ)⁻¹. Of each column only the part from the diagonal down is solved for.
    pub(super) fn inverse(&self) -> Vec<f64> {
        let size = self.size;
        let directions = &[Direction::Forward, Direction::Backward];
        let mut inverse = vec![0.0; size * size];
        let mut bundle = vec![[0.0; LANES]; self.padded()];
        for first in (0..size).step_by(LANES) {
            let width = LANES.min(size - first);
            bundle[first..].fill([0.0; LANES]);
            for lane in 0..LANES {
                bundle[first + lane][lane] = 1.0;
            }
            Arch::new().dispatch(Solves { lower: self, directions, first, bundles: &mut bundle });
            for (row, lanes) in inverse.chunks_exact_mut(size).zip(&bundle).skip(first + LANES) {
                row[first..first + LANES].copy_from_slice(lanes);
            }
            for lane in 0..width {
                let index = first + lane;
                let row = &mut inverse[index * size..][..size];
                row[first..index].copy_from_slice(&bundle[index][..lane]);
                for (entry, lanes) in row[index..].iter_mut().zip(&bundle[index..]) {
                    *entry = lanes[lane];
                }
            }
        }
        inverse
    }
}

/// Up to eight of `entries`, and zeros after them.
#[inline(always)]
fn bundled(entries: &[f64]) -> Lanes {
    match entries.first_chunk() {
        Some(whole) => *whole,
        None => from_fn(|lane| entries.get(lane).copied().unwrap_or(0.0)),
    }
}

fn unbundle(bundle: &[Lanes], vectors: &mut [f64], size: usize) {
    for (lane, vector) in vectors.chunks_exact_mut(size).take(LANES).enumerate() {
        for (entry, lanes) in vector.iter_mut().zip(bundle) {
            *entry = lanes[lane];
        }
    }
}
