//! Comparisons, and the finite differences that they are made against.

use super::advice;
use crate::{Functional, Kernel};

/// The worst relative error, or what broke.
pub(super) type Checked = Result<f64, Fault>;

pub(super) struct Fault {
    pub(super) detail: String,
    /// What to change, if that is not the property's usual advice.
    pub(super) advice: Option<String>,
}

impl From<String> for Fault {
    fn from(detail: String) -> Self {
        Self { detail, advice: None }
    }
}

/// Finite differences are good to about 1e-9, and a wrong term is off by far more than this.
pub(super) const DIFFERENCE_TOLERANCE: f64 = 1e-6;
pub(super) const ROUNDING_TOLERANCE: f64 = 1e-10;

fn relative_error(found: f64, expected: f64, scale: f64) -> f64 {
    (found - expected).abs() / (scale + expected.abs()).max(f64::MIN_POSITIVE)
}

pub(super) fn compare(
    found: f64,
    expected: f64,
    scale: f64,
    tolerance: f64,
    inputs: impl Fn() -> String,
) -> Checked {
    let error = relative_error(found, expected, scale);
    if error <= tolerance {
        return Ok(error);
    }
    let detail = format!("{}: found {found}, expected {expected}", inputs());
    Err(Fault { detail, advice: (!expected.is_finite()).then(|| advice::NOT_FINITE.into()) })
}

/// Compares `found` with the slope of `f` at 0 by the five-point rule. A kernel may have finer
/// detail than its scale shows, so ever shorter steps are tried, and the closest counts.
pub(super) fn compare_with_slope(
    found: f64,
    f: impl Fn(f64) -> f64,
    scale: f64,
    inputs: impl Fn() -> String,
) -> Checked {
    const STEPS: [f64; 7] = [1e-3, 2e-4, 4e-5, 8e-6, 1.6e-6, 3e-7, 6e-8];
    /// An error so small that no other step would do much better.
    const CLOSE_ENOUGH: f64 = 1e-9;
    let mut closest = f64::NAN;
    let mut least = f64::INFINITY;
    for h in STEPS {
        let slope = (8.0 * (f(h) - f(-h)) - (f(2.0 * h) - f(-2.0 * h))) / (12.0 * h);
        let error = relative_error(found, slope, scale);
        if error < least || closest.is_nan() {
            closest = slope;
            least = least.min(error);
        }
        if least < CLOSE_ENOUGH {
            break;
        }
    }
    compare(found, closest, scale, DIFFERENCE_TOLERANCE, inputs)
}

pub(super) fn worst(results: impl IntoIterator<Item = Checked>) -> Checked {
    results.into_iter().try_fold(0.0, |worst, result| Ok(result?.max(worst)))
}

pub(super) fn describe(a: Functional<'_>, b: Functional<'_>) -> String {
    let side = |f: Functional<'_>| format!("{:.4?} along {:.4?}", f.x(), f.directions());
    let order = a.order() + b.order();
    format!(
        "order {order} ({} on a, {} on b), a = {}, b = {}",
        a.order(),
        b.order(),
        side(a),
        side(b)
    )
}

/// The prior variance at the point of `a`, beside which an error is measured.
pub(super) fn variance(kernel: &dyn Kernel, a: Functional<'_>) -> f64 {
    kernel.evaluate(Functional::value(a.x()), Functional::value(a.x())).abs()
}
