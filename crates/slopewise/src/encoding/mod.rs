//! Between the user's names and units, and the policy's coordinates.

mod attribution;
mod checks;
mod conditions;
mod copula;
mod definition;
mod fixed;
mod held;
mod notes;
mod outcomes;
mod pool;
mod results;

use std::collections::HashMap;
use std::sync::Arc;

use slopewise_inner_optimizers::Domain;
use slopewise_policy::{self as policy, Conditions, Geometry, Memory, length};
use slopewise_space::{Space, check_variables, rows};

use crate::definition::Definition;
use crate::error::require;
use crate::{Derivatives, Error, Parameter, Params, Trial};
use copula::Copula;
pub(crate) use fixed::FixedAxes;
pub(crate) use held::{Held, Purpose};
pub(crate) use results::Encoded;

pub(crate) struct Encoding {
    space: Space,
    /// The parameters, then the conditions, then the fidelity.
    pub(crate) variables: Vec<Parameter>,
    /// For each axis of the model, its variable. Fixed ones have none.
    axes: Vec<usize>,
    /// Each variable's index, by name.
    indices: HashMap<String, usize>,
    copula: Copula,
    /// For each parameter, its different numbers in the pool, in order, so that rows come back exactly.
    pooled: Vec<Vec<f64>>,
    pub(crate) partial_names: Vec<String>,
    /// The axes of the parameters that are not fixed, with their rules or pool.
    domain: Domain,
    geometry: Geometry,
    conditions: Arc<Conditions>,
    /// The derivatives that evaluations report, by axis.
    derivatives: policy::Derivatives,
    /// Whether the study has a kernel or a strategy of the user's, which counts on these very axes.
    is_custom: bool,
    /// The fits that the study has made.
    pub(crate) memory: Memory,
}

impl Encoding {
    pub(crate) fn new(study: &Definition) -> Result<Self, Error> {
        let mut variables = study.space.parameters().to_vec();
        let mut environment = Vec::new();
        let mut fidelity = None;
        for (name, distribution) in &study.environment {
            let (range, condition) = conditions::condition(distribution)
                .map_err(|error| error.about(format_args!("`{name}`")))?;
            environment.extend(condition);
            variables.push(Parameter::new(name, range));
        }
        require(study.fidelities.len() < 2, || {
            "a study can have one fidelity; list the combinations of several as its choices".into()
        })?;
        for (name, setting) in &study.fidelities {
            fidelity = Some(
                conditions::fidelity_axis(setting)
                    .map_err(|error| error.about(format_args!("`{name}`")))?,
            );
            variables.push(Parameter::new(name, setting.range().clone()));
        }
        check_variables(&variables)?;
        study.check(&variables)?;
        let axes = (0..variables.len()).filter(|&i| !variables[i].range().is_fixed()).collect();
        let mut encoding = Self {
            space: study.space.inner.clone(),
            copula: Copula::new(study)?,
            indices: variables.iter().map(|variable| variable.name().to_owned()).zip(0..).collect(),
            variables,
            axes,
            pooled: Vec::new(),
            partial_names: Vec::new(),
            domain: study.space.inner.domain().clone(),
            geometry: definition::geometry(&study.space.inner),
            conditions: Arc::new(Conditions { environment, fidelity }),
            derivatives: policy::Derivatives::None,
            is_custom: study.kernel.is_some() || study.strategy.is_some(),
            memory: Memory::default(),
        };
        encoding.set_derivatives(study)?;
        if let Some(pool) = &study.pool {
            encoding.set_pool(pool)?;
        }
        Ok(encoding)
    }

    fn set_derivatives(&mut self, study: &Definition) -> Result<(), Error> {
        self.partial_names = match &study.derivatives {
            Derivatives::Partials(names) => names.clone(),
            _ => study
                .space
                .parameters()
                .iter()
                .filter(|parameter| parameter.range().is_continuous())
                .map(|parameter| parameter.name().to_owned())
                .collect(),
        };
        let mut axes = Vec::new();
        for (i, name) in self.partial_names.iter().enumerate() {
            require(!self.partial_names[..i].contains(name), || {
                format!("the partial in `{name}` is listed twice")
            })?;
            axes.extend(self.differentiable(name)?.1);
        }
        require(study.derivatives == Derivatives::None || !axes.is_empty(), || {
            "derivatives need at least one real or log parameter that is not fixed".into()
        })?;
        self.derivatives = match study.derivatives {
            Derivatives::None => policy::Derivatives::None,
            Derivatives::Direction => policy::Derivatives::Direction(axes),
            _ => policy::Derivatives::Partials(axes),
        };
        Ok(())
    }

    fn index_of(&self, name: &str) -> Result<usize, Error> {
        let index = self.indices.get(name).copied();
        index.ok_or_else(|| {
            Error::unknown("parameter", name, self.variables.iter().map(Parameter::name))
        })
    }

    /// The index of a variable in which a partial may be told, and its axis unless it is fixed.
    fn differentiable(&self, name: &str) -> Result<(usize, Option<usize>), Error> {
        let index = self.index_of(name)?;
        let smooth = self.variables[index].range().choices().is_none() && !self.copula.holds(index);
        require(smooth, || {
            format!(
                "`{name}` is a choice or follows a distribution, so it can have no partial derivative"
            )
        })?;
        Ok((index, self.axes.binary_search(&index).ok()))
    }

    /// The coordinates of a row, which covers the parameters or all variables.
    pub(crate) fn coordinates(&self, numbers: &[f64]) -> Vec<f64> {
        let place = |(&number, variable): (&f64, &Parameter)| {
            if number.is_nan() { number } else { variable.coordinate(number) }
        };
        let mut all: Vec<f64> = numbers.iter().zip(&self.variables).map(place).collect();
        self.copula.encode(numbers, &mut all);
        let of_axis = |(axis, &variable): (usize, &usize)| {
            let coordinate = *all.get(variable)?;
            // An axis that is always active today was not while a fixed parent had another value.
            let resting = || self.space.domain().resting(axis).unwrap_or(0.0);
            Some(if coordinate.is_nan() { resting() } else { coordinate })
        };
        self.axes.iter().enumerate().map_while(of_axis).collect()
    }

    /// The row of the first `count` variables at a point.
    pub(crate) fn row_at(&self, x: &[f64], count: usize, held: &Held) -> Vec<f64> {
        let mut all = vec![0.0; count];
        for (&variable, &coordinate) in self.axes.iter().zip(x) {
            all[variable] = coordinate;
        }
        let number = |(index, &coordinate): (usize, &f64)| {
            let pooled = self.pooled_number(index, coordinate);
            pooled.unwrap_or_else(|| self.variables[index].number_at(coordinate))
        };
        let mut numbers: Vec<f64> = all.iter().enumerate().map(number).collect();
        self.copula.decode(&all, &mut numbers);
        if self.pooled.is_empty() {
            self.space.tidy(&mut numbers);
        }
        held.overwrite(&mut numbers);
        self.space.blank_inactive(&mut numbers);
        numbers
    }

    /// The row of a trial that has been [checked](Self::checked).
    pub(crate) fn row_of(&self, trial: &Trial) -> Vec<f64> {
        rows::FormerChoices::default().row(&self.space, &self.variables, trial.params.entries())
    }

    /// The active variables of a row, by name.
    pub(crate) fn named(&self, numbers: &[f64]) -> Params {
        let mut entries = Vec::with_capacity(numbers.len());
        for (variable, &number) in self.variables.iter().zip(numbers) {
            if !number.is_nan() {
                entries.push((variable.name(), variable.range().value(number)));
            }
        }
        entries.into_iter().collect()
    }

    /// The first `count` settings of a trial, without any that it has for inactive parameters.
    pub(crate) fn active_settings(&self, trial: &Trial, count: usize) -> Params {
        let row = self.row_of(trial);
        let is_active = |name: &str| {
            self.indices.get(name).is_some_and(|&index| index < count && !row[index].is_nan())
        };
        let active = trial.params.iter().filter(|(name, _)| is_active(name));
        active.map(|(name, value)| (name, value.clone())).collect()
    }

    /// What a trial costs by its fidelity, if the study has that one.
    pub(crate) fn cost_of(&self, trial: &Trial) -> Option<f64> {
        let fidelity = self.conditions.fidelity.as_ref()?;
        let variable = self.variables.last()?;
        let number = variable.number(trial.params.get(variable.name())?).ok()?;
        Some(fidelity.cost_at(variable.coordinate(number)))
    }

    /// A direction of the model's at a row, in the user's units and with length 1. There is none
    /// in a branch that has no partials.
    pub(crate) fn direction(
        &self,
        row: &[f64],
        direction: &[f64],
    ) -> Result<Option<Params>, Error> {
        let mut names = Vec::new();
        let mut entries = Vec::new();
        let mut rates = Vec::new();
        for name in &self.partial_names {
            let (variable, axis) = self.differentiable(name)?;
            if !row[variable].is_nan() {
                let rate = self.variables[variable].rate(row[variable]);
                names.push(name.as_str());
                entries.push(axis.map_or(0.0, |axis| direction[axis] * rate));
                rates.push(axis.map_or(0.0, |_| rate));
            }
        }
        // The policy may have chosen a direction that runs along inactive axes alone.
        let Some(entries) = [entries, rates].into_iter().find(|entries| length(entries) > 0.0)
        else {
            return Ok(None);
        };
        let length = length(&entries);
        Ok(Some(names.into_iter().zip(entries.iter().map(|entry| entry / length)).collect()))
    }
}
