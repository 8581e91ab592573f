//! Which of a study's outcomes and variables each number of a result belongs to.

use super::{Encoding, rows};
use crate::definition::Definition;
use crate::error::require;
use crate::names::Key;
use crate::outcome::Measurements;
use crate::{Error, Outcome};

impl Encoding {
    /// What was told of a trial with this `row` of settings, with each number under its outcome and
    /// each partial under its variable's present name.
    pub(super) fn attributed(
        &self,
        study: &Definition,
        outcome: Outcome,
        row: &[f64],
        fresh: bool,
    ) -> Result<Measurements, Error> {
        let first = study.objectives[0].name();
        let has_several = study.objectives.len() > 1;
        let was_named = outcome.is_named();
        let by_name = was_named || has_several;
        let mut outcome = outcome.changed(|told| self.settle_readings(study, told, by_name));
        if has_several && !was_named {
            if let (Ok(value), Some(named)) = (outcome.result(), outcome.get(first)) {
                require(value == named, || {
                    format!("`{first}` is given twice: as {value} and as {named}")
                })?;
            }
            outcome = outcome.named_as(first);
        }
        let mut told = outcome.into_measurements();
        // A failure may hold objectives by name too.
        told.is_named = by_name;
        if was_named && !has_several && fresh {
            told.name_derivatives_and_noise(first);
        }
        if !by_name && fresh && told.get(Key::Noise(Some(first))).is_some() {
            let named = told.entry(Some(first)).noise.take();
            require(told.unnamed.noise.is_none_or(|sd| Some(sd) == named), || {
                format!("the noise of `{first}` is given twice, with and without its name")
            })?;
            told.unnamed.noise = named;
        }
        self.rename_partials(&mut told);
        self.name_gradients(study, &mut told, row)?;
        Ok(told)
    }

    /// Moves the numbers whose dotted names mean something else in this study than they do alone.
    fn settle_readings(&self, study: &Definition, told: &mut Measurements, by_name: bool) {
        let objectives = study.objective_names().filter(|_| by_name);
        for name in objectives.chain(study.constraint_names()) {
            if let Key::Metric(metric) = Key::parse(name)
                && let Some(value) = told.metrics.remove(metric)
            {
                told.set(Key::Value(name), value);
            }
        }
        // A failed trial keeps its objective's name in its partials even if it has only one.
        let may_name_an_objective = |variable: &String, _: &mut f64| {
            variable.contains('.') && (by_name || !self.is_variable(variable))
        };
        let dotted: Vec<_> = told.unnamed.partials.extract_if(.., may_name_an_objective).collect();
        for (variable, partial) in dotted {
            let name = Key::Partial { outcome: None, variable: &variable }.to_string();
            told.set(self.partial_called(study, &name), partial);
        }
    }

    /// Whether a variable has or had this name.
    fn is_variable(&self, name: &str) -> bool {
        self.codec.position(name).is_some() || rows::find(self.codec.variables(), name).is_some()
    }

    /// The partial that `name` stands for where objectives go by name. Of the objectives `a` and
    /// `a.b`, `grad.a.b.x` is the second's, unless `b.x` is a variable and `x` is none.
    pub(super) fn partial_called<'a>(&self, study: &Definition, name: &'a str) -> Key<'a> {
        let fit = |key: Key<'a>| {
            let Key::Partial { outcome: Some(outcome), variable } = key else { return None };
            study.objective_names().find(|objective| *objective == outcome)?;
            Some((key, (self.is_variable(variable), outcome.len())))
        };
        let best = Key::readings(name).filter_map(fit).max_by_key(|(_, fit)| *fit);
        best.map_or(Key::parse(name), |(key, _)| key)
    }

    /// Gives today's names to the partials in parameters that were renamed.
    fn rename_partials(&self, told: &mut Measurements) {
        for variable in self.codec.variables() {
            for old in variable.was() {
                for (_, measured) in told.iter_mut() {
                    if let Some(partial) = measured.partials.remove(old) {
                        measured.partials.entry(variable.name().to_owned()).or_insert(partial);
                    }
                }
            }
        }
    }

    /// Turns the gradients that are lists into partials. Those of a failure mean nothing.
    fn name_gradients(
        &self,
        study: &Definition,
        told: &mut Measurements,
        row: &[f64],
    ) -> Result<(), Error> {
        let mut gradients = Vec::new();
        for (outcome, measured) in told.iter_mut() {
            let gradient = measured.gradient.take();
            gradients.extend(gradient.map(|gradient| (outcome.map(String::from), gradient)));
        }
        if told.result().is_err() {
            return Ok(());
        }
        for (outcome, gradient) in gradients {
            let variables = self.variables_of_gradient(gradient.len(), row)?;
            if let Some(name) = &outcome
                && study.objective_names().all(|known| known != name)
            {
                return Err(Error::unknown("objective", name, study.objective_names()));
            }
            let measured = told.entry(outcome.as_deref().filter(|_| told.is_named));
            // The list stands for the whole gradient, also where it leaves out inactive variables.
            measured.partials.retain(|variable, _| !self.partial_names.contains(variable));
            measured.partials.extend(variables.into_iter().cloned().zip(gradient));
        }
        Ok(())
    }

    /// What a gradient's entries are in: all of the `partial_names`, or those active in `row`.
    fn variables_of_gradient(&self, entries: usize, row: &[f64]) -> Result<Vec<&String>, Error> {
        let all = &self.partial_names;
        let is_active =
            |name: &str| self.codec.position(name).is_some_and(|index| !row[index].is_nan());
        let is_listed = |name: &&String| entries == all.len() || is_active(name);
        let variables: Vec<&String> = all.iter().filter(is_listed).collect();
        require(variables.len() == entries, || {
            format!("the gradient has {entries} entries, but needs one for each of {all:?}")
        })?;
        Ok(variables)
    }
}
