use std::fmt;

use super::panels::Direction::{Backward, Forward};
use super::panels::Panels;
use super::{View, diagonal, transpose};
use crate::simd::dispatch;

/// A pivot below this share of its prior variance is rounding error, even when it is positive.
const LEAST_PIVOT: f64 = 2e-15;
/// Jitter alone keeps a pivot above itself, so one below this share of the jitter shows an
/// indefinite matrix.
const LEAST_SHARE_OF_JITTER: f64 = 0.25;
/// The jitter's first step, about the rounding error of a pivot.
const FIRST_JITTER: f64 = 1e-14;
/// A matrix that needs more jitter than this is no covariance matrix.
const MOST_JITTER: f64 = 1e-3;
/// The variance that is assumed for a quantity that is identically zero, so that jitter reaches it.
const SCALE_OF_ZERO: f64 = 1e-100;

/// Why a matrix could not be factored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FactorError {
    /// An entry is infinite or NaN.
    NotFinite,
    /// A jitter of 0.001 does not make the matrix positive definite.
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
    lower: Panels,
    jitter: f64,
}

impl Cholesky {
    /// Factors `matrix` + jitter · diag(`scales`), with the least jitter from `jitter` up that works.
    /// `scales` are the prior variances, against which rounding error is measured.
    pub fn new(matrix: &[f64], scales: &[f64], jitter: f64) -> Result<Self, FactorError> {
        with_least_jitter(jitter, |jitter| Self::attempt(matrix, scales, jitter))
    }

    /// Factors `matrix` with the least jitter from `jitter` up that works, as a share of its own
    /// diagonal.
    pub fn of(matrix: &[f64], jitter: f64) -> Result<Self, FactorError> {
        Self::new(matrix, &diagonal(matrix), jitter)
    }

    /// Factors `matrix` + `jitter` · diag(`scales`), or returns None if that jitter is not enough.
    /// Only the upper triangle counts.
    pub fn attempt(
        matrix: &[f64],
        scales: &[f64],
        jitter: f64,
    ) -> Result<Option<Self>, FactorError> {
        let size = scales.len();
        assert_eq!(matrix.len(), size * size, "a covariance matrix has a row for each scale");
        if !all_finite(matrix) {
            return Err(FactorError::NotFinite);
        }
        let scale = |i: usize| if scales[i] == 0.0 { SCALE_OF_ZERO } else { scales[i] };
        let jittered = |i: usize| matrix[i * (size + 1)] + jitter * scale(i);
        let lower = Panels::factor(matrix, &(0..size).map(jittered).collect::<Vec<_>>());
        let least = LEAST_PIVOT.max(LEAST_SHARE_OF_JITTER * jitter);
        let is_sound =
            |lower: &Panels| (0..size).all(|i| lower.get(i, i).powi(2) > least * scale(i));
        Ok(lower.filter(is_sound).map(|lower| Self { lower, jitter }))
    }

    /// The factor of a larger matrix, from its new rows' covariances with the old, whitened, and
    /// the factor of what remains of their own.
    #[must_use]
    pub fn extended(&self, whitened: &[f64], rest: &Self) -> Self {
        let old = self.size();
        let entry = |row: usize, column: usize| match column.checked_sub(old) {
            None => whitened[(row - old) * old + column],
            Some(column) => rest.get(row - old, column),
        };
        Self {
            lower: self.lower.extended(old + rest.size(), entry),
            jitter: self.jitter.max(rest.jitter),
        }
    }

    /// The last `count` rows and columns, if there are so many.
    pub fn trailing(&self, count: usize) -> Option<Self> {
        let first = self.size().checked_sub(count)?;
        let entry = |row: usize, column: usize| self.get(first + row, first + column);
        Some(Self { lower: Panels::default().extended(count, entry), jitter: self.jitter })
    }

    fn size(&self) -> usize {
        self.lower.size()
    }

    /// The jitter that was added.
    pub fn jitter(&self) -> f64 {
        self.jitter
    }

    /// The entry of L at this row and column.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.lower.get(row, column)
    }

    /// Lᵀ, as a matrix.
    pub fn transposed(&self) -> Vec<f64> {
        let size = self.size();
        let mut transposed = vec![0.0; size * size];
        for (j, column) in transposed.chunks_mut(size.max(1)).enumerate() {
            for (i, entry) in column.iter_mut().enumerate().skip(j) {
                *entry = self.get(i, j);
            }
        }
        transposed
    }

    /// log det LLᵀ.
    pub fn log_determinant(&self) -> f64 {
        2.0 * (0..self.size()).map(|i| self.get(i, i).ln()).sum::<f64>()
    }

    /// v ← L⁻¹v
    pub fn whiten(&self, vectors: &mut [f64]) {
        self.lower.solve(&[Forward], vectors);
    }

    /// v ← L⁻ᵀv
    pub fn whiten_transposed(&self, vectors: &mut [f64]) {
        self.lower.solve(&[Backward], vectors);
    }

    /// v ← (LLᵀ)⁻¹v
    pub fn solve(&self, vectors: &mut [f64]) {
        self.lower.solve(&[Forward, Backward], vectors);
    }

    /// M ← (LLᵀ)⁻¹M, for a matrix with as many rows as L.
    pub fn solve_columns(&self, matrix: &mut [f64]) {
        self.lower.solve_columns(matrix);
    }

    /// Lv for each vector, which gives independent standard normals the matrix's covariance.
    pub fn colour(&self, vectors: &[f64]) -> Vec<f64> {
        let size = self.size();
        let vectors = View::new(vectors, vectors.len() / size.max(1), size);
        vectors.times(View::new(&self.transposed(), size, size))
    }

    /// (LLᵀ)⁻¹
    pub fn inverse(&self) -> Vec<f64> {
        self.lower.inverse()
    }

    /// Turns a gradient Ḡ in L into the symmetric gradient in LLᵀ, given `product` = LᵀḠ, of which
    /// only the lower triangle counts: ½ L⁻ᵀ P L⁻¹, with P that triangle mirrored (Murray 2016).
    pub fn pull_back(&self, mut product: Vec<f64>) -> Vec<f64> {
        let n = self.size();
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

fn all_finite(entries: &[f64]) -> bool {
    dispatch(
        #[inline(always)]
        // Unlike `all`, this has no branch, and so vectorizes.
        || entries.iter().fold(true, |finite, entry| finite & entry.is_finite()),
    )
}
