//! Which trials a loop gets next. This only reads the study.

use std::borrow::Cow;
use std::time::Duration;

use super::tally::Tally;
use super::{Budget, Stop, loss};
use crate::encoding::Purpose;
use crate::{Error, Note, Outcome, Params, Study, Trial, limits};

/// A loop's call for trials.
#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    /// When the loop stops.
    pub budget: Budget,
    /// The settings that all of the loop's trials have.
    pub fix: Params,
    /// How long the loop has run.
    pub elapsed: Duration,
    /// How many of the loop's trials have failed.
    pub failures: usize,
    /// How many of the loop's trials are being evaluated.
    pub under_way: usize,
    /// How many trials the loop can start.
    pub most: usize,
    /// The numbers of the loop's pending trials that were lost, and may be to blame.
    pub doubtful: Vec<u64>,
    /// Whether one of the loop's evaluations has come back since the last loss that failed no
    /// trial.
    pub is_working: bool,
}

/// What is known of the pending trials that are not the asking loop's.
#[derive(Clone, Debug, Default)]
pub struct Others {
    /// How many trials are being evaluated by other loops, and so will count for the budget.
    pub under_way: usize,
    /// The numbers of the trials that nobody will tell, in order.
    pub abandoned: Vec<u64>,
}

/// A study's answer to a [`Request`].
#[derive(Clone, Debug, PartialEq)]
pub enum Offer {
    /// New trials, and what came up in choosing them. They get their numbers as they are stored.
    New(Vec<Trial>, Vec<Note>),
    /// Trials that were abandoned or lost, pending again.
    Again(Vec<Trial>),
    /// No trial, until a trial under way has ended.
    Wait,
    /// No trial, since a limit is met.
    Stop(Stop),
}

impl Offer {
    /// The trials that the offer hands out.
    pub fn trials(&self) -> &[Trial] {
        match self {
            Self::New(trials, _) | Self::Again(trials) => trials,
            Self::Wait | Self::Stop(_) => &[],
        }
    }
}

impl Study {
    /// What a loop should evaluate next: trials that were abandoned or lost, or else new ones.
    #[doc(hidden)]
    pub fn offer(&self, request: &Request, others: &Others) -> Result<Offer, Error> {
        let tally = self.tally();
        let remaining = request.budget.evaluations.saturating_sub(tally.finished());
        if (request.failures >= limits::FIRST_FAILURES && !self.is_screening(&tally))
            || remaining == 0
        {
            self.check_any_succeeded(&tally)?;
        }
        let due = self.due(&tally, &request.fix, others)?;
        // A pending trial's cost is already counted, and its model already fitted.
        let is_paid_for = due.first().is_some_and(|trial| !trial.cancelled);
        let budget =
            if is_paid_for { request.budget.max_cost(None).min_gain(None) } else { request.budget };
        if let Some(stop) = self.limit_met(&tally, &budget, &request.fix, request.elapsed)? {
            return Ok(Offer::Stop(stop));
        }
        let room = remaining.saturating_sub(request.under_way + others.under_way);
        let count = room.min(request.most.saturating_mul(budget.batch));
        let is_executor_in_doubt = !request.is_working && !request.doubtful.is_empty();
        if is_executor_in_doubt && room > 0 && !is_paid_for && !due.is_empty() {
            // Trials that were lost before are no test of it: all of them may be to blame.
            let lost = due.iter().map(|trial| trial.id).chain(request.doubtful.iter().copied());
            if let offer @ Offer::New(..) = self.away_from(lost, count, &request.fix)? {
                return Ok(offer);
            }
        }
        let again = |trial: &Trial| Trial { cancelled: false, ..trial.clone() };
        match due.first() {
            _ if room == 0 => Ok(Offer::Wait),
            Some(first) if loss::is_suspect(first) && request.under_way > 0 => Ok(Offer::Wait),
            Some(first) if loss::is_suspect(first) => Ok(Offer::Again(vec![again(first)])),
            Some(_) => {
                let together = due.into_iter().take_while(|trial| !loss::is_suspect(trial));
                Ok(Offer::Again(together.take(room.min(request.most)).map(again).collect()))
            }
            None => self.away_from(request.doubtful.iter().copied(), count, &request.fix),
        }
    }

    /// New trials, chosen as if the `lost` ones had failed. That makes a fair test of the executor
    /// that lost them.
    fn away_from(
        &self,
        lost: impl Iterator<Item = u64>,
        count: usize,
        fix: &Params,
    ) -> Result<Offer, Error> {
        let mut study = Cow::Borrowed(self);
        for id in lost {
            let trial = self.trial(id)?;
            if trial.is_open() {
                study.to_mut().put(trial.clone().finished(Outcome::failed("it was lost")));
            }
        }
        match study.suggest(count, fix) {
            Ok((trials, notes)) => Ok(Offer::New(trials, notes)),
            Err(Error::Exhausted) => Ok(Offer::Stop(Stop::Exhausted)),
            Err(error) => Err(error),
        }
    }

    /// An error if the study has failures and no result.
    fn check_any_succeeded(&self, tally: &Tally) -> Result<(), Error> {
        let last = tally.last_failed.filter(|_| tally.done == 0);
        match last.and_then(|id| self.trial(id).ok()?.outcome()?.result().err()) {
            Some(message) => Err(Error::AllFailed { count: tally.failed, message: message.into() }),
            None => Ok(()),
        }
    }

    /// Whether the latest failure broke a constraint. Its reading leads toward trials that succeed.
    fn is_screening(&self, tally: &Tally) -> bool {
        let last = tally.last_failed.and_then(|id| self.trial(id).ok()?.outcome());
        self.definition.constraints.iter().any(|(name, (low, high))| {
            last.and_then(|outcome| outcome.get(name))
                .is_some_and(|value| value < *low || value > *high)
        })
    }

    /// The trials with the settings of `fix` that come before any new one: the abandoned, then the lost.
    fn due(&self, tally: &Tally, fix: &Params, others: &Others) -> Result<Vec<&Trial>, Error> {
        let mut due = tally.open(self);
        due.retain(|trial| {
            if trial.cancelled {
                self.could_be_asked(trial)
            } else {
                others.abandoned.binary_search(&trial.id).is_ok()
            }
        });
        if !due.is_empty() {
            let settings = self.as_in_trials(fix)?;
            due.retain(|trial| trial.params.includes(&settings));
            due.sort_by_key(|trial| trial.cancelled);
        }
        Ok(due)
    }

    /// `fix` as trials have it, since it may use a former name, or lie a rounding error off a step.
    fn as_in_trials(&self, fix: &Params) -> Result<Params, Error> {
        let mut encoded = self.encoding.encode(&self.definition, &[])?;
        self.encoding.hold(&self.definition, &mut encoded, fix, Purpose::Trials)?;
        Ok(Params::of_distinct(encoded.held.settings(self.variables())))
    }

    /// Whether a lost trial still lies within the space, which may have been edited since.
    fn could_be_asked(&self, lost: &Trial) -> bool {
        let pending = Trial { cancelled: false, ..lost.clone() };
        let checked = self.encoding.checked(&self.definition, pending, false);
        let encoded = checked.and_then(|trial| self.encoding.encode(&self.definition, &[trial]));
        encoded.is_ok_and(|encoded| {
            encoded.data.pending.iter().any(|planned| encoded.space.allows(&planned.x))
        })
    }
}
