//! The standard normal distribution, accurate far into its lower tail.

use std::f64::consts::FRAC_1_SQRT_2;

const LOG_ROOT_TAU: f64 = 0.918_938_533_204_672_8;
/// Below this, zΦ + φ loses more than two digits to cancellation, and a continued fraction takes over.
const TAIL: f64 = -8.0;

/// φ(z).
pub fn pdf(z: f64) -> f64 {
    log_pdf(z).exp()
}

/// log φ(z).
pub fn log_pdf(z: f64) -> f64 {
    -0.5 * z * z - LOG_ROOT_TAU
}

/// Φ(z).
pub fn cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

/// φ(z)/Φ(z) + z in the tail, by Laplace's continued fraction 1/(t + 2/(t + 3/(t + …))) with t = −z.
fn tail_excess(z: f64) -> f64 {
    // In 1/t² the recurrence needs one division and cannot overflow.
    let inverse_square = (z * z).recip();
    let (above, below) = (2..=16).rev().fold((1.0, 1.0), |(above, below), k| {
        (above + f64::from(k) * inverse_square * below, above)
    });
    below / (-z * above)
}

/// log Φ(z).
pub fn log_cdf(z: f64) -> f64 {
    match z {
        ..TAIL => log_pdf(z) - hazard(z).ln(),
        0.0.. => (-cdf(-z)).ln_1p(),
        _ => cdf(z).ln(),
    }
}

/// φ(z)/Φ(z), the slope of log Φ.
pub fn hazard(z: f64) -> f64 {
    if z < TAIL { tail_excess(z) - z } else { pdf(z) / cdf(z) }
}

/// log(zΦ(z) + φ(z)), the log of E max(z − Z, 0), and its slope.
pub fn log_improvement(z: f64) -> (f64, f64) {
    if z < TAIL {
        let excess = tail_excess(z);
        return (log_pdf(z) + (excess / (excess - z)).ln(), excess.recip());
    }
    let below = cdf(z);
    let improvement = z * below + pdf(z);
    (improvement.ln(), below / improvement)
}

/// The z with Φ(z) = `p`. It is infinite at 0 and 1, and NaN outside them.
pub fn quantile(p: f64) -> f64 {
    let tail = p.min(1.0 - p);
    if tail <= 0.0 || p.is_nan() {
        return if tail == 0.0 { f64::INFINITY.copysign(p - 0.5) } else { f64::NAN };
    }
    // A start good to 4.5e-4 (Abramowitz and Stegun 1964, 26.2.23), then one step of fifth order.
    let t = (-2.0 * tail.ln()).sqrt();
    let z = (2.515517 + t * (0.802853 + t * 0.010328))
        / (1.0 + t * (1.432788 + t * (0.189269 + t * 0.001308)))
        - t;
    let r = (tail - cdf(z)) / pdf(z);
    let square = z * z;
    let higher = (1.0 + 2.0 * square) / 6.0 + r * z * (7.0 + 6.0 * square) / 24.0;
    let z = z + r * (1.0 + r * (0.5 * z + r * higher));
    if p < 0.5 { z } else { -z }
}
