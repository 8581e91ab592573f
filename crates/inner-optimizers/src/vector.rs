//! Arithmetic on short vectors.

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `sum += scale * v`
pub(crate) fn add_scaled(sum: &mut [f64], scale: f64, v: &[f64]) {
    sum.iter_mut().zip(v).for_each(|(sum, v)| *sum += scale * v);
}

/// The greatest difference on any axis.
pub(crate) fn gap(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
}

/// Solves a small system in place by elimination with pivoting, for each of the right-hand sides
/// laid end to end in `vectors`. Returns false if it is singular.
pub(crate) fn solve(matrix: &mut [f64], n: usize, vectors: &mut [f64]) -> bool {
    for k in 0..n {
        let pivot = (k..n).fold(k, |best, i| {
            if matrix[i * n + k].abs() > matrix[best * n + k].abs() { i } else { best }
        });
        if !matrix[pivot * n + k].is_normal() {
            return false;
        }
        (0..n).for_each(|j| matrix.swap(k * n + j, pivot * n + j));
        vectors.chunks_mut(n).for_each(|v| v.swap(k, pivot));
        let (above, below) = matrix.split_at_mut((k + 1) * n);
        for (i, row) in below.chunks_mut(n).enumerate() {
            let factor = row[k] / above[k * n + k];
            add_scaled(&mut row[k..], -factor, &above[k * n + k..]);
            vectors.chunks_mut(n).for_each(|v| v[k + 1 + i] -= factor * v[k]);
        }
    }
    for v in vectors.chunks_mut(n.max(1)) {
        for k in (0..n).rev() {
            v[k] =
                (v[k] - dot(&matrix[k * n + k + 1..(k + 1) * n], &v[k + 1..])) / matrix[k * n + k];
        }
    }
    true
}
