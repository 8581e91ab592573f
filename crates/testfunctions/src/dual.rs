//! Dual numbers, so that each function is written once and its gradient is exact.

use std::iter::Sum;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// A value and its derivative along one direction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dual(pub(crate) f64, pub(crate) f64);

impl Dual {
    fn chain(self, value: f64, slope: f64) -> Self {
        Self(value, slope * self.1)
    }

    pub(crate) fn square(self) -> Self {
        self * self
    }

    pub(crate) fn exp(self) -> Self {
        self.chain(self.0.exp(), self.0.exp())
    }

    pub(crate) fn ln(self) -> Self {
        self.chain(self.0.ln(), self.0.recip())
    }

    pub(crate) fn sin(self) -> Self {
        self.chain(self.0.sin(), self.0.cos())
    }

    pub(crate) fn cos(self) -> Self {
        self.chain(self.0.cos(), -self.0.sin())
    }

    /// The square root. At the tip of a cone the slope is taken as 0.
    pub(crate) fn sqrt(self) -> Self {
        self.chain(self.0.sqrt(), if self.0 > 0.0 { 0.5 / self.0.sqrt() } else { 0.0 })
    }
}

impl From<f64> for Dual {
    fn from(constant: f64) -> Self {
        Self(constant, 0.0)
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, |$a:ident, $b:ident| $result:expr) => {
        impl<T: Into<Dual>> $name<T> for Dual {
            type Output = Self;
            fn $method(self, other: T) -> Self {
                let rule = |$a: Self, $b: Self| $result;
                rule(self, other.into())
            }
        }

        impl $name<Dual> for f64 {
            type Output = Dual;
            fn $method(self, other: Dual) -> Dual {
                Dual::from(self).$method(other)
            }
        }
    };
}
operator!(Add, add, |a, b| Dual(a.0 + b.0, a.1 + b.1));
operator!(Sub, sub, |a, b| Dual(a.0 - b.0, a.1 - b.1));
operator!(Mul, mul, |a, b| Dual(a.0 * b.0, a.1.mul_add(b.0, a.0 * b.1)));
operator!(Div, div, |a, b| Dual(a.0 / b.0, (-a.0 / b.0).mul_add(b.1, a.1) / b.0));

impl Neg for Dual {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0, -self.1)
    }
}

impl Sum for Dual {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(0.0.into(), Add::add)
    }
}
