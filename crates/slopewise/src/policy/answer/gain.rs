//! What more trials would be worth.

use slopewise_acquisition::Constraint;
use slopewise_acquisition::{KnowledgeGradient, Score, Strategy};
use slopewise_inner_optimizers::{Objective, interrupt};

use super::Answers;
use super::beliefs::Beliefs;
use super::surrogate::Surrogate;
use crate::policy::hypervolume::{Fitted, Hypervolume};
use crate::policy::{ends, methods};
use crate::problem::Problem;
use crate::{Basis, Error, Method};

impl Answers {
    /// Whether nothing is feasible yet, or the models see no more in the results than noise. They
    /// then expect no gain for want of knowing where to look.
    pub(crate) fn is_blind(&self) -> Result<bool, Error> {
        for surrogate in &self.surrogates {
            if !surrogate.sees_only_noise()? {
                return Ok(!self.recommend(Basis::Auto)?.0.found_feasible);
            }
        }
        Ok(true)
    }

    /// The greatest worth of one more trial.
    pub(crate) fn expected_gain(&self) -> Result<f64, Error> {
        if self.aims.is_empty() {
            return self.of(0).expected_gain();
        }
        let hypervolume = self.hypervolume()?;
        let x = hypervolume.method().propose(&hypervolume.aims(None), 1)?.points;
        Ok(self.acquisition(Method::Auto, &[x])?[0])
    }

    /// A method's worth of each point: in the objectives' units where it is an improvement.
    pub(crate) fn acquisition(
        &self,
        method: Method,
        points: &[Vec<f64>],
    ) -> Result<Vec<f64>, Error> {
        if self.aims.is_empty() {
            return self.of(0).acquisition(method, points);
        }
        if !method.takes_a_match() {
            return Err(Error::Unsupported(format!(
                "the method {} has no value to plot for several objectives or a match; ei has",
                method.name()
            )));
        }
        let Beliefs { problem, models, .. } = self.carried();
        let hypervolume = self.hypervolume()?;
        let score = hypervolume.method().score(&hypervolume.aims(None))?;
        let constraints = models.constraints(problem)?;
        let worth = |x: &Vec<f64>| {
            interrupt::poll();
            let gain = score.value(&x[..problem.domain.dimension()])?.exp();
            Ok(gain * chance(&constraints, x)?)
        };
        points.iter().map(worth).collect()
    }

    fn hypervolume(&self) -> Result<Hypervolume<'_>, Error> {
        let mut fitted = Vec::new();
        for (aim, surrogate) in self.aims.iter().zip(&self.surrogates) {
            let Beliefs { problem, models, .. } = &surrogate.whole;
            fitted.push(Fitted { aim, problem, models });
        }
        fitted.swap(0, self.carrier);
        Hypervolume::new(fitted)
    }
}

/// That a trial at `x` runs and is feasible.
fn chance(constraints: &[Constraint<'_>], x: &[f64]) -> Result<f64, Error> {
    constraints.iter().map(|own| Ok(own.probability(own.posterior().predict(x)?))).product()
}

impl Surrogate {
    fn sees_only_noise(&self) -> Result<bool, Error> {
        let Beliefs { problem, models, .. } = &self.whole;
        let mean = models.objective.posteriors[0].mean()?;
        let (low, high) = ends(problem.records.iter().map(|record| mean.value(&record.x)));
        let (least, greatest) = ends(problem.records.iter().map(|record| record.value));
        Ok(least == greatest || high - low < models.relative_noise)
    }

    /// The greatest worth of one more trial: its expected improvement, or its knowledge gradient
    /// where a trial does not measure the objective itself.
    fn expected_gain(&self) -> Result<f64, Error> {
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

    fn acquisition(&self, method: Method, points: &[Vec<f64>]) -> Result<Vec<f64>, Error> {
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
            interrupt::poll();
            let mut value = if score.is_log() { score.value(x)?.exp() } else { score.value(x)? };
            if score.is_log() && !weighs_itself {
                value *= chance(situation.constraints(), x)?;
            }
            Ok(unit * value)
        };
        points.iter().map(worth).collect()
    }
}
