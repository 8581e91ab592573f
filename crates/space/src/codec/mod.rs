//! Between the rows of a study's variables and the points of its model.
//!
//! A [row](crate::rows) has a number for each variable, in the user's units. A point has a
//! coordinate for each variable that is not fixed.

mod copula;
mod fixed;
mod held;
mod pool;
mod tolerance;

use std::collections::HashMap;
use std::sync::OnceLock;

use slopewise_inner_optimizers::Domain;

use crate::error::require;
use crate::rows::{FormerChoices, Setting};
use crate::{Error, Parameter, Space};
pub use copula::Copula;
pub use fixed::FixedAxes;
pub use held::Held;

/// Turns rows into points, and points into rows.
pub struct Codec {
    space: Space,
    variables: Vec<Parameter>,
    axes: Vec<usize>,
    /// Each variable's index, by name.
    indices: HashMap<String, usize>,
    copula: Copula,
    /// For each parameter, its different numbers in the pool, in order, so that rows come back exactly.
    pooled: Vec<Vec<f64>>,
    domain: Domain,
    /// The space without its narrowing, once that has been needed.
    declared: OnceLock<Option<Space>>,
}

impl Codec {
    /// The codec of [checked](crate::check_variables) `variables`, which start with the parameters of `space`.
    pub fn new(space: Space, variables: Vec<Parameter>, copula: Copula) -> Self {
        Self {
            axes: (0..variables.len()).filter(|&i| !variables[i].range().is_fixed()).collect(),
            indices: variables.iter().map(|variable| variable.name().to_owned()).zip(0..).collect(),
            pooled: Vec::new(),
            domain: space.domain().clone(),
            declared: OnceLock::new(),
            space,
            variables,
            copula,
        }
    }

    /// The parameters and their rules.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The parameters, then the environment's conditions, then the fidelity.
    pub fn variables(&self) -> &[Parameter] {
        &self.variables
    }

    /// For each axis of the model, the index of its variable. Fixed variables have no axis.
    pub fn axes(&self) -> &[usize] {
        &self.axes
    }

    /// The axes of the parameters that are not fixed, with their rules or their pool.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The index of the variable that has this name today.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.indices.get(name).copied()
    }

    /// The index of the variable with this name, or an error that gives the nearest name.
    pub fn index_of(&self, name: &str) -> Result<usize, Error> {
        self.position(name).ok_or_else(|| {
            Error::unknown("parameter", name, self.variables.iter().map(Parameter::name))
        })
    }

    /// The index of a variable in which a partial may be told, and its axis unless it is fixed.
    pub fn differentiable(&self, name: &str) -> Result<(usize, Option<usize>), Error> {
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
    pub fn coordinates(&self, numbers: &[f64]) -> Vec<f64> {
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
    pub fn row_at(&self, x: &[f64], count: usize, held: &Held) -> Vec<f64> {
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

    /// The row of settings that have been [kept](crate::rows::kept).
    pub fn row_of(&self, settings: &[Setting]) -> Vec<f64> {
        FormerChoices::default().row(&self.space, &self.variables, settings)
    }

    /// The kept `settings` that belong to active ones among the first `count` variables.
    pub fn active(&self, settings: &[Setting], count: usize) -> Vec<Setting> {
        let row = self.row_of(settings);
        let is_active = |index: usize| index < count && !row[index].is_nan();
        let active = settings.iter().filter(|(name, _)| self.position(name).is_some_and(is_active));
        active.cloned().collect()
    }

    /// The active variables of a row, by name.
    pub fn named(&self, row: &[f64]) -> Vec<Setting> {
        let mut settings = Vec::with_capacity(row.len());
        for (variable, &number) in self.variables.iter().zip(row) {
            if !number.is_nan() {
                settings.push((variable.name().into(), variable.range().value(number)));
            }
        }
        settings
    }
}
