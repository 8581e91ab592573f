//! What to improve on in a slice that has no trial yet.
//!
//! A better result elsewhere is no bar there, and having no bar would leave no reason to explore.
//! So the trials elsewhere are projected into the slice, and count at the model's means.

use slopewise_inner_optimizers::Objective;

use super::Modelled;
use crate::problem::Error;

/// At most this many trials are projected, since each may cost a projection on the rules too.
const MOST_PROJECTED: usize = 96;

impl Modelled<'_> {
    /// Trials moved into the slice, if they are likely to meet the constraints there. There are none
    /// once the slice has an eligible trial.
    pub(super) fn projected(self) -> Result<Vec<Vec<f64>>, Error> {
        let space = self.view.space;
        let has_a_trial = || self.view.data.records().any(|record| space.is_eligible(record));
        if !space.is_sliced() || !space.conditions.is_single() || has_a_trial() {
            return Ok(Vec::new());
        }
        let constraints = self.constraints()?;
        let mut points = Vec::new();
        for record in self.view.whole().spread(&self.models.held, MOST_PROJECTED) {
            let Some(x) = space.domain.nearest(&record.x) else { continue };
            let mut is_likely = true;
            for constraint in &constraints[..self.models.constraints.len()] {
                is_likely &= constraint.probability(constraint.posterior().predict(&x)?) >= 0.5;
            }
            if is_likely {
                points.push(x);
            }
        }
        Ok(points)
    }

    /// An objective's least posterior mean at any [projected](Self::projected) trial, and its point.
    pub(crate) fn best_projected(self, objective: usize) -> Result<Option<(f64, Vec<f64>)>, Error> {
        let points = self.projected()?;
        if points.is_empty() {
            return Ok(None);
        }
        let mean = self.models.objectives[objective].posteriors[0].mean()?;
        Ok(points.into_iter().map(|x| (mean.value(&x), x)).min_by(|a, b| a.0.total_cmp(&b.0)))
    }
}
