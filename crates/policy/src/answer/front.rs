//! The best trade-offs between several objectives, or the best match.

use slopewise_acquisition::pareto;
use slopewise_numerics::order::sort_by;

use super::beliefs::Beliefs;
use super::candidates::{Candidate, Candidates, TIE_BREAK};
use super::{Basis, Choice, Front};
use crate::problem::{Error, Objective, Record, ends, front};

impl Beliefs<'_> {
    pub(super) fn trade_offs(self, basis: Basis) -> Result<Front, Error> {
        let space = self.view.space;
        let objectives = &self.view.definition.objectives;
        if self.view.data.objectives.iter().any(Vec::is_empty) {
            return Err(Error::NoResults);
        }
        let source = Candidates::new(self, basis)?;
        let mut tried: Vec<&Record> = self.candidates().collect();
        if basis != Basis::Evaluated || tried.iter().any(|record| space.contains(record)) {
            tried.retain(|record| space.contains(record));
        }
        let mut candidates = source.of_trials(&tried)?;
        // A slice may have been tried far less than the models know it.
        let needs_models = space.is_sliced() || !candidates.iter().any(Candidate::is_measured);
        if basis != Basis::Evaluated && needs_models {
            candidates.extend(source.optima(&candidates)?);
        }

        let (least_penalty, _) = ends(candidates.iter().map(|candidate| candidate.penalty));
        candidates.retain(|candidate| candidate.penalty == least_penalty);
        let all: Vec<f64> =
            candidates.iter().flat_map(|candidate| &candidate.losses).copied().collect();
        let thresholds = front::thresholds(objectives, &all)?;
        let unbeaten = pareto::front(&all, objectives.len())?;
        let unbeaten: Vec<&Candidate> =
            unbeaten.into_iter().map(|index| &candidates[index]).collect();
        let mut choices = without_beaten_guesses(objectives, &unbeaten, self.choices(&unbeaten)?)?;
        let is_within = |choice: &Choice| front::is_within(objectives, &losses(objectives, choice));
        let any_within = choices.iter().any(is_within);
        choices.retain(|choice| is_within(choice) || !any_within);
        sort_by(&mut choices, |a, b| losses(objectives, a)[0].total_cmp(&losses(objectives, b)[0]));
        Ok(Front { choices, thresholds, is_beyond_thresholds: !any_within })
    }

    fn choices(self, front: &[&Candidate]) -> Result<Vec<Choice>, Error> {
        let settings: Vec<f64> =
            front.iter().flat_map(|candidate| &candidate.setting).copied().collect();
        let mut choices = Vec::new();
        for (candidate, prediction) in front.iter().zip(self.predict(&settings)?) {
            let mut choice = self.choice(candidate.setting.clone(), candidate.trial, prediction);
            for (objective, measured) in candidate.measured.iter().enumerate() {
                if let Some(value) = *measured {
                    self.take_value(&mut choice, objective, value);
                }
            }
            let record = candidate.trial.and_then(|trial| self.view.data.record(trial));
            if let Some(record) = record.filter(|_| self.constraints_are_exact()) {
                self.take_constraints(&mut choice, record);
            }
            choices.push(choice);
        }
        Ok(choices)
    }
}

/// The `choices` of a `front`, without those whose means another's beat. What was measured in full
/// never yields to a guess.
fn without_beaten_guesses(
    objectives: &[Objective],
    front: &[&Candidate],
    choices: Vec<Choice>,
) -> Result<Vec<Choice>, Error> {
    let means: Vec<f64> = choices.iter().flat_map(|choice| losses(objectives, choice)).collect();
    let mut stays: Vec<bool> = front.iter().map(|candidate| candidate.is_measured()).collect();
    for index in pareto::front(&means, objectives.len())? {
        stays[index] = true;
    }
    Ok(choices
        .into_iter()
        .zip(stays)
        .filter_map(|(choice, stays)| stays.then_some(choice))
        .collect())
}

/// What is minimized of each objective, by a choice's means.
pub(super) fn losses(objectives: &[Objective], choice: &Choice) -> Vec<f64> {
    let estimates = objectives.iter().zip(&choice.prediction.objectives);
    estimates.map(|(objective, estimate)| objective.loss(estimate.mean)).collect()
}

/// The trade-off whose worst objective is nearest to its best, in shares of the front's extent.
pub(super) fn balanced(objectives: &[Objective], mut front: Vec<Choice>) -> Result<Choice, Error> {
    let all: Vec<Vec<f64>> = front.iter().map(|choice| losses(objectives, choice)).collect();
    let extents: Vec<(f64, f64)> =
        (0..objectives.len()).map(|index| ends(all.iter().map(|losses| losses[index]))).collect();
    let imbalance = |index: &usize| {
        let share = |(loss, (best, worst)): (&f64, &(f64, f64))| {
            if worst > best { (loss - best) / (worst - best) } else { 0.0 }
        };
        let shares = || all[*index].iter().zip(&extents).map(share);
        shares().fold(0.0, f64::max) + TIE_BREAK * shares().sum::<f64>()
    };
    let best = (0..all.len()).min_by(|a, b| imbalance(a).total_cmp(&imbalance(b)));
    Ok(front.swap_remove(best.ok_or(Error::NoResults)?))
}
