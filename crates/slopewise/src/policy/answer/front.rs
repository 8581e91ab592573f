//! The best trade-offs between several aims.

use slopewise_acquisition::pareto;
use slopewise_numerics::order::sort_by;

use super::beliefs::Beliefs;
use super::choice::Choice;
use super::judge::{Candidate, Judge, TIE_BREAK};
use super::{Answers, TradeOffs};
use crate::policy::ends;
use crate::policy::model::aims;
use crate::problem::{Aim, Record};
use crate::{Basis, Error, Note};

impl Answers {
    pub(super) fn carried(&self) -> &Beliefs {
        &self.of(self.carrier).whole
    }

    pub(super) fn trade_offs(&self, basis: Basis) -> Result<TradeOffs, Error> {
        if self.aims.iter().any(|aim| aim.records.is_empty()) {
            return Err(Error::NoResults);
        }
        let problem = &self.carried().problem;
        let dimension = problem.domain.dimension();
        let trials = self.candidates();
        let mut tried: Vec<&Record> = trials.iter().filter_map(|&id| self.record(id)).collect();
        let judge = Judge::new(self, basis, &tried)?;
        let is_inside = |record: &&Record| problem.domain.contains(&record.x[..dimension]);
        let any_inside = tried.iter().any(is_inside);
        if any_inside || basis != Basis::Evaluated {
            tried.retain(is_inside);
        }
        let mut candidates = judge.of_trials(&tried, basis)?;
        // A slice may have been tried far less than the models know it.
        let needs_models = problem.is_sliced() || !candidates.iter().any(Candidate::is_measured);
        if basis != Basis::Evaluated && needs_models {
            candidates.extend(judge.optima(&candidates)?);
        }

        let least_penalty = candidates.iter().map(|own| own.penalty).fold(f64::INFINITY, f64::min);
        candidates.retain(|own| own.penalty == least_penalty);
        let thresholds = self.thresholds(&losses_of(&candidates))?;
        let front = front_of(&candidates, self.aims.len())?;
        let mut choices = self.without_beaten_guesses(&front, self.choices(&front)?)?;
        let is_within = |choice: &Choice| aims::is_within(&*self.aims, &losses(&self.aims, choice));
        let any_within = choices.iter().any(is_within);
        choices.retain(|choice| is_within(choice) || !any_within);
        sort_by(&mut choices, |a, b| losses(&self.aims, a)[0].total_cmp(&losses(&self.aims, b)[0]));
        Ok(TradeOffs { choices, thresholds, note: (!any_within).then_some(Note::BeyondThresholds) })
    }

    /// Without those whose means another's beat. What was measured in full never yields to a guess.
    fn without_beaten_guesses(
        &self,
        front: &[&Candidate],
        choices: Vec<Choice>,
    ) -> Result<Vec<Choice>, Error> {
        let means: Vec<f64> = choices.iter().flat_map(|own| losses(&self.aims, own)).collect();
        let mut stays: Vec<bool> = front.iter().map(|own| own.is_measured()).collect();
        for index in pareto::front(&means, self.aims.len())? {
            stays[index] = true;
        }
        Ok(choices.into_iter().zip(stays).filter_map(|(own, stays)| stays.then_some(own)).collect())
    }

    pub(super) fn thresholds(&self, losses: &[f64]) -> Result<Vec<f64>, Error> {
        aims::thresholds(&self.aims.iter().collect::<Vec<_>>(), losses)
    }

    /// Any aim's record of a trial.
    fn record(&self, trial: u64) -> Option<&Record> {
        self.aims.iter().find_map(|aim| aim.record(trial))
    }

    fn choices(&self, front: &[&Candidate]) -> Result<Vec<Choice>, Error> {
        let Beliefs { problem, models, .. } = self.carried();
        let constraints_are_exact =
            !problem.is_indirect() && models.constraints_are_exact(problem)?;
        let points: Vec<f64> = front.iter().flat_map(|own| &own.parameters).copied().collect();
        let mut choices = Vec::new();
        for (candidate, mut belief) in front.iter().zip(self.predict(&points)?) {
            for (aim, estimate) in belief.objectives.iter_mut().enumerate() {
                if let Some(value) = candidate.measured[aim] {
                    *estimate = self.of(aim).whole.estimate_from(value, estimate);
                }
            }
            let record = candidate.trial.and_then(|trial| self.record(trial));
            let mut choice =
                Choice::predicted(problem, candidate.parameters.clone(), record, belief);
            if let Some(record) = record.filter(|_| constraints_are_exact) {
                choice.take_constraints(problem, record);
            }
            choices.push(choice);
        }
        Ok(choices)
    }
}

fn losses_of(candidates: &[Candidate]) -> Vec<f64> {
    candidates.iter().flat_map(|own| &own.losses).copied().collect()
}

fn front_of(candidates: &[Candidate], aims: usize) -> Result<Vec<&Candidate>, Error> {
    let front = pareto::front(&losses_of(candidates), aims)?;
    Ok(front.into_iter().map(|index| &candidates[index]).collect())
}

fn losses(aims: &[Aim], choice: &Choice) -> Vec<f64> {
    aims.iter().zip(&choice.belief.objectives).map(|(aim, own)| aim.loss(own.mean)).collect()
}

/// The trade-off whose worst aim is nearest to its best, in shares of the front's extent.
pub(super) fn balanced(aims: &[Aim], mut front: Vec<Choice>) -> Result<Choice, Error> {
    let all: Vec<Vec<f64>> = front.iter().map(|choice| losses(aims, choice)).collect();
    let extents: Vec<(f64, f64)> =
        (0..aims.len()).map(|aim| ends(all.iter().map(|losses| losses[aim]))).collect();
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
