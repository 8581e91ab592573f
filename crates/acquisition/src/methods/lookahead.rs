use slopewise_gp_core::Posterior;
use slopewise_numerics::normal;

use crate::posterior::closed_forms::{log_improvement, positive_sd};
use crate::posterior::preposterior::OneStep;
use crate::posterior::reduce::log_sum_exp;
use crate::{Error, Score, Situation};

/// The first outcome is integrated by the trapezoid rule, in steps of this many standard deviations.
const SPACING: f64 = 0.25;
/// The trapezoid rule's steps on either side of the mean.
const REACH: i32 = 16;

/// The log of the two-step lookahead: the improvement expected of this measurement and the best one
/// after it, EI(x) + E maxₓ′ EI(x′ | y). It has no gradient. Frazier (2018, §4.4) surveys such methods.
pub struct TwoStep<'a> {
    first_step: OneStep<'a>,
    best: f64,
}

impl<'a> TwoStep<'a> {
    /// The lookahead over the value `best`. The second measurement is one of `candidates`, laid end
    /// to end; [`Situation::contenders`] gives good ones.
    pub fn new(
        posterior: &'a Posterior,
        situation: &Situation<'a>,
        candidates: &[f64],
    ) -> Result<Self, Error> {
        Ok(Self {
            first_step: OneStep::new(posterior, situation, candidates, "lookahead")?,
            best: situation.incumbent(posterior)?,
        })
    }
}

impl Score for TwoStep<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        let measurement = self.first_step.measure(x)?;
        let beliefs = &self.first_step.alternatives.beliefs;
        let mean = measurement.as_alternatives.beliefs[0].mean;
        let slopes = &measurement.slopes[0];
        let new_slope = slopes[beliefs.len()];
        let sds: Vec<f64> = beliefs
            .iter()
            .zip(slopes)
            .map(|(belief, slope)| positive_sd(belief.variance - slope * slope))
            .collect();
        let second = |z: f64| {
            let best = self.best.min(mean + new_slope * z);
            let scores = beliefs.iter().zip(slopes).zip(&sds).map(|((belief, slope), &sd)| {
                log_improvement(best, belief.mean + slope * z, sd).value
            });
            SPACING.ln() + normal::log_pdf(z) + scores.fold(f64::NEG_INFINITY, f64::max)
        };
        let mut terms: Vec<f64> =
            (-REACH..=REACH).map(|step| second(SPACING * f64::from(step))).collect();
        terms.push(log_improvement(self.best, mean, positive_sd(new_slope * new_slope)).value);
        Ok(log_sum_exp(&mut terms))
    }

    fn is_log(&self) -> bool {
        true
    }
}
