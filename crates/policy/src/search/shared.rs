//! Batches whose trials must agree on some axes, such as the temperature of one oven.
//!
//! The first trial is free, and the others are chosen in its slice.

use slopewise_inner_optimizers::Error as DomainError;

use super::execute::Executor;
use crate::diagnosis::Ask;
use crate::problem::{Error, Space};

/// Has the executor choose `count` trials in `space` that agree on its shared axes, if it has any.
pub(super) fn fill(executor: &mut Executor<'_>, space: &Space, count: usize) -> Result<(), Error> {
    let mut slice = space.clone();
    while !slice.open_shared_axes().is_empty() && executor.count() + 1 < count {
        let Some(x) = leader(executor, &slice)? else { return Ok(()) };
        // An axis that is inactive here is left to a later trial.
        let active =
            slice.open_shared_axes().into_iter().filter(|&axis| slice.domain.is_active(axis, &x));
        let held: Vec<(usize, f64)> = active.map(|axis| (axis, x[axis])).collect();
        slice = match slice.slice_of(&slice.domain, &held) {
            // At a tip of what the rules allow, the slice has no room beside that trial.
            Err(DomainError::Infeasible(_)) => return Ok(()),
            result => result?,
        };
    }
    executor.run(&slice, Ask::of(count - executor.count()))?;
    Ok(())
}

/// Adds a trial that commits the rest of its batch, and returns its point. It is a repeat only if
/// there is no other point left.
fn leader(executor: &mut Executor<'_>, space: &Space) -> Result<Option<Vec<f64>>, Error> {
    for leads_batch in [true, false] {
        if let [leader] = executor.run(space, Ask { leads_batch, ..Ask::of(1) })? {
            return Ok(Some(leader.planned.x.clone()));
        }
    }
    Ok(None)
}
