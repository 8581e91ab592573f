//! Factors of matrices with tens of rows, for which blocked code gains nothing and would take far
//! longer to compile.

use crate::vector::{add_scaled, dot};

/// The lower Cholesky factor of a matrix of `n` rows, if it has that size and is positive definite.
/// Only its lower triangle is read.
pub fn cholesky(matrix: &[f64], n: usize) -> Option<Vec<f64>> {
    if n.checked_mul(n) != Some(matrix.len()) {
        return None;
    }
    let mut factor = vec![0.0; n * n];
    for i in 0..n {
        for j in 0..=i {
            let rest = matrix[i * n + j] - dot(&factor[i * n..][..j], &factor[j * n..][..j]);
            factor[i * n + j] = if j < i {
                rest / factor[j * n + j]
            } else if rest > 0.0 {
                rest.sqrt()
            } else {
                return None;
            };
        }
    }
    Some(factor)
}

/// L⁻¹v, for a lower triangular L with a row for each entry of `v`.
pub fn solve_lower(lower: &[f64], v: &[f64]) -> Vec<f64> {
    let mut solved = Vec::with_capacity(v.len());
    for (i, row) in lower.chunks_exact(v.len().max(1)).enumerate().take(v.len()) {
        solved.push((v[i] - dot(row, &solved)) / row[i]);
    }
    solved
}

/// Solves a system of `n` rows in place by elimination with partial pivoting, for each of the
/// right-hand sides laid end to end in `vectors`. Returns false if it is singular or a size is wrong.
#[must_use]
pub fn solve(matrix: &mut [f64], n: usize, vectors: &mut [f64]) -> bool {
    if n.checked_mul(n) != Some(matrix.len()) || !vectors.len().is_multiple_of(n) {
        return false;
    }
    for k in 0..n {
        let size = |row: usize| matrix[row * n + k].abs();
        let pivot = (k..n).fold(k, |best, row| if size(row) > size(best) { row } else { best });
        if !size(pivot).is_normal() {
            return false;
        }
        for column in 0..n {
            matrix.swap(k * n + column, pivot * n + column);
        }
        for v in vectors.chunks_mut(n) {
            v.swap(k, pivot);
        }
        let (above, below) = matrix.split_at_mut((k + 1) * n);
        let pivot_row = &above[k * n + k..];
        for (i, row) in below.chunks_mut(n).enumerate() {
            let factor = row[k] / pivot_row[0];
            add_scaled(&mut row[k..], -factor, pivot_row);
            for v in vectors.chunks_mut(n) {
                v[k + 1 + i] -= factor * v[k];
            }
        }
    }
    for v in vectors.chunks_mut(n.max(1)) {
        for (k, row) in matrix.chunks(n).enumerate().rev() {
            v[k] = (v[k] - dot(&row[k + 1..], &v[k + 1..])) / row[k];
        }
    }
    true
}
