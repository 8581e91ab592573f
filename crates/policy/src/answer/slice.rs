//! Answers while some parameters are held.

use super::scorer::CAUTION;
use super::{Answers, Basis, Choice, Estimate};
use crate::problem::{Error, ends};

/// A promised gain below this share of the values' range is within what a model of the whole space
/// gets wrong. A trial that local steps have refined must not be left for it.
const LEAST_GAIN: f64 = 1e-4;

impl Answers {
    /// Refuses to recommend among the trials if the slice has none: one from outside is no answer.
    pub(super) fn check_basis(&self, basis: Basis) -> Result<(), Error> {
        let needs_a_trial = basis == Basis::Evaluated && self.space.is_sliced();
        if needs_a_trial && !self.beliefs().candidates().any(|record| self.space.contains(record)) {
            let message = "no trial has the fixed values, so only the model can recommend";
            return Err(Error::Invalid(message.into()));
        }
        Ok(())
    }

    /// The usual optimum, unless that is a trial in a slice and the model is sure of a better point.
    /// The best exact trial says little where few were run, and those elsewhere may say much.
    pub(super) fn optimum_in_slice(&self, basis: Basis) -> Result<Choice, Error> {
        let usual = self.optimum(basis)?;
        if basis != Basis::Auto || !self.space.is_sliced() || usual.trial.is_none() {
            return Ok(usual);
        }
        let modelled = self.optimum(Basis::Model)?;
        let Estimate { mean, sd } = modelled.prediction.objectives[0];
        let (least, greatest) = ends(self.beliefs().candidates().map(|record| record.value));
        let doubt = CAUTION * sd + LEAST_GAIN * (greatest - least);
        let is_better = mean + doubt < usual.prediction.objectives[0].mean || !usual.is_feasible;
        Ok(if modelled.is_feasible && is_better { modelled } else { usual })
    }
}
