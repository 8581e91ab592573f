//! What a trial must be for a study to keep it.

use slopewise_space::rows::{self, Source, read_row};

use super::Encoding;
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
            return Ok(self.fitted(study, trial.clone(), Source::Stored, fresh).unwrap_or(trial));
        }
        self.fitted(study, trial, Source::Stored, fresh)
    }

    /// A result that was never asked for, as it is kept. In it an unknown choice is a mistake.
    pub(crate) fn checked_new(&self, study: &Definition, trial: Trial) -> Result<Trial, Error> {
        self.fitted(study, trial, Source::New, true)
    }

    fn fitted(
        &self,
        study: &Definition,
        mut trial: Trial,
        source: Source,
        fresh: bool,
    ) -> Result<Trial, Error> {
        let numbers =
            read_row(self.codec.space(), self.codec.variables(), trial.params.entries(), source)?;
        trial.params = Params::of_distinct(rows::kept(
            self.codec.variables(),
            &numbers,
            trial.params.entries(),
        )?);
        if let Some(direction) = &mut trial.direction {
            *direction = Params::of_distinct(
                rows::renamed(self.codec.variables(), direction.entries())?.into_owned(),
            );
        }
        self.unit_direction(&trial, &numbers)?;
        if let Some(outcome) = trial.outcome.take() {
            let told = self.attributed(study, outcome, &numbers, fresh)?;
            let has_direction = trial.direction.is_some();
            trial.outcome = Some(self.checked_outcome(study, told, has_direction, fresh)?);
        }
        Ok(trial)
    }
}

/// Whether all of a trial's numbers are finite and named, as the saved form needs.
fn can_be_saved(trial: &Trial) -> bool {
    let mut settings = trial.params.iter().chain(trial.direction.iter().flat_map(Params::iter));
    settings.all(|(_, value)| value.is_finite())
        && trial.outcome.as_ref().is_none_or(|outcome| {
            let told = outcome.measurements();
            told.gradients().is_empty() && told.numbers().all(|(_, number)| number.is_finite())
        })
}
