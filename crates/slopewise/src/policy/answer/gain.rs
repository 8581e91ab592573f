//! What more trials would be worth.

use slopewise_acquisition::{KnowledgeGradient, Strategy};
use slopewise_inner_optimizers::Objective;

use super::Surrogate;
use super::beliefs::Beliefs;
use crate::policy::ends;
use crate::policy::search::methods;
use crate::problem::Problem;
use crate::{Basis, Error, Method};

impl Surrogate {
    /// Whether nothing is feasible yet, or the model sees no more in the results than noise. It then
    /// expects no gain for want of knowing where to look.
    pub(crate) fn is_blind(&self) -> Result<bool, Error> {
        let Beliefs { problem, models, .. } = &self.whole;
        let mean = models.objective.posteriors[0].mean()?;
        let (low, high) = ends(problem.records.iter().map(|record| mean.value(&record.x)));
        let (least, greatest) = ends(problem.records.iter().map(|record| record.value));
        Ok(least == greatest
            || high - low < models.relative_noise
            || !self.recommend(Basis::Auto)?.found_feasible)
    }

    /// The greatest worth of one more trial: its expected improvement, or its knowledge gradient
    /// where a trial does not measure the objective itself.
    pub(crate) fn expected_gain(&self) -> Result<f64, Error> {
        let problem = &self.whole.problem;
        let situation = self.whole.models.situation(problem)?;
        let method = if problem.is_indirect() { Method::Kg } else { Method::Ei };
        let score = methods::score(method, &situation)?.0;
        let x = match method {
            Method::Kg => KnowledgeGradient::new().propose(&situation, 1)?.points,
            _ => slopewise_acquisition::maximize(&*score, &situation)?,
        };
        Ok(self.acquisition(method, &[x])?[0])
    }

    /// A method's worth of each point: in the objective's units where it is an improvement.
    pub(crate) fn acquisition(
        &self,
        method: Method,
        points: &[Vec<f64>],
    ) -> Result<Vec<f64>, Error> {
        let method = methods::resolve(method, &self.whole.problem, &self.whole.models)?;
        let situation = self.whole.models.situation(&self.whole.problem)?;
        methods::check(&Problem {
            method,
            strategy: None,
            ..self.whole.problem.with_records(Vec::new())
        })?;
        let (score, in_units) = methods::score(method, &situation)?;
        let weighs_itself = matches!(method, Method::Kg | Method::DiscreteKg | Method::Kgcp);
        let unit =
            if in_units { 1.0 / self.whole.models.objective.warp.slope_at_best() } else { 1.0 };
        let worth = |x: &Vec<f64>| {
            let mut value = if score.is_log() { score.value(x)?.exp() } else { score.value(x)? };
            for constraint in
                situation.constraints().iter().filter(|_| score.is_log() && !weighs_itself)
            {
                value *= constraint.probability(constraint.posterior().predict(x)?);
            }
            Ok(unit * value)
        };
        points.iter().map(worth).collect()
    }
}
