//! What a trial must be for a study to keep it.

use super::{Encoding, Origin, read_row, rows};
use crate::definition::Definition;
use crate::names::{PARTIAL, of_objective};
use crate::{Error, Outcome, Params, Trial};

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
            return Ok(self.fitted(study, trial.clone(), Origin::Stored, fresh).unwrap_or(trial));
        }
        self.fitted(study, trial, Origin::Stored, fresh)
    }

    /// The same for a result that was never asked for, in which an unknown choice is a slip.
    pub(crate) fn checked_new(&self, study: &Definition, trial: Trial) -> Result<Trial, Error> {
        self.fitted(study, trial, Origin::New, true)
    }

    fn fitted(
        &self,
        study: &Definition,
        mut trial: Trial,
        origin: Origin,
        fresh: bool,
    ) -> Result<Trial, Error> {
        let numbers = read_row(&self.space, &self.variables, &trial.params, origin)?;
        trial.params = rows::kept(&self.variables, &numbers, &trial.params)?;
        if let Some(direction) = &mut trial.direction {
            *direction = rows::renamed(&self.variables, direction)?.into_owned();
        }
        self.unit_direction(&trial, &numbers)?;
        if let Some(mut outcome) = trial.outcome.take() {
            self.rename_partials(study, &mut outcome);
            self.fill_gradients(&numbers, &mut outcome);
            let has_direction = trial.direction.is_some();
            trial.outcome = Some(self.checked_outcome(study, outcome, has_direction, fresh)?);
        }
        Ok(trial)
    }

    /// Gives today's names to the partials in parameters that were renamed.
    fn rename_partials(&self, study: &Definition, outcome: &mut Outcome) {
        for variable in &self.variables {
            for old in variable.was() {
                let plain = [format!("{PARTIAL}{old}"), format!("{PARTIAL}{}", variable.name)];
                let of = |objective| {
                    plain.clone().map(|name| of_objective(&name, objective).unwrap_or(name))
                };
                for [old, new] in study.objective_names().map(of).chain([plain.clone()]) {
                    if let Some(partial) = outcome.named.remove(&old) {
                        outcome.named.entry(new).or_insert(partial);
                    }
                }
            }
        }
    }

    /// Gives an entry for each inactive parameter to the gradients that list only the active ones.
    fn fill_gradients(&self, row: &[f64], outcome: &mut Outcome) {
        let is_active = |name: &&String| !row[self.indices[*name]].is_nan();
        for gradient in outcome.gradients.values_mut() {
            if gradient.len() == self.partial_names.iter().filter(is_active).count() {
                let mut told = std::mem::take(gradient).into_iter();
                let entry = |name| if is_active(&name) { told.next() } else { Some(f64::NAN) };
                *gradient = self.partial_names.iter().filter_map(entry).collect();
            }
        }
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
