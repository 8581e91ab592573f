//! What an outcome must be for a study to keep it.

use super::Encoding;
use crate::definition::Definition;
use crate::error::require;
use crate::names::{COST, Key, NOISE, SLOPE};
use crate::outcome::Measurements;
use crate::{Error, Outcome};

impl Encoding {
    /// The outcome as it is kept, of what has been [attributed](Self::attributed): plain with one
    /// objective, and by name with several. One that is not `fresh` may date from another definition.
    pub(super) fn checked_outcome(
        &self,
        study: &Definition,
        mut told: Measurements,
        has_direction: bool,
        fresh: bool,
    ) -> Result<Outcome, Error> {
        if fresh && told.result().is_ok() {
            check_complete(study, &told)?;
        }
        for (key, number) in told.numbers() {
            if has_use_for(study, key, told.is_named) {
                check_number(key, number, has_direction)?;
            }
            if fresh {
                self.check_key(study, key, told.is_named)?;
            }
        }
        told.retain_finite();
        if told.is_named && told.result().is_ok() {
            let first = study.objective_names().find_map(|name| told.get(Key::Value(name)));
            if first.is_some() || fresh {
                told.unnamed.value = first;
            }
        }
        if let [only] = &study.objectives[..]
            && told.is_named
            && fresh
        {
            told.unname(only.name());
        }
        told.is_named &= told.result().is_ok();
        Ok(Outcome::new(told))
    }

    /// Refuses a number that the study has no place for.
    fn check_key(&self, study: &Definition, key: Key<'_>, is_named: bool) -> Result<(), Error> {
        // Another study's constraint may be this one's metric.
        let is_metric =
            matches!(key, Key::Value(name) if matches!(Key::parse(name), Key::Metric(_)));
        if !is_metric && !has_use_for(study, key, is_named) {
            return Err(misplaced(study, key));
        }
        let Key::Partial { outcome, variable } = key else { return Ok(()) };
        self.codec.differentiable(variable)?;
        let Some(objective) = outcome else { return Ok(()) };
        // Only the name is stored, so it must lead back here.
        let name = key.to_string();
        require(self.partial_called(study, &name) == key, || {
            format!("`{name}` would stand for two partials: rename `{objective}` or `{variable}`")
        })
    }
}

/// Whether the study models or keeps such a number, in a result whose objectives are named or not.
fn has_use_for(study: &Definition, key: Key<'_>, is_named: bool) -> bool {
    let is_objective = |name| is_named && study.objective_names().any(|known| known == name);
    match key {
        Key::Cost | Key::Metric(_) => true,
        Key::Value(name) | Key::Noise(Some(name)) => {
            is_objective(name) || study.constraint_names().any(|known| known == name)
        }
        Key::Partial { outcome, .. } | Key::Slope(outcome) | Key::Noise(outcome) => {
            outcome.map_or(!is_named, is_objective)
        }
    }
}

/// The error for a number that the study has no use for.
fn misplaced(study: &Definition, key: Key<'_>) -> Error {
    if key.outcome().is_none()
        && let Some(example) = key.of(Some(study.objectives[0].name()))
    {
        return Error::Invalid(format!(
            "`{key}` must say which objective it is of, as `{example}` does"
        ));
    }
    let name = key.to_string();
    let objectives = study.objective_names().filter(|_| study.objectives.len() > 1);
    let known = objectives.chain(study.constraint_names()).chain([SLOPE, NOISE, COST]);
    let unknown = Error::unknown("result", &name, known);
    Error::Invalid(format!("{unknown}. To keep it as a metric, call it `{}`", Key::Metric(&name)))
}

fn check_number(key: Key<'_>, number: f64, has_direction: bool) -> Result<(), Error> {
    match key {
        Key::Value(_) => require(!number.is_infinite(), || {
            format!("`{key}` is {number}: give a large number, or tell a failure")
        }),
        Key::Noise(_) | Key::Cost => require(number >= 0.0 && number.is_finite(), || {
            format!("`{key}` must be at least 0, but is {number}")
        }),
        Key::Slope(_) => {
            require(has_direction, || "a slope needs a trial that has a direction".into())
        }
        Key::Partial { .. } | Key::Metric(_) => Ok(()),
    }
}

/// Refuses a result that lacks a name. That is far more often a mistake than a measurement that was
/// left out.
fn check_complete(study: &Definition, told: &Measurements) -> Result<(), Error> {
    let objectives = study.objective_names().filter(|_| told.is_named);
    let objectives = objectives.map(|name| ("objective", name));
    let constraints = study.constraint_names().map(|name| ("constraint", name));
    for (kind, name) in objectives.chain(constraints) {
        require(told.get(Key::Value(name)).is_some(), || {
            format!("the {kind} `{name}` needs a value, or NaN if it was not measured")
        })?;
    }
    Ok(())
}
