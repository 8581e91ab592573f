//! Batches whose trials must agree on some axes, such as the temperature of one oven.
//!
//! The first trial is free, and the others are chosen in its slice.

use slopewise_inner_optimizers::Error as DomainError;

use super::{Suggestion, unshared};
use crate::policy::{Finding, methods};
use crate::problem::Problem;
use crate::{Error, Method};

/// The next `count` trials, or fewer if a finite space runs out.
pub(crate) fn suggest(
    mut problem: Problem,
    count: usize,
) -> Result<(Vec<Suggestion>, Vec<Finding>), Error> {
    if problem.is_sliced() {
        methods::check(&problem)?;
    }
    let mut open = problem.open_shared_axes();
    if open.is_empty() {
        return unshared(problem, count);
    }
    let mut batch = Vec::new();
    let mut findings = Vec::new();
    while !open.is_empty() && batch.len() + 1 < count {
        let (first, found) = match leader(&problem) {
            Err(Error::Exhausted) if !batch.is_empty() => return Ok((batch, findings)),
            found => found?,
        };
        findings = found;
        let planned = first.first().ok_or(Error::Exhausted)?.planned.clone();
        batch.extend(first);
        // An axis that is inactive here is left to a later trial.
        let settled = open.extract_if(.., |axis| problem.domain.is_active(*axis, &planned.x));
        let held: Vec<(usize, f64)> = settled.map(|axis| (axis, planned.x[axis])).collect();
        match problem.hold(&held) {
            // At a tip of what the rules allow, the slice has no room beside that trial.
            Err(DomainError::Infeasible(_)) => return Ok((batch, findings)),
            result => result?,
        }
        problem.pending.push(planned);
    }
    match unshared(problem, count - batch.len()) {
        Ok((rest, found)) => {
            batch.extend(rest);
            Ok((batch, found))
        }
        Err(Error::Exhausted) if !batch.is_empty() => Ok((batch, findings)),
        Err(error) => Err(error),
    }
}

/// A trial that commits the rest of its batch. A repeat or a narrow study's local step would spend
/// all of it on shared values that have as good as been tried.
fn leader(problem: &Problem) -> Result<(Vec<Suggestion>, Vec<Finding>), Error> {
    let mut fresh = Problem { repeats: false, ..problem.clone() };
    if problem.is_automatic() && !problem.is_wide() && !problem.is_indirect() {
        fresh.method = Method::NoisyEi;
    }
    match unshared(fresh, 1) {
        Err(Error::Exhausted) => unshared(problem.clone(), 1),
        found => found,
    }
}

impl Problem {
    /// The axes that a batch shares, and that are not held yet.
    pub(super) fn open_shared_axes(&self) -> Vec<usize> {
        let shared = self.geometry.shared.iter().copied();
        shared.filter(|&axis| self.held_at(axis).is_none()).collect()
    }
}
