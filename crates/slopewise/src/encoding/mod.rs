//! Between the user's names and units, and the policy's coordinates.

mod checks;
mod copula;
mod fixed;
mod notes;
mod outcomes;
mod results;

use std::collections::HashMap;
use std::sync::Arc;

use crate::definition::Definition;
use crate::error::require;
use crate::policy::{Memory, Replicates};
use crate::problem::{Aim, Measured, NoiseModel, Problem, Reported, Scope};
use crate::space::check_variables;
use crate::{Derivatives, Error, Goal, Noise, Objective, Parameter, Params};
use copula::Copula;
pub(crate) use fixed::FixedAxes;
pub(crate) use results::Encoded;

pub(crate) struct Encoding {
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
    /// The problem without trials.
    pub(crate) empty: Problem,
}

/// The number of each of `variables` in `params`, which must set those and no others.
pub(crate) fn read_row(variables: &[Parameter], params: &Params) -> Result<Vec<f64>, Error> {
    let names = || variables.iter().map(Parameter::name);
    if let Some((stranger, _)) = params.iter().find(|(name, _)| names().all(|known| known != *name))
    {
        return Err(Error::unknown("parameter", stranger, names()));
    }
    let read = |Parameter { name, range, .. }: &Parameter| {
        let value =
            params.get(name).ok_or_else(|| Error::Invalid(format!("`{name}` has no value")))?;
        range.number(value).map_err(|error| error.about(format_args!("`{name}`")))
    };
    variables.iter().map(read).collect()
}

impl Encoding {
    pub(crate) fn new(study: &Definition) -> Result<Self, Error> {
        let (mut variables, mut environment, mut fidelity) =
            (study.space.parameters.clone(), Vec::new(), None);
        for (name, distribution) in &study.environment {
            let (range, condition) =
                distribution.encode().map_err(|error| error.about(format_args!("`{name}`")))?;
            environment.extend((!range.is_fixed()).then_some(condition));
            variables.push(Parameter::new(name, range));
        }
        require(study.fidelities.len() < 2, || {
            "a study can have one fidelity; list the combinations of several as its choices".into()
        })?;
        for (name, setting) in &study.fidelities {
            fidelity =
                Some(setting.encode().map_err(|error| error.about(format_args!("`{name}`")))?);
            variables.push(Parameter::new(name, setting.range.clone()));
        }
        check_variables(&variables)?;
        study.check(&variables)?;
        let mut aims: Vec<Aim> = study.objectives.iter().map(|own| aim(study, own)).collect();
        let Aim { limits, noise, target, .. } = aims[0];
        if aims.len() == 1 && target.is_none() {
            aims.clear();
        }
        let empty = Problem {
            domain: study.space.domain.clone(),
            environment,
            fidelity,
            constraints: study
                .constraints
                .iter()
                .map(|(name, ends)| measured(study, name, *ends))
                .collect(),
            limits,
            noise,
            aims: aims.into(),
            favoured: Arc::default(),
            replicates: Replicates::None,
            reported: Reported::Nothing,
            repeats: study.repeats,
            learn_failures: study.learn_failures,
            method: study.method,
            strategy: study.strategy.clone(),
            kernel: study.kernel.clone(),
            hyperparameter_samples: study.hyperparameter_samples,
            initial_trials: study.initial_trials,
            seed: study.seed,
            records: Vec::new(),
            failed: Vec::new(),
            pending: Vec::new(),
            scope: Scope::Whole,
            left_out: 0,
            memory: Memory::default(),
        };
        let axes = (0..variables.len()).filter(|&i| !variables[i].range.is_fixed()).collect();
        let mut encoding = Self {
            copula: Copula::new(study)?,
            indices: variables.iter().map(|variable| variable.name.clone()).zip(0..).collect(),
            variables,
            axes,
            pooled: Vec::new(),
            partial_names: Vec::new(),
            empty,
        };
        encoding.set_derivatives(study)?;
        study
            .pool
            .as_deref()
            .map_or(Ok(()), |pool| encoding.set_pool(pool, study.space.parameters.len()))?;
        Ok(encoding)
    }

    fn set_derivatives(&mut self, study: &Definition) -> Result<(), Error> {
        self.partial_names = match &study.derivatives {
            Derivatives::Partials(names) => names.clone(),
            _ => study
                .space
                .parameters
                .iter()
                .filter(|parameter| parameter.range.is_continuous())
                .map(|parameter| parameter.name.clone())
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
        self.empty.reported = match study.derivatives {
            Derivatives::None => Reported::Nothing,
            Derivatives::Direction => Reported::Direction(axes),
            _ => Reported::Partials(axes),
        };
        Ok(())
    }

    fn set_pool(&mut self, pool: &[f64], width: usize) -> Result<(), Error> {
        require(pool.len().is_multiple_of(width), || "the pool's rows are not whole".into())?;
        let (parameters, mut points) = (&self.variables[..width], Vec::with_capacity(pool.len()));
        let inside = |(number, parameter): (&f64, &Parameter)| {
            (parameter.range.ends().0..=parameter.range.ends().1).contains(number)
        };
        for (row, count) in
            pool.chunks(width).zip(1..).filter(|(row, _)| row.iter().zip(parameters).all(inside))
        {
            let free =
                self.axes.iter().take(self.empty.domain.dimension()).zip(self.empty.domain.axes());
            for (&i, axis) in free {
                let coordinate = parameters[i].range.coordinate(row[i]);
                require(axis.contains(coordinate), || {
                    format!(
                        "row {count} of the pool: `{}` cannot be {}",
                        parameters[i].name, row[i]
                    )
                })?;
                points.push(coordinate);
            }
        }
        if self.empty.domain.dimension() > 0 {
            self.empty.domain = self.empty.domain.clone().with_pool(points)?;
        }
        let column = |i: usize| {
            let mut numbers: Vec<f64> = pool.iter().skip(i).step_by(width).copied().collect();
            numbers.sort_unstable_by(f64::total_cmp);
            numbers.dedup();
            numbers
        };
        self.pooled = (0..width).map(column).collect();
        Ok(())
    }

    /// The index of a variable in which a partial may be told, and its axis unless it is fixed.
    fn differentiable(&self, name: &str) -> Result<(usize, Option<usize>), Error> {
        let index = self.indices.get(name).copied();
        let index = index.ok_or_else(|| {
            Error::unknown("parameter", name, self.variables.iter().map(Parameter::name))
        })?;
        let smooth = self.variables[index].range.choices().is_none() && !self.copula.holds(index);
        require(smooth, || {
            format!(
                "`{name}` is a choice or follows a distribution, so it can have no partial derivative"
            )
        })?;
        Ok((index, self.axes.binary_search(&index).ok()))
    }

    /// The coordinates of the variables that `numbers` covers: the parameters, or all.
    pub(crate) fn coordinates(&self, numbers: &[f64]) -> Vec<f64> {
        let mut all: Vec<f64> = numbers
            .iter()
            .zip(&self.variables)
            .map(|(&number, variable)| variable.range.coordinate(number))
            .collect();
        self.copula.encode(numbers, &mut all);
        self.axes.iter().map_while(|&variable| all.get(variable).copied()).collect()
    }

    /// The first `count` variables at a point.
    pub(crate) fn params(&self, x: &[f64], count: usize) -> Params {
        let mut all = vec![0.0; count];
        self.axes.iter().zip(x).for_each(|(&variable, &x)| all[variable] = x);
        let number = |(i, Parameter { range, .. }): (usize, &Parameter)| {
            let pooled = self.pooled.get(i).filter(|_| !range.is_fixed());
            let exact = pooled.and_then(|numbers| {
                numbers.get(numbers.partition_point(|&number| range.coordinate(number) < all[i]))
            });
            exact.copied().unwrap_or_else(|| range.number_at(all[i]))
        };
        let mut numbers: Vec<f64> =
            self.variables[..count].iter().enumerate().map(number).collect();
        self.copula.decode(&all, &mut numbers);
        self.named(&numbers)
    }

    pub(crate) fn named(&self, numbers: &[f64]) -> Params {
        self.variables
            .iter()
            .zip(numbers)
            .map(|(variable, &number)| (variable.name.as_str(), variable.range.value(number)))
            .collect()
    }

    /// A direction of the model's, in the user's units and with length 1.
    pub(crate) fn direction(&self, params: &Params, direction: &[f64]) -> Result<Params, Error> {
        let entry = |name: &String| {
            let (variable, axis) = self.differentiable(name)?;
            let rate = self.variables[variable].range.rate(params.real(name)?);
            Ok(axis.map_or(0.0, |axis| direction[axis] * rate))
        };
        let entries = self.partial_names.iter().map(entry).collect::<Result<Vec<f64>, Error>>()?;
        let length = crate::policy::length(&entries);
        Ok(self
            .partial_names
            .iter()
            .zip(entries)
            .map(|(name, entry)| (name.as_str(), entry / length))
            .collect())
    }
}

fn noise_model(noise: Noise) -> NoiseModel {
    match noise {
        Noise::None | Noise::Known(0.0) => NoiseModel::Exact,
        Noise::Learn => NoiseModel::Learned,
        Noise::Varying => NoiseModel::Varying,
        Noise::Known(sd) => NoiseModel::Known(sd),
    }
}

/// A constraint that declares no noise is exact if the study is, and otherwise learns its own.
fn measured(study: &Definition, name: &str, (low, high): (f64, f64)) -> Measured {
    let usual = match &study.objectives[..] {
        [only] => only.noise.unwrap_or(study.noise),
        _ => study.noise,
    };
    let noise = match (study.constraint_noise(name), noise_model(usual)) {
        (Some(own), _) => noise_model(own),
        (None, NoiseModel::Exact) => NoiseModel::Exact,
        (None, _) => NoiseModel::Learned,
    };
    Measured { low, high, noise }
}

/// What is known of an objective before any trial.
fn aim(study: &Definition, objective: &Objective) -> Aim {
    let (min, max) = objective.limits;
    let sign = objective.goal.sign();
    Aim {
        target: objective.target,
        threshold: objective.threshold.map(|threshold| sign * threshold),
        limits: if objective.goal == Goal::Minimize { (min, max) } else { (-max, -min) },
        noise: noise_model(objective.noise.unwrap_or(study.noise)),
        records: Vec::new(),
    }
}
