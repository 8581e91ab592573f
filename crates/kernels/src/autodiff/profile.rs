use std::fmt::Debug;

use super::jet::Series;
use super::real::falling;
use super::{Real, short_name};
use crate::Profile;

/// Terms of the power series about zero distance.
const TERMS: usize = 25;
/// The series serves out to where its last terms fall to this share of the first. Five derivatives
/// magnify them by about 1e12.
const TRUNCATION: f64 = 1e-24;
/// Beyond this many lengthscales, differentiating through √s loses no digits that matter.
const FARTHEST_SERIES: f64 = 0.25;
/// An odd term this small beside its neighbours is the rounding error of a zero.
const ROUNDING: f64 = 1e-11;
/// Keeps a polynomial times a decaying exponential from becoming ∞ × 0.
const LARGEST_S: f64 = 1e20;

/// The shape of a radial kernel for any kind of number. [`AutodiffProfile`] makes a [`Profile`] of it.
pub trait RadialFormula: Clone + Debug + Send + Sync + 'static {
    /// The covariance at a distance of `r` lengthscales.
    fn covariance<T: Real>(&self, r: T) -> T;

    /// Identifies the kernel in messages and saved studies; the type's name by default.
    fn name(&self) -> String {
        short_name::<Self>()
    }
}

/// A [`Profile`] from a [`RadialFormula`], by automatic differentiation.
///
/// ```
/// use slopewise_kernels::{AutodiffProfile, Radial, RadialFormula, Real, conformance};
///
/// #[derive(Clone, Debug)]
/// struct Matern72;
/// impl RadialFormula for Matern72 {
///     fn covariance<T: Real>(&self, r: T) -> T {
///         let t = r * 7f64.sqrt();
///         (t.powi(3) / 15.0 + t * t * 0.4 + t + 1.0) * (-t).exp()
///     }
/// }
/// conformance::check(Radial::new(AutodiffProfile::new(Matern72), &[0.3, 0.8])?)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Differentiating through the distance cancels catastrophically near 0, so there the formula's
/// power series in r is differentiated term by term. Its first odd power gives the
/// [`order`](Profile::order). A formula with no such series, such as exp(−r^1.5), has order 0.
#[derive(Clone, Debug)]
pub struct AutodiffProfile<F> {
    formula: F,
    order: usize,
    series: [f64; TERMS],
    /// The distance below which the series serves.
    radius: f64,
}

impl<F: RadialFormula> AutodiffProfile<F> {
    /// Expands the formula about zero distance.
    pub fn new(formula: F) -> Self {
        let mut series = formula.covariance(Series::<TERMS>::variable(0.0)).0;
        if !series.iter().all(|term| term.is_finite()) {
            return Self { formula, order: 0, series, radius: 0.0 };
        }
        for k in [1, 3, 5] {
            if series[k].abs() <= ROUNDING * series[k - 1].abs().max(series[k + 1].abs()) {
                series[k] = 0.0;
            }
        }
        let order = [0, 2].into_iter().find(|order| series[order + 1] != 0.0).unwrap_or(4);
        let reach = |k: usize| (TRUNCATION * (series[0] / series[k]).abs()).powf(1.0 / k as f64);
        let radius = (TERMS - 4..TERMS).map(reach).fold(FARTHEST_SERIES, f64::min);
        let mut profile = Self { formula, order, series, radius };
        // A formula in pieces, such as one of compact support, leaves its series sooner.
        let strays = |profile: &Self| {
            let error =
                profile.termwise(0, profile.radius) - profile.formula.covariance(profile.radius);
            error.abs() > ROUNDING * series[0].abs()
        };
        while profile.radius > 0.0 && strays(&profile) {
            profile.radius *= 0.5;
        }
        profile
    }

    /// The `n`-th derivative of the series at the distance `r`. Each derivative in s = r²/2 takes
    /// rᵏ to k rᵏ⁻².
    fn termwise(&self, n: usize, r: f64) -> f64 {
        let term = |(k, coefficient): (usize, &f64)| match coefficient * falling(0.5 * k as f64, n)
        {
            0.0 => 0.0,
            factor => factor * r.powi(k as i32 - 2 * n as i32),
        };
        self.series.iter().enumerate().rev().map(term).sum::<f64>() * 2f64.powi(n as i32)
    }

    /// The derivative of order `N` − 1, straight through the formula.
    fn direct<const N: usize>(&self, s: f64) -> f64 {
        let r = (Series::<N>::variable(s) * 2.0).sqrt();
        self.formula.covariance(r).0[N - 1] * falling((N - 1) as f64, N - 1)
    }
}

impl<F: RadialFormula> Profile for AutodiffProfile<F> {
    fn name(&self) -> String {
        self.formula.name()
    }

    fn order(&self) -> usize {
        self.order
    }

    fn derivative(&self, n: usize, s: f64) -> f64 {
        let s = if s > LARGEST_S { LARGEST_S } else { s };
        let r = (2.0 * s).sqrt();
        match n {
            0 => self.formula.covariance(r),
            _ if r < self.radius => self.termwise(n, r),
            1 => self.direct::<2>(s),
            2 => self.direct::<3>(s),
            3 => self.direct::<4>(s),
            4 => self.direct::<5>(s),
            _ => self.direct::<6>(s),
        }
    }
}
