use std::borrow::Cow;

use slopewise_gp_core::{Belief, Posterior};
use slopewise_kernels::check_length;
use slopewise_numerics::normal;

use crate::error::require;
use crate::posterior::closed_forms::{
    Differentiated, log_improvement, log_probability_within, positive_sd,
};
use crate::{Error, Score};

/// From the mean and the standard deviation to the score and its derivatives in those two.
type Formula<'a> = Box<dyn Fn(f64, f64) -> [f64; 3] + Send + Sync + 'a>;

/// A score that depends only on the posterior mean μ and standard deviation σ at the point.
pub struct Pointwise<'a> {
    posterior: Cow<'a, Posterior>,
    formula: Formula<'a>,
    is_log: bool,
}

impl<'a> Pointwise<'a> {
    /// A score of your own: `formula(μ, σ)` returns the score and its derivatives in μ and in σ.
    pub fn new(
        posterior: &'a Posterior,
        formula: impl Fn(f64, f64) -> [f64; 3] + Send + Sync + 'a,
    ) -> Self {
        Self { posterior: Cow::Borrowed(posterior), formula: Box::new(formula), is_log: false }
    }

    /// A score whose `formula(μ, σ)` returns [the log](Score::is_log) of an acquisition value, and
    /// its derivatives in μ and in σ.
    pub fn in_logs(
        posterior: &'a Posterior,
        formula: impl Fn(f64, f64) -> [f64; 3] + Send + Sync + 'a,
    ) -> Self {
        Self { is_log: true, ..Self::new(posterior, formula) }
    }

    /// EI = E max(best − f, 0) = σ(zΦ(z) + φ(z)), with z = (best − μ)/σ (Frazier 2018, §4.1).
    #[doc(alias = "EI")]
    pub fn expected_improvement(posterior: &'a Posterior, best: f64) -> Self {
        Self::new(posterior, move |mean, sd| {
            let z = (best - mean) / sd;
            [log_improvement(best, mean, sd).value.exp(), -normal::cdf(z), normal::pdf(z)]
        })
    }

    /// log EI (Ament et al. 2023), which keeps a slope where EI underflows.
    #[doc(alias("LogEI", "log EI"))]
    pub fn log_expected_improvement(posterior: &'a Posterior, best: f64) -> Self {
        Self::in_logs(posterior, move |mean, sd| log_improvement(best, mean, sd).into())
    }

    /// log P(f < best) = log Φ(z).
    #[doc(alias = "PI")]
    pub fn log_probability_of_improvement(posterior: &'a Posterior, best: f64) -> Self {
        Self::in_logs(posterior, move |mean, sd| {
            log_probability_within(f64::NEG_INFINITY, best, mean, sd).into()
        })
    }

    /// −(μ − width · σ): the lower confidence bound, negated so that higher is better.
    #[doc(alias("LCB", "UCB"))]
    pub fn lower_confidence_bound(posterior: &'a Posterior, width: f64) -> Self {
        Self::new(posterior, negated_bound(width))
    }

    /// A score of `formula`, which owns its posterior.
    pub(crate) fn owning(
        posterior: Posterior,
        formula: impl Fn(f64, f64) -> [f64; 3] + Send + Sync + 'a,
    ) -> Self {
        Self { posterior: Cow::Owned(posterior), formula: Box::new(formula), is_log: false }
    }

    fn apply(&self, belief: Belief) -> Result<Differentiated, Error> {
        let [value, by_mean, by_sd] = (self.formula)(belief.mean, positive_sd(belief.variance));
        require(!value.is_nan(), || {
            format!("the score is NaN for {belief:?}: check its settings")
        })?;
        Ok(Differentiated { value, by_mean, by_sd })
    }
}

/// The formula of the [lower confidence bound](Pointwise::lower_confidence_bound).
pub(super) fn negated_bound(width: f64) -> impl Fn(f64, f64) -> [f64; 3] {
    move |mean, sd| [width * sd - mean, -1.0, width]
}

impl Score for Pointwise<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        Ok(self.apply(self.posterior.predict(x)?)?.value)
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        let mut of_variance = vec![0.0; x.len()];
        let belief = self.posterior.predict_with_gradients(x, gradient, &mut of_variance)?;
        let Differentiated { value, by_mean, by_sd } = self.apply(belief)?;
        let by_variance = 0.5 * by_sd / positive_sd(belief.variance);
        for (partial, of_variance) in gradient.iter_mut().zip(of_variance) {
            *partial = by_mean * *partial + by_variance * of_variance;
        }
        Ok(Some(value))
    }

    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        let beliefs = self.posterior.predict_many(points)?;
        check_length("the scores", beliefs.len(), out.len())?;
        for (out, belief) in out.iter_mut().zip(beliefs) {
            *out = self.apply(belief)?.value;
        }
        Ok(())
    }

    fn is_log(&self) -> bool {
        self.is_log
    }
}
