//! What the user is told: the recommendation, the front, predictions and the expected gain.
//!
//! Nothing here knows how the trials were chosen.

mod beliefs;
mod choice;
mod front;
mod gain;
mod judge;
mod own_parts;
mod slice;
mod surrogate;
mod targets;

use std::sync::Arc;

use super::Finding;
use super::model::aims::Split;
use super::model::review;
use crate::problem::{Aim, Problem};
use crate::{Basis, Error, Note, Prediction};
pub(crate) use choice::Choice;
use surrogate::Surrogate;

/// The fitted models of a study.
pub(crate) struct Answers {
    /// One for each objective.
    surrogates: Vec<Surrogate>,
    /// The one that models the constraints and the failures.
    carrier: usize,
    /// None, if there is one objective to minimize.
    aims: Arc<[Aim]>,
}

/// The best trade-offs, by the first aim.
pub(crate) struct TradeOffs {
    pub(crate) choices: Vec<Choice>,
    /// The greatest loss of interest in each aim.
    pub(crate) thresholds: Vec<f64>,
    pub(crate) note: Option<Note>,
}

impl Answers {
    pub(crate) fn fit(problem: Problem) -> Result<(Self, Vec<Finding>), Error> {
        let aims = problem.aims.clone();
        let mut findings = Vec::new();
        let Split { problems, carrier } = if aims.is_empty() {
            let (problem, found) = review(problem)?;
            findings = found;
            Split { problems: vec![problem], carrier: 0 }
        } else {
            Split::new(&problem, &mut findings)?
        };
        let mut surrogates = Vec::new();
        for (index, own) in problems.into_iter().enumerate() {
            let (surrogate, found) = Surrogate::fit(own)?;
            findings.extend(Finding::of(index, found));
            surrogates.push(surrogate);
        }
        Ok((Self { surrogates, carrier, aims }, findings))
    }

    /// The model of one objective.
    pub(crate) fn of(&self, objective: usize) -> &Surrogate {
        &self.surrogates[objective]
    }

    /// An aim that no trial has measured, though others have been.
    pub(crate) fn unmeasured(&self) -> Option<usize> {
        let has_results = self.aims.iter().any(|aim| !aim.records.is_empty());
        self.aims.iter().position(|aim| has_results && aim.records.is_empty())
    }

    /// The trials that can be recommended, in order.
    pub(crate) fn candidates(&self) -> Vec<u64> {
        let held = self.surrogates.iter().flat_map(Surrogate::candidates);
        // In a long run, the models may have no room for all of the front.
        let mut trials: Vec<u64> =
            held.chain(self.carried().problem.favoured.iter().copied()).collect();
        trials.sort_unstable();
        trials.dedup();
        trials
    }

    pub(crate) fn recommend(&self, basis: Basis) -> Result<(Choice, Option<Note>), Error> {
        self.of(self.carrier).check_basis(basis)?;
        if self.aims.is_empty() {
            return Ok((self.of(0).recommend_in_slice(basis)?, None));
        }
        let TradeOffs { choices, note, .. } = self.trade_offs(basis)?;
        Ok((front::balanced(&self.aims, choices)?, note))
    }

    pub(crate) fn front(&self) -> Result<TradeOffs, Error> {
        if !self.aims.is_empty() {
            return self.trade_offs(Basis::Auto);
        }
        let choice = self.of(0).recommend_in_slice(Basis::Auto)?;
        let records = &self.of(0).whole.problem.records;
        let worst = records.iter().map(|record| record.value).fold(choice.belief.mean, f64::max);
        Ok(TradeOffs { choices: vec![choice], thresholds: vec![worst], note: None })
    }

    /// At settings of the parameters, laid end to end.
    pub(crate) fn predict(&self, points: &[f64]) -> Result<Vec<Prediction>, Error> {
        let each = self.surrogates.iter().map(|surrogate| surrogate.whole.predict(points));
        let each = each.collect::<Result<Vec<_>, _>>()?;
        let joined = |(point, carried): (usize, &Prediction)| Prediction {
            objectives: each.iter().flat_map(|own| own[point].objectives.clone()).collect(),
            ..carried.clone()
        };
        Ok(each[self.carrier].iter().enumerate().map(joined).collect())
    }
}
