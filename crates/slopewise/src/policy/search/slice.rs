//! A wide study's step in a slice that has no trial, and so no basin to descend in.

use slopewise_acquisition::Batch;

use super::local::within;
use super::region::Region;
use super::steps::{Effort, Steps};
use crate::Error;
use crate::policy::Finding;
use crate::policy::model::{Models, subset};
use crate::problem::Problem;

/// As a root mean square over the axes. Results from other slices cannot say whether a step
/// gained, so the radius does not adapt.
const RADIUS: f64 = 0.1;

/// Steps around the best [stand-in](Models::stand_ins), on the model of all trials.
pub(super) fn step(
    problem: &Problem,
    count: usize,
    findings: &mut Vec<Finding>,
) -> Result<Option<Batch>, Error> {
    let models = Models::fit(problem, subset::SEARCH_TRIALS)?;
    let Some((_, centre)) = models.best_stand_in(problem)? else { return Ok(None) };
    let radius = RADIUS * (problem.dimension() as f64).sqrt();
    let region = Region::round(&problem.domain, &centre, radius);
    let steps = Steps { region, effort: Effort::NEAR, descends: false };
    let batch = within(problem.clone(), &models, &steps, count)?;
    if batch.is_some() {
        findings.extend(models.findings());
    }
    Ok(batch)
}
