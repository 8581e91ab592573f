//! The shapes of radial kernels.

mod curve;
pub(crate) mod parameters;
mod stock;

use std::fmt::Debug;

use slopewise_numerics::simd::Arithmetic;

use crate::error::check_length;
use crate::{Error, NamedHyperparameter};
pub(crate) use curve::{Curve, Curves};
pub use stock::{Matern, Matern12, Matern32, Matern52, RationalQuadratic, SquaredExponential};

/// The shape φ of a radial kernel k(a, b) = φ(s), where s = ½|(a − b)/ℓ|².
///
/// [`Radial`](crate::Radial) derives all derivatives and fast paths from it. Mark
/// [`derivative`](Self::derivative) `#[inline(always)]` and use this crate's [`exp`](crate::exp) to get vector code.
/// [`AutodiffProfile`](crate::AutodiffProfile) is slower, but finds the derivatives for you.
///
/// A profile with parameters to fit overrides [`parameters`](Self::parameters),
/// [`with_parameters`](Self::with_parameters) and
/// [`parameter_derivative`](Self::parameter_derivative). It keeps every fast path.
pub trait Profile: Clone + Debug + Send + Sync + 'static {
    /// Identifies the kernel in messages and saved studies. It must not depend on fitted parameters.
    fn name(&self) -> String;

    /// The kernel's [`order`](crate::Kernel::order): 0, 2 or 4.
    fn order(&self) -> usize {
        4
    }

    /// The `n`-th derivative of φ at `s`, for `n` up to one more than the order.
    ///
    /// `s` is never below 1e-60, so a derivative may be singular at 0: it always meets enough
    /// factors of a − b to vanish there.
    fn derivative(&self, n: usize, s: f64) -> f64;

    /// The numbers that fitting may change, in their own units; none by default. They follow the
    /// lengthscales among the kernel's hyperparameters, with the role [`Shape`](crate::Role::Shape).
    fn parameters(&self) -> Vec<NamedHyperparameter> {
        Vec::new()
    }

    /// A copy of the profile with other `values`, in the order and units of
    /// [`parameters`](Self::parameters).
    fn with_parameters(&self, values: &[f64]) -> Result<Self, Error> {
        check_length("the profile's parameters", 0, values.len())?;
        Ok(self.clone())
    }

    /// The slope of [`derivative`](Self::derivative)`(n, s)` in the parameter of this `index`
    /// itself, and not in its log. A kernel refuses a profile that has parameters and lacks this.
    fn parameter_derivative(&self, _index: usize, _n: usize, _s: f64) -> f64 {
        f64::NAN
    }

    /// [`derivative`](Self::derivative) within a vector loop, whose `arithmetic` this crate's
    /// profiles put to use.
    #[doc(hidden)]
    #[inline(always)]
    fn derivative_in(&self, _arithmetic: Arithmetic, n: usize, s: f64) -> f64 {
        self.derivative(n, s)
    }

    /// The profile's vector loops. This crate's profiles override it, so that theirs are compiled
    /// here once, and not in each crate that uses them.
    #[doc(hidden)]
    fn curves(&self) -> Curves {
        Curves::new(self)
    }
}

/// `s`, raised to a floor that keeps the singular derivatives of rough profiles finite (below
/// 1e160), and is too small to change any value.
#[inline(always)]
pub(crate) fn off_zero(s: f64) -> f64 {
    if s < 1e-60 { 1e-60 } else { s }
}
