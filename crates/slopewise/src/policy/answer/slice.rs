//! Answers while some parameters are held.

use super::Choice;
use super::choice::CAUTION;
use super::surrogate::Surrogate;
use crate::error::require;
use crate::policy::ends;
use crate::{Basis, Error};

/// A promised gain below this share of the values' range is within what a model of the whole space
/// gets wrong. A trial that local steps have refined must not be left for it.
const LEAST_GAIN: f64 = 1e-4;

impl Surrogate {
    /// A trial from outside the slice is no answer.
    pub(super) fn check_basis(&self, basis: Basis) -> Result<(), Error> {
        let problem = &self.whole.problem;
        let mut tried =
            problem.records.iter().map(|record| &record.x[..problem.domain.dimension()]);
        let needs_a_trial = basis == Basis::Evaluated && problem.is_sliced();
        require(!needs_a_trial || tried.any(|x| problem.domain.contains(x)), || {
            "no trial has the fixed values, so only the model can recommend".into()
        })
    }

    /// The usual recommendation, unless that is a trial and the model is sure of a better point. The
    /// best exact trial says little where few were run, and those elsewhere may say much.
    pub(super) fn recommend_in_slice(&self, basis: Basis) -> Result<Choice, Error> {
        let problem = &self.whole.problem;
        let usual = self.recommend(basis)?;
        if basis != Basis::Auto || !problem.is_sliced() || usual.trial.is_none() {
            return Ok(usual);
        }
        let modelled = self.recommend(Basis::Model)?;
        let (least, greatest) = ends(problem.records.iter().map(|record| record.value));
        let doubt = CAUTION * modelled.belief.sd + LEAST_GAIN * (greatest - least);
        let is_better = modelled.belief.mean + doubt < usual.belief.mean || !usual.found_feasible;
        Ok(if modelled.found_feasible && is_better { modelled } else { usual })
    }
}
