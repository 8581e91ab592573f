//! The environment's conditions and the fidelity, as the policy sees them.

use slopewise_inner_optimizers::Axis;
use slopewise_policy::{Condition, FidelityAxis};

use crate::{Environment, Error, Fidelity, Range};

/// The range of a condition's trials, and its distribution on the model's axis unless it is fixed.
pub(super) fn condition(environment: &Environment) -> Result<(Range, Option<Condition>), Error> {
    let (range, weights) = environment.support()?;
    if range.is_fixed() {
        return Ok((range, None));
    }
    let condition = match range.axis() {
        Axis::Categories(_) => Condition::Unordered { weights },
        Axis::Levels(levels) => Condition::Levels { levels, weights },
        _ if environment.unbounded().is_some() => Condition::Normal,
        _ => Condition::Uniform,
    };
    Ok((range, Some(condition)))
}

pub(super) fn fidelity_axis(fidelity: &Fidelity) -> Result<FidelityAxis, Error> {
    let target = fidelity.checked_target()?;
    let range = fidelity.range();
    let costs = fidelity.costs().to_vec();
    Ok(match range {
        Range::Choices(_) => FidelityAxis::Sources { target: target as usize, costs },
        Range::Values(values) => {
            let levels = values.iter().map(|&value| range.coordinate(value)).collect();
            let target = values.partition_point(|&value| value < target);
            FidelityAxis::Levels { levels, target, costs }
        }
        _ => {
            let target = range.coordinate(target);
            FidelityAxis::Continuous { target, costs: [costs[0], costs[1]] }
        }
    })
}
