//! What front ends need to know of a study to explain its answers.

use crate::{Environment, Fidelity, Recommendation, State, Study, Trial};

impl Study {
    /// Each measured constraint's name, with its least and its greatest value. An open end is infinite.
    #[doc(hidden)]
    pub fn constraints(&self) -> &[(String, (f64, f64))] {
        &self.definition.constraints
    }

    /// Each condition's name and distribution.
    #[doc(hidden)]
    pub fn environment(&self) -> &[(String, Environment)] {
        &self.definition.environment
    }

    /// Whether the condition with this name is correlated with another.
    #[doc(hidden)]
    pub fn is_correlated(&self, name: &str) -> bool {
        self.definition.is_correlated(name)
    }

    /// The fidelity, if there is one. It is the last of the [variables](Self::variables).
    #[doc(hidden)]
    pub fn fidelity(&self) -> Option<&Fidelity> {
        self.definition.fidelities.first().map(|(_, fidelity)| fidelity)
    }

    /// The number of the trial that an answer names; or else of each that has a result at its
    /// settings and at full fidelity, under any condition.
    #[doc(hidden)]
    pub fn runs_of(&self, answer: &Recommendation) -> Vec<u64> {
        if let Some(id) = answer.trial {
            return vec![id];
        }
        let is_run = |trial: &&Trial| {
            trial.state() == State::Done
                && self.is_at_full_fidelity(trial)
                && trial.params().includes(&answer.params)
        };
        self.trials.iter().filter(is_run).map(Trial::id).collect()
    }
}
