use slopewise_gp_core::{Belief, Posterior};
use slopewise_inner_optimizers::normal;
use slopewise_kernels::check_length;

use crate::error::require;
use crate::{Error, Score};

/// From the mean and the standard deviation to the score and its derivatives in those two.
type Formula<'a> = Box<dyn Fn(f64, f64) -> [f64; 3] + Send + Sync + 'a>;

/// A score that depends only on the posterior mean μ and standard deviation σ at the point.
pub struct Pointwise<'a> {
    posterior: &'a Posterior,
    formula: Formula<'a>,
    is_log: bool,
}

/// log E max(best − f, 0) for f ~ N(mean, sd²), and its derivatives in the mean and in sd.
pub(crate) fn log_improvement(best: f64, mean: f64, sd: f64) -> [f64; 3] {
    let z = (best - mean) / sd;
    let (log, slope) = normal::log_improvement(z);
    [sd.ln() + log, -slope / sd, (1.0 - z * slope) / sd]
}

impl<'a> Pointwise<'a> {
    /// Your own: `formula(μ, σ)` returns the score and its derivatives in μ and in σ.
    pub fn new(
        posterior: &'a Posterior,
        formula: impl Fn(f64, f64) -> [f64; 3] + Send + Sync + 'a,
    ) -> Self {
        Self { posterior, formula: Box::new(formula), is_log: false }
    }

    /// As [`new`](Self::new), for a formula that gives [the log](Score::is_log) of a worth.
    pub fn in_logs(
        posterior: &'a Posterior,
        formula: impl Fn(f64, f64) -> [f64; 3] + Send + Sync + 'a,
    ) -> Self {
        Self { is_log: true, ..Self::new(posterior, formula) }
    }

    /// EI = E max(best − f, 0) = σ(zΦ(z) + φ(z)), with z = (best − μ)/σ (Frazier 2018, §4.1).
    pub fn expected_improvement(posterior: &'a Posterior, best: f64) -> Self {
        Self::new(posterior, move |mean, sd| {
            let z = (best - mean) / sd;
            [log_improvement(best, mean, sd)[0].exp(), -normal::cdf(z), normal::pdf(z)]
        })
    }

    /// log EI, which keeps a slope where EI underflows.
    pub fn log_expected_improvement(posterior: &'a Posterior, best: f64) -> Self {
        Self::in_logs(posterior, move |mean, sd| log_improvement(best, mean, sd))
    }

    /// log P(f < best) = log Φ(z).
    pub fn log_probability_of_improvement(posterior: &'a Posterior, best: f64) -> Self {
        Self::in_logs(posterior, move |mean, sd| {
            log_probability_within(f64::NEG_INFINITY, best, mean, sd)
        })
    }

    /// −(μ − width · σ): the lower confidence bound, negated so that higher is better.
    pub fn lower_confidence_bound(posterior: &'a Posterior, width: f64) -> Self {
        Self::new(posterior, move |mean, sd| [width * sd - mean, -1.0, width])
    }

    fn apply(&self, prediction: Belief) -> Result<[f64; 3], Error> {
        let result = (self.formula)(prediction.mean, positive_sd(prediction.variance));
        require(!result[0].is_nan(), || {
            format!("the score is NaN for {prediction:?}: check its settings")
        })?;
        Ok(result)
    }
}

/// Never 0, so that it can divide.
pub(crate) fn positive_sd(variance: f64) -> f64 {
    variance.max(1e-200).sqrt()
}

/// log P(low ≤ f ≤ high) for f ~ N(mean, sd²), and its derivatives in the mean and in sd.
pub(crate) fn log_probability_within(low: f64, high: f64, mean: f64, sd: f64) -> [f64; 3] {
    // Mirror so that the interval lies toward the lower tail, where Φ keeps its precision.
    let (low, high) = ((low - mean) / sd, (high - mean) / sd);
    let (sign, far, near) = if low + high > 0.0 { (-1.0, -high, -low) } else { (1.0, low, high) };
    let (log_near, hazard) = (normal::log_cdf(near), normal::hazard(near));
    if far == f64::NEG_INFINITY {
        return [log_near, -sign * hazard / sd, -near * hazard / sd];
    }
    let log_ratio = (normal::log_cdf(far) - log_near).min(-f64::MIN_POSITIVE);
    let (rest, far_hazard) = (-log_ratio.exp_m1(), normal::hazard(far) * log_ratio.exp());
    [
        log_near + rest.ln(),
        -sign * (hazard - far_hazard) / (rest * sd),
        -(near * hazard - far * far_hazard) / (rest * sd),
    ]
}

impl Score for Pointwise<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        Ok(self.apply(self.posterior.predict(x)?)?[0])
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        let mut of_variance = vec![0.0; x.len()];
        let prediction = self.posterior.predict_with_gradients(x, gradient, &mut of_variance)?;
        let [value, by_mean, by_sd] = self.apply(prediction)?;
        let by_variance = 0.5 * by_sd / positive_sd(prediction.variance);
        gradient
            .iter_mut()
            .zip(of_variance)
            .for_each(|(partial, other)| *partial = by_mean * *partial + by_variance * other);
        Ok(Some(value))
    }

    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        let predictions = self.posterior.predict_many(points)?;
        check_length("the scores", predictions.len(), out.len())?;
        out.iter_mut().zip(predictions).try_for_each(|(out, prediction)| {
            self.apply(prediction).map(|[value, ..]| *out = value)
        })
    }

    fn is_log(&self) -> bool {
        self.is_log
    }
}
