//! What a trial must be for a study to keep it.

use super::{Encoding, read_row};
use crate::definition::Definition;
use crate::error::require;
use crate::names::{COST, NOISE, PARTIAL, SLOPE};
use crate::{Error, Outcome, Trial};

impl Encoding {
    /// The trial as it is kept: its settings in order, and its gradient by name. If it is `fresh`,
    /// it must have every constraint; an older one may date from before a constraint did.
    pub(crate) fn checked(
        &self,
        study: &Definition,
        mut trial: Trial,
        fresh: bool,
    ) -> Result<Trial, Error> {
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
                _ if fresh => {
                    return Err(Error::unknown(
                        "result",
                        name,
                        constraints().chain([SLOPE, NOISE, COST]),
                    ));
                }
                _ => {}
            }
        }
        named.retain(|_, value| value.is_finite());
        Ok(trial)
    }
}
