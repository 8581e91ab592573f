//! The saved form. It is kept apart from the types in use, so that those can change.
//!
//! Each version only adds to the one before: variants, and fields whose default is what the older
//! version meant. So these types read every version. A study is written in the oldest version that
//! holds it, which [`Study::oldest_version`] must be taught for each addition. Version 3 also
//! lets old fields hold more, which only the study can tell: rules that are not linear, and trials
//! that do not fit the space.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use slopewise_space::saved::{Distribution, Fidelity, Modifiers, Range, Value};

/// The newest version of the format.
pub(super) const VERSION: u32 = 4;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Study {
    pub(super) version: u32,
    pub(super) objective: String,
    pub(super) maximize: bool,
    pub(super) seed: u64,
    pub(super) method: String,
    pub(super) noise: Noise,
    pub(super) derivatives: Derivatives,
    pub(super) parameters: Vec<(String, Range)>,
    pub(super) rules: Vec<String>,
    /// The pool's numbers, row after row, with the index in place of a choice.
    pub(super) pool: Option<Vec<f64>>,
    pub(super) repeats: bool,
    pub(super) learn_failures: bool,
    pub(super) environment: Vec<(String, Distribution)>,
    pub(super) correlations: Vec<(String, String, f64)>,
    pub(super) fidelities: Vec<Fidelity>,
    /// Each constraint's name, and its least and greatest value.
    pub(super) constraints: Vec<(String, Option<f64>, Option<f64>)>,
    pub(super) hyperparameter_samples: Option<usize>,
    pub(super) initial_trials: Option<usize>,
    /// The name of the user's kernel, if the study has one.
    pub(super) kernel: Option<String>,
    /// The name of the user's strategy, if the study has one.
    pub(super) strategy: Option<String>,
    pub(super) trials: Vec<Trial>,
    /// Since version 2: the objective's least and greatest value.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) limits: Option<(Option<f64>, Option<f64>)>,
    /// Since version 2: the noise of each constraint that declares one.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) constraint_noises: Vec<(String, Noise)>,
    /// Since version 3: all objectives, if `objective`, `maximize` and `limits` cannot say them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) objectives: Vec<Objective>,
    /// Since version 3: the modifiers of the parameters that have any, by name.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) modifiers: BTreeMap<String, Modifiers>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Objective {
    pub(super) name: String,
    pub(super) goal: Goal,
    pub(super) threshold: Option<f64>,
    pub(super) noise: Option<Noise>,
    pub(super) limits: (Option<f64>, Option<f64>),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Goal {
    Minimize,
    Maximize,
    Match(f64),
}

impl Study {
    pub(super) fn oldest_version(&self) -> u32 {
        let needs_2 = self.limits.is_some()
            || !self.constraint_noises.is_empty()
            || self.parameters.iter().any(|(_, range)| range.needs_version_2())
            || self.fidelities.iter().any(|(_, range, ..)| range.needs_version_2())
            || self.environment.iter().any(|(_, distribution)| distribution.needs_version_2())
            || self
                .trials
                .iter()
                .flat_map(|trial| &trial.params)
                .any(|(_, value)| value.needs_version_2());
        let needs_3 = !self.objectives.is_empty()
            || !self.modifiers.is_empty()
            || self.trials.iter().any(|trial| trial.named);
        let needs_4 = self.trials.iter().any(|trial| trial.origin.is_some());
        match (needs_4, needs_3, needs_2) {
            (true, ..) => 4,
            (false, true, _) => 3,
            (false, false, true) => 2,
            (false, false, false) => 1,
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Noise {
    Learn,
    None,
    Known(f64),
    Varying,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Derivatives {
    None,
    Gradient,
    Partials(Vec<String>),
    Direction,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Trial {
    pub(super) id: u64,
    pub(super) params: Vec<(String, Value)>,
    pub(super) direction: Option<Vec<(String, Value)>>,
    pub(super) state: State,
    /// The state from which a finished trial was withdrawn.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) withdrawn: Option<State>,
    pub(super) results: BTreeMap<String, f64>,
    /// Since version 3: whether the objectives stand among the results, and the state repeats one.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) named: bool,
    /// Since version 4: the name of the step that made the trial.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) origin: Option<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum State {
    Pending,
    Done(f64),
    Failed(String),
    Cancelled,
}
