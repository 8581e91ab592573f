//! A radial kernel with its type erased, for solvers that exploit its structure.

use std::fmt::Debug;
use std::sync::Arc;

use slopewise_numerics::simd::dispatch;

use crate::Profile;
use crate::profiles::off_zero;

/// A kernel written as k(a, b) = φ(s), with s = ½ Σ (aᵢ − bᵢ)²/ℓᵢ². See
/// [`Kernel::radial`](crate::Kernel::radial).
///
/// The covariance of two gradients is then a diagonal matrix plus one of rank one, so a solver
/// need not form it.
#[derive(Clone, Debug)]
pub struct RadialForm {
    profile: Arc<dyn AnyProfile>,
    lengthscales: Vec<f64>,
    variance: f64,
}

impl RadialForm {
    pub(super) fn new(profile: impl Profile, lengthscales: Vec<f64>) -> Self {
        Self { profile: Arc::new(profile), lengthscales, variance: 1.0 }
    }

    pub(crate) fn scaled(self, variance: f64) -> Self {
        Self { variance: self.variance * variance, ..self }
    }

    /// ℓ for each axis.
    pub fn lengthscales(&self) -> &[f64] {
        &self.lengthscales
    }

    /// The `n`-th derivative of φ at `s`, the variance included, for `n` up to one more than the
    /// kernel's order. `s` is raised to 1e-60, where even a singular derivative is finite.
    pub fn derivative(&self, n: usize, s: f64) -> f64 {
        self.variance * self.profile.at(n, s)
    }

    /// Replaces each s in `values` by [`derivative`](Self::derivative)`(n, s)`, in vector code.
    pub fn map_derivative(&self, n: usize, values: &mut [f64]) {
        self.profile.map(n, self.variance, values);
    }
}

/// What a trait object can offer of a [`Profile`].
trait AnyProfile: Debug + Send + Sync {
    fn at(&self, n: usize, s: f64) -> f64;
    fn map(&self, n: usize, variance: f64, values: &mut [f64]);
}

impl<P: Profile> AnyProfile for P {
    fn at(&self, n: usize, s: f64) -> f64 {
        self.derivative(n, off_zero(s))
    }

    fn map(&self, n: usize, variance: f64, values: &mut [f64]) {
        dispatch(
            #[inline(always)]
            // A loop vectorizes only where its order is a constant.
            || match n {
                0 => map_order(self, 0, variance, values),
                1 => map_order(self, 1, variance, values),
                2 => map_order(self, 2, variance, values),
                3 => map_order(self, 3, variance, values),
                _ => map_order(self, n, variance, values),
            },
        );
    }
}

#[inline(always)]
fn map_order(profile: &impl Profile, n: usize, variance: f64, values: &mut [f64]) {
    for value in values {
        *value = variance * profile.derivative(n, off_zero(*value));
    }
}
