//! The profiles that come with the crate.

use complex_bessel::besselk_scaled;
use slopewise_numerics::simd::{Arithmetic, exp, ln_1p};
use special::Gamma;

use super::Curves;
use crate::error::{check_length, check_positive};
use crate::{Error, NamedHyperparameter, Profile};

/// Overrides [`Profile::curves`] with a function that is not generic.
macro_rules! compiled_here {
    () => {
        #[inline(never)]
        fn curves(&self) -> Curves {
            Curves::new(self)
        }
    };
}

/// The squared exponential, or RBF, profile exp(−r²/2), where r is the distance in lengthscales.
/// Infinitely smooth.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SquaredExponential;

impl Profile for SquaredExponential {
    compiled_here!();

    fn name(&self) -> String {
        "se".into()
    }

    #[inline(always)]
    fn derivative(&self, n: usize, s: f64) -> f64 {
        self.derivative_in(Arithmetic::PLAIN, n, s)
    }

    #[inline(always)]
    fn derivative_in(&self, arithmetic: Arithmetic, n: usize, s: f64) -> f64 {
        if n.is_multiple_of(2) { arithmetic.exp(-s) } else { -arithmetic.exp(-s) }
    }
}

/// Matérn 5/2: (1 + t + t²/3) e⁻ᵗ with t = √5 r. Its paths have two derivatives.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Matern52;

impl Profile for Matern52 {
    compiled_here!();

    fn name(&self) -> String {
        "matern52".into()
    }

    #[inline(always)]
    fn derivative(&self, n: usize, s: f64) -> f64 {
        self.derivative_in(Arithmetic::PLAIN, n, s)
    }

    #[inline(always)]
    fn derivative_in(&self, arithmetic: Arithmetic, n: usize, s: f64) -> f64 {
        let t = matern_argument(2.5, s);
        let factor = match n {
            0 => 1.0 + t + t * t * (1.0 / 3.0),
            1 => -5.0 / 3.0 * (1.0 + t),
            2 => 25.0 / 3.0,
            3 => -125.0 / 3.0 / t,
            4 => 625.0 / 3.0 * (1.0 + t) / t.powi(3),
            _ => -3125.0 / 3.0 * (3.0 + t * (3.0 + t)) / t.powi(5),
        };
        factor * arithmetic.exp(-t)
    }
}

/// Matérn 3/2: (1 + t) e⁻ᵗ with t = √3 r. Its paths have one derivative.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Matern32;

impl Profile for Matern32 {
    compiled_here!();

    fn name(&self) -> String {
        "matern32".into()
    }

    fn order(&self) -> usize {
        2
    }

    #[inline(always)]
    fn derivative(&self, n: usize, s: f64) -> f64 {
        self.derivative_in(Arithmetic::PLAIN, n, s)
    }

    #[inline(always)]
    fn derivative_in(&self, arithmetic: Arithmetic, n: usize, s: f64) -> f64 {
        let t = matern_argument(1.5, s);
        let factor = match n {
            0 => 1.0 + t,
            1 => -3.0,
            2 => 9.0 / t,
            _ => -27.0 * (1.0 + t) / t.powi(3),
        };
        factor * arithmetic.exp(-t)
    }
}

/// Matérn 1/2, the exponential profile: e⁻ʳ. Its paths are continuous, but have no derivative.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Matern12;

impl Profile for Matern12 {
    compiled_here!();

    fn name(&self) -> String {
        "matern12".into()
    }

    fn order(&self) -> usize {
        0
    }

    #[inline(always)]
    fn derivative(&self, n: usize, s: f64) -> f64 {
        self.derivative_in(Arithmetic::PLAIN, n, s)
    }

    #[inline(always)]
    fn derivative_in(&self, arithmetic: Arithmetic, n: usize, s: f64) -> f64 {
        let t = matern_argument(0.5, s);
        if n == 0 { arithmetic.exp(-t) } else { -arithmetic.exp(-t) / t }
    }
}

/// t = √(2ν) r, capped where e⁻ᵗ is zero anyway, so that an infinite distance gives 0 and not NaN.
#[inline(always)]
fn matern_argument(smoothness: f64, s: f64) -> f64 {
    let square = 4.0 * smoothness * s;
    (if square > 1e6 { 1e6 } else { square }).sqrt()
}

/// The Matérn profile 2¹⁻ᵛ tᵛ Kᵥ(t) / Γ(ν) with t = √(2ν) r, for any smoothness ν. Its paths have
/// ⌈ν⌉ − 1 derivatives.
///
/// It calls a Bessel function, so prefer [`Matern12`], [`Matern32`] and [`Matern52`] where they fit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Matern {
    smoothness: f64,
}

impl Matern {
    /// The Matérn profile whose `smoothness` is ν, from ½ to 25. Above that the Bessel function
    /// overflows, and the kernel is all but the [`SquaredExponential`].
    pub fn new(smoothness: f64) -> Result<Self, Error> {
        if !(0.5..=25.0).contains(&smoothness) {
            return Err(Error::Range {
                what: "the smoothness",
                range: "from 0.5 to 25",
                value: smoothness,
            });
        }
        Ok(Self { smoothness })
    }

    /// The smoothness ν.
    pub fn smoothness(&self) -> f64 {
        self.smoothness
    }
}

impl Profile for Matern {
    compiled_here!();

    fn name(&self) -> String {
        format!("matern({})", self.smoothness)
    }

    fn order(&self) -> usize {
        (2 * (self.smoothness.ceil() as usize - 1)).min(4)
    }

    /// The `n`-th derivative at `s`. Each derivative in s lowers the index of tᵘ Kᵤ(t) by one, and
    /// multiplies it by −2ν.
    fn derivative(&self, n: usize, s: f64) -> f64 {
        let nu = self.smoothness;
        let t = matern_argument(nu, s);
        let index = nu - n as f64;
        let at_zero = |index: f64| (index - 1.0).exp2() * Gamma::gamma(index);
        // Here the limit is exact to rounding, and K alone may overflow.
        let core = if index > 0.0 && t.powf(2.0 * index.min(1.0)) < 1e-17 {
            at_zero(index)
        } else {
            // Fitting reports a NaN as an error; the range of ν keeps the call from failing.
            besselk_scaled(index.abs(), t.into())
                .map_or(f64::NAN, |k| t.powf(index) * k.re * exp(-t))
        };
        (-2.0 * nu).powi(n as i32) * core / at_zero(nu)
    }
}

/// The rational quadratic profile (1 + r²/2α)^−α: a mixture of squared exponentials of all
/// lengthscales. Infinitely smooth, with a heavier tail the smaller α is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RationalQuadratic {
    alpha: f64,
    is_learned: bool,
}

impl RationalQuadratic {
    /// The profile with a fixed `alpha`, or α, from 1e-6 to 1e6. At 1 the kernel costs only a
    /// division; toward the top it is all but the [`SquaredExponential`].
    pub fn new(alpha: f64) -> Result<Self, Error> {
        if !(1e-6..=1e6).contains(&alpha) {
            return Err(Error::Range { what: "alpha", range: "from 1e-6 to 1e6", value: alpha });
        }
        Ok(Self { alpha, is_learned: false })
    }

    /// The profile with α as the hyperparameter `alpha`, which a fit moves from this value.
    pub fn learned(alpha: f64) -> Result<Self, Error> {
        Ok(Self { is_learned: true, ..Self::new(alpha)? })
    }

    /// The profile with a learned α, which a fit may take beyond the range that it starts in.
    pub(crate) fn fitted(alpha: f64) -> Result<Self, Error> {
        check_positive("alpha", &[alpha])?;
        Ok(Self { alpha, is_learned: true })
    }

    /// The shape parameter α.
    pub fn alpha(&self) -> f64 {
        self.alpha
    }
}

impl Profile for RationalQuadratic {
    compiled_here!();

    fn name(&self) -> String {
        if self.is_learned {
            return "rational-quadratic".into();
        }
        format!("rational-quadratic({})", self.alpha)
    }

    /// The `n`-th derivative at `s`. The derivative of order k + 1 is that of order k times −(α +
    /// k)/(α + s).
    #[inline(always)]
    fn derivative(&self, n: usize, s: f64) -> f64 {
        let alpha = self.alpha;
        let reciprocal = 1.0 / (alpha + s);
        let value = if alpha == 1.0 { reciprocal } else { exp(-alpha * ln_1p(s * alpha.recip())) };
        (0..n).fold(value, |lower, k| -(alpha + k as f64) * reciprocal * lower)
    }

    fn parameters(&self) -> Vec<NamedHyperparameter> {
        let alpha = self.is_learned.then(|| NamedHyperparameter::new("alpha", self.alpha, true));
        alpha.into_iter().collect()
    }

    fn with_parameters(&self, values: &[f64]) -> Result<Self, Error> {
        check_length("the profile's parameters", usize::from(self.is_learned), values.len())?;
        values.first().map_or(Ok(*self), |&alpha| Self::fitted(alpha))
    }

    /// The `n`-th derivative's slope in α. The log of the n-th derivative's size is −α ln(1 +
    /// s/α) + Σ ln((α + k)/(α + s)), over k < n.
    #[inline(always)]
    fn parameter_derivative(&self, _index: usize, n: usize, s: f64) -> f64 {
        let alpha = self.alpha;
        let reciprocal = 1.0 / (alpha + s);
        let of_value = s * reciprocal - ln_1p(s * alpha.recip());
        let of_log = (0..n).fold(of_value, |sum, k| sum + 1.0 / (alpha + k as f64) - reciprocal);
        // At an infinite distance that is not finite.
        let derivative = self.derivative(n, s);
        if derivative == 0.0 { 0.0 } else { derivative * of_log }
    }
}
