//! Means of a kernel under a measure, by the most exact route that the two allow.

use std::sync::Arc;

use slopewise_numerics::simd::dot;

use super::measure::Measure;
use super::quadrature::Rule;
use crate::plain::for_each_axis;
use crate::{Error, Functional, Functionals, Kernel};

/// From this many nodes on, a kernel's block is quicker than its pairs one by one.
const MANY_NODES: usize = 32;

/// A measure with the two ways to integrate against it.
#[derive(Clone, Debug)]
pub(super) struct Integrator {
    pub(super) measure: Measure,
    pub(super) rule: Rule,
    /// Whether [`careful`](Self::careful) is adaptive. Each continuous axis multiplies the cost of
    /// that by about a hundred, so beyond two the fixed rule takes over.
    is_adaptive: bool,
}

impl Integrator {
    pub(super) fn new(measure: Measure) -> Self {
        let is_adaptive = (1..=2).contains(&measure.continuous_axes()) && !measure.needs_sampling();
        Self { rule: measure.fixed_rule(), is_adaptive, measure }
    }

    /// The rule for the outer one of two integrals of `kernel`, whose last axes are the measure's.
    /// The inner one is smooth, so a few points do for many samples, whose square would be too slow.
    pub(super) fn outer_rule(&self, kernel: &dyn Kernel) -> Rule {
        let has_order = kernel.categories(kernel.dimension() - 1).is_none();
        if has_order { self.rule.condensed() } else { self.rule.clone() }
    }

    pub(super) fn fixed(&self, f: impl Fn(&[f64]) -> f64) -> f64 {
        self.fixed_with_weights(|w, _| f(w))
    }

    /// E f(w) by the fixed rule. It also tells `f` each node's weight, for sums that it keeps on the side.
    pub(super) fn fixed_with_weights(&self, mut f: impl FnMut(&[f64], f64) -> f64) -> f64 {
        self.rule.iter().map(|(w, weight)| weight * f(w, weight)).sum()
    }

    /// The most accurate integral that is affordable. If it is adaptive, panels end at `kink`.
    pub(super) fn careful(&self, kink: &[f64], f: &dyn Fn(&[f64]) -> f64) -> f64 {
        if self.is_adaptive { self.measure.integrate(kink, f) } else { self.fixed(f) }
    }
}

#[cfg(feature = "conformance")]
impl Measure {
    /// E f(w) by the best rule that there is, for an f that is smooth away from `kink`.
    pub(crate) fn accurate_expectation(&self, kink: &[f64], f: &dyn Fn(&[f64]) -> f64) -> f64 {
        Integrator::new(self.clone()).careful(kink, f)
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
    /// The values at the fixed rule's nodes, if that rule is the one in use and they are many.
    nodes: Option<Functionals>,
}

impl Factor {
    fn new(kernel: Arc<dyn Kernel>, measure: Measure) -> Result<Self, Error> {
        let integrator = Integrator::new(measure);
        let Rule { points, weights } = &integrator.rule;
        let has_many = !integrator.is_adaptive && weights.len() >= MANY_NODES;
        let nodes =
            has_many.then(|| Functionals::values(kernel.dimension(), points)).transpose()?;
        Ok(Self { kernel, integrator, nodes })
    }

    /// The kernel mean on this factor's axes alone.
    fn at(&self, b: Functional<'_>) -> f64 {
        let Self { kernel, integrator, nodes } = self;
        if let Some(mean) = kernel.closed_form_mean(&integrator.measure, b) {
            return mean;
        }
        let Some(nodes) = nodes else {
            return integrator.careful(b.x(), &|w| kernel.evaluate(Functional::value(w), b));
        };
        let mut row = Functionals::new(kernel.dimension());
        row.push_checked(b);
        let mut covariances = vec![0.0; nodes.len()];
        kernel.block(&row, nodes, &mut covariances);
        dot(&covariances, &integrator.rule.weights)
    }
}

impl KernelMean {
    pub(super) fn new(mut kernel: Arc<dyn Kernel>, measure: &Measure) -> Result<Self, Error> {
        let mut factors = Vec::new();
        let mut parts = Vec::new();
        for part in &measure.parts {
            parts.push(part.clone());
            let so_far = Measure { parts: parts.clone() };
            if so_far.dimension() == kernel.dimension() {
                factors.push(Factor::new(kernel.clone(), so_far)?);
            } else if let Some([first, rest]) = kernel.separate(so_far.dimension()) {
                factors.push(Factor::new(first, so_far)?);
                kernel = rest;
                parts.clear();
            }
        }
        Ok(Self { factors })
    }

    pub(super) fn at(&self, b: Functional<'_>) -> f64 {
        product(&self.factors, b)
    }

    /// Adds `scale` times the gradient of [`at`](Self::at) in the point of `b`.
    pub(super) fn add_gradient(&self, b: Functional<'_>, scale: f64, gradient: &mut [f64]) {
        if b.order() > 0 {
            return for_each_axis(gradient.len(), |axis, unit| {
                gradient[axis] += scale * self.at(b.along(unit))
            });
        }
        // Each factor is integrated once, and not once more for every axis of every other.
        let mut spans = Vec::new();
        let mut means = Vec::new();
        let mut first = 0;
        for factor in &self.factors {
            let span = first..first + factor.kernel.dimension();
            first = span.end;
            means.push(factor.at(b.slice(span.clone())));
            spans.push(span);
        }
        for (index, (factor, span)) in self.factors.iter().zip(spans).enumerate() {
            let others: f64 = means[..index].iter().chain(&means[index + 1..]).product();
            let part = b.slice(span.clone());
            for_each_axis(span.len(), |axis, unit| {
                gradient[span.start + axis] += scale * (others * factor.at(part.along(unit)));
            });
        }
    }

    /// ∫∫ k dp dp. The inner integral smooths the kink away, so a fixed rule does for the outer one.
    pub(super) fn variance(&self) -> f64 {
        let of_factor = |factor: &Factor| -> f64 {
            let rule = factor.integrator.outer_rule(&*factor.kernel);
            rule.iter().map(|(w, weight)| weight * factor.at(Functional::value(w))).sum()
        };
        self.factors.iter().map(of_factor).product()
    }
}

fn product(factors: &[Factor], b: Functional<'_>) -> f64 {
    let Some((factor, rest)) = factors.split_first() else {
        return if b.order() == 0 { 1.0 } else { 0.0 };
    };
    let terms = b.shares_across(factor.kernel.dimension());
    terms.map(|(first, second)| factor.at(first) * product(rest, second)).sum()
}
