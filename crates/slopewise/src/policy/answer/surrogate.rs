//! One objective's models, for answers.

use std::collections::HashMap;

use slopewise_numerics::order::sort_by_key;

use super::beliefs::Beliefs;
use super::choice::Choice;
use crate::policy::Finding;
use crate::policy::model::{Models, exactness, neighbourhood, subset};
use crate::problem::{Problem, Record, find};
use crate::{Basis, Error, HeldOut, Summary};

/// An answer is asked for far less often than a suggestion, so its model holds more trials.
const MOST_TRIALS: usize = 2_000;
/// Of the trials that it does not hold, those among this many newest are predicted.
const MOST_HELD_OUT: usize = 10_000;

/// The fitted model, questioned in the user's scale.
pub(crate) struct Surrogate {
    pub(super) whole: Beliefs,
    /// In a wide study on noisy gradients, the neighbourhood that its descent has reached. Far
    /// trials, with their huge values and noise, would blur the last of the way.
    near: Option<Beliefs>,
    /// Trials that the whole model has no room for.
    others: Vec<Record>,
}

impl Surrogate {
    /// Of a problem that has been reviewed.
    pub(super) fn fit(mut problem: Problem) -> Result<(Self, Vec<Finding>), Error> {
        let models = Models::fit(&problem, MOST_TRIALS)?;
        let findings = models.findings();
        let is_noisy_descent = |best: &Record| {
            best.partials.len() == problem.dimension()
                && !exactness::is_quiet_around(&problem, best)
        };
        let mut near = None;
        if problem.descends_widely() && problem.best().is_some_and(is_noisy_descent) {
            near =
                neighbourhood::noisy(&problem)?.map(|(local, models)| Beliefs::new(local, models));
        }
        let held = problem.with_records(subset::cloned(subset::at_most(
            &problem,
            &problem.records,
            MOST_TRIALS,
        )));
        let mut others =
            problem.records.split_off(problem.records.len().saturating_sub(MOST_HELD_OUT));
        others.retain(|other| find(&held.records, other.trial).is_none());
        Ok((Self { whole: Beliefs::new(held, models), near, others }, findings))
    }

    /// The trials that can be recommended.
    pub(super) fn candidates(&self) -> impl Iterator<Item = u64> {
        self.near.as_ref().unwrap_or(&self.whole).problem.records.iter().map(|record| record.trial)
    }

    pub(super) fn recommend(&self, basis: Basis) -> Result<Choice, Error> {
        self.near.as_ref().unwrap_or(&self.whole).recommend(basis)
    }

    pub(crate) fn summary(&self) -> Summary {
        let Beliefs { problem, models, .. } = &self.whole;
        let posterior = &models.objective.posteriors[0];
        Summary {
            kernel: models.objective.family.name(problem),
            warp: models.objective.warp.name().into(),
            noise: models.noise,
            jitter: posterior.jitter(),
            rows: posterior.observations().len(),
        }
    }

    /// What the other trials predict for each one's value, noise included.
    pub(crate) fn leave_one_out(&self) -> Result<Vec<HeldOut>, Error> {
        let Beliefs { problem, models, .. } = &self.whole;
        let process = &models.objective;
        let posterior = &process.posteriors[0];
        let rows = posterior
            .leave_one_out()?
            .into_iter()
            .zip(posterior.observations().functionals().iter());
        let values = rows.filter(|(_, row)| row.order() == 0).map(|(belief, _)| belief);
        let held: HashMap<u64, _> = process.trials.iter().copied().zip(values).collect();
        let mut predictions = Vec::new();
        for record in problem.records.iter().chain(&self.others) {
            let belief = match held.get(&record.trial) {
                Some(&belief) => belief,
                None => {
                    let mut belief = posterior.predict(&record.x)?;
                    belief.variance += process.noise_sd(&record.x, record.noise)?.powi(2);
                    belief
                }
            };
            let (mean, sd) = process.warp.restore(belief);
            let (low, high) = problem.limits;
            predictions.push(HeldOut { trial: record.trial, mean: mean.clamp(low, high), sd });
        }
        sort_by_key(&mut predictions, |prediction| prediction.trial);
        Ok(predictions)
    }
}
