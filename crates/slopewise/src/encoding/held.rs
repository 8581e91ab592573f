//! Variables that are held at a value for one call.

use slopewise_inner_optimizers::{Condition as Requirement, Error as DomainError};

use super::{Encoded, Encoding, rows};
use crate::definition::Definition;
use crate::error::require;
use crate::{Error, Params, Value};

/// What a call that holds variables is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// A trial at a held condition or fidelity still serves the average at full fidelity.
    Trials,
    /// An answer at a held condition or fidelity is for that one.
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
        for (name, value) in rows::renamed(self.codec.variables(), fix.entries())?.iter() {
            let variable = self.codec.index_of(name)?;
            let number = self.held_number(study, variable, value).map_err(|error| {
                error.about(format_args!("`{name}` cannot be fixed at {value}"))
            })?;
            encoded.held.push(variable, number);
            let Ok(axis) = self.codec.axes().binary_search(&variable) else { continue };
            let coordinate = self.codec.held_coordinate(variable, number);
            coordinates.push((encoded.fixed.axis(axis), coordinate));
            if self.codec.variables()[variable].when().is_some() {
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
        let in_branch =
            self.codec.domain().clone().with_requirements(branches).map_err(no_point)?;
        let part = encoded.fixed.extend(in_branch)?;
        let within_tolerance = |error: DomainError| {
            let near = self.codec.point_near(&encoded.held).ok_or(error)?;
            let moved = |&(axis, coordinate): &(usize, f64)| {
                let is_moved = axis < near.len() && self.codec.domain().is_active(axis, &near);
                (axis, if is_moved { near[axis] } else { coordinate })
            };
            encoded.space.slice_of(&part, &coordinates.iter().map(moved).collect::<Vec<_>>())
        };
        let exact = encoded.space.slice_of(&part, &coordinates);
        let slice = exact.or_else(within_tolerance).map_err(no_point)?;
        encoded.space = match purpose {
            Purpose::Trials => slice,
            Purpose::Answers => slice.given_its_conditions(),
        };
        Ok(())
    }

    /// The number at which a variable is held for `value`, if the study allows that.
    fn held_number(
        &self,
        study: &Definition,
        variable: usize,
        value: &Value,
    ) -> Result<f64, Error> {
        let held = &self.codec.variables()[variable];
        let number = rows::number_of(held, value)?;
        require(!study.is_correlated(held.name()), || {
            "it is correlated with another condition".into()
        })?;
        Ok(self.codec.number_to_hold(variable, number)?)
    }
}
