//! The squared exponential's means under normal and uniform measures.

use std::f64::consts::{FRAC_PI_2, SQRT_2};

use slopewise_numerics::small::{cholesky, solve_lower};
use slopewise_numerics::vector::square_distance;

use super::pairings::Pairings;
use crate::{Functional, Measure, Profile, SquaredExponential};

pub(super) fn mean(lengthscales: &[f64], measure: &Measure, b: Functional<'_>) -> Option<f64> {
    match measure.as_uniform() {
        Some((low, high)) => Some(uniform(lengthscales[0], low, high, b)),
        None => measure
            .as_normal()
            .and_then(|(mean, covariance)| normal(lengthscales, mean, covariance, b)),
    }
}

/// cov(f(at), b) for one lengthscale on all axes.
fn covariance(lengthscale: f64, at: &[f64], b: Functional<'_>) -> f64 {
    let precision = lengthscale.powi(-2);
    let s = 0.5 * precision * square_distance(at, b.x());
    Pairings::new(Functional::value(at), b, |_| precision)
        .sum(|n| SquaredExponential.derivative(n, s))
}

fn uniform(lengthscale: f64, low: f64, high: f64, b: Functional<'_>) -> f64 {
    let integral = match b.directions().first() {
        // Moving b is moving w the other way, so one derivative undoes the integral.
        Some(u) => {
            let rest = b.without(0);
            u[0] * (covariance(lengthscale, &[low], rest) - covariance(lengthscale, &[high], rest))
        }
        None => {
            let primitive = |w: f64| special::Error::error((w - b.x()[0]) / (SQRT_2 * lengthscale));
            lengthscale * FRAC_PI_2.sqrt() * (primitive(high) - primitive(low))
        }
    };
    integral / (high - low)
}

/// The kernel mean under a normal measure. It is again a squared exponential, about the measure's
/// mean, with metric (diag ℓ² + Σ)⁻¹.
fn normal(lengthscales: &[f64], mean: &[f64], spread: &[f64], b: Functional<'_>) -> Option<f64> {
    let n = mean.len();
    let mut widened = spread.to_vec();
    for (variance, scale) in widened.iter_mut().step_by(n + 1).zip(lengthscales) {
        *variance += scale * scale;
    }
    let factor = cholesky(&widened, n)?;
    let whiten = |v: &[f64]| solve_lower(&factor, v);
    let x = whiten(b.x());
    let directions: Vec<_> = b.directions().iter().map(|u| whiten(u)).collect();
    let whitened = Functional::value(&x).along_each(&directions);
    let height: f64 =
        lengthscales.iter().enumerate().map(|(i, scale)| scale / factor[i * n + i]).product();
    Some(height * covariance(1.0, &whiten(mean), whitened))
}
