//! Axes that are held for one call.
//!
//! The domain is then a slice, in which searches run and answers lie. Trials elsewhere inform the
//! model as trials outside a range do, and the model is that of the whole domain.

use std::borrow::Cow;
use std::sync::Arc;

use slopewise_inner_optimizers::{Domain, Error as DomainError};

use super::{Condition, Problem};

pub(crate) struct Slice {
    whole: Domain,
    /// Each axis, of a parameter or not, and its coordinate.
    held: Vec<(usize, f64)>,
}

impl Problem {
    /// Holds further axes, wherever they are active.
    pub(crate) fn hold(&mut self, held: &[(usize, f64)]) -> Result<(), DomainError> {
        self.hold_within(&self.domain.clone(), held)
    }

    /// The same in `part` of its domain.
    pub(crate) fn hold_within(
        &mut self,
        part: &Domain,
        held: &[(usize, f64)],
    ) -> Result<(), DomainError> {
        let mut of_parameters = held.to_vec();
        of_parameters.retain(|&(axis, _)| axis < part.dimension());
        let slice =
            Slice { whole: self.whole_domain().clone(), held: [self.held(), held].concat() };
        self.domain = part.hold(&of_parameters)?;
        self.slice = Some(Arc::new(slice));
        Ok(())
    }

    /// Makes each held condition of the environment certain. Its kernel stays what it was.
    pub(crate) fn average_over_the_slice(&mut self) {
        for index in 0..self.environment.len() {
            let Some(level) = self.held_at(self.domain.dimension() + index) else { continue };
            self.environment[index] = match &self.environment[index] {
                Condition::Unordered { weights } => {
                    let choices = 0..weights.len();
                    let weights = choices.map(|choice| f64::from(choice as f64 == level)).collect();
                    Condition::Unordered { weights }
                }
                _ => Condition::Levels { levels: vec![level], weights: vec![1.0] },
            };
        }
    }

    pub(crate) fn held(&self) -> &[(usize, f64)] {
        self.slice.as_ref().map_or(&[], |slice| &slice.held)
    }

    pub(crate) fn held_at(&self, axis: usize) -> Option<f64> {
        self.held().iter().find(|(own, _)| *own == axis).map(|&(_, coordinate)| coordinate)
    }

    /// Whether some parameter is held.
    pub(crate) fn is_sliced(&self) -> bool {
        self.held().iter().any(|&(axis, _)| axis < self.domain.dimension())
    }

    /// Whether `x` has the held coordinates, on the axes that are active there.
    pub(crate) fn is_in_slice(&self, x: &[f64]) -> bool {
        let agrees =
            |&(axis, held): &(usize, f64)| x[axis] == held || !self.domain.is_active(axis, x);
        self.held().iter().all(agrees)
    }

    /// The domain before any axis was held.
    pub(crate) fn whole_domain(&self) -> &Domain {
        self.slice.as_ref().map_or(&self.domain, |slice| &slice.whole)
    }

    /// The problem with no axis held.
    pub(crate) fn released(&self) -> Cow<'_, Self> {
        match &self.slice {
            Some(slice) => {
                Cow::Owned(Self { domain: slice.whole.clone(), slice: None, ..self.clone() })
            }
            None => Cow::Borrowed(self),
        }
    }
}
