//! When a loop stops.

use std::fmt;
use std::time::Duration;

use slopewise_policy::{self as policy, Record};

use super::tally::Tally;
use crate::encoding::{Encoded, Purpose};
use crate::error::require;
use crate::{Error, Params, Recommendation, State, Study, Trial, limits};

/// When a loop stops: at the first of its limits. A plain number converts into one.
/// `None` in place of a limit lifts it.
///
/// With a fidelity, a loop keeps the last of its evaluations and its cost to run its answer at the
/// target. It also does that before it stops at a `target` or a `min_gain`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Budget {
    evaluations: Option<usize>,
    cost: Option<f64>,
    target: Option<f64>,
    time: Option<Duration>,
    gain: Option<f64>,
    pub(super) batch: usize,
}

impl Budget {
    const UNLIMITED: Self =
        Self { evaluations: None, cost: None, target: None, time: None, gain: None, batch: 1 };

    /// Stops when the study has this many finished trials, counting failures and those from before.
    /// A loop refuses more than a study [can take](limits::RESULTS).
    pub fn evaluations(evaluations: usize) -> Self {
        Self { evaluations: Some(evaluations), ..Self::UNLIMITED }
    }

    /// Stops at this [cost](Self::max_cost), however many evaluations that takes.
    pub fn cost(cost: f64) -> Self {
        Self::UNLIMITED.max_cost(cost)
    }

    /// Also stops when the study's trials' [cost](Study::cost) reaches this. Without a fidelity the
    /// last may overshoot. With one, no trial but a study's first is expected to pass it.
    pub fn max_cost(self, cost: impl Into<Option<f64>>) -> Self {
        Self { cost: cost.into(), ..self }
    }

    /// Also stops when a [record](Study::records) is this good. Unless trials measure the objective
    /// exactly, the recommendation must be so too, by one standard deviation. For a match, it is
    /// the greatest miss. A study with several objectives refuses it.
    pub fn target(self, target: impl Into<Option<f64>>) -> Self {
        Self { target: target.into(), ..self }
    }

    /// Also stops after this long. An evaluation that has begun is finished.
    pub fn max_time(self, time: impl Into<Option<Duration>>) -> Self {
        Self { time: time.into(), ..self }
    }

    /// Also stops when the next trial's [expected gain](crate::Model::expected_gain) is below this,
    /// though [many more](crate::Model::remaining_gain) may gain much. A model of
    /// few trials can be overconfident, so this only counts from five results for each variable,
    /// and ten in all. Nor does it count while nothing is feasible, or while the results differ by
    /// no more than noise.
    pub fn min_gain(self, gain: impl Into<Option<f64>>) -> Self {
        Self { gain: gain.into(), ..self }
    }

    /// How many more trials `study` may finish.
    #[must_use]
    pub fn remaining(&self, study: &Study) -> usize {
        self.after(study.count(State::Done) + study.count(State::Failed))
    }

    /// How many more trials may finish after so many have.
    pub(super) fn after(&self, finished: usize) -> usize {
        self.evaluations.map_or(usize::MAX, |evaluations| evaluations.saturating_sub(finished))
    }

    pub(super) fn is_out_of_time(&self, elapsed: Duration) -> bool {
        self.time.is_some_and(|time| elapsed >= time)
    }

    /// Refuses limits that are no numbers, and a budget that would never be spent.
    pub(in crate::study) fn check(&self) -> Result<(), Error> {
        let limits = [self.cost, self.target, self.gain];
        require(limits.iter().flatten().all(|limit| !limit.is_nan()), || {
            "a budget's limits cannot be NaN".into()
        })?;
        require(
            self.evaluations.is_some() || self.cost.is_some_and(|cost| cost < f64::INFINITY),
            || "a budget needs a number of evaluations, or a finite `max_cost`".into(),
        )
    }

    /// Fails if only the cost can end a loop, and the latest trials that were asked for had none.
    pub(super) fn check_is_being_spent(&self, study: &Study) -> Result<(), Error> {
        let has_another_end = self.evaluations.is_some() || self.time.is_some();
        let told = study.trials.iter().rev().filter(|trial| trial.outcome().is_some());
        let is_free = |trial: &&Trial| trial.origin().is_some() && study.cost_of(trial) == 0.0;
        let free = told.take(limits::FREE_TRIALS).take_while(is_free).count();
        require(has_another_end || free < limits::FREE_TRIALS, || {
            format!(
                "the last {free} trials cost nothing, so `max_cost` may never be reached; limit the evaluations too"
            )
        })
    }

    /// The budget of a study that has spent nothing, and may start so many `evaluations`.
    pub(in crate::study) fn for_the_policy(&self, evaluations: usize) -> policy::Budget {
        let max_cost = self.cost.unwrap_or(f64::INFINITY);
        policy::Budget { evaluations, max_cost, spent: 0.0, awaits_results: false, is_over: false }
    }

    /// Asks for this many trials at a time; 1 by default.
    pub fn batch(self, batch: usize) -> Self {
        Self { batch, ..self }
    }
}

impl From<usize> for Budget {
    fn from(evaluations: usize) -> Self {
        Self::evaluations(evaluations)
    }
}

/// Why a loop stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The evaluations are spent.
    Evaluations,
    /// The cost is spent.
    Cost,
    /// The target is reached.
    Target,
    /// The time is up.
    Time,
    /// Too little further improvement is expected.
    ExpectedGain,
    /// A finite space has no point left.
    Exhausted,
    /// The caller's callback has asked to stop, which only Python's can.
    #[doc(hidden)]
    Callback,
}

impl Stop {
    /// A word for programs, which no release changes: `evaluations`, `cost`, `target`, `time`,
    /// `gain` or `exhausted`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Evaluations => "evaluations",
            Self::Cost => "cost",
            Self::Target => "target",
            Self::Time => "time",
            Self::ExpectedGain => "gain",
            Self::Exhausted => "exhausted",
            Self::Callback => "callback",
        }
    }
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Evaluations => "the evaluations are spent",
            Self::Cost => "the cost is spent",
            Self::Target => "the target is reached",
            Self::Time => "the time is up",
            Self::ExpectedGain => "too little further improvement is expected",
            Self::Exhausted => "the space is exhausted",
            Self::Callback => "the callback has stopped it",
        })
    }
}

impl Study {
    /// Whether a loop that has run for `elapsed` should start no more trials, for writing your own.
    /// With a fidelity, such a loop should also [ask within](Self::ask_within) the budget.
    pub fn should_stop(&self, budget: &Budget, elapsed: Duration) -> Result<Option<Stop>, Error> {
        budget.check()?;
        self.limit_met(&self.tally(), budget, &Params::new(), elapsed)
    }

    /// The first limit of `budget` that is met, for a loop that holds the settings of `fix`.
    pub(super) fn limit_met(
        &self,
        tally: &Tally,
        budget: &Budget,
        fix: &Params,
        elapsed: Duration,
    ) -> Result<Option<Stop>, Error> {
        let fix = &self.parameters_among(fix);
        let remaining = budget.after(tally.finished());
        let planned = tally.done.saturating_add(budget.evaluations.map_or(0, |_| remaining));
        limits::check("results in the budget", planned, limits::RESULTS)?;
        if budget.target.map_or(Ok(false), |target| self.has_reached(tally, target, fix))? {
            return Ok(Some(Stop::Target));
        }
        let limits = [
            (Stop::Evaluations, remaining == 0),
            (Stop::Cost, budget.cost.is_some_and(|cost| tally.cost(self) >= cost)),
            (Stop::Time, budget.is_out_of_time(elapsed)),
        ];
        let has_enough = tally.done >= (5 * self.variables().len()).max(10);
        match (limits.into_iter().find(|limit| limit.1), budget.gain) {
            (None, Some(gain)) if has_enough => {
                let model = self.model_fixed(fix)?;
                let is_spent = model.expected_gain()? < gain && !model.is_blind()?;
                Ok(is_spent.then_some(Stop::ExpectedGain))
            }
            (limit, _) => Ok(limit.map(|limit| limit.0)),
        }
    }

    /// Whether the study has reached `target`. A record alone may be a lucky reading, or one easy
    /// condition of an average.
    fn has_reached(&self, tally: &Tally, target: f64, fix: &Params) -> Result<bool, Error> {
        let [objective] = self.objectives() else {
            return Err(Error::Unsupported(
                "a `target` needs a study with one objective; give each of several a `threshold`"
                    .into(),
            ));
        };
        let greatest_loss = objective.goal.sign() * target;
        if !tally.record.is_some_and(|record| record.loss <= greatest_loss) {
            return Ok(false);
        }
        let Encoded { definition, space, data, .. } = self.encoded_with(fix, Purpose::Answers)?;
        if definition.is_measured_exactly() && !data.has_uncertain_readings() {
            // A trial outside the ranges or the slice cannot be the answer, however good it is.
            let loss = |record: &Record| objective.loss(objective.goal.sign() * record.value);
            let mut eligible = data.objectives[0].iter().filter(|record| space.is_eligible(record));
            return Ok(eligible.any(|record| loss(record) <= greatest_loss));
        }
        let Recommendation { prediction, feasible, .. } = self.recommend_fixed(fix)?;
        Ok(feasible && objective.loss(prediction.mean) + prediction.sd <= greatest_loss)
    }
}
