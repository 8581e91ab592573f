//! Dense linear algebra on slices. It is shared with the other Slopewise crates, and is not part
//! of the public interface.
//!
//! A matrix is its rows laid end to end. Everything runs on one thread, since callers run in
//! parallel themselves and results must not depend on the number of threads.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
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

    /// Its columns from `first` on.
    pub fn columns_from(self, first: usize) -> Self {
        Self(self.0.subcols(first, self.0.ncols() - first))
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

/// Subtracts BᵀB from the bottom right corner of a square `matrix`, in its upper triangle alone.
pub fn subtract_gram(matrix: &mut [f64], size: usize, b: View<'_>) {
    let width = b.0.ncols();
    let whole = MatMut::from_column_major_slice_mut(matrix, size, size);
    triangular::matmul(
        whole.submatrix_mut(size - width, size - width, width, width),
        BlockStructure::TriangularLower,
        Accum::Add,
        b.0.transpose(),
        BlockStructure::Rectangular,
        b.0,
        BlockStructure::Rectangular,
        -1.0,
        Par::Seq,
    );
}

/// The identity matrix.
pub fn identity(size: usize) -> Vec<f64> {
    let mut matrix = vec![0.0; size * size];
    for entry in matrix.iter_mut().step_by(size + 1) {
        *entry = 1.0;
    }
    matrix
}

/// The jitter to try after `jitter` has failed.
pub fn next_jitter(jitter: f64) -> f64 {
    FIRST_JITTER.max(10.0 * jitter)
}

/// The first success of `attempt`, as the jitter grows from `jitter`.
pub fn with_least_jitter<T>(
    mut jitter: f64,
    mut attempt: impl FnMut(f64) -> Result<Option<T>, Error>,
) -> Result<T, Error> {
    while jitter <= MOST_JITTER {
        if let Some(success) = attempt(jitter)? {
            return Ok(success);
        }
        jitter = next_jitter(jitter);
    }
    Err(Error::NotPositiveDefinite)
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
    pub fn new(matrix: &[f64], scales: &[f64], jitter: f64) -> Result<Self, Error> {
        with_least_jitter(jitter, |jitter| Self::attempt(matrix.to_vec(), scales, jitter))
    }

    /// As [`new`](Self::new), but None if `jitter` is not enough. Only the upper triangle counts.
    pub fn attempt(
        mut lower: Vec<f64>,
        scales: &[f64],
        jitter: f64,
    ) -> Result<Option<Self>, Error> {
        if !lower.iter().fold(true, |finite, entry| finite & entry.is_finite()) {
            return Err(Error::Invalid(
                "a covariance is not finite: check the kernel and the scale of the data".into(),
            ));
        }
        let size = scales.len();
        // A functional that is identically zero has no variance of its own to scale by.
        let scale = |i: usize| if scales[i] == 0.0 { 1e-100 } else { scales[i] };
        for i in 0..size {
            lower[i * (size + 1)] += jitter * scale(i);
        }
        let scratch =
            llt::factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
        let factored = llt::factor::cholesky_in_place(
            MatMut::from_column_major_slice_mut(&mut lower, size, size),
            Default::default(),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        );
        let least = LEAST_PIVOT.max(0.25 * jitter);
        let is_sound = |i: usize| lower[i * (size + 1)].powi(2) > least * scale(i);
        let succeeded = factored.is_ok() && (0..size).all(is_sound);
        Ok(succeeded.then_some(Self { lower, size, jitter }))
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

    /// The last `count` rows and columns, if there are so many.
    pub fn trailing(&self, count: usize) -> Option<Self> {
        let first = self.size.checked_sub(count)?;
        let columns = self.lower.chunks(self.size.max(1)).skip(first);
        let lower = columns.flat_map(|column| &column[first..]).copied().collect();
        Some(Self { lower, size: count, jitter: self.jitter })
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

    /// M ← (LLᵀ)⁻¹M, for a matrix with as many rows as L.
    pub fn solve_columns(&self, matrix: &mut [f64]) {
        let columns = matrix.len() / self.size.max(1);
        let mut matrix =
            MatMut::from_column_major_slice_mut(matrix, columns, self.size).transpose_mut();
        solve_lower_triangular_in_place(self.view(), matrix.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(self.view().transpose(), matrix, Par::Seq);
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
