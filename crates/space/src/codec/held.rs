//! Variables that are held at a value for one call.

use super::Codec;
use crate::error::require;
use crate::rows::Setting;
use crate::{Error, Parameter};

/// The variables that are held, each by its index and with its number.
#[derive(Clone, Default)]
pub struct Held(Vec<(usize, f64)>);

impl Held {
    /// Holds one more variable.
    pub fn push(&mut self, variable: usize, number: f64) {
        self.0.push((variable, number));
    }

    /// The number at which a variable is held, if it is.
    pub fn number_of(&self, variable: usize) -> Option<f64> {
        self.0.iter().find(|&&(held, _)| held == variable).map(|&(_, number)| number)
    }

    /// Puts the held numbers in a row exactly, which a trip through the unit box would not.
    pub fn overwrite(&self, numbers: &mut [f64]) {
        for &(variable, number) in &self.0 {
            if let Some(entry) = numbers.get_mut(variable).filter(|entry| !entry.is_nan()) {
                *entry = number;
            }
        }
    }

    /// The held settings, exactly as a trial has them.
    pub fn settings(&self, variables: &[Parameter]) -> Vec<Setting> {
        let setting = |&(index, number): &(usize, f64)| {
            (variables[index].name().into(), variables[index].range().value(number))
        };
        self.0.iter().map(setting).collect()
    }

    /// Holds the variables that a batch shares at their numbers in this row, unless they have one.
    pub fn share(&mut self, variables: &[Parameter], numbers: &[f64]) {
        for (index, (variable, &number)) in variables.iter().zip(numbers).enumerate() {
            let is_open = self.number_of(index).is_none();
            if variable.is_per_batch() && is_open && !number.is_nan() {
                self.0.push((index, number));
            }
        }
    }
}

impl Codec {
    /// The coordinate of a variable that is held at `number`, and is correlated with no other.
    pub fn held_coordinate(&self, variable: usize, number: f64) -> f64 {
        let by_score = self.copula.coordinate_alone(variable, number);
        by_score.unwrap_or_else(|| self.variables[variable].coordinate(number))
    }

    /// The variable's value at `number`, without rounding error. It is an error if it has none there.
    pub fn number_to_hold(&self, variable: usize, number: f64) -> Result<f64, Error> {
        if let Some(coordinate) = self.copula.coordinate_alone(variable, number) {
            require(coordinate.is_finite(), || "its distribution has no such value".into())?;
            return Ok(number);
        }
        let held = &self.variables[variable];
        let (low, high) = held.range().ends();
        require((low..=high).contains(&number), || {
            format!("its range is {} to {}", held.range().value(low), held.range().value(high))
        })?;
        if held.range().is_continuous() || held.range().is_fixed() {
            return Ok(number);
        }
        let (least, greatest) = held.searched().ends();
        require((least..=greatest).contains(&number), || {
            "no point with it keeps the rules".into()
        })?;
        let coordinate = held.coordinate(number);
        let nearest = held.number_at(coordinate);
        require(held.axis().contains(coordinate), || {
            format!("the nearest of its values is {}", held.range().value(nearest))
        })?;
        Ok(nearest)
    }
}
