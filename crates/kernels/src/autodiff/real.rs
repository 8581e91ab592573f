use std::f64::consts::FRAC_PI_2;
use std::fmt::Debug;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

pub(super) mod sealed {
    /// Lets [`Real`](super::Real) gain methods without breaking anyone.
    pub trait Sealed {}
}

/// A number that may carry derivatives. Write a [`Formula`](crate::Formula) with its operators and
/// methods, and constants on the right: `x * 2.0`, `-x + 1.0`, `x *= y`, or else `T::from(2.0) / x`.
pub trait Real:
    sealed::Sealed
    + Copy
    + Debug
    + From<f64>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
    + AddAssign<f64>
    + SubAssign<f64>
    + MulAssign<f64>
    + DivAssign<f64>
    + Sum
    + Product
{
    /// The number without its derivatives, for comparisons.
    fn value(self) -> f64;

    /// Any function of the number, given that function's `k`-th derivative at
    /// [`value`](Self::value).
    fn apply(self, derivative: impl Fn(usize) -> f64) -> Self;

    /// |x|. At 0 it has the derivatives of one side, so a formula that is smooth there as a whole
    /// gets the right ones.
    fn abs(self) -> Self;

    /// max(x, 0), for kernels of compact support.
    fn positive_part(self) -> Self {
        (self + self.abs()) * 0.5
    }

    /// eˣ
    fn exp(self) -> Self {
        let value = self.value().exp();
        self.apply(|_| value)
    }

    /// The natural logarithm.
    fn ln(self) -> Self {
        let x = self.value();
        self.apply(|k| if k == 0 { x.ln() } else { falling(-1.0, k - 1) / x.powi(k as i32) })
    }

    /// xⁿ
    fn powi(self, n: i32) -> Self {
        let x = self.value();
        self.apply(|k| match falling(n.into(), k) {
            0.0 => 0.0,
            factor => factor * x.powi(n.saturating_sub(k as i32)),
        })
    }

    /// xᵖ. For a power that is itself a hyperparameter, write `(x.ln() * p).exp()`.
    fn powf(self, p: f64) -> Self {
        let x = self.value();
        self.apply(|k| match falling(p, k) {
            0.0 => 0.0,
            factor => factor * x.powf(p - k as f64),
        })
    }

    /// √x. Its derivatives at 0 are not finite, so a kernel of the Euclidean distance is better
    /// written as a [`RadialFormula`](crate::RadialFormula), and one of a single gap with [`abs`](Self::abs).
    fn sqrt(self) -> Self {
        let x = self.value();
        self.apply(|k| falling(0.5, k) * x.sqrt() / x.powi(k as i32))
    }

    /// 1/x
    fn recip(self) -> Self {
        self.powi(-1)
    }

    /// The sine.
    fn sin(self) -> Self {
        let (sin, cos) = self.value().sin_cos();
        self.apply(|k| [sin, cos, -sin, -cos][k % 4])
    }

    /// The cosine.
    fn cos(self) -> Self {
        let (sin, cos) = self.value().sin_cos();
        self.apply(|k| [cos, -sin, -cos, sin][k % 4])
    }

    /// The hyperbolic tangent.
    fn tanh(self) -> Self {
        let sign = 1f64.copysign(self.value());
        let decay = (self * (-2.0 * sign)).exp();
        (-decay + 1.0) / (decay + 1.0) * sign
    }

    /// The inverse tangent.
    fn atan(self) -> Self {
        let x = self.value();
        let angle = FRAC_PI_2 - x.atan();
        self.apply(|k| match k {
            0 => x.atan(),
            _ => falling(-1.0, k - 1) * (k as f64 * angle).sin() / x.hypot(1.0).powi(k as i32),
        })
    }

    /// The inverse sine.
    fn asin(self) -> Self {
        (self / (-self * self + 1.0).sqrt()).atan()
    }
}

/// p (p − 1) ⋯ (p − k + 1)
pub(super) fn falling(p: f64, k: usize) -> f64 {
    (0..k).map(|i| p - i as f64).product()
}

impl sealed::Sealed for f64 {}

impl Real for f64 {
    #[inline]
    fn value(self) -> f64 {
        self
    }

    #[inline]
    fn apply(self, derivative: impl Fn(usize) -> f64) -> Self {
        derivative(0)
    }

    #[inline]
    fn abs(self) -> Self {
        f64::abs(self)
    }
}
