//! One axis's part of the scaled distance.

use slopewise_numerics::simd::{Arithmetic, Lanes};

use crate::Error;
use crate::error::check_lengthscales;

#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    pub(super) lengthscale: f64,
    pub(super) categories: Option<usize>,
    /// Half the precision, 1/(2ℓ²).
    pub(super) half_precision: f64,
    /// 1/ℓ², or 0 if unordered, which makes derivatives along the axis vanish.
    pub(super) precision: f64,
    /// The most that (a − b)² counts for: 1 if unordered, since all indices are then equally far apart.
    cap: f64,
}

impl Axis {
    pub(super) fn new(lengthscale: f64, categories: Option<usize>) -> Self {
        let inverse = lengthscale.powi(-2);
        let precision = if categories.is_some() { 0.0 } else { inverse };
        let cap = if categories.is_some() { 1.0 } else { f64::MAX };
        Self { lengthscale, categories, half_precision: 0.5 * inverse, precision, cap }
    }

    /// This axis's part of s.
    #[inline(always)]
    pub(super) fn share(&self, gap: f64) -> f64 {
        self.half_precision * self.square(gap)
    }

    /// Adds this axis's part of s from `x` to each of `centres`.
    #[inline(always)]
    pub(super) fn add_shares<const CAPPED: bool>(
        &self,
        arithmetic: Arithmetic,
        x: f64,
        centres: &Lanes,
        s: &mut Lanes,
    ) {
        arithmetic.add_products(
            s,
            |_| self.half_precision,
            |lane| self.capped::<CAPPED>(x - centres[lane]),
        );
    }

    /// The [square](Self::square), which for an ordered axis needs no cap.
    #[inline(always)]
    pub(super) fn capped<const CAPPED: bool>(&self, gap: f64) -> f64 {
        if CAPPED { self.square(gap) } else { gap * gap }
    }

    #[inline(always)]
    fn square(&self, gap: f64) -> f64 {
        let square = gap * gap;
        if self.cap < square { self.cap } else { square }
    }
}

/// The axes with other lengthscales, given as logs: one for each, or one for all.
pub(super) fn refitted(axes: &[Axis], log_lengthscales: &[f64]) -> Result<Vec<Axis>, Error> {
    let refit = |(axis, log): (&Axis, &f64)| {
        let lengthscale = log.exp();
        check_lengthscales(&[lengthscale])?;
        Ok(Axis::new(lengthscale, axis.categories))
    };
    axes.iter().zip(log_lengthscales.iter().cycle()).map(refit).collect()
}
