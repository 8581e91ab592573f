//! The alternatives that matter for one measurement: the mean's minimizers for a few outcomes.

use std::borrow::Cow;
use std::ops::Range;

use slopewise_numerics::simd::add_scaled;

use super::LogKnowledgeGradient;
use crate::Error;
use crate::posterior::preposterior::Alternatives;
use crate::posterior::reduce::argmin;

/// The outcomes lie evenly within this many standard deviations. Each minimizer serves the outcomes
/// around its own.
const REACH: f64 = 3.4;
/// Most of the gain comes from outcomes of this size, so a quick search tries a second start there.
const DECISIVE: Range<f64> = 1.0..2.5;
/// A descent ends when a step promises less than this share of the most that one standard deviation
/// of the outcome moves any mean against the present minimizer's.
const TOLERANCE: f64 = 1e-4;

struct Refinement {
    outcomes: u32,
    steps: usize,
}

const QUICK: Refinement = Refinement { outcomes: 8, steps: 5 };
const CAREFUL: Refinement = Refinement { outcomes: 32, steps: 20 };

impl LogKnowledgeGradient<'_> {
    /// They are refined for `x` over a real domain with nothing pending, and are otherwise fixed.
    pub(super) fn alternatives_for(&self, x: &[f64]) -> Result<Cow<'_, Alternatives>, Error> {
        let mut descent = match &self.engine.descent {
            Some(descent) if self.preposterior.scenarios == 1 => descent.clone(),
            _ => return Ok(Cow::Borrowed(&self.alternatives)),
        };
        let belief = &self.preposterior.belief;
        let dimension = belief.dimension();
        let measurement = self.measurements(&self.alternatives, x)?;
        let slopes = &measurement.slopes[0];
        let mut solved = measurement.whitened.clone();
        belief.posterior.factor().whiten_transposed(&mut solved);
        let link = belief.target.extend(&belief.link, &measurement.rows)?;
        let mut weights = vec![0.0; solved.len() + 1];
        let mut mean = belief.expansion(&link, &weights)?;

        // The measurement's own point follows the alternatives.
        let own = self.alternatives.len();
        let point =
            |i: usize| self.alternatives.points.chunks(dimension).nth(i).unwrap_or(&x[..dimension]);
        let present = argmin(&self.alternatives.means);
        let swings = slopes.iter().map(|slope| (slope - slopes[present]).abs());
        let tolerance = TOLERANCE * swings.fold(0.0, f64::max);
        let Refinement { outcomes, steps } = if self.engine.careful { CAREFUL } else { QUICK };
        let mut points = point(present).to_vec();
        let mut means = Vec::new();
        for i in 0..outcomes {
            let outcome = REACH * (f64::from(2 * i + 1) / f64::from(outcomes) - 1.0);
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
            if self.engine.careful || DECISIVE.contains(&outcome.abs()) {
                if lowest != present {
                    descend_from(present);
                } else if outcome < 0.0 {
                    descend_from(own);
                }
            }
        }
        self.preposterior.alternatives(points).map(Cow::Owned)
    }
}
