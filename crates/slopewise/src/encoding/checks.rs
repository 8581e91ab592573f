//! What a trial must be for a study to keep it.

use super::{Encoding, read_row};
use crate::definition::Definition;
use crate::{Error, Params, Trial};

impl Encoding {
    /// The trial as it is kept: its settings in order, and its gradient by name. If it is `fresh`,
    /// it must have every constraint; an older one may date from before a constraint did.
    /// A cancelled one is never modelled, so it is kept as it is if it no longer fits.
    pub(crate) fn checked(
        &self,
        study: &Definition,
        trial: Trial,
        fresh: bool,
    ) -> Result<Trial, Error> {
        if trial.cancelled && can_be_saved(&trial) {
            return Ok(self.fitted(study, trial.clone(), fresh).unwrap_or(trial));
        }
        self.fitted(study, trial, fresh)
    }

    fn fitted(&self, study: &Definition, mut trial: Trial, fresh: bool) -> Result<Trial, Error> {
        let numbers = read_row(&self.variables, &trial.params)?;
        trial.params = self.named(&numbers);
        self.unit_direction(&trial, &numbers)?;
        if let Some(outcome) = trial.outcome.take() {
            let has_direction = trial.direction.is_some();
            trial.outcome = Some(self.checked_outcome(study, outcome, has_direction, fresh)?);
        }
        Ok(trial)
    }
}

/// Whether all of its numbers are finite and named, as the saved form needs.
fn can_be_saved(trial: &Trial) -> bool {
    let mut settings = trial.params.iter().chain(trial.direction.iter().flat_map(Params::iter));
    settings.all(|(_, value)| value.is_finite())
        && trial.outcome.as_ref().is_none_or(|outcome| {
            outcome.gradients.is_empty() && outcome.results().all(|(_, value)| value.is_finite())
        })
}
