//! What a study seeks of one outcome.

use std::ops::{Bound, RangeBounds};

use crate::error::require;
use crate::{Error, Noise};

/// Whether less or more is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Less is better.
    Minimize,
    /// More is better.
    Maximize,
}

impl Goal {
    /// Turns a value into one to minimize, and back.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::Minimize { 1.0 } else { -1.0 }
    }
}

/// An outcome to minimize, to maximize or to bring to a value.
///
/// ```
/// use slopewise::{Noise, Objective, Outcome, Space, Study};
///
/// let space = Space::builder().real("hours", 0.0..=8.0).build()?;
/// let objectives = [Objective::maximize("yield").threshold(40.0), Objective::minimize("cost")];
/// let mut study = Study::with_objectives(space, objectives).noise(Noise::None).build()?;
/// study.optimize(12, |trial| {
///     let hours = trial.params().reals()[0];
///     Outcome::values([("yield", 100.0 * hours / (2.0 + hours)), ("cost", 5.0 + hours)])
/// })?;
/// let front = study.front()?;
/// assert!(front.trade_offs.len() > 5);
/// assert!(front.trade_offs.iter().all(|point| point.prediction.objectives[0].mean >= 40.0));
/// # Ok::<(), slopewise::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
#[doc(alias("multi-objective", "Pareto"))]
pub struct Objective {
    pub(crate) name: String,
    pub(crate) goal: Goal,
    pub(crate) target: Option<f64>,
    pub(crate) threshold: Option<f64>,
    /// The objective's noise, in place of the study's.
    pub(crate) noise: Option<Noise>,
    /// The least and the greatest value; an open end is infinite.
    pub(crate) limits: (f64, f64),
}

impl Objective {
    /// An objective for a goal that is only known at run time.
    pub fn new(name: impl Into<String>, goal: Goal) -> Self {
        let name = name.into();
        Self { name, goal, target: None, threshold: None, noise: None, limits: ends(..) }
    }

    /// An objective of which less is better.
    pub fn minimize(name: impl Into<String>) -> Self {
        Self::new(name, Goal::Minimize)
    }

    /// An objective of which more is better.
    pub fn maximize(name: impl Into<String>) -> Self {
        Self::new(name, Goal::Maximize)
    }

    /// An objective that is better the nearer it is to `value`. The outcome itself is told,
    /// modelled and predicted, not its miss.
    #[doc(alias = "match")]
    pub fn matching(name: impl Into<String>, value: f64) -> Self {
        Self { target: Some(value), ..Self::minimize(name) }
    }

    /// The worst value of any interest; for a match, the greatest miss. Among several objectives,
    /// no trade-off beyond it is sought. Without one it is inferred, a little beyond the front's end.
    /// An answer that misses it has a [note](crate::Note::BeyondThresholds).
    pub fn threshold(self, threshold: f64) -> Self {
        Self { threshold: Some(threshold), ..self }
    }

    /// What is known of the objective's noise, in place of the
    /// [study's](crate::StudyBuilder::noise).
    pub fn noise(self, noise: Noise) -> Self {
        Self { noise: Some(noise), ..self }
    }

    /// What the objective can be at all: see [`StudyBuilder::limits`](crate::StudyBuilder::limits).
    pub fn limits(self, range: impl RangeBounds<f64>) -> Self {
        Self { limits: ends(range), ..self }
    }

    /// The objective's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether less or more is better. Of a match's miss, less is.
    pub fn goal(&self) -> Goal {
        self.goal
    }

    /// The value to match, if that is the goal.
    pub fn value_to_match(&self) -> Option<f64> {
        self.target
    }

    /// The [threshold](Self::threshold), unless it is left to be inferred.
    pub fn given_threshold(&self) -> Option<f64> {
        self.threshold
    }

    /// What is minimized: the value, its negative or its miss.
    pub fn loss(&self, value: f64) -> f64 {
        self.target.map_or(self.goal.sign() * value, |target| (value - target).abs())
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let Self { name, limits: (min, max), .. } = self;
        require(min < max, || {
            format!("the objective's `min`, {min}, must be below its `max`, {max}")
        })?;
        if let Some(noise) = self.noise {
            noise.check(format_args!("`{name}`"))?;
        }
        if let Some(target) = self.target {
            require(target.is_finite() && (*min..=*max).contains(&target), || {
                format!("`{name}` lies between {min} and {max}, so it cannot match {target}")
            })?;
        }
        let Some(threshold) = self.threshold else { return Ok(()) };
        require(threshold.is_finite(), || format!("the threshold of `{name}` is {threshold}"))?;
        if self.target.is_some() {
            return require(threshold > 0.0, || {
                format!("the threshold of `{name}` is its greatest miss, so it must be above 0")
            });
        }
        let best = if self.goal == Goal::Minimize { *min } else { *max };
        require(self.loss(best) < self.loss(threshold), || {
            format!("`{name}` is at best {best}, so it cannot beat its threshold of {threshold}")
        })
    }
}

/// The ends of `range`. An open end is infinite.
pub(crate) fn ends(range: impl RangeBounds<f64>) -> (f64, f64) {
    let end = |bound: Bound<&f64>, open: f64| match bound {
        Bound::Included(end) | Bound::Excluded(end) => *end,
        Bound::Unbounded => open,
    };
    (end(range.start_bound(), f64::NEG_INFINITY), end(range.end_bound(), f64::INFINITY))
}
