//! Answers among the settings that have been run at full fidelity.
//!
//! A setting has *run in full* if a trial gave a result for it at full fidelity, under any one
//! condition of the environment, and none has failed there.

use slopewise_acquisition::pareto;
use slopewise_numerics::vector::max_distance;

use super::front::{balanced, losses};
use super::{Answers, Basis, Choice, Estimate};
use crate::problem::{Error, FidelityAxis, ROUND_TRIP, Record, ends, find, front, median};

/// A setting that has run in full is as good as the model's choice if it trails by no more than
/// this many of that choice's standard deviations, plus [`NEGLIGIBLE_GAIN`]. Each new result moves
/// the model's optimum a little, so without a margin no answer would ever have been run.
const DOUBT: f64 = 0.25;
/// A share of the way from the median loss to the least.
const NEGLIGIBLE_GAIN: f64 = 1e-3;
/// A setting that is as good may also be less likely to be feasible, by this much.
const NEGLIGIBLE_RISK: f64 = 0.05;

impl Answers {
    /// The fidelity, if the study has one and the answers are for its target.
    fn fidelity(&self) -> Option<&FidelityAxis> {
        let declared = self.definition.space.conditions.fidelity.as_ref()?;
        self.space.conditions.fidelity.as_ref().filter(|sought| sought.full() == declared.full())
    }

    fn is_at(&self, x: &[f64], setting: &[f64]) -> bool {
        self.fidelity().is_some_and(|fidelity| fidelity.is_full(x))
            && max_distance(self.space.setting(x), setting) <= ROUND_TRIP
    }

    fn has_failed_in_full(&self, setting: &[f64]) -> bool {
        self.data.failed.iter().any(|failure| self.is_at(&failure.x, setting))
    }

    /// Whether a trial speaks for its setting: the models believe its results, and it broke no
    /// constraint. In an environment a constraint need only hold on average.
    fn vouches(&self, record: &Record) -> bool {
        let is_averaged = !self.space.conditions.environment.is_empty();
        self.global.models.objectives.iter().all(|process| process.believes(record))
            && (is_averaged || !self.definition.is_broken(&record.constraints))
    }

    /// Whether the study has a fidelity, and the setting of a choice has not run in full.
    pub fn lacks_a_run_in_full(&self, choice: &Choice) -> bool {
        let has_a_result = || {
            self.data
                .records()
                .any(|record| self.is_at(&record.x, &choice.setting) && self.vouches(record))
        };
        self.fidelity().is_some() && (!has_a_result() || self.has_failed_in_full(&choice.setting))
    }

    /// The feasible settings that have run in full, each as its trial's choice.
    fn choices_in_full(&self) -> Result<Vec<Choice>, Error> {
        let Some(fidelity) = self.fidelity() else { return Ok(Vec::new()) };
        let beliefs = self.beliefs();
        let has_run = |record: &&Record| {
            fidelity.is_full(&record.x)
                && self.space.contains(record)
                && self.vouches(record)
                && !self.has_failed_in_full(self.space.setting(&record.x))
        };
        let records: Vec<&Record> = beliefs.candidates().filter(has_run).collect();
        if records.is_empty() || self.unmeasured().is_some() {
            return Ok(Vec::new());
        }
        let settings: Vec<f64> =
            records.iter().flat_map(|record| self.space.setting(&record.x)).copied().collect();
        let mut choices = Vec::new();
        for (record, prediction) in records.into_iter().zip(beliefs.predict(&settings)?) {
            let setting = self.space.setting(&record.x).to_vec();
            let mut choice = beliefs.choice(setting, Some(record.trial), prediction);
            // Under an environment, a trial measures only one part of each outcome.
            if self.space.conditions.environment.is_empty() {
                self.take_exact_results(&mut choice, record);
            }
            choices.extend(choice.is_feasible.then_some(choice));
        }
        Ok(choices)
    }

    /// Has a choice expect what its trial measured exactly.
    fn take_exact_results(&self, choice: &mut Choice, record: &Record) {
        let beliefs = self.beliefs();
        for (objective, records) in self.data.objectives.iter().enumerate() {
            let process = beliefs.process(objective);
            let is_true =
                |of: &&Record| process.looks_exact() && of.noise.is_none() && process.believes(of);
            if let Some(measured) = find(records, record.trial).filter(is_true) {
                beliefs.take_value(choice, objective, measured.value);
            }
        }
        if beliefs.readings_are_exact() {
            beliefs.take_constraints(choice, record);
        }
    }

    /// The best of the feasible settings that have run in full, or a balanced one of their front,
    /// and whether it lies beyond the thresholds.
    pub(crate) fn best_in_full(&self) -> Result<Option<(Choice, bool)>, Error> {
        let objectives = &self.definition.objectives;
        let mut choices = self.choices_in_full()?;
        if choices.is_empty() {
            return Ok(None);
        }
        let is_within = |choice: &Choice| front::is_within(objectives, &losses(objectives, choice));
        let any_within = choices.iter().any(is_within);
        choices.retain(|choice| is_within(choice) || !any_within);
        let all: Vec<f64> = choices.iter().flat_map(|choice| losses(objectives, choice)).collect();
        let unbeaten = pareto::front(&all, objectives.len())?;
        let unbeaten = unbeaten.into_iter().map(|index| choices[index].clone()).collect();
        Ok(Some((balanced(objectives, unbeaten)?, !any_within)))
    }

    /// The best setting that has run in full, among those that are as good as `choice` in every
    /// objective.
    pub(crate) fn as_good_in_full(&self, choice: &Choice) -> Result<Option<Choice>, Error> {
        let mut choices = self.choices_in_full()?;
        if choices.is_empty() {
            return Ok(None);
        }
        let objectives = &self.definition.objectives;
        let bar = |(index, estimate): (usize, &Estimate)| {
            objectives[index].loss(estimate.mean)
                + DOUBT * estimate.sd
                + self.negligible_gain(index)
        };
        let bars: Vec<f64> = choice.prediction.objectives.iter().enumerate().map(bar).collect();
        choices.retain(|other| {
            losses(objectives, other).iter().zip(&bars).all(|(loss, bar)| loss <= bar)
                && other.prediction.feasibility >= choice.prediction.feasibility - NEGLIGIBLE_RISK
        });
        let first_loss = |choice: &Choice| losses(objectives, choice)[0];
        Ok(choices.into_iter().min_by(|a, b| first_loss(a).total_cmp(&first_loss(b))))
    }

    fn negligible_gain(&self, objective: usize) -> f64 {
        let loss = |record: &Record| self.definition.objectives[objective].loss(record.value);
        let all = || self.data.objectives[objective].iter().map(loss);
        median(all()).map_or(0.0, |typical| NEGLIGIBLE_GAIN * (typical - ends(all()).0))
    }

    /// Whether the recommendation is better than every setting that has run in full.
    pub fn expects_better_untried(&self) -> Result<bool, Error> {
        Ok(self.as_good_in_full(&self.recommend(Basis::Auto)?.0)?.is_none())
    }

    /// Whether some feasible setting has run in full.
    pub fn has_run_in_full(&self) -> Result<bool, Error> {
        Ok(!self.choices_in_full()?.is_empty())
    }
}
