//! Cheaper approximations of the objective.

use std::ops::RangeInclusive;

use crate::error::require;
use crate::problem::FidelityAxis;
use crate::{Error, Range, Value};

/// A setting that trades accuracy for cost. The objective is the result at its target, and each
/// trial is chosen for its knowledge gradient for each unit of cost (Frazier 2018, §5).
#[derive(Clone, Debug, PartialEq)]
pub struct Fidelity {
    pub(crate) range: Range,
    pub(crate) target: Value,
    pub(crate) costs: Vec<f64>,
}

impl Fidelity {
    /// Any number in a range. The cost runs geometrically from `costs[0]` at its low end to
    /// `costs[1]` at its high end.
    pub fn continuous(range: RangeInclusive<f64>, target: f64, costs: [f64; 2]) -> Self {
        Self {
            range: Range::Real(*range.start(), *range.end()),
            target: target.into(),
            costs: costs.into(),
        }
    }

    /// Increasing numbers, each with its cost.
    pub fn values(values: impl Into<Vec<f64>>, target: f64, costs: impl Into<Vec<f64>>) -> Self {
        Self { range: Range::Values(values.into()), target: target.into(), costs: costs.into() }
    }

    /// Sources that have no order, each with its cost. Each one's bias and noise are learned.
    pub fn choices(
        choices: impl IntoIterator<Item = impl Into<Value>>,
        target: impl Into<Value>,
        costs: impl Into<Vec<f64>>,
    ) -> Self {
        Self {
            range: Range::Choices(choices.into_iter().map(Into::into).collect()),
            target: target.into(),
            costs: costs.into(),
        }
    }

    pub(crate) fn encode(&self) -> Result<FidelityAxis, Error> {
        let range = &self.range;
        range.check()?;
        require(!range.is_fixed(), || "a fidelity needs at least two settings".into())?;
        let target = range.number(&self.target).map_err(|error| error.about("its target"))?;
        let (low, high) = range.ends();
        require((low..=high).contains(&target), || {
            format!("its target, {target}, is outside its range")
        })?;
        Ok(match range {
            Range::Choices(sources) => {
                FidelityAxis::Sources { target: target as usize, costs: self.costs(sources.len())? }
            }
            Range::Values(values) => {
                let Some(index) = values.iter().position(|&value| value == target) else {
                    let message = format!("its target, {target}, is not one of its values");
                    return Err(Error::Invalid(message));
                };
                let levels = values.iter().map(|&value| range.coordinate(value)).collect();
                FidelityAxis::Levels { levels, target: index, costs: self.costs(values.len())? }
            }
            _ => {
                let costs = self.costs(2)?;
                let target = range.coordinate(target);
                FidelityAxis::Continuous { target, costs: [costs[0], costs[1]] }
            }
        })
    }

    /// Its costs, of which there must be `count`.
    fn costs(&self, count: usize) -> Result<Vec<f64>, Error> {
        let costs = &self.costs;
        require(costs.iter().all(|cost| *cost > 0.0 && cost.is_finite()), || {
            format!("its costs must be above 0, but are {costs:?}")
        })?;
        require(count == costs.len(), || {
            format!("it needs {count} costs, but has {}", costs.len())
        })?;
        Ok(costs.clone())
    }
}

impl FidelityAxis {
    /// The coordinate of full fidelity.
    pub(crate) fn full(&self) -> f64 {
        match self {
            Self::Continuous { target, .. } => *target,
            Self::Levels { levels, target, .. } => levels[*target],
            Self::Sources { target, .. } => *target as f64,
        }
    }

    pub(crate) fn cost_at(&self, coordinate: f64) -> f64 {
        match self {
            Self::Continuous { costs, .. } => costs[0] * (costs[1] / costs[0]).powf(coordinate),
            Self::Levels { levels, costs, .. } => {
                costs[levels.partition_point(|&level| level < coordinate).min(costs.len() - 1)]
            }
            Self::Sources { costs, .. } => costs[(coordinate as usize).min(costs.len() - 1)],
        }
    }
}
