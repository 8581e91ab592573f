//! Between the user's names and units, and the policy's coordinates.

mod attribution;
mod checks;
mod conditions;
mod definition;
mod held;
mod notes;
mod outcomes;
mod results;

use std::sync::Arc;

use slopewise_policy::{self as policy, Conditions, Geometry, Memory, NORMAL_SPREAD, length};
use slopewise_space::codec::{Codec, Copula};
use slopewise_space::{check_variables, rows};

use crate::definition::Definition;
use crate::error::require;
use crate::{Derivatives, Error, Parameter, Params, Trial};
pub(crate) use held::Purpose;
pub(crate) use results::Encoded;
pub(crate) use slopewise_space::codec::{FixedAxes, Held};

pub(crate) struct Encoding {
    /// The variables, and the coordinates of their values.
    pub(crate) codec: Codec,
    pub(crate) partial_names: Vec<String>,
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
        let space = &study.space.inner;
        let first = space.parameters().len();
        let copula = Copula::new(first, &study.environment, &study.correlations, NORMAL_SPREAD)?;
        let mut encoding = Self {
            codec: Codec::new(space.clone(), variables, copula),
            partial_names: Vec::new(),
            geometry: definition::geometry(space),
            conditions: Arc::new(Conditions { environment, fidelity }),
            derivatives: policy::Derivatives::None,
            is_custom: study.kernel.is_some() || study.strategy.is_some(),
            memory: Memory::default(),
        };
        encoding.set_derivatives(study)?;
        if let Some(pool) = &study.pool {
            encoding.codec.set_pool(pool)?;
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
            axes.extend(self.codec.differentiable(name)?.1);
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

    /// The row of a trial that has been [checked](Self::checked).
    pub(crate) fn row_of(&self, trial: &Trial) -> Vec<f64> {
        self.codec.row_of(trial.params.entries())
    }

    /// The active variables of a row, by name.
    pub(crate) fn named(&self, row: &[f64]) -> Params {
        Params::of_distinct(self.codec.named(row))
    }

    /// The first `count` settings of a trial, without any that it has for inactive parameters.
    pub(crate) fn active_settings(&self, trial: &Trial, count: usize) -> Params {
        Params::of_distinct(self.codec.active(trial.params.entries(), count))
    }

    /// What a trial costs by its fidelity, if the study has one.
    pub(crate) fn cost_of(&self, trial: &Trial) -> Option<f64> {
        let fidelity = self.conditions.fidelity.as_ref()?;
        let variable = self.codec.variables().last()?;
        let number = variable.number(trial.params.get(variable.name())?).ok()?;
        Some(fidelity.cost_at(variable.coordinate(number)))
    }

    /// Whether the study has a fidelity, and the policy's point `x` is at its target.
    pub(crate) fn is_in_full(&self, x: &[f64]) -> bool {
        self.conditions.fidelity.as_ref().is_some_and(|fidelity| fidelity.is_full(x))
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
            let (variable, axis) = self.codec.differentiable(name)?;
            if !row[variable].is_nan() {
                let rate = self.codec.variables()[variable].rate(row[variable]);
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
