//! Predictions, with error bars that allow for the model's being wrong.

use std::sync::OnceLock;

use slopewise_acquisition::TargetPosterior;
use slopewise_gp_core::{Belief, Posterior};

use super::own_parts::OwnParts;
use super::targets::{Targets, mixture};
use crate::policy::ends;
use crate::policy::model::Models;
use crate::problem::{NoiseModel, Problem};
use crate::{Error, Estimate, Prediction};

/// The rough model's weight. The evidence is earned over the whole space and says little about the
/// one place that is asked after, so the weight only falls once the rough model loses about
/// [`DECISIVE_DEFICIT`] of log likelihood for each row.
const ROUGH_WEIGHT: f64 = 0.85;
const DECISIVE_DEFICIT: f64 = 1.0;
/// A log has already taken up much of the misfit, and the full weight would pad the error bars.
const ROUGH_WEIGHT_UNDER_A_LOG: f64 = 0.2;
/// The rough model is unsure between the trials of a smooth function too, so only this share of its
/// extra variance counts. Its disagreement, which is what a kink causes, counts in full.
const ROUGH_DOUBT: f64 = 0.5;

/// A problem and its models.
pub(super) struct Beliefs {
    pub(super) problem: Problem,
    pub(super) models: Models,
    /// Fitted when it is first needed.
    second_opinion: OnceLock<Option<SecondOpinion>>,
    own_parts: Option<OwnParts>,
    limits: (f64, f64),
}

/// The objective under a rough kernel. A smooth model rounds off a kink, takes ripples for noise,
/// and is as sure of its optimum as if it were right.
struct SecondOpinion {
    posterior: Posterior,
    weight: f64,
}

impl Beliefs {
    pub(super) fn new(problem: Problem, models: Models) -> Self {
        let own_parts = OwnParts::new(&problem, &models);
        Self {
            limits: limits(&problem),
            problem,
            models,
            second_opinion: OnceLock::new(),
            own_parts,
        }
    }

    fn second_opinion(&self) -> Result<Option<&SecondOpinion>, Error> {
        // Not `get_or_init`: a fit runs other tasks of the thread pool, which may ask for it too.
        if let Some(known) = self.second_opinion.get() {
            return Ok(known.as_ref());
        }
        // With exact values the answer is a trial, and no misfit can pass for noise.
        let is_needed = self.problem.noise != NoiseModel::Exact && !self.problem.records.is_empty();
        let rough = if is_needed { self.models.objective.rougher(&self.problem)? } else { None };
        let fitted = rough.map(|posterior| {
            let chosen = &self.models.objective.posteriors[0];
            let deficit = chosen.log_likelihood() - posterior.log_likelihood();
            let excess = deficit / posterior.observations().len() as f64 / DECISIVE_DEFICIT;
            let is_warped = self.models.objective.warp.is_log();
            let most = if is_warped { ROUGH_WEIGHT_UNDER_A_LOG } else { ROUGH_WEIGHT };
            SecondOpinion { posterior, weight: most / (1.0 + excess.max(0.0).powi(4)) }
        });
        Ok(self.second_opinion.get_or_init(|| fitted).as_ref())
    }

    /// The model's `belief` at `x`, with what belongs to that point alone.
    pub(super) fn with_own_part(&self, x: &[f64], belief: Belief) -> Belief {
        self.own_parts.as_ref().map_or(belief, |own_parts| own_parts.added(x, belief))
    }

    /// The chosen model's `beliefs` at `points`, mixed with the rough one's.
    fn hedged(&self, points: &[f64], mut beliefs: Vec<Belief>) -> Result<Vec<Belief>, Error> {
        if let Some(SecondOpinion { posterior, weight }) = self.second_opinion()? {
            let target = TargetPosterior::new(posterior, self.problem.measure()?.as_ref())?;
            for (belief, other) in beliefs.iter_mut().zip(target.predict_many(points)?) {
                let extra = (other.variance - belief.variance).max(0.0);
                let disagreement = (other.mean - belief.mean).powi(2);
                let variance = other.variance - (1.0 - ROUGH_DOUBT) * extra + disagreement;
                let other = Belief::new(other.mean, variance);
                let mixed = mixture(&[(1.0 - weight, *belief), (*weight, other)]);
                // A misfit that passed for noise is no larger than the noise can be.
                let noise = self.models.relative_noise;
                let shift = (mixed.mean - belief.mean).clamp(-noise, noise);
                *belief = Belief::new(
                    belief.mean + shift,
                    mixed.variance.min(belief.variance + (2.0 * noise).powi(2)),
                );
            }
        }
        Ok(beliefs)
    }

    /// At settings of the parameters, laid end to end.
    pub(super) fn predict(&self, points: &[f64]) -> Result<Vec<Prediction>, Error> {
        let targets = Targets::new(&self.problem, &self.models)?;
        let beliefs = self.hedged(points, targets.objective_at(points)?)?;
        let mut predictions = Vec::new();
        for (belief, x) in beliefs.into_iter().zip(points.chunks(self.problem.domain.dimension())) {
            let mut own = self.with_own_part(x, belief);
            // The point's own part rests on a guess, and is all error if the result was mere luck.
            own.variance += (own.mean - belief.mean).powi(2);
            let estimate = self.restored(own);
            predictions.push(Prediction {
                mean: estimate.mean,
                sd: estimate.sd,
                objectives: vec![estimate],
                feasibility: 1.0,
                constraints: Vec::new(),
            });
        }
        for (index, (constraint, target)) in targets.constraints.iter().enumerate() {
            for (prediction, belief) in predictions.iter_mut().zip(target.predict_many(points)?) {
                prediction.feasibility *= constraint.probability(belief);
                if let Some(process) = self.models.constraints.get(index) {
                    let (mean, sd) = process.warp.restore(belief);
                    prediction.constraints.push(Estimate { mean, sd });
                }
            }
        }
        Ok(predictions)
    }

    /// A belief about the objective, in the user's units.
    pub(super) fn restored(&self, belief: Belief) -> Estimate {
        let (low, high) = self.limits;
        let (mean, sd) = self.models.objective.warp.restore(belief);
        // The error bar does not shrink, since a model that looks past a limit is wrong there.
        Estimate { mean: mean.clamp(low, high), sd: sd.min(0.5 * (high - low)) }
    }

    /// What to expect where an exact trial gave `value`, and the model has `predicted`. Even where
    /// values only look exact, the trial's own is nearer the truth than the model's.
    pub(super) fn estimate_from(&self, value: f64, predicted: &Estimate) -> Estimate {
        let sd = if self.problem.is_known_exact() { 0.0 } else { predicted.sd };
        Estimate { mean: value.clamp(self.limits.0, self.limits.1), sd }
    }
}

/// The declared limits, and those of a chance if the results are all 0 or 1.
fn limits(problem: &Problem) -> (f64, f64) {
    let (low, high) = problem.limits;
    if problem.noise == NoiseModel::Exact || !problem.has_binary_results() {
        return (low, high);
    }
    let (least, greatest) = ends(problem.records.iter().map(|record| record.value));
    (least.clamp(low, high), greatest.clamp(low, high))
}
