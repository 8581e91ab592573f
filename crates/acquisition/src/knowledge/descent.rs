//! The inner minimization: a few cheap steps down one fantasy's mean.

use slopewise_gp_core::Posterior;
use slopewise_inner_optimizers::Domain;

use crate::target::MeanFunction;
use crate::{Error, Situation};

/// Projected gradient descent with Barzilai–Borwein steps, in the metric of the lengthscales.
///
/// It starts near the minimum and runs thousands of times for each proposal, so it has no line
/// search and allocates nothing.
#[derive(Clone)]
pub(super) struct Descent {
    domain: Domain,
    /// ℓ²/σ for each axis, about the inverse curvature of a mean; 0 where the axis cannot move.
    metric: Vec<f64>,
    buffers: [Vec<f64>; 3],
}

impl Descent {
    pub(super) fn new(situation: &Situation<'_>, posterior: &Posterior) -> Result<Self, Error> {
        let (domain, sd) = (situation.domain.clone(), situation.prior_sd(posterior));
        let mut scales = situation.lengthscales(posterior)?;
        scales.truncate(domain.dimension());
        if domain.has_rules() {
            // Projection onto the rules is Euclidean, and only keeps a step downhill in that metric.
            let typical = scales.iter().sum::<f64>() / scales.len() as f64;
            scales.fill(typical);
        }
        let metric = scales
            .iter()
            .enumerate()
            .map(|(axis, scale)| f64::from(domain.is_continuous(axis)) * scale * scale / sd);
        Ok(Self {
            metric: metric.collect(),
            buffers: [(); 3].map(|()| vec![0.0; domain.dimension()]),
            domain,
        })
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
        let [gradient, trial, trial_gradient] = &mut self.buffers;
        let start = mean.evaluate(x, gradient);
        let (mut value, mut length) = (start, 0.5);
        for _ in 0..steps {
            for (((trial, x), partial), metric) in
                trial.iter_mut().zip(&*x).zip(&*gradient).zip(&self.metric)
            {
                *trial = x - length * metric * partial;
            }
            self.domain.project(trial);
            let promised: f64 = trial
                .iter()
                .zip(&*x)
                .zip(&*gradient)
                .map(|((trial, x), partial)| (x - trial) * partial)
                .sum();
            if promised.is_nan() || promised <= tolerance {
                break;
            }
            let reached = mean.evaluate(trial, trial_gradient);
            let (mut square, mut curvature) = (0.0, 0.0);
            for (i, metric) in self.metric.iter().enumerate().filter(|(_, metric)| **metric > 0.0) {
                square += (trial[i] - x[i]).powi(2) / metric;
                curvature += (trial[i] - x[i]) * (trial_gradient[i] - gradient[i]);
            }
            let secant = if curvature > 0.0 { square / curvature } else { f64::INFINITY };
            if reached < value {
                x.copy_from_slice(trial);
                std::mem::swap(gradient, trial_gradient);
                (value, length) = (reached, secant.min(4.0 * length));
            } else {
                length = secant.min(0.4 * length);
            }
        }
        start - value
    }
}
