//! What a trial must be for a study to keep it.

use super::{Encoding, read_row};
use crate::definition::Definition;
use crate::error::require;
use crate::names::{COST, METRIC, NOISE, PARTIAL, SLOPE};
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
            return Ok(self.fitted(study, trial.clone(), fresh).unwrap_or(trial));
        }
        self.fitted(study, trial, fresh)
    }

    fn fitted(&self, study: &Definition, mut trial: Trial, fresh: bool) -> Result<Trial, Error> {
        let numbers = read_row(&self.variables, &trial.params)?;
        trial.params = self.named(&numbers);
        self.unit_direction(&trial, &numbers)?;
        let Some(Outcome { result, gradient, named }) = &mut trial.outcome else {
            return Ok(trial);
        };
        if let Some(gradient) = gradient.take().filter(|_| result.is_ok()) {
            let names = &self.partial_names;
            require(gradient.len() == names.len(), || {
                format!(
                    "the gradient has {} entries, but needs one for each of {names:?}",
                    gradient.len()
                )
            })?;
            named.extend(names.iter().map(|name| format!("{PARTIAL}{name}")).zip(gradient));
        }
        let constraints = || study.constraints.iter().map(|(name, _)| name.as_str());
        if let Some(missing) =
            constraints().find(|name| fresh && result.is_ok() && !named.contains_key(*name))
        {
            return Err(Error::Invalid(format!(
                "the constraint `{missing}` needs a value, or NaN if it was not measured"
            )));
        }
        for (name, value) in named.iter() {
            match name.strip_prefix(PARTIAL) {
                Some(parameter) if fresh => self.differentiable(parameter).map(drop)?,
                _ if [NOISE, COST].contains(&name.as_str()) => {
                    require(*value >= 0.0 && value.is_finite(), || {
                        format!("`{name}` must be at least 0, but is {value}")
                    })?
                }
                _ if name == SLOPE => require(trial.direction.is_some(), || {
                    "a slope needs a trial that has a direction".into()
                })?,
                _ if constraints().any(|known| known == name) => {
                    require(!value.is_infinite(), || {
                        format!("`{name}` is {value}: give a large number, or tell a failure")
                    })?
                }
                _ if name.strip_prefix(METRIC).is_some_and(|own| !own.is_empty()) => {}
                _ if fresh => {
                    let known = constraints().chain([SLOPE, NOISE, COST]);
                    let unknown = Error::unknown("result", name, known);
                    return Err(Error::Invalid(format!(
                        "{unknown}. To keep it as a metric, call it `{METRIC}{name}`"
                    )));
                }
                _ => {}
            }
        }
        named.retain(|_, value| value.is_finite());
        Ok(trial)
    }
}

/// Whether all of its numbers are finite and named, as the saved form needs.
fn can_be_saved(trial: &Trial) -> bool {
    let mut settings = trial.params.iter().chain(trial.direction.iter().flat_map(Params::iter));
    settings.all(|(_, value)| value.is_finite())
        && trial.outcome.as_ref().is_none_or(|outcome| {
            outcome.gradient.is_none() && outcome.results().all(|(_, value)| value.is_finite())
        })
}
