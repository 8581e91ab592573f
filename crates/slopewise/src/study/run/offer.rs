//! Which trials a loop gets next. This only reads the study.

use std::borrow::Cow;
use std::time::Duration;

use slopewise_policy as policy;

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
        let offer = self.trials_or_stop(request, others)?;
        if offer == Offer::Stop(Stop::Cost) && request.under_way + others.under_way == 0 {
            self.check_any_succeeded(&self.tally())?;
        }
        Ok(offer)
    }

    fn trials_or_stop(&self, request: &Request, others: &Others) -> Result<Offer, Error> {
        let tally = self.tally();
        request.budget.check()?;
        let remaining = request.budget.after(tally.finished());
        if (request.failures >= limits::FIRST_FAILURES && !self.is_screening(&tally))
            || remaining == 0
        {
            self.check_any_succeeded(&tally)?;
        }
        let under_way = request.under_way + others.under_way;
        let room = remaining.saturating_sub(under_way);
        let left =
            policy::Budget { awaits_results: under_way > 0, ..request.budget.for_the_policy(room) };
        let due = self.due(&tally, &request.fix, others, left.max_cost)?;
        // A pending trial's cost is already counted, and its model already fitted.
        let is_paid_for = due.first().is_some_and(|trial| !trial.cancelled);
        let budget =
            if is_paid_for { request.budget.max_cost(None).min_gain(None) } else { request.budget };
        match self.limit_met(&tally, &budget, &request.fix, request.elapsed)? {
            Some(stop @ (Stop::Target | Stop::ExpectedGain))
                if self.has_fidelity() && !budget.is_out_of_time(request.elapsed) =>
            {
                let left = policy::Budget { is_over: true, ..left };
                let final_run = self.away_from(std::iter::empty(), 1, &request.fix, left)?;
                return Ok(if final_run.trials().is_empty() {
                    Offer::Stop(stop)
                } else {
                    final_run
                });
            }
            Some(stop) => return Ok(Offer::Stop(stop)),
            None => budget.check_is_being_spent(self)?,
        }
        let count = room.min(request.most.saturating_mul(budget.batch));
        let is_executor_in_doubt = !request.is_working && !request.doubtful.is_empty();
        if is_executor_in_doubt && room > 0 && !is_paid_for && !due.is_empty() {
            // Trials that were lost before are no test of it: all of them may be to blame.
            let lost = due.iter().map(|trial| trial.id).chain(request.doubtful.iter().copied());
            if let offer @ Offer::New(..) = self.away_from(lost, count, &request.fix, left)? {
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
            None => self.away_from(request.doubtful.iter().copied(), count, &request.fix, left),
        }
    }

    pub(in crate::study) fn has_fidelity(&self) -> bool {
        !self.definition.fidelities.is_empty()
    }

    /// New trials, chosen as if the `lost` ones had failed. That makes a fair test of the executor
    /// that lost them.
    fn away_from(
        &self,
        lost: impl Iterator<Item = u64>,
        count: usize,
        fix: &Params,
        left: policy::Budget,
    ) -> Result<Offer, Error> {
        let mut study = Cow::Borrowed(self);
        for id in lost {
            let trial = self.trial(id)?;
            if trial.is_open() {
                study.to_mut().put(trial.clone().finished(Outcome::failed("it was lost")));
            }
        }
        let left = policy::Budget { spent: study.tally().cost(&study), ..left };
        match study.suggest(count, fix, Some(left)) {
            Ok((trials, _)) if trials.is_empty() && left.awaits_results => Ok(Offer::Wait),
            Ok((trials, _)) if trials.is_empty() => Ok(Offer::Stop(Stop::Cost)),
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
    /// With a fidelity, lost ones must be within `max_cost`.
    fn due(
        &self,
        tally: &Tally,
        fix: &Params,
        others: &Others,
        max_cost: f64,
    ) -> Result<Vec<&Trial>, Error> {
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
            let mut cost = tally.cost(self);
            due.retain(|trial| {
                let with_it = cost + self.cost_of(trial);
                let fits = trial.cancelled && policy::Budget::allows(max_cost, with_it);
                cost = if fits { with_it } else { cost };
                fits || !trial.cancelled || !self.has_fidelity()
            });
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
