use std::sync::Arc;

use slopewise_numerics::vector::add_scaled;

use super::pair::{Pair, pair_methods};
use crate::{Error, Expansion, Functional, Functionals, IntoKernel, Kernel, Measure};

/// k₁ + k₂. Its hyperparameters are those of k₁, then those of k₂.
#[derive(Clone, Debug)]
pub struct Sum {
    pair: Pair,
}

impl Sum {
    /// The sum of two kernels, which must have the same dimension.
    pub fn new(left: impl IntoKernel, right: impl IntoKernel) -> Result<Self, Error> {
        Pair::new(left.into_kernel(), right.into_kernel()).map(|pair| Self { pair })
    }

    /// The terms k₁ and k₂.
    pub fn terms(&self) -> [&dyn Kernel; 2] {
        [&*self.pair.left, &*self.pair.right]
    }

    /// Lets each kernel fill a buffer and return a number, and adds both up.
    fn add(&self, out: &mut [f64], part: impl Fn(&dyn Kernel, &mut [f64]) -> f64) -> f64 {
        let mut other = vec![0.0; out.len()];
        let sum = part(&*self.pair.left, out) + part(&*self.pair.right, &mut other);
        add_scaled(out, 1.0, &other);
        sum
    }
}

impl Kernel for Sum {
    pair_methods!("+");

    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, Error> {
        Ok(Arc::new(Self { pair: self.pair.with_hyperparameters(values)? }))
    }

    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        self.pair.left.evaluate(a, b) + self.pair.right.evaluate(a, b)
    }

    fn hyperparameter_gradient(&self, a: Functional<'_>, b: Functional<'_>, gradient: &mut [f64]) {
        let (left, right) = gradient.split_at_mut(self.pair.split);
        self.pair.left.hyperparameter_gradient(a, b, left);
        self.pair.right.hyperparameter_gradient(a, b, right);
    }

    fn block(&self, a: &Functionals, b: &Functionals, out: &mut [f64]) {
        self.add(out, |kernel, out| {
            kernel.block(a, b, out);
            0.0
        });
    }

    fn expand(&self, at: Functional<'_>, sum: &Expansion<'_>, gradient: &mut [f64]) -> f64 {
        self.add(gradient, |kernel, gradient| kernel.expand(at, sum, gradient))
    }

    fn contract(&self, rows: &Functionals, weights: &[f64], gradient: &mut [f64]) -> f64 {
        let (left, right) = gradient.split_at_mut(self.pair.split);
        self.pair.left.contract(rows, weights, left)
            + self.pair.right.contract(rows, weights, right)
    }

    fn closed_form_mean(&self, measure: &Measure, b: Functional<'_>) -> Option<f64> {
        Some(
            self.pair.left.closed_form_mean(measure, b)?
                + self.pair.right.closed_form_mean(measure, b)?,
        )
    }
}
