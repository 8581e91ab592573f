//! The names by which results and directions go in sheets, in JSON and on the command line.
//!
//! [`Key`] is the codec between those names and what they stand for.

use std::fmt;

/// The prefix that, before a variable's name, names its partial derivative.
pub const PARTIAL: &str = "grad.";
/// The prefix that, before a variable's name, names its entry in a direction.
pub const DIRECTION: &str = "direction.";
/// The start of every name that concerns the trial as a whole.
pub const TRIAL: &str = "trial.";
/// The slope along the trial's direction.
pub const SLOPE: &str = "trial.slope";
/// The standard deviation of the value's noise.
pub const NOISE: &str = "trial.noise";
/// What the evaluation cost.
pub const COST: &str = "trial.cost";
/// The step that made the trial, where a study has its own use for `origin`.
pub const ORIGIN: &str = "trial.origin";
/// Where a stored trial without an outcome keeps its losses, among results that it otherwise lacks.
pub const LOSSES: &str = "trial.losses";
/// Where a stored trial without an outcome keeps its kills.
pub const KILLS: &str = "trial.kills";

/// The prefix of a number that is kept with the trial and not modelled. It is not reserved, since
/// studies that are already stored may have a constraint that starts with it.
pub const METRIC: &str = "metric.";

/// One number of a result. It prints as its dotted name.
///
/// A partial, a slope or a noise that names no outcome is of a study's only objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key<'a> {
    /// `OUTCOME`: the value of an objective or a constraint.
    Value(&'a str),
    /// `grad.VARIABLE` or `grad.OUTCOME.VARIABLE`.
    Partial {
        /// What is differentiated.
        outcome: Option<&'a str>,
        /// The variable that the outcome is differentiated in.
        variable: &'a str,
    },
    /// `trial.slope` or `trial.slope.OUTCOME`.
    Slope(Option<&'a str>),
    /// `trial.noise` or `trial.noise.OUTCOME`.
    Noise(Option<&'a str>),
    /// `trial.cost`.
    Cost,
    /// `metric.NAME`.
    Metric(&'a str),
}

impl<'a> Key<'a> {
    /// What `name` stands for, unless a study has a reason to prefer another of its
    /// [readings](Self::readings). Every name has a key, which prints as that name.
    pub fn parse(name: &'a str) -> Self {
        let outcome_after = |start: &str| match name.strip_prefix(start)? {
            "" => Some(None),
            rest => rest.strip_prefix('.').map(Some),
        };
        if let Some(variable) = name.strip_prefix(PARTIAL) {
            Self::Partial { outcome: None, variable }
        } else if let Some(outcome) = outcome_after(SLOPE) {
            Self::Slope(outcome)
        } else if let Some(outcome) = outcome_after(NOISE) {
            Self::Noise(outcome)
        } else if let Some(metric) = name.strip_prefix(METRIC).filter(|rest| !rest.is_empty()) {
            Self::Metric(metric)
        } else if name == COST {
            Self::Cost
        } else {
            Self::Value(name)
        }
    }

    /// Every key that prints as `name`. Users' own names may have dots, so `grad.a.b` is the
    /// partial in `a.b` or that of `a` in `b`, and `metric.a` may be a constraint.
    pub fn readings(name: &'a str) -> impl Iterator<Item = Self> {
        let usual = Self::parse(name);
        let after_partial = name.strip_prefix(PARTIAL).unwrap_or_default();
        let split_at = move |(dot, _)| Self::Partial {
            outcome: Some(&after_partial[..dot]),
            variable: &after_partial[dot + 1..],
        };
        let as_value = matches!(usual, Self::Metric(_)).then_some(Self::Value(name));
        [usual].into_iter().chain(after_partial.match_indices('.').map(split_at)).chain(as_value)
    }

    /// The objective or constraint that the key names.
    pub fn outcome(self) -> Option<&'a str> {
        match self {
            Self::Value(outcome) => Some(outcome),
            Self::Partial { outcome, .. } | Self::Slope(outcome) | Self::Noise(outcome) => outcome,
            Self::Cost | Self::Metric(_) => None,
        }
    }

    /// This partial, slope or noise, of another outcome. Other keys have no such counterpart.
    pub fn of(self, outcome: Option<&'a str>) -> Option<Self> {
        match self {
            Self::Partial { variable, .. } => Some(Self::Partial { outcome, variable }),
            Self::Slope(_) => Some(Self::Slope(outcome)),
            Self::Noise(_) => Some(Self::Noise(outcome)),
            Self::Value(_) | Self::Cost | Self::Metric(_) => None,
        }
    }
}

impl fmt::Display for Key<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Value(outcome) => f.write_str(outcome),
            Self::Partial { outcome: None, variable } => write!(f, "{PARTIAL}{variable}"),
            Self::Partial { outcome: Some(outcome), variable } => {
                write!(f, "{PARTIAL}{outcome}.{variable}")
            }
            Self::Slope(None) => f.write_str(SLOPE),
            Self::Slope(Some(outcome)) => write!(f, "{SLOPE}.{outcome}"),
            Self::Noise(None) => f.write_str(NOISE),
            Self::Noise(Some(outcome)) => write!(f, "{NOISE}.{outcome}"),
            Self::Cost => f.write_str(COST),
            Self::Metric(name) => write!(f, "{METRIC}{name}"),
        }
    }
}

/// The name that a partial, a slope or a noise has for one of several objectives.
pub fn of_objective(name: &str, objective: &str) -> Option<String> {
    let key = Some(Key::parse(name)).filter(|key| key.outcome().is_none())?;
    Some(key.of(Some(objective))?.to_string())
}

/// The inverse of [`of_objective`], if `name` concerns this objective.
pub fn without_objective(name: &str, objective: &str) -> Option<String> {
    let key = Key::readings(name).find(|key| key.outcome() == Some(objective))?;
    Some(key.of(None)?.to_string())
}

/// Whether users may not give this name to anything of their own.
pub fn is_reserved(name: &str) -> bool {
    [PARTIAL, DIRECTION, TRIAL].iter().any(|start| name.starts_with(start))
}

/// Whether a name starts as those of partials, slopes, noises, costs and metrics do.
pub fn is_dotted_result(name: &str) -> bool {
    [PARTIAL, TRIAL, METRIC].iter().any(|start| name.starts_with(start))
}
