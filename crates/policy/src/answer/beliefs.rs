//! Predictions, with error bars that allow for the model's being wrong.

use std::sync::OnceLock;

use slopewise_acquisition::TargetPosterior;
use slopewise_gp_core::{Belief, Posterior};

use super::nugget::Nugget;
use super::scorer::{Scorer, mixture};
use super::{Choice, Estimate, Prediction};
use crate::acquisition::{Average, Modelled};
use crate::diagnosis::View;
use crate::diagnosis::noise::LOCALLY_NEGLIGIBLE;
use crate::model::{Models, Process, are_binary};
use crate::problem::{Error, Noise, Reading, Record, ends};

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
/// Away from the trials, the rough model may widen an error bar by up to this factor. A fit to few
/// trials can be that wrong about its lengthscales.
const MOST_WIDENING: f64 = 3.0;
/// On the model's scale, an error bar below this is that of an exact trial, and needs no widening.
const AT_A_TRIAL: f64 = 1e-4;

/// A set of models, with what answers need beside them.
pub(super) struct Surrogate {
    pub(super) models: Models,
    /// The numbers of the trials that these models may recommend, in order.
    pub(super) candidates: Vec<u64>,
    /// The corrections to each objective's process.
    corrections: Vec<Corrections>,
}

/// What an objective's process leaves out.
struct Corrections {
    /// Fitted when it is first needed.
    rough: OnceLock<Option<Rough>>,
    nugget: Option<Nugget>,
    /// The declared limits, and those of a chance if the results are all 0 or 1.
    limits: (f64, f64),
}

/// An objective under a rough kernel, for model averaging. A smooth model rounds off a kink, takes
/// ripples for noise, and is as sure of its optimum as if it were right.
struct Rough {
    posterior: Posterior,
    weight: f64,
}

impl Surrogate {
    pub(super) fn new(view: View<'_>, models: Models, candidates: Vec<u64>) -> Self {
        let corrections = |(objective, process): (usize, &Process)| {
            let series = view.series(objective);
            let (mut low, mut high) = view.definition.objectives[objective].limits;
            if series.quality.noise != Noise::Exact && are_binary(series.records) {
                let (least, greatest) = ends(series.records.iter().map(|record| record.value));
                (low, high) = (least.clamp(low, high), greatest.clamp(low, high));
            }
            let nugget = Nugget::new(view, objective, process);
            Corrections { rough: OnceLock::new(), nugget, limits: (low, high) }
        };
        let corrections = models.objectives.iter().enumerate().map(corrections).collect();
        Self { models, candidates, corrections }
    }
}

/// What a surrogate believes of a study.
#[derive(Clone, Copy)]
pub(super) struct Beliefs<'a> {
    pub(super) view: View<'a>,
    pub(super) surrogate: &'a Surrogate,
}

impl<'a> Beliefs<'a> {
    pub(super) fn modelled(self) -> Modelled<'a> {
        Modelled { view: self.view, models: &self.surrogate.models }
    }

    pub(super) fn process(self, objective: usize) -> &'a Process {
        &self.surrogate.models.objectives[objective]
    }

    /// One record of each trial that may be recommended.
    pub(super) fn candidates(self) -> impl Iterator<Item = &'a Record> {
        self.surrogate.candidates.iter().filter_map(|&trial| self.view.data.record(trial))
    }

    /// Whether a trial's readings say if its setting is feasible.
    pub(super) fn constraints_are_exact(self) -> bool {
        self.view.space.conditions.is_single() && self.readings_are_exact()
    }

    /// Whether the constraints are measured without noise that matters.
    pub(super) fn readings_are_exact(self) -> bool {
        let Models { constraints, held, .. } = &self.surrogate.models;
        let is_exact = |(index, process): (usize, &Process)| {
            let matters = |Reading { value, noise }| {
                noise.is_some_and(|sd| sd * process.warp.slope(value) >= LOCALLY_NEGLIGIBLE)
            };
            (process.is_known_exact() || process.relative_noise < LOCALLY_NEGLIGIBLE)
                && !held.iter().filter_map(|record| record.constraints[index]).any(matters)
        };
        constraints.iter().enumerate().all(is_exact)
    }

    /// An objective's rough model, where it has one.
    fn rough(self, objective: usize) -> Result<Option<&'a Rough>, Error> {
        let cell = &self.surrogate.corrections[objective].rough;
        // Not `get_or_init`: a fit runs other tasks of the thread pool, which may ask for it too.
        if let Some(known) = cell.get() {
            return Ok(known.as_ref());
        }
        let process = self.process(objective);
        let rough = process.rough_alternative()?;
        let fitted = rough.map(|posterior| {
            let deficit = process.posteriors[0].log_likelihood() - posterior.log_likelihood();
            let excess = deficit / posterior.observations().len() as f64 / DECISIVE_DEFICIT;
            let most = if process.warp.is_log() { ROUGH_WEIGHT_UNDER_A_LOG } else { ROUGH_WEIGHT };
            Rough { posterior, weight: most / (1.0 + excess.max(0.0).powi(4)) }
        });
        Ok(cell.get_or_init(|| fitted).as_ref())
    }

    /// The beliefs of an objective's average at `settings`: the chosen model's, mixed with the rough one's.
    fn hedged(
        self,
        scorer: &Scorer<'_>,
        objective: usize,
        settings: &[f64],
    ) -> Result<Vec<Belief>, Error> {
        let average = &scorer.averages[objective];
        let smooth = scorer.smooth(objective, settings)?;
        let mut beliefs = self.with_rough(objective, settings, average, smooth.clone())?;
        let each = settings.chunks(self.view.space.domain.dimension());
        for ((belief, smooth), setting) in beliefs.iter_mut().zip(smooth).zip(each) {
            belief.mean += average.corrected(setting, smooth.mean)? - smooth.mean;
            belief.variance += average.error(setting)?.powi(2);
        }
        Ok(beliefs)
    }

    /// The chosen model's `beliefs` of a linear average at `settings`, mixed with the rough model's.
    fn with_rough(
        self,
        objective: usize,
        settings: &[f64],
        average: &Average<'_>,
        mut beliefs: Vec<Belief>,
    ) -> Result<Vec<Belief>, Error> {
        let is_exact = self.view.series(objective).quality.noise == Noise::Exact;
        if is_exact && beliefs.iter().all(|belief| belief.sd() < AT_A_TRIAL) {
            return Ok(beliefs);
        }
        let Some(Rough { posterior, weight }) = self.rough(objective)? else { return Ok(beliefs) };
        let target = TargetPosterior::new(posterior, average.measure.as_ref())?;
        // A misfit that passed for noise is no larger than the noise can be.
        let noise = self.process(objective).relative_noise;
        for (belief, other) in beliefs.iter_mut().zip(target.predict_many(settings)?) {
            let extra = (other.variance - belief.variance).max(0.0);
            let disagreement = (other.mean - belief.mean).powi(2);
            let variance = other.variance - (1.0 - ROUGH_DOUBT) * extra + disagreement;
            let mixed =
                mixture(&[(1.0 - weight, *belief), (*weight, Belief::new(other.mean, variance))]);
            let shift = (mixed.mean - belief.mean).clamp(-noise, noise);
            *belief = Belief::new(
                belief.mean + shift,
                mixed.variance.min(MOST_WIDENING.powi(2) * belief.variance + (2.0 * noise).powi(2)),
            );
        }
        Ok(beliefs)
    }

    /// A smooth model's `belief` of an objective at `setting`, with that point's nugget.
    pub(super) fn with_nugget(self, objective: usize, setting: &[f64], belief: Belief) -> Belief {
        let nugget = self.surrogate.corrections[objective].nugget.as_ref();
        nugget.map_or(belief, |nugget| nugget.added(setting, belief))
    }

    /// The predictions at settings of the parameters, laid end to end.
    pub(super) fn predict(self, settings: &[f64]) -> Result<Vec<Prediction>, Error> {
        let scorer = Scorer::new(self)?;
        let each = || settings.chunks(self.view.space.domain.dimension());
        let blank = Prediction {
            objectives: Vec::new(),
            constraints: Vec::new(),
            feasibility: 1.0,
            chance_to_run: 1.0,
        };
        let mut predictions = vec![blank; each().len()];
        for objective in 0..self.surrogate.models.objectives.len() {
            let beliefs = self.hedged(&scorer, objective, settings)?;
            for ((prediction, smooth), setting) in predictions.iter_mut().zip(beliefs).zip(each()) {
                let mut belief = self.with_nugget(objective, setting, smooth);
                // The nugget rests on a guess, and is all error if the result was mere luck.
                belief.variance += (belief.mean - smooth.mean).powi(2);
                prediction.objectives.push(self.restored(objective, belief));
            }
        }
        for ((constraint, target), process) in
            scorer.constraints.iter().zip(&self.surrogate.models.constraints)
        {
            for (prediction, belief) in predictions.iter_mut().zip(target.predict_many(settings)?) {
                let (mean, sd) = process.warp.restore(belief);
                prediction.constraints.push(Estimate { mean, sd });
                prediction.feasibility *= constraint.probability(belief);
            }
        }
        for (prediction, chance) in predictions.iter_mut().zip(scorer.chances_to_run(settings)?) {
            prediction.feasibility *= chance;
            prediction.chance_to_run = chance;
        }
        Ok(predictions)
    }

    /// A belief about an objective, in the user's units.
    pub(super) fn restored(self, objective: usize, belief: Belief) -> Estimate {
        let (low, high) = self.surrogate.corrections[objective].limits;
        let (mean, sd) = self.process(objective).warp.restore(belief);
        // The error bar does not shrink, since a model that looks past a limit is wrong there.
        Estimate { mean: mean.clamp(low, high), sd: sd.min(0.5 * (high - low)) }
    }

    /// A setting as a recommendation, by the models' `prediction` and any `trial` there.
    pub(super) fn choice(
        self,
        setting: Vec<f64>,
        trial: Option<u64>,
        prediction: Prediction,
    ) -> Choice {
        // Failures that strike at random lower the chance, but make nothing infeasible.
        let mut constraints = self.view.definition.constraints.iter().zip(&prediction.constraints);
        let is_feasible = prediction.feasibility >= 0.5
            || constraints.all(|(constraint, estimate)| constraint.allows(estimate.mean));
        Choice { setting, trial, prediction, is_feasible }
    }

    /// Has a choice expect the `value` that an exact trial gave of an objective. Even where values
    /// only look exact, the trial is nearer the truth than the model.
    pub(super) fn take_value(self, choice: &mut Choice, objective: usize, value: f64) {
        let (low, high) = self.surrogate.corrections[objective].limits;
        let estimate = &mut choice.prediction.objectives[objective];
        estimate.mean = value.clamp(low, high);
        if self.process(objective).is_known_exact() {
            estimate.sd = 0.0;
        }
    }

    /// Judges a choice by what its trial measured of constraints that look exact. A reading that
    /// has a standard error is not taken for the truth.
    pub(super) fn take_constraints(self, choice: &mut Choice, record: &Record) {
        choice.is_feasible = record.is_feasible;
        if record.noise.is_some() || !self.view.diagnosis.is_known_exact() {
            return;
        }
        for (estimate, reading) in choice.prediction.constraints.iter_mut().zip(&record.constraints)
        {
            if let Some(Reading { value: mean, noise: None }) = *reading {
                *estimate = Estimate { mean, sd: 0.0 };
            }
        }
        if record.constraints.iter().all(|reading| reading.is_some_and(|of| of.noise.is_none())) {
            choice.prediction.feasibility = f64::from(record.is_feasible);
            choice.prediction.chance_to_run = 1.0;
        }
    }
}
