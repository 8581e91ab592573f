//! A kernel that is not stationary, and a radial profile with a parameter. `cargo test` in this
//! folder takes both through conformance, fitting, saving, EI, KGCP, BQO and deriv-EI.

#[cfg(test)]
mod tests;

use slopewise_kernels::{
    Autodiff, ByName, Error, Hyperparameters, NamedFormula, NamedHyperparameter, Profile, Real,
    check_length, exp,
};

/// Gibbs's kernel: along each axis the lengthscale is ℓ(x) = `width` · exp(`growth` · x).
#[derive(Clone, Debug)]
pub struct Gibbs;

impl NamedFormula for Gibbs {
    fn covariance<T: Real>(&self, a: &[T], b: &[T], p: &Hyperparameters<T>) -> T {
        let lengthscale = |x: T| p["width"] * (p["growth"] * x).exp();
        let mut product = T::from(1.0);
        for (&a, &b) in a.iter().zip(b) {
            let at_a = lengthscale(a);
            let at_b = lengthscale(b);
            let squares = at_a * at_a + at_b * at_b;
            product *= (at_a * at_b * 2.0 / squares).sqrt() * (-(a - b).powi(2) / squares).exp();
        }
        product
    }

    /// It is a product over its axes, which makes averages over some of them fast.
    fn separates(&self, _leading: usize) -> bool {
        true
    }
}

/// [`Gibbs`] on `dimension` axes, with its starting values.
pub fn gibbs(dimension: usize) -> Result<Autodiff<ByName<Gibbs>>, Error> {
    Autodiff::named(Gibbs, dimension, |kernel| {
        kernel.lengthscale("width", 0.4)?.real("growth", 0.3)
    })
}

/// Two squared exponentials, φ(s) = e⁻ˢ + `detail` · e⁻⁹ˢ. The second has a third of the lengthscale.
#[derive(Clone, Debug)]
pub struct TwoScales {
    /// The variance of the finer part.
    pub detail: f64,
}

impl Profile for TwoScales {
    fn name(&self) -> String {
        "two scales".into()
    }

    #[inline(always)]
    fn derivative(&self, n: usize, s: f64) -> f64 {
        (-1f64).powi(n as i32) * exp(-s) + self.detail * self.parameter_derivative(0, n, s)
    }

    fn parameters(&self) -> Vec<NamedHyperparameter> {
        let is_positive = true;
        vec![NamedHyperparameter::new("detail", self.detail, is_positive)]
    }

    fn with_parameters(&self, values: &[f64]) -> Result<Self, Error> {
        check_length("the parameters", 1, values.len())?;
        Ok(Self { detail: values[0] })
    }

    #[inline(always)]
    fn parameter_derivative(&self, _index: usize, n: usize, s: f64) -> f64 {
        (-9f64).powi(n as i32) * exp(-9.0 * s)
    }
}
