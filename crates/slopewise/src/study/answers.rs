//! What a model answers with.

use std::fmt;

use crate::{Error, Note, Params, Value, rounded};

/// What a recommendation rests on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// [`Evaluated`](Self::Evaluated) if trials measure the objective and the constraints exactly.
    /// Otherwise [`Model`](Self::Model), drawn back toward the best trial where the model is unsure.
    /// With a fidelity, a setting that has run at the target is preferred if it is all but as good.
    #[default]
    Auto,
    /// The best of the trials: by value if that is exact, else by posterior mean. With a fidelity,
    /// only the feasible trials at the target count, if there are any.
    Evaluated,
    /// The optimum of the posterior mean, among points that meet the constraints with probability 0.95.
    Model,
}

/// Parses `auto`, `evaluated` or `model`.
impl std::str::FromStr for Basis {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = [("auto", Self::Auto), ("evaluated", Self::Evaluated), ("model", Self::Model)];
        known
            .iter()
            .find(|known| known.0 == name)
            .map(|known| known.1)
            .ok_or_else(|| Error::unknown("basis", name, known.map(|known| known.0)))
    }
}

impl Basis {
    pub(super) fn into_policy(self) -> slopewise_policy::Basis {
        match self {
            Self::Auto => slopewise_policy::Basis::Auto,
            Self::Evaluated => slopewise_policy::Basis::Evaluated,
            Self::Model => slopewise_policy::Basis::Model,
        }
    }
}

/// What the model expects of the objective: without noise, averaged over the environment, at full fidelity.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Prediction {
    /// The expected value; among several objectives, the first one's.
    pub mean: f64,
    /// The standard deviation of the belief about that objective's true value.
    pub sd: f64,
    /// The estimate of each objective, in order.
    pub objectives: Vec<Estimate>,
    /// The probability that the constraints hold and the evaluation does not fail.
    pub feasibility: f64,
    /// The probability that the evaluation does not fail.
    #[doc(hidden)]
    pub chance_to_run: f64,
    /// The estimate of each constraint, in order.
    pub constraints: Vec<Estimate>,
    /// A note on each condition or fidelity of the point that was [passed over](Note::PassedOver).
    pub notes: Vec<Note>,
}

/// Predictions are compared by their numbers, and not by their notes.
impl PartialEq for Prediction {
    fn eq(&self, other: &Self) -> bool {
        (self.mean, self.sd, self.feasibility) == (other.mean, other.sd, other.feasibility)
            && (&self.objectives, &self.constraints) == (&other.objectives, &other.constraints)
    }
}

/// What the model expects of an objective or a measured constraint.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The expected value.
    pub mean: f64,
    /// The standard deviation of the belief about the true value.
    pub sd: f64,
}

/// What the other trials predict for one trial: its leave-one-out prediction.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HeldOut {
    /// The number of the trial that was held out.
    pub trial: u64,
    /// The expected value.
    pub mean: f64,
    /// The standard deviation of the prediction, with noise.
    pub sd: f64,
}

/// The best settings so far.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recommendation {
    /// The recommended setting of each active parameter.
    pub params: Params,
    /// What to expect of the recommended settings.
    pub prediction: Prediction,
    /// The trial that evaluated these settings, if one did.
    pub trial: Option<u64>,
    /// False while nothing is known to meet the constraints; the settings are then those likeliest
    /// to.
    pub feasible: bool,
    /// What the user should know of the data behind the recommendation.
    pub notes: Vec<Note>,
}

/// The best trade-offs between a study's objectives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "Pareto")]
pub struct Front {
    /// The trade-offs, ordered by the first objective, best first. With one objective there is one:
    /// the recommendation. Their notes are the front's.
    pub trade_offs: Vec<Recommendation>,
    /// Each objective's [threshold](crate::Objective::threshold), given or inferred.
    pub thresholds: Vec<f64>,
    /// The volume, in the objectives' units, between the feasible trade-offs and the thresholds.
    pub hypervolume: f64,
    /// What the user should know of the data behind the front.
    pub notes: Vec<Note>,
}

/// Two digits of the uncertainty, and as many of the mean as those support.
impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = self.mean.abs().log10().floor() - self.sd.log10().floor() + 2.0;
        write!(f, "{}", Value::Real(rounded(self.mean, digits as usize)))?;
        if self.sd > 0.0 {
            write!(f, " ± {}", Value::Real(rounded(self.sd, 2)))?;
        }
        Ok(())
    }
}

impl fmt::Display for Recommendation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Prediction { mean, sd, feasibility, .. } = self.prediction;
        write!(f, "{}: {}", self.params, Estimate { mean, sd })?;
        for other in self.prediction.objectives.iter().skip(1) {
            write!(f, ", {other}")?;
        }
        if feasibility < 1.0 {
            write!(f, ", feasible with probability {feasibility:.2}")?;
        }
        if self.feasible { Ok(()) } else { f.write_str(" (nothing is feasible yet)") }
    }
}

/// Which model the evidence chose.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The kernel's name.
    pub kernel: String,
    /// The name of the map that values went through.
    pub warp: String,
    /// The standard deviation of the noise on a value.
    pub noise: f64,
    /// The [jitter](slopewise_gp_core::Posterior::jitter) that was needed.
    pub jitter: f64,
    /// The number of values and derivatives in the model.
    pub rows: usize,
}
