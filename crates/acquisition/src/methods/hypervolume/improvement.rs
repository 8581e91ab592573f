//! The expected improvement of one loss on a level, E max(level − loss, 0), in closed form.

use slopewise_numerics::normal::mean_excess;
use slopewise_numerics::simd::exp;

use crate::posterior::closed_forms::INVERSE_ROOT_TAU;

/// Enough terms for full precision wherever the series for a narrow window is used.
const SERIES_TERMS: usize = 12;

/// An expectation and its derivatives in the belief's mean and standard deviation, each divided by
/// exp(`exponent`) so that none underflows.
#[derive(Clone, Copy)]
pub(super) struct Improvement {
    pub(super) exponent: f64,
    pub(super) value: f64,
    pub(super) by_mean: f64,
    pub(super) by_sd: f64,
}

impl Improvement {
    pub(super) const ZERO: Self =
        Self { exponent: f64::NEG_INFINITY, value: 0.0, by_mean: 0.0, by_sd: 0.0 };

    /// E max(level − f, 0) for f ~ N(mean, sd²).
    #[inline(always)]
    pub(super) fn of_value(level: f64, mean: f64, sd: f64) -> Self {
        let z = (level - mean) / sd;
        let exponent = -0.5 * z * z;
        let excess = mean_excess(z.abs());
        let tail = INVERSE_ROOT_TAU / (z.abs() + excess);
        if z <= 0.0 {
            return Self {
                exponent,
                value: sd * excess * tail,
                by_mean: -tail,
                by_sd: INVERSE_ROOT_TAU,
            };
        }
        let scale = exp(exponent);
        Self {
            exponent: 0.0,
            value: sd * (z + scale * excess * tail),
            by_mean: scale * tail - 1.0,
            by_sd: scale * INVERSE_ROOT_TAU,
        }
    }

    /// E max(level − |f|, 0) for f ~ N(mean, sd²) and a positive level: the second difference of
    /// [`of_value`](Self::of_value) about 0.
    pub(super) fn of_miss(level: f64, mean: f64, sd: f64) -> Self {
        let distance = mean.abs() / sd;
        let width = level / sd;
        let mut sum = if width * (1.0 + distance) < 1.0 {
            Self::of_narrow_miss(width, distance, sd)
        } else {
            let [near, middle, far] =
                [level, 0.0, -level].map(|at| Self::of_value(at, mean.abs(), sd));
            // Far in the tail the exponents are too large to subtract, so their differences are factored.
            let [to_middle, to_far] = if width < distance {
                [width * (0.5 * width - distance), -2.0 * width * distance]
            } else {
                [middle.exponent, far.exponent]
            };
            near.plus(-2.0 * exp(to_middle), middle).plus(exp(to_far), far)
        };
        sum.by_mean *= mean.signum();
        sum
    }

    /// E max(level − |f|, 0), where the second difference of [`of_miss`](Self::of_miss) would
    /// cancel. With h the `width` and t the `distance`, both in standard deviations, it is 2σφ(t) Σ
    /// h²ᵏ⁺² He₂ₖ(t)/(2k + 2)!, in Hermite's polynomials.
    fn of_narrow_miss(width: f64, distance: f64, sd: f64) -> Self {
        let square = width * width;
        let product = width * distance;
        let mut value = 0.0;
        let mut by_mean = 0.0;
        let mut by_sd = 0.0;
        // hⁿ Heₙ(t) for n = 2k and 2k + 1, which cannot overflow.
        let mut even = 1.0;
        let mut odd = product;
        let mut coefficient = 2.0 * INVERSE_ROOT_TAU;
        for k in 0..SERIES_TERMS {
            let order = (2 * k + 1) as f64;
            coefficient *= 1.0 / (order * (order + 1.0));
            value += coefficient * even;
            by_mean -= coefficient * odd;
            even = product * odd - order * square * even;
            by_sd += coefficient * even;
            odd = product * even - (order + 1.0) * square * odd;
        }
        let exponent = -0.5 * distance * distance;
        Self { exponent, value: sd * square * value, by_mean: width * by_mean, by_sd }
    }

    /// This improvement less `lower`, whose exponent must not be greater.
    #[inline(always)]
    pub(super) fn above(self, lower: Self) -> Self {
        self.plus(-self.scale_of(lower), lower)
    }

    /// The factor that brings `lower` to this improvement's exponent.
    #[inline(always)]
    pub(super) fn scale_of(self, lower: Self) -> f64 {
        // Adding less than this changes nothing, and would risk slow subnormal numbers.
        const NEGLIGIBLE: f64 = -200.0;
        match lower.exponent - self.exponent {
            ..NEGLIGIBLE => 0.0,
            0.0.. => 1.0,
            gap => exp(gap),
        }
    }

    /// This improvement plus `scale` times `other`, at this exponent.
    #[inline(always)]
    pub(super) fn plus(self, scale: f64, other: Self) -> Self {
        Self {
            exponent: self.exponent,
            value: self.value + scale * other.value,
            by_mean: self.by_mean + scale * other.by_mean,
            by_sd: self.by_sd + scale * other.by_sd,
        }
    }

    #[inline(always)]
    pub(super) fn times(self, scale: f64) -> Self {
        Self { exponent: self.exponent, ..Self::ZERO }.plus(scale, self)
    }
}
