//! What an answer is scored by: the objectives' posteriors, and the chance of being feasible.

use slopewise_acquisition::{Constraint, TargetPosterior, WorstCase};
use slopewise_gp_core::Belief;
use slopewise_inner_optimizers::Objective;

use super::Basis;
use super::beliefs::Beliefs;
use crate::acquisition::Average;
use crate::problem::Error;

/// Points are compared by their posterior mean plus this many standard deviations, so that a good
/// trial is only left for an untried point on evidence.
pub(super) const CAUTION: f64 = 1.0;
/// A recommendation must be at least this likely to meet the measured constraints, if any point is.
const LIKELY: f64 = 0.95;
/// An untried recommendation must have this share of the best chance of running that any trial has.
/// Failures that strike at random lower all chances alike, and are no reason to move.
const RUNS: f64 = 0.99;
/// The weight of a penalty, far above the spread of standardized values.
const PENALTY: f64 = 100.0;

/// The processes' averages over the conditions, which are worth preparing once for many settings.
pub(super) struct Scorer<'a> {
    beliefs: Beliefs<'a>,
    /// Each objective's average over the conditions.
    pub(super) averages: Vec<Average<'a>>,
    /// For each objective, one target for each sample of the hyperparameters.
    objectives: Vec<Vec<TargetPosterior<'a>>>,
    /// The measured constraints, which must hold on average.
    pub(super) constraints: Vec<(Constraint<'a>, TargetPosterior<'a>)>,
    /// Success, if it is modelled. A setting must run under every condition.
    success: Option<(Constraint<'a>, WorstCase<'a>)>,
    least_chance_of_running: f64,
}

/// Exact penalties on a setting, which are 0 if it is likely enough to be feasible and to run.
#[derive(Clone, Copy)]
pub(super) struct Penalties {
    pub(super) infeasible: f64,
    pub(super) failing: f64,
}

impl Basis {
    /// How many standard deviations count against a point.
    pub(super) fn caution(self) -> f64 {
        if self == Self::Auto { CAUTION } else { 0.0 }
    }
}

/// The moments of a mixture of beliefs whose weights sum to 1.
pub(super) fn mixture(parts: &[(f64, Belief)]) -> Belief {
    let mean: f64 = parts.iter().map(|(weight, part)| weight * part.mean).sum();
    let variances =
        parts.iter().map(|(weight, part)| weight * (part.variance + (part.mean - mean).powi(2)));
    Belief::new(mean, variances.sum())
}

impl<'a> Scorer<'a> {
    pub(super) fn new(beliefs: Beliefs<'a>) -> Result<Self, Error> {
        let measure = beliefs.view.space.conditions.measure()?;
        let target = |posterior| TargetPosterior::new(posterior, measure.as_ref());
        let mut objectives = Vec::new();
        let mut averages = Vec::new();
        for (index, process) in beliefs.surrogate.models.objectives.iter().enumerate() {
            let average = beliefs.modelled().average(index)?;
            let target = |posterior| TargetPosterior::new(posterior, average.measure.as_ref());
            objectives.push(process.posteriors.iter().map(target).collect::<Result<_, _>>()?);
            averages.push(average);
        }
        let models = &beliefs.surrogate.models;
        let mut constraints = Vec::new();
        for constraint in
            beliefs.modelled().constraints()?.into_iter().take(models.constraints.len())
        {
            let target = target(constraint.posterior())?;
            constraints.push((constraint, target));
        }
        let mut success = None;
        if let Some(latent) = &models.success {
            success =
                Some((Constraint::succeeds(latent), WorstCase::new(latent, measure.as_ref())?));
        }
        Ok(Self {
            beliefs,
            averages,
            objectives,
            constraints,
            success,
            least_chance_of_running: 0.0,
        })
    }

    /// Demands of untried settings about as good a chance of running as the safest of `tried` has.
    pub(super) fn demanding_the_safety_of(mut self, tried: &[f64]) -> Result<Self, Error> {
        self.least_chance_of_running =
            RUNS * self.chances_to_run(tried)?.into_iter().fold(0.0, f64::max);
        Ok(self)
    }

    /// Each setting's chance to run, under the condition in which that is least.
    pub(super) fn chances_to_run(&self, settings: &[f64]) -> Result<Vec<f64>, Error> {
        let Some((success, worst)) = &self.success else {
            return Ok(vec![1.0; self.each(settings).len()]);
        };
        Ok(worst
            .predict_many(settings)?
            .into_iter()
            .map(|belief| success.probability(belief))
            .collect())
    }

    fn each<'b>(&self, settings: &'b [f64]) -> std::slice::Chunks<'b, f64> {
        settings.chunks(self.beliefs.view.space.domain.dimension())
    }

    /// An objective's beliefs by the linear average of its process, mixed over the samples of the hyperparameters.
    pub(super) fn smooth(&self, objective: usize, settings: &[f64]) -> Result<Vec<Belief>, Error> {
        let samples = self.objectives[objective].iter().map(|target| target.predict_many(settings));
        let samples = samples.collect::<Result<Vec<_>, _>>()?;
        let share = 1.0 / samples.len() as f64;
        let mixed = |index: usize| {
            mixture(&samples.iter().map(|beliefs| (share, beliefs[index])).collect::<Vec<_>>())
        };
        Ok((0..samples[0].len()).map(mixed).collect())
    }

    /// An objective's beliefs: of its true average, and with each point's nugget.
    pub(super) fn beliefs(&self, objective: usize, settings: &[f64]) -> Result<Vec<Belief>, Error> {
        let mut beliefs = self.smooth(objective, settings)?;
        for (belief, setting) in beliefs.iter_mut().zip(self.each(settings)) {
            belief.mean = self.averages[objective].corrected(setting, belief.mean)?;
            *belief = self.beliefs.with_nugget(objective, setting, *belief);
        }
        Ok(beliefs)
    }

    /// An objective's posterior mean, which costs far less than its error.
    pub(super) fn mean(&self, objective: usize, setting: &[f64]) -> Result<f64, Error> {
        let linear = TargetPosterior::mixture_mean(&self.objectives[objective])?.value(setting);
        self.averages[objective].corrected(setting, linear)
    }

    pub(super) fn penalties(&self, settings: &[f64]) -> Result<Vec<Penalties>, Error> {
        let count = self.each(settings).len();
        let mut log_feasible = vec![0.0; count];
        let running = self.chances_to_run(settings)?;
        for (constraint, target) in &self.constraints {
            for (sum, belief) in log_feasible.iter_mut().zip(target.predict_many(settings)?) {
                *sum += constraint.log_probability(belief);
            }
        }
        let penalties = |point: usize| Penalties {
            infeasible: PENALTY * (LIKELY.ln() - log_feasible[point]).max(0.0),
            failing: PENALTY * (self.least_chance_of_running - running[point]).max(0.0),
        };
        Ok((0..count).map(penalties).collect())
    }
}

/// The first objective's posterior mean, with the penalties. An error shows as NaN here, and in full
/// when the result is predicted.
impl Objective for Scorer<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        let mut value = [0.0];
        self.values(x, &mut value);
        value[0]
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        if !self.constraints.is_empty() || self.success.is_some() {
            return None;
        }
        TargetPosterior::mixture_mean(&self.objectives[0]).ok()?.value_and_gradient(x, gradient)
    }

    fn values(&self, points: &[f64], out: &mut [f64]) {
        let (Ok(beliefs), Ok(penalties)) = (self.smooth(0, points), self.penalties(points)) else {
            return out.fill(f64::NAN);
        };
        for ((out, belief), penalties) in out.iter_mut().zip(beliefs).zip(penalties) {
            *out = belief.mean + penalties.infeasible + penalties.failing;
        }
    }
}
