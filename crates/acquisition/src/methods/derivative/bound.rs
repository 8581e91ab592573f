use slopewise_gp_core::Posterior;
use slopewise_kernels::check_length;
use slopewise_numerics::simd::dot;

use super::stationary::{Hessian, rows, sum_rows};
use crate::error::check_finite;
use crate::posterior::closed_forms::positive_sd;
use crate::{Error, Score};

/// −(μ − λ₁σ + λ₂|∇μ|): the lower confidence bound with a penalty on slope, negated so that higher
/// is better (Perrin and Le Riche 2024, eq. 31).
#[derive(Clone, Debug)]
pub struct DerivativeBound<'a> {
    posterior: &'a Posterior,
    width: f64,
    slope_penalty: f64,
}

impl<'a> DerivativeBound<'a> {
    /// The bound under `posterior`. `width` is λ₁ and `slope_penalty` is λ₂. The kernel must have
    /// second derivatives.
    pub fn new(posterior: &'a Posterior, width: f64, slope_penalty: f64) -> Result<Self, Error> {
        check_finite("the width", width)?;
        check_finite("the penalty on slope", slope_penalty)?;
        posterior.model().kernel().check_order(2)?;
        Ok(Self { posterior, width, slope_penalty })
    }

    fn evaluate(&self, x: &[f64], gradient: Option<&mut [f64]>) -> Result<f64, Error> {
        let n = x.len();
        let rows = rows(self.posterior, x, Hessian::None)?;
        let joint = self.posterior.joint(&rows)?;
        let slopes = &joint.mean()[..n];
        let steepness = positive_sd(dot(slopes, slopes));
        let last = joint.covariance().len() - 1;
        let sd = positive_sd(joint.covariance()[last]);
        if let Some(gradient) = gradient {
            check_length("the gradient", n, gradient.len())?;
            let by_slopes = slopes.iter().map(|slope| -self.slope_penalty * slope / steepness);
            let by_mean: Vec<f64> = by_slopes.chain([-1.0]).collect();
            let by_covariance = [vec![0.0; last], vec![0.5 * self.width / sd]].concat();
            sum_rows(&joint.pull_back(&by_mean, &by_covariance)?, gradient);
        }
        Ok(self.width * sd - joint.mean()[n] - self.slope_penalty * steepness)
    }
}

impl Score for DerivativeBound<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        self.evaluate(x, None)
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        self.evaluate(x, Some(gradient)).map(Some)
    }
}
