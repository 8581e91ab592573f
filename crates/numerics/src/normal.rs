//! The standard normal distribution, accurate far into its lower tail.

use std::f64::consts::FRAC_1_SQRT_2;

const LOG_ROOT_TAU: f64 = 0.918_938_533_204_672_8;
/// Below this z, Φ comes from the mean excess, whose log cannot underflow.
const TAIL: f64 = -8.0;
/// Within this distance of ½, the quantile is a ratio of polynomials.
const CENTRE: f64 = 0.425;

/// The standard normal density φ(z).
pub fn pdf(z: f64) -> f64 {
    log_pdf(z).exp()
}

/// The log of the standard normal density, log φ(z).
pub fn log_pdf(z: f64) -> f64 {
    -0.5 * z * z - LOG_ROOT_TAU
}

/// The standard normal distribution function Φ(z).
pub fn cdf(z: f64) -> f64 {
    0.5 * special::Error::compl_error(-z * FRAC_1_SQRT_2)
}

/// E[Z − t | Z > t] = φ(t)/Φ(−t) − t for t ≥ 0, to 1e-14 and without calls.
///
/// With this excess e, Φ(−t) = φ(t)/(t + e) and E max(Z − t, 0) = eΦ(−t), without cancellation.
#[inline(always)]
pub fn mean_excess(t: f64) -> f64 {
    // The Chebyshev interpolant of (t + 4)e in u = (t − 4)/(t + 4), by rising powers of u.
    const COEFFICIENTS: [[f64; 4]; 6] = [
        [1.804857155915753, -1.1822045015192741, 0.40195670381075316, 0.0675179279211914],
        [-0.1382244916950516, 0.03370366772968806, 0.03165653153985306, -0.020800455752336886],
        [
            -0.004488629246346234,
            0.007961425277866013,
            -0.0003733595953788336,
            -0.002485874442278416,
        ],
        [
            0.0005940270115250867,
            0.0006658013546922561,
            -0.0002872814143784525,
            -0.00015108724827217072,
        ],
        [
            0.0001016056039574222,
            2.6866094168557687e-5,
            -2.811684666836474e-5,
            -2.8963738589122534e-6,
        ],
        [5.552337172428697e-6, -4.325850106203624e-8, -5.758154730748812e-7, 4.861118831737671e-8],
    ];
    let inverse = 1.0 / (t + 4.0);
    let u = 1.0 - 8.0 * inverse;
    let u2 = u * u;
    let u4 = u2 * u2;
    let cubic = |[a, b, c, d]: [f64; 4]| (a + u * b) + u2 * (c + u * d);
    let [a, b, c, d, e, f] = COEFFICIENTS;
    let low = cubic(a) + u4 * (cubic(b) + u4 * cubic(c));
    let high = cubic(d) + u4 * (cubic(e) + u4 * cubic(f));
    inverse * (low + u4 * u4 * u4 * high)
}

/// The log of the standard normal distribution function, log Φ(z).
pub fn log_cdf(z: f64) -> f64 {
    match z {
        ..TAIL => log_pdf(z) - hazard(z).ln(),
        0.0.. => (-cdf(-z)).ln_1p(),
        _ => cdf(z).ln(),
    }
}

/// The inverse Mills ratio φ(z)/Φ(z), which is the slope of log Φ.
///
/// It is the *reversed* hazard: the usual hazard, φ(z)/(1 − Φ(z)), is this function at −z.
#[doc(alias("inverse_mills_ratio", "reversed_hazard"))]
pub fn hazard(z: f64) -> f64 {
    if z < TAIL { mean_excess(-z) - z } else { pdf(z) / cdf(z) }
}

/// log(zΦ(z) + φ(z)), the log of E max(z − Z, 0), and its slope.
pub fn log_improvement(z: f64) -> (f64, f64) {
    if z <= 0.0 {
        let excess = mean_excess(-z);
        return (log_pdf(z) + (excess / (excess - z)).ln(), excess.recip());
    }
    let excess = mean_excess(z);
    let above = pdf(z) / (z + excess);
    let improvement = z + excess * above;
    (improvement.ln(), (1.0 - above) / improvement)
}

/// The z with Φ(z) = `p`. It is infinite at 0 and 1, and NaN outside them.
pub fn quantile(p: f64) -> f64 {
    if (p - 0.5).abs() <= CENTRE {
        return central_quantile(p - 0.5);
    }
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

/// The quantile of ½ + `q`, without calls (Wichura 1988).
fn central_quantile(q: f64) -> f64 {
    const ABOVE: [f64; 8] = [
        3.3871328727963665,
        133.14166789178438,
        1971.5909503065513,
        13731.69376550946,
        45921.95393154987,
        67265.7709270087,
        33430.57558358813,
        2509.0809287301227,
    ];
    const BELOW: [f64; 8] = [
        1.0,
        42.31333070160091,
        687.1870074920579,
        5394.196021424751,
        21213.794301586597,
        39307.89580009271,
        28729.085735721943,
        5226.495278852854,
    ];
    let r = CENTRE * CENTRE - q * q;
    let polynomial =
        |by_power: [f64; 8]| by_power.iter().rev().fold(0.0, |sum, next| sum * r + next);
    q * polynomial(ABOVE) / polynomial(BELOW)
}
