//! The inner minimization: a few cheap steps down one fantasy's mean.

use slopewise_inner_optimizers::Domain;

use crate::posterior::target::MeanFunction;
use crate::situation::Scales;

/// The first step, as a share of the Newton step for a typical curvature.
const FIRST_LENGTH: f64 = 0.5;
/// With no line search, two factors keep a wild secant in check: the most that the length is
/// multiplied by after a step that falls, and after one that does not.
const MOST_GROWTH: f64 = 4.0;
const LEAST_SHRINKAGE: f64 = 0.4;

/// Projected gradient descent with Barzilai–Borwein steps, in the metric of the lengthscales.
///
/// It starts near the minimum and runs thousands of times for each proposal, so it has no line
/// search and allocates nothing.
#[derive(Clone)]
pub(super) struct Descent {
    domain: Domain,
    /// ℓ²/σ for each axis, about the inverse curvature of a mean; 0 where the axis cannot move.
    metric: Vec<f64>,
    gradient: Vec<f64>,
    trial: Vec<f64>,
    trial_gradient: Vec<f64>,
}

impl Descent {
    pub(super) fn new(domain: &Domain, scales: &Scales) -> Self {
        let domain = domain.clone();
        let sd = scales.sd;
        let mut scales = scales.lengthscales[..domain.dimension()].to_vec();
        if domain.has_rules() {
            // Projection onto the rules is Euclidean, and only keeps a step downhill in that metric.
            let typical = scales.iter().sum::<f64>() / scales.len() as f64;
            scales.fill(typical);
        }
        let entry = |(axis, scale)| f64::from(domain.is_continuous(axis)) * scale * scale / sd;
        let metric = scales.iter().enumerate().map(entry).collect();
        let [gradient, trial, trial_gradient] = [(); 3].map(|()| vec![0.0; domain.dimension()]);
        Self { domain, metric, gradient, trial, trial_gradient }
    }

    pub(super) fn can_move(&self) -> bool {
        self.metric.iter().any(|&metric| metric > 0.0)
    }

    /// Moves `x` down by at most `steps` steps, stopping when one promises less than `tolerance`.
    /// Returns how far the mean fell.
    pub(super) fn run(
        &mut self,
        mean: &MeanFunction<'_>,
        x: &mut [f64],
        steps: usize,
        tolerance: f64,
    ) -> f64 {
        let start = mean.evaluate(x, &mut self.gradient);
        let mut value = start;
        let mut length = FIRST_LENGTH;
        for _ in 0..steps {
            let promised = self.place_trial(x, length);
            if promised.is_nan() || promised <= tolerance {
                break;
            }
            let reached = mean.evaluate(&self.trial, &mut self.trial_gradient);
            let secant = self.secant_length(x);
            if reached < value {
                x.copy_from_slice(&self.trial);
                std::mem::swap(&mut self.gradient, &mut self.trial_gradient);
                value = reached;
                length = secant.min(MOST_GROWTH * length);
            } else {
                length = secant.min(LEAST_SHRINKAGE * length);
            }
        }
        start - value
    }

    /// Returns the fall that the gradient promises on the way from `x` to the trial, or NaN if no
    /// trial that meets the rules was found.
    fn place_trial(&mut self, x: &[f64], length: f64) -> f64 {
        for (i, trial) in self.trial.iter_mut().enumerate() {
            *trial = x[i] - length * self.metric[i] * self.gradient[i];
        }
        if !self.domain.project(&mut self.trial) {
            return f64::NAN;
        }
        (0..x.len()).map(|i| (x[i] - self.trial[i]) * self.gradient[i]).sum()
    }

    /// The inverse of the curvature between `x` and the trial.
    fn secant_length(&self, x: &[f64]) -> f64 {
        let mut square = 0.0;
        let mut curvature = 0.0;
        for (i, metric) in self.metric.iter().enumerate().filter(|(_, metric)| **metric > 0.0) {
            let step = self.trial[i] - x[i];
            square += step.powi(2) / metric;
            curvature += step * (self.trial_gradient[i] - self.gradient[i]);
        }
        if curvature > 0.0 { square / curvature } else { f64::INFINITY }
    }
}
