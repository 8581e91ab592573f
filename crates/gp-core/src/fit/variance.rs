//! The concentrated likelihood. Without noise the covariance matrix is proportional to the kernel's
//! variance, so one factor serves every variance, and an ascent need only move the other
//! hyperparameters. That takes a third fewer steps, and copes with a variance that is far off.

use slopewise_inner_optimizers::Bounds;
use slopewise_kernels::Scaled;

use super::prior::{self, Prior};
use crate::{Model, Noise, Observations};

/// Enough bisections to narrow the range of a log variance to its rounding error.
const BISECTIONS: usize = 54;

/// A kernel's first hyperparameter, if it is the log of a factor of the whole covariance matrix.
#[derive(Clone, Copy)]
pub(super) struct FreeVariance {
    prior: Prior,
    low: f64,
    high: f64,
}

impl FreeVariance {
    pub(super) fn of(
        model: &Model,
        data: &Observations,
        priors: &[Prior],
        bounds: &Bounds,
    ) -> Option<Self> {
        let (&prior, others) = priors.split_first()?;
        let is_exact =
            data.correlated.is_empty() && data.noise.iter().all(|noise| *noise == Noise::NONE);
        // Hyperparameters that share a prior may be correlated.
        let is_free = model.kernel.downcast_ref::<Scaled>().is_some() && !others.contains(&prior);
        let (low, high) = (bounds.low()[0], bounds.high()[0]);
        (is_exact && is_free && !data.is_empty()).then_some(Self { prior, low, high })
    }

    /// The most probable log variance, given the `quadratic_form` of so many `rows` at the `present` one.
    /// The log posterior is concave in it.
    pub(super) fn best(self, present: f64, quadratic_form: f64, rows: usize) -> f64 {
        let Self { prior, mut low, mut high } = self;
        for _ in 0..BISECTIONS {
            let middle = low.midpoint(high);
            let mut slope = [0.5 * (quadratic_form * (present - middle).exp() - rows as f64)];
            prior::log_density(&[prior], &[middle], &mut slope);
            if slope[0] > 0.0 { low = middle } else { high = middle }
        }
        low
    }
}
