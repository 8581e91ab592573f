use std::fmt;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{MatMut, MatRef, Par};

use super::substitution::Lower;
use super::{View, add_to_diagonal, diagonal, transpose};
use crate::simd::{LANES, dispatch, dot_in_lanes};
use crate::vector::add_scaled;

/// A pivot below this share of its prior variance is rounding error, even when it is positive.
const LEAST_PIVOT: f64 = 2e-15;
/// Jitter alone keeps a pivot above itself, so one below this share of it shows an indefinite matrix.
const LEAST_SHARE_OF_JITTER: f64 = 0.25;
/// The jitter's first step, about the rounding error of a pivot.
const FIRST_JITTER: f64 = 1e-14;
/// A matrix that needs more than this is no covariance matrix.
const MOST_JITTER: f64 = 1e-3;
/// Stands in for the variance of a quantity that is identically zero, so that jitter reaches it.
const SCALE_OF_ZERO: f64 = 1e-100;
/// Up to this many vectors, plain loops beat blocked solves.
const FEW_VECTORS: usize = 3;
/// From this size on, a few vectors are solved faster in lanes than in either of those ways.
const LARGE: usize = 1000;

/// Why a matrix could not be factored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FactorError {
    /// An entry is infinite or NaN.
    NotFinite,
    /// A jitter of 0.001 does not make it positive definite.
    NotPositiveDefinite,
}

impl fmt::Display for FactorError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::NotFinite => "a covariance is not finite",
            Self::NotPositiveDefinite => "the covariance matrix is not positive definite",
        })
    }
}

impl std::error::Error for FactorError {}

/// The jitter to try after `jitter` has failed: ten times as much, and at least 1e-14.
pub fn next_jitter(jitter: f64) -> f64 {
    FIRST_JITTER.max(10.0 * jitter)
}

/// The first success of `attempt`, as the jitter grows from `jitter`. It lets several
/// [factors](Cholesky::attempt) share one jitter.
pub fn with_least_jitter<T>(
    mut jitter: f64,
    mut attempt: impl FnMut(f64) -> Result<Option<T>, FactorError>,
) -> Result<T, FactorError> {
    while jitter <= MOST_JITTER {
        if let Some(success) = attempt(jitter)? {
            return Ok(success);
        }
        jitter = next_jitter(jitter);
    }
    Err(FactorError::NotPositiveDefinite)
}

/// The lower triangular factor L of a covariance matrix LLᵀ.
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
    pub fn new(matrix: &[f64], scales: &[f64], jitter: f64) -> Result<Self, FactorError> {
        with_least_jitter(jitter, |jitter| Self::attempt(matrix.to_vec(), scales, jitter))
    }

    /// As [`new`](Self::new), measured against the matrix's own diagonal.
    pub fn of(matrix: &[f64], jitter: f64) -> Result<Self, FactorError> {
        Self::new(matrix, &diagonal(matrix), jitter)
    }

    /// As [`new`](Self::new), but None if `jitter` is not enough. Only the upper triangle counts.
    pub fn attempt(
        mut matrix: Vec<f64>,
        scales: &[f64],
        jitter: f64,
    ) -> Result<Option<Self>, FactorError> {
        // Unlike `all`, this has no branch, and so vectorizes.
        if !matrix.iter().fold(true, |finite, entry| finite & entry.is_finite()) {
            return Err(FactorError::NotFinite);
        }
        let size = scales.len();
        let scale = |i: usize| if scales[i] == 0.0 { SCALE_OF_ZERO } else { scales[i] };
        add_to_diagonal(&mut matrix, (0..size).map(|i| jitter * scale(i)));
        let scratch =
            llt::factor::cholesky_in_place_scratch::<f64>(size, Par::Seq, Default::default());
        let factored = llt::factor::cholesky_in_place(
            MatMut::from_column_major_slice_mut(&mut matrix, size, size),
            Default::default(),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        );
        let least = LEAST_PIVOT.max(LEAST_SHARE_OF_JITTER * jitter);
        let is_sound = |i: usize| matrix[i * (size + 1)].powi(2) > least * scale(i);
        let succeeded = factored.is_ok() && (0..size).all(is_sound);
        Ok(succeeded.then_some(Self { lower: matrix, size, jitter }))
    }

    /// The factor of a larger matrix, from its new rows' covariances with the old, whitened, and
    /// the factor of what remains of their own.
    #[must_use]
    pub fn extended(&self, whitened: &[f64], rest: &Self) -> Self {
        let old = self.size;
        let size = old + rest.size;
        let mut lower = vec![0.0; size * size];
        let mut view = MatMut::from_column_major_slice_mut(&mut lower, size, size);
        view.as_mut().submatrix_mut(0, 0, old, old).copy_from(self.view());
        let whitened = View::new(whitened, rest.size, old);
        view.as_mut().submatrix_mut(old, 0, rest.size, old).copy_from(whitened.0);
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

    /// Lᵀ, as a matrix.
    pub fn transposed(&self) -> Vec<f64> {
        let mut transposed = self.lower.clone();
        for (j, column) in transposed.chunks_mut(self.size.max(1)).enumerate() {
            column[..j].fill(0.0);
        }
        transposed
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

    /// The vectors as a matrix, if they are enough for blocked solves.
    fn as_block<'a>(&self, vectors: &'a mut [f64]) -> Option<MatMut<'a, f64>> {
        let count = vectors.len() / self.size.max(1);
        let whole = &mut vectors[..count * self.size];
        (count > FEW_VECTORS).then(|| MatMut::from_column_major_slice_mut(whole, self.size, count))
    }

    /// The factor for solves in lanes, if those suit it and `vectors`.
    fn for_lanes(&self, vectors: &[f64]) -> Option<Lower<'_>> {
        let suits = self.size >= LARGE && (2..=LANES).contains(&(vectors.len() / self.size));
        suits.then_some(Lower { entries: &self.lower, size: self.size })
    }

    /// v ← L⁻¹v
    pub fn whiten(&self, vectors: &mut [f64]) {
        if let Some(lower) = self.for_lanes(vectors) {
            return lower.solve(vectors);
        }
        if let Some(block) = self.as_block(vectors) {
            return solve_lower_triangular_in_place(self.view(), block, Par::Seq);
        }
        dispatch(
            #[inline(always)]
            || {
                for v in vectors.chunks_exact_mut(self.size.max(1)) {
                    for j in 0..self.size {
                        let column = self.column(j);
                        let solved = v[j] / column[0];
                        v[j] = solved;
                        add_scaled(&mut v[j + 1..], -solved, &column[1..]);
                    }
                }
            },
        );
    }

    /// v ← L⁻ᵀv
    pub fn whiten_transposed(&self, vectors: &mut [f64]) {
        if let Some(lower) = self.for_lanes(vectors) {
            return lower.solve_transposed(vectors);
        }
        if let Some(block) = self.as_block(vectors) {
            return solve_upper_triangular_in_place(self.view().transpose(), block, Par::Seq);
        }
        dispatch(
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
        let vectors = View::new(vectors, vectors.len() / self.size.max(1), self.size);
        vectors.times(View::new(&self.transposed(), self.size, self.size))
    }

    /// (LLᵀ)⁻¹
    pub fn inverse(&self) -> Vec<f64> {
        let n = self.size;
        let mut inverse = vec![0.0; n * n];
        let mut scratch = MemBuffer::new(llt::inverse::inverse_scratch::<f64>(n, Par::Seq));
        let out = MatMut::from_column_major_slice_mut(&mut inverse, n, n);
        llt::inverse::inverse(out, self.view(), Par::Seq, MemStack::new(&mut scratch));
        for j in 0..n {
            for i in j + 1..n {
                inverse[i * n + j] = inverse[j * n + i];
            }
        }
        inverse
    }

    /// Turns a gradient Ḡ in L into the symmetric gradient in LLᵀ, given `product` = LᵀḠ, of which
    /// only the lower triangle counts: ½ L⁻ᵀ P L⁻¹, with P that triangle mirrored (Murray 2016).
    pub fn pull_back(&self, mut product: Vec<f64>) -> Vec<f64> {
        let n = self.size;
        for i in 0..n {
            for j in 0..=i {
                product[i * n + j] *= 0.5;
                product[j * n + i] = product[i * n + j];
            }
        }
        self.whiten_transposed(&mut product);
        let mut gradient = transpose(&product, n, n);
        self.whiten_transposed(&mut gradient);
        gradient
    }
}
