//! Triangular solves for up to [`LANES`] vectors at once, each in a lane.
//!
//! A blocked solve copies the factor into panels. Where that is too large for the cache and the vectors
//! are few, the copy costs as much as the arithmetic. These loops read it once, in place.

use crate::simd::{LANES, Lanes, dispatch};

/// Columns that are taken together. Their solved entries then just fill the vector registers.
const WIDTH: usize = 4;

/// A lower triangular matrix, column by column.
#[derive(Clone, Copy)]
pub(super) struct Lower<'a> {
    pub(super) entries: &'a [f64],
    pub(super) size: usize,
}

impl Lower<'_> {
    /// v ← L⁻¹v
    pub(super) fn solve(self, vectors: &mut [f64]) {
        self.in_lanes(vectors, |v| {
            dispatch(
                #[inline(always)]
                || self.forward(v),
            );
        });
    }

    /// v ← L⁻ᵀv
    pub(super) fn solve_transposed(self, vectors: &mut [f64]) {
        self.in_lanes(vectors, |v| {
            dispatch(
                #[inline(always)]
                || self.backward(v),
            );
        });
    }

    fn in_lanes(self, vectors: &mut [f64], solve: impl Fn(&mut [Lanes])) {
        let mut lanes = vec![[0.0; LANES]; self.size];
        for (lane, vector) in vectors.chunks_exact(self.size).enumerate() {
            for (lanes, entry) in lanes.iter_mut().zip(vector) {
                lanes[lane] = *entry;
            }
        }
        solve(&mut lanes);
        for (lane, vector) in vectors.chunks_exact_mut(self.size).enumerate() {
            for (lanes, entry) in lanes.iter().zip(vector) {
                *entry = lanes[lane];
            }
        }
    }

    /// Column `j`, from `row` down.
    #[inline(always)]
    fn column(&self, j: usize, row: usize) -> &[f64] {
        &self.entries[j * self.size + row..(j + 1) * self.size]
    }

    /// The rows of the `WIDTH` columns from `first` on that lie below their triangle.
    #[inline(always)]
    fn panel(&self, first: usize) -> impl Iterator<Item = [f64; WIDTH]> {
        let column = |k: usize| self.column(first + k, first + WIDTH).iter();
        column(0)
            .zip(column(1))
            .zip(column(2))
            .zip(column(3))
            .map(|(((a, b), c), d)| [*a, *b, *c, *d])
    }

    #[inline(always)]
    fn forward(self, v: &mut [Lanes]) {
        for first in (0..self.size).step_by(WIDTH) {
            let (own, below) = v[first..].split_at_mut(WIDTH.min(self.size - first));
            for k in 0..own.len() {
                let column = self.column(first + k, first + k);
                let solved = divided(own[k], column[0]);
                own[k] = solved;
                for (later, &entry) in own[k + 1..].iter_mut().zip(&column[1..]) {
                    *later = less(*later, entry, &solved);
                }
            }
            if let &mut [a, b, c, d] = own {
                for (v, row) in below.iter_mut().zip(self.panel(first)) {
                    *v = less(less(less(less(*v, row[0], &a), row[1], &b), row[2], &c), row[3], &d);
                    keep_lanes_together();
                }
            }
        }
    }

    #[inline(always)]
    fn backward(self, v: &mut [Lanes]) {
        for first in (0..self.size).step_by(WIDTH).rev() {
            let (own, below) = v[first..].split_at_mut(WIDTH.min(self.size - first));
            if let &mut [mut a, mut b, mut c, mut d] = own {
                for (v, row) in below.iter().zip(self.panel(first)) {
                    a = less(a, row[0], v);
                    b = less(b, row[1], v);
                    c = less(c, row[2], v);
                    d = less(d, row[3], v);
                }
                own.copy_from_slice(&std::hint::black_box([a, b, c, d]));
            }
            for k in (0..own.len()).rev() {
                let column = self.column(first + k, first + k);
                let mut rest = own[k];
                for (later, &entry) in own[k + 1..].iter().zip(&column[1..]) {
                    rest = less(rest, entry, later);
                }
                own[k] = divided(rest, column[0]);
            }
        }
    }
}

/// Stops the compiler from vectorizing a loop across its rows, which would gather each lane.
#[inline(always)]
fn keep_lanes_together() {
    std::hint::black_box(());
}

/// v − scale · other
#[inline(always)]
fn less(mut v: Lanes, scale: f64, other: &Lanes) -> Lanes {
    for (v, other) in v.iter_mut().zip(other) {
        *v -= scale * other;
    }
    v
}

#[inline(always)]
fn divided(mut v: Lanes, divisor: f64) -> Lanes {
    for v in &mut v {
        *v /= divisor;
    }
    v
}
