//! Truncated polynomials, whose arithmetic carries derivatives along (forward mode).

use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use super::real::{Real, falling, sealed};

/// A number plus `N` − 1 infinitesimal terms.
#[derive(Clone, Copy, Debug)]
pub(super) struct Jet<const N: usize, const MIXED: bool>(pub(super) [f64; N]);

/// A polynomial in log₂ N variables whose squares are zero: a hyper-dual number (Fike and Alonso
/// 2011). The bits of an index name a term's variables, and the term is that mixed derivative.
pub(super) type HyperDual<const N: usize> = Jet<N, true>;

/// A power series in one variable. Term k is the k-th derivative over k!.
pub(super) type Series<const N: usize> = Jet<N, false>;

impl<const N: usize> Series<N> {
    pub(super) fn variable(value: f64) -> Self {
        let mut series = Self::from(value);
        series.0[1] = 1.0;
        series
    }
}

impl<const N: usize, const MIXED: bool> Jet<N, MIXED> {
    /// The highest power of an infinitesimal that is not zero.
    const DEGREE: usize = if MIXED { N.ilog2() as usize } else { N - 1 };

    /// The product of two jets. It is kept out of line, since formulas would otherwise repeat it at
    /// every operation.
    #[inline(never)]
    fn convolve(&self, other: &Self) -> Self {
        let mut product = [0.0; N];
        for (i, a) in self.0.iter().enumerate().filter(|(_, a)| **a != 0.0) {
            if MIXED {
                // Each term that has all the variables of term i.
                let mut k = i;
                while k < N {
                    product[k] += a * other.0[k ^ i];
                    k = (k + 1) | i;
                }
            } else {
                for (product, b) in product[i..].iter_mut().zip(&other.0) {
                    *product += a * b;
                }
            }
        }
        Self(product)
    }

    /// A function of the jet, from its derivatives: Taylor's series about the value, by Horner's
    /// rule.
    fn compose(mut self, derivative: &dyn Fn(usize) -> f64) -> Self {
        self.0[0] = 0.0;
        // A constant stays one even where the function's derivatives are infinite.
        let degree = if self.0 == [0.0; N] { 0 } else { Self::DEGREE };
        let coefficient = |k: usize| derivative(k) / falling(k as f64, k);
        let mut sum = Self::from(coefficient(degree));
        for k in (0..degree).rev() {
            sum = self.convolve(&sum) + coefficient(k);
        }
        sum
    }
}

impl<const N: usize, const MIXED: bool> sealed::Sealed for Jet<N, MIXED> {}

impl<const N: usize, const MIXED: bool> Real for Jet<N, MIXED> {
    fn value(self) -> f64 {
        self.0[0]
    }

    fn apply(self, derivative: impl Fn(usize) -> f64) -> Self {
        self.compose(&derivative)
    }

    /// The absolute value. The first term that is not zero decides the side (Nesterov 2005).
    fn abs(self) -> Self {
        let leading = self.0.iter().find(|term| **term != 0.0);
        if leading.is_some_and(|term| *term < 0.0) { -self } else { self }
    }
}

impl<const N: usize, const MIXED: bool> From<f64> for Jet<N, MIXED> {
    fn from(value: f64) -> Self {
        let mut terms = [0.0; N];
        terms[0] = value;
        Self(terms)
    }
}

impl<const N: usize, const MIXED: bool> Neg for Jet<N, MIXED> {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

/// Implements an operator between a jet and a right-hand side.
macro_rules! operator {
    ($name:ident, $method:ident, |$a:ident, $b:ident: $right:ty| $result:expr) => {
        impl<const N: usize, const MIXED: bool> $name<$right> for Jet<N, MIXED> {
            type Output = Self;

            fn $method(self, $b: $right) -> Self {
                let $a = self;
                $result
            }
        }
    };
}

operator!(Add, add, |a, b: Self| Self(std::array::from_fn(|i| a.0[i] + b.0[i])));
operator!(Sub, sub, |a, b: Self| Self(std::array::from_fn(|i| a.0[i] - b.0[i])));
operator!(Mul, mul, |a, b: Self| a.convolve(&b));
operator!(Div, div, |a, b: Self| a.convolve(&b.recip()));
operator!(Add, add, |a, b: f64| a + Self::from(b));
operator!(Sub, sub, |a, b: f64| a - Self::from(b));
operator!(Mul, mul, |a, b: f64| Self(a.0.map(|term| term * b)));
operator!(Div, div, |a, b: f64| Self(a.0.map(|term| term / b)));

/// Implements an assignment, such as `*=`, for each right-hand side that its operator takes.
macro_rules! assignment {
    ($name:ident, $method:ident, $operator:ident, $apply:ident) => {
        impl<const N: usize, const MIXED: bool, Right> $name<Right> for Jet<N, MIXED>
        where
            Self: $operator<Right, Output = Self>,
        {
            fn $method(&mut self, right: Right) {
                *self = self.$apply(right);
            }
        }
    };
}

assignment!(AddAssign, add_assign, Add, add);
assignment!(SubAssign, sub_assign, Sub, sub);
assignment!(MulAssign, mul_assign, Mul, mul);
assignment!(DivAssign, div_assign, Div, div);

impl<const N: usize, const MIXED: bool> Sum for Jet<N, MIXED> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::from(0.0), Add::add)
    }
}

impl<const N: usize, const MIXED: bool> Product for Jet<N, MIXED> {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.reduce(Mul::mul).unwrap_or(Self::from(1.0))
    }
}
