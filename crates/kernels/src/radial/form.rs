//! A radial kernel with its type erased, for solvers that exploit its structure.

use std::sync::Arc;

use crate::profile::{Curve, Curves};

/// A kernel written as k(a, b) = φ(s), with s = ½ Σ (aᵢ − bᵢ)²/ℓᵢ². See
/// [`Kernel::radial`](crate::Kernel::radial).
///
/// The covariance of two gradients is then a diagonal matrix plus one of rank one, so a solver
/// need not form it.
#[derive(Clone, Debug)]
pub struct RadialForm {
    curves: Curves,
    lengthscales: Vec<f64>,
    variance: f64,
}

impl RadialForm {
    pub(super) fn new(curves: Curves, lengthscales: Vec<f64>) -> Self {
        Self { curves, lengthscales, variance: 1.0 }
    }

    pub(crate) fn scaled(self, variance: f64) -> Self {
        Self { variance: self.variance * variance, ..self }
    }

    /// The lengthscale ℓ of each axis.
    pub fn lengthscales(&self) -> &[f64] {
        &self.lengthscales
    }

    /// The `n`-th derivative of φ at `s`, the variance included, for `n` up to one more than the
    /// kernel's order. `s` is raised to 1e-60, where even a singular derivative is finite.
    pub fn derivative(&self, n: usize, s: f64) -> f64 {
        self.variance * self.curves.profile.at(n, s)
    }

    /// The kernel's derivative in each hyperparameter that is a
    /// [parameter of its profile](crate::Profile::parameters). Each is radial too.
    pub fn parameter_derivatives(&self) -> Vec<Self> {
        let form = |slope: &Arc<dyn Curve>| Self {
            curves: Curves { profile: Arc::clone(slope), slopes: Vec::new() },
            lengthscales: self.lengthscales.clone(),
            variance: self.variance,
        };
        self.curves.slopes.iter().map(form).collect()
    }

    /// Replaces each s in `values` by [`derivative`](Self::derivative)`(n, s)`, in vector code.
    pub fn map_derivative(&self, n: usize, values: &mut [f64]) {
        self.curves.profile.map(n, self.variance, values);
    }
}
