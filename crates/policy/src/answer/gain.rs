//! What more trials would gain.

use slopewise_acquisition::{Constraint, KnowledgeGradient, Score, Strategy, maximize};
use slopewise_inner_optimizers::{Objective, interrupt};

use super::scorer::Scorer;
use super::{Answers, Basis};
use crate::acquisition::{Hypervolume, methods};
use crate::problem::{Error, Method, Need, ends};

impl Answers {
    /// Whether nothing is feasible yet, or the models see no more in the results than noise. They
    /// then expect no gain for want of knowing where to look.
    pub fn is_blind(&self) -> Result<bool, Error> {
        for objective in 0..self.definition.objectives.len() {
            if !self.sees_only_noise(objective)? {
                return Ok(!self.recommend(Basis::Auto)?.0.is_feasible);
            }
        }
        Ok(true)
    }

    fn sees_only_noise(&self, objective: usize) -> Result<bool, Error> {
        let process = &self.global.models.objectives[objective];
        let mean = process.posteriors[0].mean()?;
        let records = self.view().spread(&self.data.objectives[objective], super::MOST_TRIALS);
        let (low, high) = ends(records.iter().map(|record| mean.value(&record.x)));
        let (least, greatest) = ends(records.iter().map(|record| record.value));
        Ok(least == greatest || high - low < process.relative_noise)
    }

    /// The greatest gain that one more trial is expected to bring: in hypervolume for a front or a
    /// match, and otherwise its expected improvement, or with several conditions its knowledge gradient.
    pub fn expected_gain(&self) -> Result<f64, Error> {
        let situation = self.beliefs().modelled().situation(0)?;
        let (method, x) = if !self.definition.seeks_a_minimum() {
            let hypervolume = self.hypervolume()?;
            (Method::Auto, hypervolume.propose(&situation, 1)?.points)
        } else if self.space.conditions.is_single() {
            (Method::Ei, maximize(&*methods::score(Method::Ei, &situation)?.0, &situation)?)
        } else {
            (Method::Kg, KnowledgeGradient::new().propose(&situation, 1)?.points)
        };
        Ok(self.acquisition(method, &[x])?[0])
    }

    /// A method's acquisition value at each point: in the objectives' units where it is an improvement.
    pub fn acquisition(&self, method: Method, points: &[Vec<f64>]) -> Result<Vec<f64>, Error> {
        if self.definition.seeks_a_minimum() {
            self.toward_the_minimum(method, points)
        } else {
            self.toward_the_front(method, points)
        }
    }

    fn toward_the_minimum(&self, method: Method, points: &[Vec<f64>]) -> Result<Vec<f64>, Error> {
        let modelled = self.beliefs().modelled();
        let method = methods::resolve(method, modelled)?;
        method.check(&self.definition, &self.space)?;
        let situation = modelled.situation(0)?;
        let (score, in_units) = methods::score(method, &situation)?;
        let weighs_itself = matches!(method, Method::Kg | Method::DiscreteKg | Method::Kgcp);
        let unit =
            if in_units { 1.0 / modelled.models.objectives[0].warp.slope_at_best() } else { 1.0 };
        let value_at = |x: &Vec<f64>| {
            interrupt::poll();
            let mut value = if score.is_log() { score.value(x)?.exp() } else { score.value(x)? };
            if score.is_log() && !weighs_itself {
                value *= feasibility(situation.constraints(), x)?;
            }
            Ok(unit * value)
        };
        points.iter().map(value_at).collect()
    }

    fn toward_the_front(&self, method: Method, points: &[Vec<f64>]) -> Result<Vec<f64>, Error> {
        if !method.takes(Need::Match) {
            return Err(Error::Unsupported(format!(
                "the method {} has no value to plot for several objectives or a match; ei has",
                method.name()
            )));
        }
        let situation = self.beliefs().modelled().situation(0)?;
        let hypervolume = self.hypervolume()?;
        let score = hypervolume.method().score(&hypervolume.objectives(&situation))?;
        let scorer = Scorer::new(self.beliefs())?;
        let value_at = |x: &Vec<f64>| {
            interrupt::poll();
            // The gain is the setting's, so it is the setting that must be feasible, and not the trial.
            let setting = self.space.setting(x);
            let mut gain = hypervolume.unit() * score.value(setting)?.exp();
            for (constraint, target) in &scorer.constraints {
                gain *= constraint.probability(target.predict_many(setting)?[0]);
            }
            Ok(gain * scorer.chances_to_run(setting)?[0])
        };
        points.iter().map(value_at).collect()
    }

    fn hypervolume(&self) -> Result<Hypervolume<'_>, Error> {
        let all: Vec<usize> = (0..self.definition.objectives.len()).collect();
        Hypervolume::new(self.beliefs().modelled(), &all)
    }
}

/// The probability that a trial at `x` succeeds and meets every constraint.
fn feasibility(constraints: &[Constraint<'_>], x: &[f64]) -> Result<f64, Error> {
    let chance = |constraint: &Constraint<'_>| {
        Ok(constraint.probability(constraint.posterior().predict(x)?))
    };
    constraints.iter().map(chance).product()
}
