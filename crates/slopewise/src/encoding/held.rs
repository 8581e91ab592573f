//! Variables that are held at a value for one call.

use slopewise_inner_optimizers::{Condition as Requirement, Error as DomainError};

use super::{Encoded, Encoding, rows};
use crate::definition::Definition;
use crate::error::require;
use crate::{Error, Parameter, Params, Value};

/// The index of each such variable, and its number.
#[derive(Clone, Default)]
pub(crate) struct Held(Vec<(usize, f64)>);

impl Held {
    /// Puts their numbers in a row exactly, which a trip through the unit box would not.
    pub(crate) fn overwrite(&self, numbers: &mut [f64]) {
        for &(variable, number) in &self.0 {
            if let Some(entry) = numbers.get_mut(variable).filter(|entry| !entry.is_nan()) {
                *entry = number;
            }
        }
    }

    /// Their settings, exactly as a trial has them.
    pub(crate) fn settings(&self, variables: &[Parameter]) -> Params {
        let setting = |&(index, number): &(usize, f64)| {
            (variables[index].name(), variables[index].range().value(number))
        };
        self.0.iter().map(setting).collect()
    }

    /// Holds the variables that a batch shares at their numbers in this row, unless they have one.
    pub(crate) fn share(&mut self, variables: &[Parameter], numbers: &[f64]) {
        for (index, (variable, &number)) in variables.iter().zip(numbers).enumerate() {
            let is_open = self.0.iter().all(|&(held, _)| held != index);
            if variable.is_per_batch() && is_open && !number.is_nan() {
                self.0.push((index, number));
            }
        }
    }
}

/// What a call that holds variables is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// A trial at a held condition or fidelity still serves the average at full fidelity.
    Trials,
    /// An answer at a held condition is for that condition.
    Answers,
}

impl Encoding {
    /// Cuts the space down to the slice that has the settings of `fix`.
    pub(crate) fn hold(
        &self,
        study: &Definition,
        encoded: &mut Encoded,
        fix: &Params,
        purpose: Purpose,
    ) -> Result<(), Error> {
        let mut coordinates = Vec::new();
        let mut branches = Vec::new();
        for (name, value) in rows::renamed(&self.variables, fix.entries())?.iter() {
            let variable = self.index_of(name)?;
            let number = self.held_number(study, variable, value, purpose).map_err(|error| {
                error.about(format_args!("`{name}` cannot be fixed at {value}"))
            })?;
            encoded.held.0.push((variable, number));
            let Ok(axis) = self.axes.binary_search(&variable) else { continue };
            let coordinate = self.copula.coordinate_alone(variable, number);
            let coordinate = coordinate.unwrap_or(self.variables[variable].coordinate(number));
            coordinates.push((encoded.fixed.axis(axis), coordinate));
            if self.variables[variable].when().is_some() {
                branches.push((format!("the condition of `{name}`"), Requirement::active(axis)));
            }
        }
        if coordinates.is_empty() {
            return Ok(());
        }
        let no_point = |error: DomainError| match error {
            DomainError::Infeasible(why) => Error::Invalid(format!("no point has {fix}: {why}")),
            other => other.into(),
        };
        // A pool takes no requirements once it has been extended.
        let in_branch = self.domain.clone().with_requirements(branches).map_err(no_point)?;
        let part = encoded.fixed.extend(in_branch)?;
        let slice = encoded.space.slice_of(&part, &coordinates).map_err(no_point)?;
        encoded.space = match purpose {
            Purpose::Trials => slice,
            Purpose::Answers => slice.given_its_conditions(),
        };
        Ok(())
    }

    fn held_number(
        &self,
        study: &Definition,
        variable: usize,
        value: &Value,
        purpose: Purpose,
    ) -> Result<f64, Error> {
        let own = &self.variables[variable];
        let number = rows::number_of(own, value)?;
        let is_fidelity = study.fidelities.iter().any(|(name, _)| name == own.name());
        require(!is_fidelity || purpose == Purpose::Trials, || {
            "an answer is always for the full fidelity".into()
        })?;
        let mut pairs = study.correlations.iter();
        require(
            pairs.all(|(first, second, _)| first != own.name() && second != own.name()),
            || "it is correlated with another condition".into(),
        )?;
        if let Some(coordinate) = self.copula.coordinate_alone(variable, number) {
            require(coordinate.is_finite(), || "its distribution has no such value".into())?;
            return Ok(number);
        }
        let (low, high) = own.range().ends();
        require((low..=high).contains(&number), || {
            format!("its range is {} to {}", own.range().value(low), own.range().value(high))
        })?;
        if own.range().is_continuous() || own.range().is_fixed() {
            return Ok(number);
        }
        let (least, greatest) = own.searched().ends();
        require((least..=greatest).contains(&number), || {
            "no point with it keeps the rules".into()
        })?;
        let coordinate = own.coordinate(number);
        let nearest = own.number_at(coordinate);
        require(own.axis().contains(coordinate), || {
            format!("the nearest of its values is {}", own.range().value(nearest))
        })?;
        Ok(nearest)
    }
}
