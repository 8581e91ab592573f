use slopewise_numerics::simd::add_scaled;

use crate::{Constraint, Error, Pointwise, Score, Situation};

/// A score with a situation's constraints and cost weighed in: what [`maximize`](crate::maximize)
/// climbs.
///
/// A score that [is a log](Score::is_log) is weighted by the constraints and divided by the cost.
/// Any other is lowered by the constraints' [log weights](Constraint::log_weight), in units of the
/// prior's standard deviation, and cannot take a cost.
pub struct WeightedScore<'a> {
    score: &'a dyn Score,
    situation: &'a Situation<'a>,
    log_weights: Vec<Pointwise<'a>>,
    /// What a log weight of 1 adds to the score.
    unit: f64,
}

impl<'a> WeightedScore<'a> {
    /// Weighs `score` as `situation` says.
    pub fn new(score: &'a dyn Score, situation: &'a Situation<'a>) -> Result<Self, Error> {
        situation.check()?;
        Self::with_constraints(score, situation, &situation.constraints)
    }

    /// With `constraints` in place of the situation's.
    pub(crate) fn with_constraints(
        score: &'a dyn Score,
        situation: &'a Situation<'a>,
        constraints: &[Constraint<'a>],
    ) -> Result<Self, Error> {
        if situation.cost.is_some() && !score.is_log() {
            let message = "only a score that is the log of an acquisition value can be weighed against a cost";
            return Err(Error::Unsupported(message.into()));
        }
        let log_weights = constraints.iter().map(Constraint::log_weight).collect();
        let unit =
            if score.is_log() { 1.0 } else { situation.prior_sd(&situation.posteriors[0])? };
        Ok(Self { score, situation, log_weights, unit })
    }

    fn log_cost(&self, x: &[f64]) -> Result<f64, Error> {
        self.situation.cost_at(x).map(f64::ln)
    }
}

impl Score for WeightedScore<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        let log_weight =
            self.log_weights.iter().map(|weight| weight.value(x)).sum::<Result<f64, _>>()?;
        Ok(self.score.value(x)? + self.unit * log_weight - self.log_cost(x)?)
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        let Some(mut value) = self.score.value_and_gradient(x, gradient)? else {
            return Ok(None);
        };
        for weight in &self.log_weights {
            let mut term = vec![0.0; x.len()];
            value += self.unit * weight.value_and_gradient(x, &mut term)?.unwrap_or(0.0);
            add_scaled(gradient, self.unit, &term);
        }
        let log_cost = self.log_cost(x)?;
        if self.situation.cost.is_some() {
            self.situation.add_difference(|x| self.log_cost(x), x, -1.0, gradient)?;
        }
        Ok(Some(value - log_cost))
    }

    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.score.values(points, out)?;
        for weight in &self.log_weights {
            let mut term = vec![0.0; out.len()];
            weight.values(points, &mut term)?;
            add_scaled(out, self.unit, &term);
        }
        for (x, out) in points.chunks(self.situation.dimension()).zip(out) {
            *out -= self.log_cost(x)?;
        }
        Ok(())
    }

    fn is_log(&self) -> bool {
        self.score.is_log()
    }
}
