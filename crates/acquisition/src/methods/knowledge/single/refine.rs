//! The alternatives that matter for one measurement: the mean's minimizers for a few outcomes.

use std::borrow::Cow;

use slopewise_numerics::simd::add_scaled;

use super::LogKnowledgeGradient;
use crate::Error;
use crate::posterior::preposterior::{Alternatives, Measurements};
use crate::posterior::reduce::argmin;

/// How closely the alternatives follow the outcome.
#[derive(Clone, Copy)]
pub(in crate::methods::knowledge) struct Refinement {
    /// The number of outcomes whose minimizers are sought. They lie evenly within `reach` standard
    /// deviations. Each minimizer serves the outcomes around its own.
    pub(in crate::methods::knowledge) outcomes: usize,
    pub(in crate::methods::knowledge) reach: f64,
    pub(in crate::methods::knowledge) steps: usize,
    /// A descent ends when a step promises less than this share of the most that one standard
    /// deviation of the outcome moves any mean against the present minimizer's.
    pub(in crate::methods::knowledge) tolerance: f64,
    /// Outcomes of this size get a second start. Most of the gain comes from those of 1 to 2.5.
    pub(in crate::methods::knowledge) second_starts: (f64, f64),
}

impl Refinement {
    /// Enough refinement to tell which peak is highest.
    pub(in crate::methods::knowledge) const ROUGH: Self =
        Self { outcomes: 4, reach: 2.6, steps: 3, tolerance: 1e-3, second_starts: (1.0, 2.5) };
    /// Enough refinement to find a peak's top.
    pub(in crate::methods::knowledge) const FINE: Self =
        Self { outcomes: 12, reach: 3.4, steps: 5, tolerance: 1e-4, ..Self::ROUGH };
    /// The refinement for a knowledge gradient that is reported.
    pub(in crate::methods::knowledge) const CAREFUL: Self =
        Self { outcomes: 32, steps: 20, second_starts: (0.0, f64::INFINITY), ..Self::FINE };
}

impl LogKnowledgeGradient<'_> {
    /// A measurement at `x`, and the alternatives that matter for it. They are refined over a real
    /// domain with nothing pending and no constraints, and are otherwise fixed.
    pub(super) fn measure(
        &self,
        x: &[f64],
    ) -> Result<(Measurements, Cow<'_, Alternatives>), Error> {
        let mut measurement = self.measurements(&self.alternatives, x)?;
        let mut descent = match &self.engine.descent {
            Some(descent) if self.preposterior.scenarios == 1 && self.feasibility.is_none() => {
                descent.clone()
            }
            _ => return Ok((measurement, Cow::Borrowed(&self.alternatives))),
        };
        let belief = &self.preposterior.belief;
        let dimension = belief.dimension();
        let slopes = &measurement.slopes[0];
        let mut solved = measurement.whitened.clone();
        belief.posterior.factor().whiten_transposed(&mut solved);
        let link = belief.target.extend(&belief.link, &measurement.rows)?;
        let mut weights = vec![0.0; solved.len() + 1];
        let mut mean = belief.expansion(&link, &weights)?;

        // The measurement's own point follows the alternatives.
        let new_point = self.alternatives.len();
        let point =
            |i: usize| self.alternatives.points.chunks(dimension).nth(i).unwrap_or(&x[..dimension]);
        let present = argmin(&self.alternatives.means);
        let swings = slopes.iter().map(|slope| (slope - slopes[present]).abs());
        let Refinement { outcomes, reach, steps, tolerance, second_starts } = self.refinement;
        let tolerance = tolerance * swings.fold(0.0, f64::max);
        let mut points = point(present).to_vec();
        let mut means = Vec::new();
        for i in 0..outcomes {
            let outcome = reach * ((2 * i + 1) as f64 / outcomes as f64 - 1.0);
            let on_measurement = outcome / measurement.spreads[0];
            weights.clear();
            weights.extend(belief.posterior.weights());
            add_scaled(&mut weights, -on_measurement, &solved);
            weights.push(on_measurement);
            mean.sum.set_weights(&weights)?;
            self.fill_intercepts(&self.alternatives, &measurement, 0, 0, &mut means);
            add_scaled(&mut means, outcome, slopes);

            let mut descend_from = |start: usize| {
                let first = points.len();
                points.extend(point(start));
                descent.run(&mean, &mut points[first..], steps, tolerance);
            };
            let lowest = argmin(&means);
            descend_from(lowest);
            // An unrefined point of another basin may rank above the true minimizer's neighbour.
            if (second_starts.0..second_starts.1).contains(&outcome.abs()) {
                if lowest != present {
                    descend_from(present);
                } else if outcome < 0.0 {
                    descend_from(new_point);
                }
            }
        }
        let alternatives = self.preposterior.alternatives(points)?;
        self.preposterior.relate(&alternatives, &mut measurement)?;
        Ok((measurement, Cow::Owned(alternatives)))
    }
}
