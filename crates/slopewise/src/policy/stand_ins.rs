//! What to improve on in a slice that has no trial yet.
//!
//! A better result elsewhere is no bar there, and having no bar would leave no reason to explore.
//! So the settings that were tried elsewhere stand in, at the model's means for them in the slice.

use slopewise_inner_optimizers::Objective;

use super::model::{Models, subset};
use crate::Error;
use crate::problem::Problem;

/// Each may cost a projection on the rules.
const MOST_STAND_INS: usize = 96;

impl Models {
    /// Trials moved into the slice, if they are likely to meet the constraints there. There are none
    /// once the slice has an eligible trial of its own.
    pub(super) fn stand_ins(&self, problem: &Problem) -> Result<Vec<Vec<f64>>, Error> {
        if !problem.is_sliced() || problem.is_indirect() || problem.best().is_some() {
            return Ok(Vec::new());
        }
        let constraints = self.constraints(problem)?;
        let mut points = Vec::new();
        for record in subset::at_most(&problem.released(), &problem.records, MOST_STAND_INS) {
            let Some(x) = problem.domain.nearest(&record.x) else { continue };
            let mut is_likely = true;
            for constraint in &constraints[..problem.constraints.len()] {
                is_likely &= constraint.probability(constraint.posterior().predict(&x)?) >= 0.5;
            }
            if is_likely {
                points.push(x);
            }
        }
        Ok(points)
    }

    /// The least posterior mean at any of them, and where it is.
    pub(super) fn best_stand_in(
        &self,
        problem: &Problem,
    ) -> Result<Option<(f64, Vec<f64>)>, Error> {
        let points = self.stand_ins(problem)?;
        if points.is_empty() {
            return Ok(None);
        }
        let mean = self.objective.posteriors[0].mean()?;
        Ok(points.into_iter().map(|x| (mean.value(&x), x)).min_by(|a, b| a.0.total_cmp(&b.0)))
    }
}
