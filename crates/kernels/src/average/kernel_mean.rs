//! Means of a kernel under a measure, by the most exact route that the two allow.

use std::sync::Arc;

use super::measure::Measure;
use super::quadrature::Rule;
use crate::{Error, Functional, Kernel};

/// A measure with the two ways to integrate against it.
#[derive(Clone, Debug)]
pub(super) struct Integrator {
    pub(super) measure: Measure,
    pub(super) rule: Rule,
}

impl Integrator {
    pub(super) fn new(measure: Measure) -> Result<Self, Error> {
        Ok(Self { rule: measure.fixed_rule()?, measure })
    }

    pub(super) fn fixed(&self, f: impl Fn(&[f64]) -> f64) -> f64 {
        self.fixed_with_weights(|w, _| f(w))
    }

    /// E f(w) by the fixed rule. It also tells `f` each node's weight, for sums that it keeps on the side.
    pub(super) fn fixed_with_weights(&self, mut f: impl FnMut(&[f64], f64) -> f64) -> f64 {
        self.rule.iter().map(|(w, weight)| weight * f(w, weight)).sum()
    }

    /// An adaptive integral, with panels that end at `kink`. Each continuous axis multiplies its
    /// cost by about a hundred, so beyond two the fixed rule takes over.
    pub(super) fn careful(&self, kink: &[f64], f: &dyn Fn(&[f64]) -> f64) -> f64 {
        if (1..=2).contains(&self.measure.continuous_axes()) {
            self.measure.integrate(kink, f)
        } else {
            self.fixed(f)
        }
    }
}

#[cfg(feature = "conformance")]
impl Measure {
    /// E f(w) by the best rule that there is, for an f that is smooth away from `kink`.
    pub(crate) fn accurate_expectation(
        &self,
        kink: &[f64],
        f: &dyn Fn(&[f64]) -> f64,
    ) -> Result<f64, Error> {
        Ok(Integrator::new(self.clone())?.careful(kink, f))
    }
}

/// z(b) = ∫ cov(f(w), b) dp(w), as a product over the parts on which the kernel separates.
#[derive(Clone, Debug)]
pub(super) struct KernelMean {
    factors: Vec<Factor>,
}

#[derive(Clone, Debug)]
struct Factor {
    kernel: Arc<dyn Kernel>,
    integrator: Integrator,
}

impl KernelMean {
    pub(super) fn new(mut kernel: Arc<dyn Kernel>, measure: &Measure) -> Result<Self, Error> {
        let mut factors = Vec::new();
        let mut parts = Vec::new();
        for part in &measure.parts {
            parts.push(part.clone());
            let so_far = Measure { parts: parts.clone() };
            if so_far.dimension() == kernel.dimension() {
                factors
                    .push(Factor { kernel: kernel.clone(), integrator: Integrator::new(so_far)? });
            } else if let Some([first, rest]) = kernel.separate(so_far.dimension()) {
                factors.push(Factor { kernel: first, integrator: Integrator::new(so_far)? });
                kernel = rest;
                parts.clear();
            }
        }
        Ok(Self { factors })
    }

    pub(super) fn at(&self, b: Functional<'_>) -> f64 {
        product(&self.factors, b)
    }

    /// ∫∫ k dp dp. The inner integral smooths the kink away, so a fixed rule does for the outer one.
    pub(super) fn variance(&self) -> f64 {
        self.factors
            .chunks(1)
            .map(|factor| factor[0].integrator.fixed(|w| product(factor, Functional::value(w))))
            .product()
    }
}

fn product(factors: &[Factor], b: Functional<'_>) -> f64 {
    let Some((Factor { kernel, integrator }, rest)) = factors.split_first() else {
        return if b.order() == 0 { 1.0 } else { 0.0 };
    };
    let terms = b.shares_across(kernel.dimension()).map(|(first, second)| {
        let by_quadrature =
            || integrator.careful(first.x(), &|w| kernel.evaluate(Functional::value(w), first));
        kernel.closed_form_mean(&integrator.measure, first).unwrap_or_else(by_quadrature)
            * product(rest, second)
    });
    terms.sum()
}
