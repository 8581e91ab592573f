//! Cheaper approximations of the objective.

use std::ops::RangeInclusive;

use crate::error::require;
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

    /// The settings among which trials choose.
    #[doc(hidden)]
    pub fn range(&self) -> &Range {
        &self.range
    }

    /// The setting that is full fidelity.
    #[doc(hidden)]
    pub fn target(&self) -> &Value {
        &self.target
    }

    /// The cost of each setting, or of each end of a continuous range.
    #[doc(hidden)]
    pub fn costs(&self) -> &[f64] {
        &self.costs
    }

    /// Checks the range, the target and the costs, and returns the number that stands for the target.
    #[doc(hidden)]
    pub fn checked_target(&self) -> Result<f64, Error> {
        let range = &self.range;
        range.check()?;
        require(!range.is_fixed(), || "a fidelity needs at least two settings".into())?;
        let target = range.number(&self.target).map_err(|error| error.about("its target"))?;
        let (low, high) = range.ends();
        require((low..=high).contains(&target), || {
            format!("its target, {target}, is outside its range")
        })?;
        match range {
            Range::Choices(sources) => self.check_costs(sources.len())?,
            Range::Values(values) => {
                require(values.contains(&target), || {
                    format!("its target, {target}, is not one of its values")
                })?;
                self.check_costs(values.len())?;
            }
            _ => self.check_costs(2)?,
        }
        Ok(target)
    }

    /// Refuses costs that are not positive, or not `count` in number.
    fn check_costs(&self, count: usize) -> Result<(), Error> {
        let costs = &self.costs;
        require(costs.iter().all(|cost| *cost > 0.0 && cost.is_finite()), || {
            format!("its costs must be above 0, but are {costs:?}")
        })?;
        require(count == costs.len(), || format!("it needs {count} costs, but has {}", costs.len()))
    }
}
