//! Arithmetic on short vectors, inlined into its caller. Of two slices, the shorter sets the length.

/// a·b, summed in order.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `sum += scale * v`
#[inline(always)]
pub fn add_scaled(sum: &mut [f64], scale: f64, v: &[f64]) {
    for (sum, v) in sum.iter_mut().zip(v) {
        *sum += scale * v;
    }
}

/// x + `length` · `direction`
#[inline]
pub fn moved(x: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
    x.iter().zip(direction).map(|(x, u)| x + length * u).collect()
}

/// a − b
#[inline]
pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// |a − b|²
#[inline]
pub fn square_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

/// The greatest difference on any axis.
#[inline]
pub fn max_distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).fold(0.0, |most, (a, b)| (a - b).abs().max(most))
}
