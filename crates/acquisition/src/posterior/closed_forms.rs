//! Expectations under a normal belief, in logs, with their derivatives.

use slopewise_numerics::normal;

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
    fn from(own: Differentiated) -> Self {
        [own.value, own.by_mean, own.by_sd]
    }
}

/// Never 0, so that it can divide.
pub(crate) fn positive_sd(variance: f64) -> f64 {
    variance.max(LEAST_VARIANCE).sqrt()
}

/// log E max(best − f, 0) for f ~ N(mean, sd²).
pub(crate) fn log_improvement(best: f64, mean: f64, sd: f64) -> Differentiated {
    let z = (best - mean) / sd;
    let (log, slope) = normal::log_improvement(z);
    Differentiated { value: sd.ln() + log, by_mean: -slope / sd, by_sd: (1.0 - z * slope) / sd }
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
    let hazard = normal::hazard(near);
    if far == f64::NEG_INFINITY {
        return Differentiated {
            value: log_near,
            by_mean: -sign * hazard / sd,
            by_sd: -near * hazard / sd,
        };
    }
    let log_ratio = (normal::log_cdf(far) - log_near).min(-f64::MIN_POSITIVE);
    let share_within = -log_ratio.exp_m1();
    let far_hazard = normal::hazard(far) * log_ratio.exp();
    Differentiated {
        value: log_near + share_within.ln(),
        by_mean: -sign * (hazard - far_hazard) / (share_within * sd),
        by_sd: -(near * hazard - far * far_hazard) / (share_within * sd),
    }
}
