//! What an answer is scored by: the objectives' posteriors, and the chance of being feasible.

use slopewise_acquisition::{Constraint, TargetPosterior};
use slopewise_gp_core::Belief;
use slopewise_inner_optimizers::Objective;

use super::Basis;
use super::beliefs::Beliefs;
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
    /// For each objective, one target for each sample of the hyperparameters.
    objectives: Vec<Vec<TargetPosterior<'a>>>,
    /// The measured constraints, then success if it is modelled.
    pub(super) constraints: Vec<(Constraint<'a>, TargetPosterior<'a>)>,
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
        for process in &beliefs.surrogate.models.objectives {
            objectives.push(process.posteriors.iter().map(target).collect::<Result<_, _>>()?);
        }
        let mut constraints = Vec::new();
        for constraint in beliefs.modelled().constraints()? {
            let target = target(constraint.posterior())?;
            constraints.push((constraint, target));
        }
        Ok(Self { beliefs, objectives, constraints, least_chance_of_running: 0.0 })
    }

    /// Demands of untried settings about as good a chance of running as the safest of `tried` has.
    pub(super) fn demanding_the_safety_of(mut self, tried: &[f64]) -> Result<Self, Error> {
        if let Some((success, target)) = self.constraints.get(self.measured()) {
            let chances =
                target.predict_many(tried)?.into_iter().map(|belief| success.probability(belief));
            self.least_chance_of_running = RUNS * chances.fold(0.0, f64::max);
        }
        Ok(self)
    }

    /// How many of the constraints are measured ones.
    fn measured(&self) -> usize {
        self.beliefs.surrogate.models.constraints.len()
    }

    fn each<'b>(&self, settings: &'b [f64]) -> std::slice::Chunks<'b, f64> {
        settings.chunks(self.beliefs.view.space.domain.dimension())
    }

    /// An objective's beliefs by its process alone, mixed over the samples of the hyperparameters.
    pub(super) fn smooth(&self, objective: usize, settings: &[f64]) -> Result<Vec<Belief>, Error> {
        let samples = self.objectives[objective].iter().map(|target| target.predict_many(settings));
        let samples = samples.collect::<Result<Vec<_>, _>>()?;
        let share = 1.0 / samples.len() as f64;
        let mixed = |index: usize| {
            mixture(&samples.iter().map(|beliefs| (share, beliefs[index])).collect::<Vec<_>>())
        };
        Ok((0..samples[0].len()).map(mixed).collect())
    }

    /// An objective's beliefs, with each point's nugget.
    pub(super) fn beliefs(&self, objective: usize, settings: &[f64]) -> Result<Vec<Belief>, Error> {
        let smooth = self.smooth(objective, settings)?.into_iter().zip(self.each(settings));
        Ok(smooth.map(|(belief, at)| self.beliefs.with_nugget(objective, at, belief)).collect())
    }

    /// An objective's posterior mean, which costs far less than its error.
    pub(super) fn mean(&self, objective: usize, setting: &[f64]) -> Result<f64, Error> {
        Ok(TargetPosterior::mixture_mean(&self.objectives[objective])?.value(setting))
    }

    pub(super) fn penalties(&self, settings: &[f64]) -> Result<Vec<Penalties>, Error> {
        let count = self.each(settings).len();
        let mut log_feasible = vec![0.0; count];
        let mut running = vec![1.0; count];
        for (index, (constraint, target)) in self.constraints.iter().enumerate() {
            for (point, belief) in target.predict_many(settings)?.into_iter().enumerate() {
                if index < self.measured() {
                    log_feasible[point] += constraint.log_probability(belief);
                } else {
                    running[point] = constraint.probability(belief);
                }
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
        if !self.constraints.is_empty() {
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
