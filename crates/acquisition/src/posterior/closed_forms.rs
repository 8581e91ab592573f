//! Expectations under a normal belief, in logs, with their derivatives.

use std::ops::RangeInclusive;

use slopewise_numerics::{normal, simd};

/// The standard normal density at 0.
pub(crate) const INVERSE_ROOT_TAU: f64 = 0.398_942_280_401_432_7;
/// The least variance whose root can divide twice without overflow.
const LEAST_VARIANCE: f64 = 1e-200;

/// A function of a belief's mean and standard deviation, with its derivatives in those two.
#[derive(Clone, Copy)]
pub(crate) struct Differentiated {
    pub(crate) value: f64,
    pub(crate) by_mean: f64,
    pub(crate) by_sd: f64,
}

impl From<Differentiated> for [f64; 3] {
    fn from(function: Differentiated) -> Self {
        [function.value, function.by_mean, function.by_sd]
    }
}

/// The standard deviation of a variance. It is never 0, so that it can divide.
pub(crate) fn positive_sd(variance: f64) -> f64 {
    variance.max(LEAST_VARIANCE).sqrt()
}

/// log E max(best − f, 0) for f ~ N(mean, sd²).
pub(crate) fn log_improvement(best: f64, mean: f64, sd: f64) -> Differentiated {
    let z = (best - mean) / sd;
    let (log, slope) = normal::log_improvement(z);
    Differentiated { value: sd.ln() + log, by_mean: -slope / sd, by_sd: (1.0 - z * slope) / sd }
}

/// The log of the mean of E max(gapᵢ − f, 0) for f ~ N(0, sd²), and its derivative in each term's
/// own mean. It takes one logarithm in all, and vectorizes within [`dispatch`](simd::dispatch).
#[inline(always)]
pub(crate) fn log_mean_improvement<const N: usize>(
    gaps: &[f64; N],
    sd: f64,
) -> (Differentiated, [f64; N]) {
    // All terms are scaled by the density of the greatest, if that lies in the tail.
    let inverse_sd = 1.0 / sd;
    let nearest =
        gaps.iter().fold(f64::NEG_INFINITY, |most, &gap| if gap > most { gap } else { most });
    let nearest = (nearest * inverse_sd).min(0.0);
    let mut improvements = [0.0; N];
    let mut densities = [0.0; N];
    let mut by_means = [0.0; N];
    for i in 0..N {
        let z = gaps[i] * inverse_sd;
        let excess = normal::mean_excess(z.abs());
        densities[i] = INVERSE_ROOT_TAU * simd::exp(0.5 * (nearest - z) * (nearest + z));
        let tail = densities[i] / (z.abs() + excess);
        improvements[i] = excess * tail + if z > 0.0 { z } else { 0.0 };
        by_means[i] = if z > 0.0 { tail - 1.0 } else { -tail };
    }
    let sum = |terms: &[f64; N]| simd::dot_in_lanes(terms, &[1.0; N]);
    let total = sum(&improvements);
    let inverse_total = 1.0 / total;
    for by_mean in &mut by_means {
        *by_mean = *by_mean * inverse_total * inverse_sd;
    }
    let value = (total / N as f64).ln() + sd.ln() - 0.5 * nearest * nearest;
    let by_sd = sum(&densities) * inverse_total * inverse_sd;
    (Differentiated { value, by_mean: sum(&by_means), by_sd }, by_means)
}

/// log P(low ≤ f ≤ high) for f ~ N(mean, sd²).
pub(crate) fn log_probability_within(low: f64, high: f64, mean: f64, sd: f64) -> Differentiated {
    let low = (low - mean) / sd;
    let high = (high - mean) / sd;
    // Mirror so that the interval lies toward the lower tail, where Φ keeps its precision.
    let mirrored = low + high > 0.0;
    let sign = if mirrored { -1.0 } else { 1.0 };
    let [far, near] = if mirrored { [-high, -low] } else { [low, high] };
    let log_near = normal::log_cdf(near);
    let inverse_mills = normal::hazard(near);
    if far == f64::NEG_INFINITY {
        return Differentiated {
            value: log_near,
            by_mean: -sign * inverse_mills / sd,
            by_sd: -near * inverse_mills / sd,
        };
    }
    let log_ratio = (normal::log_cdf(far) - log_near).min(-f64::MIN_POSITIVE);
    let share_within = -log_ratio.exp_m1();
    let far_inverse_mills = normal::hazard(far) * log_ratio.exp();
    Differentiated {
        value: log_near + share_within.ln(),
        by_mean: -sign * (inverse_mills - far_inverse_mills) / (share_within * sd),
        by_sd: -(near * inverse_mills - far * far_inverse_mills) / (share_within * sd),
    }
}

/// Adds the value of [`log_probability_within`] for each of `means` and `sds`, in vector code.
pub(crate) fn add_log_probabilities_within(
    range: &RangeInclusive<f64>,
    means: &[f64],
    sds: &[f64],
    sums: &mut [f64],
) {
    /// Below this log, the far end's tail is lost in the rounding of the near one's.
    const NEGLIGIBLE: f64 = -37.0;
    // Each interval is mirrored to lie toward the lower tail.
    let margins =
        || means.iter().zip(sds).map(|(mean, sd)| (range.end() - mean, mean - range.start(), sd));
    let mut near: Vec<f64> = margins().map(|(above, below, sd)| above.min(below) / sd).collect();
    to_log_cdfs(&mut near);
    simd::add_scaled(sums, 1.0, &near);
    if range.start().is_infinite() || range.end().is_infinite() {
        return;
    }
    let mut far: Vec<f64> = margins().map(|(above, below, sd)| -above.max(below) / sd).collect();
    to_log_cdfs(&mut far);
    for ((sum, near), far) in sums.iter_mut().zip(near).zip(far) {
        if far - near > NEGLIGIBLE {
            *sum += (-(far - near).min(-f64::MIN_POSITIVE).exp_m1()).ln();
        }
    }
}

/// Turns each z into log Φ(z), by way of Φ(−t) = φ(t)/(t + e), where e is the mean excess.
fn to_log_cdfs(scores: &mut [f64]) {
    simd::dispatch(
        #[inline(always)]
        || {
            for z in scores {
                let exponent = -0.5 * *z * *z;
                let divisor = (z.abs() + normal::mean_excess(z.abs())) / INVERSE_ROOT_TAU;
                let density = simd::exp(exponent);
                let is_upper = *z > 0.0;
                let excess = if is_upper { density / (divisor - density) } else { divisor - 1.0 };
                *z = if is_upper { 0.0 } else { exponent } - simd::ln_1p(excess);
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use slopewise_numerics::random::Stream;

    use super::*;

    #[test]
    fn probabilities_in_vector_code_are_the_plain_ones() {
        let mut stream = Stream::new(0);
        let means: Vec<f64> = (0..2_000).map(|_| 2.0 * stream.normal()).collect();
        let mut sds: Vec<f64> =
            means.iter().map(|_| 10f64.powf(1.0 - 4.0 * stream.uniform())).collect();
        sds[..20].fill(positive_sd(0.0));
        for range in [f64::NEG_INFINITY..=0.3, -1.0..=f64::INFINITY, -0.5..=1.5, 0.1..=0.11] {
            let mut sums = vec![0.0; means.len()];
            add_log_probabilities_within(&range, &means, &sds, &mut sums);
            for ((&mean, &sd), found) in means.iter().zip(&sds).zip(sums) {
                let plain = log_probability_within(*range.start(), *range.end(), mean, sd).value;
                assert!(
                    (found - plain).abs() <= 1e-10 * plain.abs().max(1.0),
                    "{found} and {plain}"
                );
            }
        }
    }
}
