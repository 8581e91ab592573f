use std::fmt;

use crate::error::require;
use crate::{Error, Outcome, Params};

/// How far a trial has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// Handed out, with no result yet.
    Pending,
    /// Finished, with a value.
    Done,
    /// Finished without a value, because the evaluation failed.
    Failed,
    /// Cancelled while pending, or withdrawn since. The study ignores it.
    Cancelled,
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pending => "pending",
            Self::Done => "done",
            Self::Failed => "failed",
            Self::Cancelled => "cancelled",
        })
    }
}

/// One evaluation, planned or finished. Two trials can be equal whatever their [origins](Self::origin).
#[derive(Clone, Debug)]
pub struct Trial {
    pub(crate) id: u64,
    pub(crate) params: Params,
    pub(crate) direction: Option<Params>,
    pub(crate) outcome: Option<Outcome>,
    pub(crate) cancelled: bool,
    pub(crate) losses: Option<u32>,
    pub(crate) kills: u32,
    pub(crate) origin: Option<String>,
}

impl PartialEq for Trial {
    fn eq(&self, other: &Self) -> bool {
        // Every field is named, so that a new one cannot be forgotten here.
        let Self { id, params, direction, outcome, cancelled, losses, kills, origin: _ } = self;
        *id == other.id
            && *params == other.params
            && *direction == other.direction
            && *outcome == other.outcome
            && *cancelled == other.cancelled
            && *losses == other.losses
            && *kills == other.kills
    }
}

impl Trial {
    /// A pending trial, for [`Study::restore`](crate::Study::restore).
    pub fn new(id: u64, params: Params) -> Self {
        Self {
            id,
            params,
            direction: None,
            outcome: None,
            cancelled: false,
            losses: None,
            kills: 0,
            origin: None,
        }
    }

    /// The trial with the name of the step that made it: see [`origin`](Self::origin).
    #[must_use]
    pub fn with_origin(self, origin: impl Into<String>) -> Self {
        Self { origin: Some(origin.into()), ..self }
    }

    /// The trial with the [direction](Self::direction) along which to measure a slope.
    #[must_use]
    pub fn along(self, direction: Params) -> Self {
        Self { direction: Some(direction), ..self }
    }

    /// The trial with its outcome, which makes it done or failed.
    #[must_use]
    pub fn finished(self, outcome: Outcome) -> Self {
        Self { outcome: Some(outcome), cancelled: false, losses: None, kills: 0, ..self }
    }

    /// The trial as a cancelled one. It keeps any outcome that it has.
    #[must_use]
    pub fn cancelled(self) -> Self {
        Self { cancelled: true, losses: None, kills: 0, ..self }
    }

    /// A pending trial under the number `id`, with this one's settings, direction and origin.
    #[doc(hidden)]
    #[must_use]
    pub fn as_asked(&self, id: u64) -> Self {
        Self {
            direction: self.direction.clone(),
            origin: self.origin.clone(),
            ..Self::new(id, self.params.clone())
        }
    }

    /// How many lost evaluations count against the trial's settings, if a loop has lost any. A
    /// cancelled trial that has this is only set aside, and the next loop runs it again.
    #[doc(hidden)]
    pub fn losses(&self) -> Option<u32> {
        self.losses
    }

    /// The trial with these [losses](Self::losses), unless it has an outcome.
    #[doc(hidden)]
    #[must_use]
    pub fn with_losses(self, losses: Option<u32>) -> Self {
        Self { losses: losses.filter(|_| self.outcome.is_none()), ..self }
    }

    /// How many loops were killed while they evaluated the trial. On disk this includes a loop that is
    /// evaluating it now, which could not say so afterwards.
    #[doc(hidden)]
    pub fn kills(&self) -> u32 {
        self.kills
    }

    /// The trial with these [kills](Self::kills), if it [is open](Self::is_open).
    #[doc(hidden)]
    #[must_use]
    pub fn with_kills(self, kills: u32) -> Self {
        Self { kills: if self.is_open() { kills } else { 0 }, ..self }
    }

    /// Refuses to cancel a trial that has finished.
    #[doc(hidden)]
    pub fn check_cancel(&self) -> Result<(), Error> {
        let id = self.id;
        let state = self.state();
        require(matches!(state, State::Pending | State::Cancelled), || {
            format!(
                "trial {id} is {state}, and only a pending one can be cancelled; `withdraw` sets a finished one aside"
            )
        })
    }

    /// The trial's number. A study counts from 1, and never uses a number twice.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The settings to evaluate.
    pub fn params(&self) -> &Params {
        &self.params
    }

    /// The direction along which to measure one [slope](Outcome::slope), if the study
    /// [asks for that](crate::Derivatives::Direction). It has length 1 in the parameters' own units.
    pub fn direction(&self) -> Option<&Params> {
        self.direction.as_ref()
    }

    /// The name of the policy's step that made the trial, such as `design` or `descent`. A trial
    /// that was [added](crate::Study::add), or stored by an older release, has none.
    ///
    /// The names are for people, and a later release may change them.
    pub fn origin(&self) -> Option<&str> {
        self.origin.as_deref()
    }

    /// How far the trial has come.
    pub fn state(&self) -> State {
        match &self.outcome {
            _ if self.cancelled => State::Cancelled,
            Some(outcome) if outcome.result().is_ok() => State::Done,
            Some(_) => State::Failed,
            None => State::Pending,
        }
    }

    /// What the evaluation returned, even if the trial has been withdrawn since.
    pub fn outcome(&self) -> Option<&Outcome> {
        self.outcome.as_ref()
    }

    /// The objective's value, if the trial is done. Among several, see [`Study::value_of`](crate::Study::value_of).
    pub fn value(&self) -> Option<f64> {
        self.outcome.as_ref().filter(|_| !self.cancelled)?.result().ok()
    }
}
