//! Sums and minima over draws.

use slopewise_numerics::simd::{dispatch, exp};

/// Returns log Σ exp(vᵢ), and turns each vᵢ into its share of the sum.
pub(crate) fn log_sum_exp(values: &mut [f64]) -> f64 {
    let most = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if most == f64::NEG_INFINITY && !values.iter().any(|value| value.is_nan()) {
        values.fill(0.0);
        return most;
    }
    for value in values.iter_mut() {
        *value = exp(*value - most);
    }
    let sum: f64 = values.iter().sum();
    for value in values {
        *value /= sum;
    }
    most + sum.ln()
}

/// Returns the greatest vᵢ, and turns each into exp(vᵢ) over that one's, in vector code.
pub(crate) fn scale_exponentials(values: &mut [f64]) -> f64 {
    let most = values.iter().fold(f64::MIN, |most, &value| if value > most { value } else { most });
    dispatch(
        #[inline(always)]
        || {
            for value in values {
                *value = exp(*value - most);
            }
        },
    );
    most
}

/// Returns the log of the mean of exp(vᵢ), and turns each vᵢ into its share of the sum.
pub(crate) fn log_mean_exp(values: &mut [f64]) -> f64 {
    log_sum_exp(values) - (values.len() as f64).ln()
}

/// The index of the least value; the first of equals. It finds the value first, in vector code.
pub(crate) fn argmin(values: &[f64]) -> usize {
    let (chunks, rest) = values.as_chunks::<4>();
    let lower = |a: f64, b: f64| if b < a { b } else { a };
    let lanes = chunks.iter().fold([f64::INFINITY; 4], |least, chunk| {
        std::array::from_fn(|i| lower(least[i], chunk[i]))
    });
    let least = lanes.iter().chain(rest).copied().fold(f64::INFINITY, lower);
    values.iter().position(|&value| value == least).unwrap_or(0)
}
