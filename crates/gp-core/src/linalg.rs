//! Dense linear algebra on slices. It is shared with the other Slopewise crates, and is not part
//! of the public interface.
//!
//! A matrix is its rows laid end to end. Everything runs on one thread, since callers run in
//! parallel themselves and results must not depend on the number of threads.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, MatMut, MatRef, Par};

use crate::Error;

/// A pivot below this share of its diagonal entry is rounding error, even when it is positive.
const LEAST_PIVOT: f64 = 2e-15;
/// The jitter's first step, about the rounding error of a pivot.
const FIRST_JITTER: f64 = 1e-14;
/// A matrix that needs more than this is no covariance matrix.
const MOST_JITTER: f64 = 1e-3;

#[inline(always)]
fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

#[inline(always)]
fn dot_in_lanes(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..len].as_chunks::<8>(), b[..len].as_chunks::<8>());
    let mut sum = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| sum[lane] += a[lane] * b[lane]);
    }
    a_rest.iter().zip(b_rest).fold(sum.iter().sum(), |sum, (a, b)| sum + a * b)
}

#[inline(always)]
fn add_scaled_in_lanes(sum: &mut [f64], scale: f64, v: &[f64]) {
    sum.iter_mut().zip(v).for_each(|(sum, v)| *sum += scale * v);
}

/// a·b
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    vectorized(
        #[inline(always)]
        || dot_in_lanes(a, b),
    )
}

/// `sum += scale * v`
pub fn add_scaled(sum: &mut [f64], scale: f64, v: &[f64]) {
    vectorized(
        #[inline(always)]
        || add_scaled_in_lanes(sum, scale, v),
    );
}

/// A borrowed matrix, perhaps transposed.
#[derive(Clone, Copy)]
pub struct View<'a>(MatRef<'a, f64>);

impl<'a> View<'a> {
    /// A matrix of this shape.
    pub fn new(data: &'a [f64], rows: usize, columns: usize) -> Self {
        Self(MatRef::from_row_major_slice(data, rows, columns))
    }

    /// Its transpose.
    pub fn transposed(self) -> Self {
        Self(self.0.transpose())
    }

    /// This matrix times `other`.
    pub fn times(self, other: View<'_>) -> Vec<f64> {
        let mut out = vec![0.0; self.0.nrows() * other.0.ncols()];
        self.add_times(other, 1.0, &mut out);
        out
    }

    /// `out += scale * self * other`
    pub fn add_times(self, other: View<'_>, scale: f64, out: &mut [f64]) {
        let out = MatMut::from_column_major_slice_mut(out, other.0.ncols(), self.0.nrows());
        matmul(out, Accum::Add, other.0.transpose(), self.0.transpose(), scale, Par::Seq);
    }
}

/// The transpose of a matrix of this shape.
pub fn transpose(matrix: &[f64], rows: usize, columns: usize) -> Vec<f64> {
    let mut out = vec![0.0; matrix.len()];
    MatMut::from_column_major_slice_mut(&mut out, rows, columns)
        .copy_from(View::new(matrix, rows, columns).0);
    out
}

/// The factor L of a covariance matrix LLᵀ.
///
/// Methods that take `vectors` work in place on any number of them, laid end to end.
#[derive(Clone, Debug)]
pub struct Cholesky {
    /// Column by column. What lies above the diagonal is never read.
    lower: Vec<f64>,
    size: usize,
    jitter: f64,
}

impl Cholesky {
    /// Factors `matrix` + jitter · diag(`scales`), with the least jitter from `jitter` up that works.
    /// `scales` are the prior variances, against which rounding error is measured.
    pub fn new(matrix: &[f64], scales: &[f64], mut jitter: f64) -> Result<Self, Error> {
        if !matrix.iter().fold(true, |finite, entry| finite & entry.is_finite()) {
            return Err(Error::Invalid(
                "a covariance is not finite: check the kernel and the scale of the data".into(),
            ));
        }
        let size = scales.len();
        // A functional that is identically zero has no variance of its own to scale by.
        let scale = |i: usize| if scales[i] == 0.0 { 1e-100 } else { scales[i] };
        let mut scratch = MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f64>(
            size,
            Par::Seq,
            Default::default(),
        ));
        let mut lower = Vec::new();
        while jitter <= MOST_JITTER {
            matrix.clone_into(&mut lower);
            (0..size).for_each(|i| lower[i * (size + 1)] += jitter * scale(i));
            let view = MatMut::from_column_major_slice_mut(&mut lower, size, size);
            let stack = MemStack::new(&mut scratch);
            let factored = llt::factor::cholesky_in_place(
                view,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            );
            let least = LEAST_PIVOT.max(0.25 * jitter);
            if factored.is_ok()
                && (0..size).all(|i| lower[i * (size + 1)].powi(2) > least * scale(i))
            {
                return Ok(Self { lower, size, jitter });
            }
            jitter = FIRST_JITTER.max(10.0 * jitter);
        }
        Err(Error::NotPositiveDefinite)
    }

    /// As [`new`](Self::new), measured against the matrix's own diagonal.
    pub fn of(matrix: &[f64], jitter: f64) -> Result<Self, Error> {
        Self::new(matrix, &diagonal(matrix), jitter)
    }

    /// The factor of a larger matrix, from its new rows' covariances with the old, whitened, and
    /// the factor of what remains of their own.
    pub fn extended(&self, whitened: &[f64], rest: &Self) -> Self {
        let (old, size) = (self.size, self.size + rest.size);
        let mut lower = vec![0.0; size * size];
        let mut view = MatMut::from_column_major_slice_mut(&mut lower, size, size);
        view.as_mut().submatrix_mut(0, 0, old, old).copy_from(self.view());
        view.as_mut()
            .submatrix_mut(old, 0, rest.size, old)
            .copy_from(View::new(whitened, rest.size, old).0);
        view.submatrix_mut(old, old, rest.size, rest.size).copy_from(rest.view());
        Self { lower, size, jitter: self.jitter.max(rest.jitter) }
    }

    /// The jitter that was added.
    pub fn jitter(&self) -> f64 {
        self.jitter
    }

    /// L's entry.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        if row < column { 0.0 } else { self.lower[column * self.size + row] }
    }

    /// log det LLᵀ.
    pub fn log_determinant(&self) -> f64 {
        2.0 * self.lower.iter().step_by(self.size + 1).map(|pivot| pivot.ln()).sum::<f64>()
    }

    fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.lower, self.size, self.size)
    }

    /// Column `j` from the diagonal down.
    #[inline(always)]
    fn column(&self, j: usize) -> &[f64] {
        &self.lower[j * (self.size + 1)..(j + 1) * self.size]
    }

    /// The vectors as a matrix, if they are enough for blocked solves to beat plain loops.
    fn as_block<'a>(&self, vectors: &'a mut [f64]) -> Option<MatMut<'a, f64>> {
        let count = vectors.len() / self.size.max(1);
        (count > 3).then(|| MatMut::from_column_major_slice_mut(vectors, self.size, count))
    }

    /// v ← L⁻¹v
    pub fn whiten(&self, vectors: &mut [f64]) {
        if let Some(block) = self.as_block(vectors) {
            return solve_lower_triangular_in_place(self.view(), block, Par::Seq);
        }
        vectorized(
            #[inline(always)]
            || {
                for v in vectors.chunks_exact_mut(self.size.max(1)) {
                    for j in 0..self.size {
                        let (column, solved) = (self.column(j), v[j] / self.column(j)[0]);
                        v[j] = solved;
                        add_scaled_in_lanes(&mut v[j + 1..], -solved, &column[1..]);
                    }
                }
            },
        );
    }

    /// v ← L⁻ᵀv
    pub fn whiten_transposed(&self, vectors: &mut [f64]) {
        if let Some(block) = self.as_block(vectors) {
            return solve_upper_triangular_in_place(self.view().transpose(), block, Par::Seq);
        }
        vectorized(
            #[inline(always)]
            || {
                for v in vectors.chunks_exact_mut(self.size.max(1)) {
                    for j in (0..self.size).rev() {
                        let column = self.column(j);
                        v[j] = (v[j] - dot_in_lanes(&column[1..], &v[j + 1..])) / column[0];
                    }
                }
            },
        );
    }

    /// v ← (LLᵀ)⁻¹v
    pub fn solve(&self, vectors: &mut [f64]) {
        self.whiten(vectors);
        self.whiten_transposed(vectors);
    }

    /// Lv for each vector, which gives independent standard normals the matrix's covariance.
    pub fn colour(&self, vectors: &[f64]) -> Vec<f64> {
        let mut transposed = self.lower.clone();
        transposed
            .chunks_mut(self.size.max(1))
            .enumerate()
            .for_each(|(j, column)| column[..j].fill(0.0));
        View::new(vectors, vectors.len() / self.size.max(1), self.size).times(View::new(
            &transposed,
            self.size,
            self.size,
        ))
    }

    /// (LLᵀ)⁻¹
    pub fn inverse(&self) -> Vec<f64> {
        let (n, mut inverse) = (self.size, vec![0.0; self.size * self.size]);
        let mut scratch = MemBuffer::new(llt::inverse::inverse_scratch::<f64>(n, Par::Seq));
        let out = MatMut::from_column_major_slice_mut(&mut inverse, n, n);
        llt::inverse::inverse(out, self.view(), Par::Seq, MemStack::new(&mut scratch));
        for j in 0..n {
            (j + 1..n).for_each(|i| inverse[i * n + j] = inverse[j * n + i]);
        }
        inverse
    }

    /// Turns a gradient Ḡ in L into the symmetric gradient in LLᵀ, given `product` = LᵀḠ, of which
    /// only the lower triangle counts: ½ L⁻ᵀ P L⁻¹, with P that triangle mirrored (Murray 2016).
    pub fn pull_back(&self, mut product: Vec<f64>) -> Vec<f64> {
        let n = self.size;
        for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            product[i * n + j] *= 0.5;
            product[j * n + i] = product[i * n + j];
        }
        self.whiten_transposed(&mut product);
        let mut gradient = transpose(&product, n, n);
        self.whiten_transposed(&mut gradient);
        gradient
    }
}

/// The diagonal of a square matrix.
pub fn diagonal(matrix: &[f64]) -> Vec<f64> {
    matrix.iter().step_by(matrix.len().isqrt() + 1).copied().collect()
}
