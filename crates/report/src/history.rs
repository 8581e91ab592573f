//! The trials as the page shows them, and which of them were the best so far.

use slopewise::names::COST;
use slopewise::{Error, Model, Params, Prediction, State, Study, Trial};

use crate::levels::Levels;
use crate::shading::breaks;

/// The most trials that are shown. A browser chokes on many more rows and dots.
const MOST_TRIALS: usize = 10_000;
/// Settings are no record unless they have this share of the best chance of running. The bar is
/// relative, since failures that strike at random lower all chances alike.
const RUNS: f64 = 0.5;

/// A trial that is shown.
pub(crate) struct Entry<'a> {
    pub(crate) trial: &'a Trial,
    /// Its place in the study's progress: the cost up to its end, or else its number.
    pub(crate) spent: f64,
    /// The index of its level of fidelity.
    pub(crate) level: usize,
    /// What is drawn of each objective: its result or, with conditions, the model's average at its settings.
    pub(crate) values: Vec<Option<f64>>,
    /// Whether it broke a constraint or, with conditions, its settings are expected to on average.
    pub(crate) is_infeasible: bool,
    /// Its objectives, if no earlier trial was as good in all of them.
    pub(crate) record: Option<Vec<f64>>,
}

pub(crate) struct History<'a> {
    /// The trials that were not cancelled, by number. Of too many, the records and an even sample.
    pub(crate) entries: Vec<Entry<'a>>,
    pub(crate) levels: Levels,
    pub(crate) is_sampled: bool,
    /// Whether trials have costs, by which progress then goes.
    pub(crate) has_costs: bool,
    /// Whether the records are the model's, since a trial need not measure the objective itself.
    pub(crate) is_estimated: bool,
}

impl<'a> History<'a> {
    pub(crate) fn new(study: &'a Study, model: Option<&Model>) -> Result<Self, Error> {
        let mut history = Self::as_measured(study);
        let has_conditions = study.variables().len() > study.space().parameters().len();
        if let Some(model) = model.filter(|_| has_conditions) {
            history.estimate(study, model)?;
        }
        Ok(history)
    }

    fn as_measured(study: &'a Study) -> Self {
        let standing: Vec<&Trial> =
            study.trials().iter().filter(|trial| trial.state() != State::Cancelled).collect();
        let tells_cost =
            |trial: &&Trial| trial.outcome().is_some_and(|told| told.get(COST).is_some());
        let has_costs = study.fidelity().is_some() || standing.iter().any(tells_cost);
        let stride = standing.len().div_ceil(MOST_TRIALS).max(1);
        let records = study.records();
        let levels = Levels::new(study);
        let mut entries = Vec::new();
        let mut cost = 0.0;
        for (index, trial) in standing.into_iter().enumerate() {
            if trial.state() != State::Pending {
                cost += study.cost_of(trial);
            }
            let is_record = records.binary_search_by_key(&trial.id(), |record| record.id()).is_ok();
            if index % stride != 0 && !is_record {
                continue;
            }
            let objectives = 0..study.objectives().len();
            let values: Vec<Option<f64>> =
                objectives.map(|objective| study.value_of(trial, objective)).collect();
            let is_infeasible = study.constraints().iter().any(|(name, range)| {
                let reading = trial.outcome().and_then(|outcome| outcome.get(name));
                reading.is_some_and(|reading| breaks(*range, reading))
            });
            entries.push(Entry {
                trial,
                spent: if has_costs { cost } else { trial.id() as f64 },
                level: levels.of(trial),
                record: is_record.then(|| values.iter().flatten().copied().collect()),
                values,
                is_infeasible,
            });
        }
        Self { entries, levels, is_sampled: stride > 1, has_costs, is_estimated: false }
    }

    /// Judges each trial by what the model expects of its settings, on average and at full fidelity.
    fn estimate(&mut self, study: &Study, model: &Model) -> Result<(), Error> {
        self.is_estimated = true;
        let is_averaged = !study.environment().is_empty();
        for entry in &mut self.entries {
            entry.record = None;
            if is_averaged {
                entry.values.fill(None);
            }
        }
        let mut judged: Vec<&mut Entry<'_>> = (self.entries.iter_mut())
            .filter(|entry| entry.trial.state() == State::Done && is_on_offer(study, entry.trial))
            .collect();
        let points: Vec<Params> =
            judged.iter().map(|entry| settings_of(study, entry.trial)).collect();
        let predictions = model.predict_many(&points)?;
        let best_chance = predictions.iter().map(|at| at.chance_to_run).fold(0.0, f64::max);
        let mut front: Vec<Vec<f64>> = Vec::new();
        for (entry, prediction) in judged.iter_mut().zip(&predictions) {
            let means: Vec<f64> = prediction.objectives.iter().map(|at| at.mean).collect();
            let is_infeasible = is_expected_to_break(study, prediction);
            if is_averaged {
                entry.values = means.iter().copied().map(Some).collect();
                entry.is_infeasible = is_infeasible;
            }
            let runs = prediction.chance_to_run >= RUNS * best_chance;
            if runs && !is_infeasible && joins(&mut front, losses(study, &means)) {
                entry.record = Some(means);
            }
        }
        Ok(())
    }

    /// The entry of the trial with this number, if it is shown.
    pub(crate) fn entry(&self, id: u64) -> Option<&Entry<'a>> {
        let index = self.entries.binary_search_by_key(&id, |entry| entry.trial.id()).ok()?;
        Some(&self.entries[index])
    }

    /// The trials that were the best so far, in order, each with its objectives.
    pub(crate) fn records(&self) -> impl Iterator<Item = (&Entry<'a>, &[f64])> {
        self.entries.iter().filter_map(|entry| Some((entry, entry.record.as_deref()?)))
    }
}

/// The loss in each objective, at these values of them.
pub(crate) fn losses(study: &Study, values: &[f64]) -> Vec<f64> {
    study.objectives().iter().zip(values).map(|(objective, &value)| objective.loss(value)).collect()
}

/// Adds `losses` to a front and drops what they beat, unless some point of it is as good.
pub(crate) fn joins(front: &mut Vec<Vec<f64>>, losses: Vec<f64>) -> bool {
    let is_as_good = |a: &[f64], b: &[f64]| a.iter().zip(b).all(|(a, b)| a <= b);
    if front.iter().any(|old| is_as_good(old, &losses)) {
        return false;
    }
    front.retain(|old| !is_as_good(&losses, old));
    front.push(losses);
    true
}

fn is_expected_to_break(study: &Study, prediction: &Prediction) -> bool {
    let mut pairs = study.constraints().iter().zip(&prediction.constraints);
    pairs.any(|((_, range), estimate)| breaks(*range, estimate.mean))
}

/// Whether the study still has each of a trial's choices.
pub(crate) fn is_on_offer(study: &Study, trial: &Trial) -> bool {
    study.variables().iter().all(|variable| {
        let chosen = variable.range().choices().zip(trial.params().get(variable.name()));
        chosen.is_none_or(|(choices, choice)| choices.contains(choice))
    })
}

/// A trial's parameters, without its conditions and its fidelity.
pub(crate) fn settings_of(study: &Study, trial: &Trial) -> Params {
    let names = study.space().parameters().iter().map(|parameter| parameter.name());
    names.filter_map(|name| Some((name, trial.params().get(name)?.clone()))).collect()
}
