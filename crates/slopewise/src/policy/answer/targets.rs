//! What an answer is judged by: the objective's posterior, and the chance of being feasible.

use slopewise_acquisition::{Constraint, TargetPosterior};
use slopewise_gp_core::Belief;
use slopewise_inner_optimizers::Objective;

use crate::Error;
use crate::policy::model::Models;
use crate::problem::Problem;

/// A recommendation must be at least this likely to meet the measured constraints, if any point is.
const LIKELY: f64 = 0.95;
/// An untried one must have this share of the best chance of running that any trial has. Failures
/// that strike at random lower all chances alike, and are no reason to move.
const RUNS: f64 = 0.99;
/// Far above the spread of standardized values.
const PENALTY: f64 = 100.0;

/// The processes' targets, which are worth preparing once for many points.
pub(super) struct Targets<'a> {
    objective: Vec<TargetPosterior<'a>>,
    /// The measured ones, then success if it is modelled.
    pub(super) constraints: Vec<(Constraint<'a>, TargetPosterior<'a>)>,
    measured: usize,
    least_chance_of_running: f64,
}

/// What is believed of a point.
pub(super) struct Verdict {
    pub(super) objective: Belief,
    /// Exact penalties, where it is not likely enough to be feasible and to run.
    pub(super) infeasible: f64,
    pub(super) failing: f64,
}

/// The moments of a mixture of beliefs whose weights sum to 1.
pub(super) fn mixture(parts: &[(f64, Belief)]) -> Belief {
    let mean: f64 = parts.iter().map(|(weight, part)| weight * part.mean).sum();
    let variances =
        parts.iter().map(|(weight, part)| weight * (part.variance + (part.mean - mean).powi(2)));
    Belief::new(mean, variances.sum())
}

impl<'a> Targets<'a> {
    pub(super) fn new(problem: &Problem, models: &'a Models) -> Result<Self, Error> {
        let measure = problem.measure()?;
        let target = |posterior| TargetPosterior::new(posterior, measure.as_ref());
        let objective = models.objective.posteriors.iter().map(target).collect::<Result<_, _>>()?;
        let mut constraints = Vec::new();
        for constraint in models.constraints(problem)? {
            let target = target(constraint.posterior())?;
            constraints.push((constraint, target));
        }
        Ok(Self {
            objective,
            constraints,
            measured: problem.constraints.len(),
            least_chance_of_running: 0.0,
        })
    }

    /// Demands of untried points about as good a chance of running as the safest of `tried` has.
    pub(super) fn demanding_the_safety_of(mut self, tried: &[f64]) -> Result<Self, Error> {
        if let Some((success, target)) = self.constraints.get(self.measured) {
            let chances =
                target.predict_many(tried)?.into_iter().map(|belief| success.probability(belief));
            self.least_chance_of_running = RUNS * chances.fold(0.0, f64::max);
        }
        Ok(self)
    }

    /// Over the samples of the hyperparameters.
    pub(super) fn objective_at(&self, points: &[f64]) -> Result<Vec<Belief>, Error> {
        let all = self
            .objective
            .iter()
            .map(|target| target.predict_many(points))
            .collect::<Result<Vec<_>, _>>()?;
        let share = 1.0 / all.len() as f64;
        let mixed = |index: usize| {
            mixture(&all.iter().map(|beliefs| (share, beliefs[index])).collect::<Vec<_>>())
        };
        Ok((0..all[0].len()).map(mixed).collect())
    }

    /// The posterior mean at one point, and what it pays for being unlikely to be feasible or to run.
    pub(super) fn mean_and_penalty(&self, x: &[f64]) -> Result<(f64, f64), Error> {
        if self.constraints.is_empty() {
            return Ok((TargetPosterior::mixture_mean(&self.objective)?.value(x), 0.0));
        }
        let verdict = self.verdicts(x)?.remove(0);
        Ok((verdict.objective.mean, verdict.infeasible + verdict.failing))
    }

    pub(super) fn verdicts(&self, points: &[f64]) -> Result<Vec<Verdict>, Error> {
        let objective = self.objective_at(points)?;
        let mut log_feasible = vec![0.0; objective.len()];
        let mut running = vec![1.0; objective.len()];
        for (index, (constraint, target)) in self.constraints.iter().enumerate() {
            for (point, belief) in target.predict_many(points)?.into_iter().enumerate() {
                if index < self.measured {
                    log_feasible[point] += constraint.log_probability(belief);
                } else {
                    running[point] = constraint.probability(belief);
                }
            }
        }
        let verdict = |(point, objective): (usize, Belief)| Verdict {
            objective,
            infeasible: PENALTY * (LIKELY.ln() - log_feasible[point]).max(0.0),
            failing: PENALTY * (self.least_chance_of_running - running[point]).max(0.0),
        };
        Ok(objective.into_iter().enumerate().map(verdict).collect())
    }
}

/// The posterior mean with the penalties. An error shows as NaN here, and in full when the result is predicted.
impl Objective for Targets<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        let mut value = [0.0];
        self.values(x, &mut value);
        value[0]
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        if !self.constraints.is_empty() {
            return None;
        }
        TargetPosterior::mixture_mean(&self.objective).ok()?.value_and_gradient(x, gradient)
    }

    fn values(&self, points: &[f64], out: &mut [f64]) {
        let Ok(verdicts) = self.verdicts(points) else { return out.fill(f64::NAN) };
        for (out, verdict) in out.iter_mut().zip(verdicts) {
            *out = verdict.objective.mean + verdict.infeasible + verdict.failing;
        }
    }
}
