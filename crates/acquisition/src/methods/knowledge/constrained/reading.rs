//! What a measurement's reading of one constraint does to the alternatives' chances of meeting it.

use std::ops::RangeInclusive;

use slopewise_numerics::normal;
use slopewise_numerics::random::Stream;
use slopewise_numerics::vector::add_scaled;

use crate::posterior::closed_forms::{add_log_probabilities_within, positive_sd};
use crate::posterior::normals::Normals;
use crate::posterior::preposterior::{Alternatives, Measurements, Preposterior};
use crate::posterior::pull_back::ByLines;
use crate::situation::Rows;
use crate::{Constraint, Error, Situation};

/// A constraint whose process each measurement reads.
pub(super) struct Reading<'a> {
    constraint: Constraint<'a>,
    range: RangeInclusive<f64>,
    preposterior: Preposterior<'a>,
    alternatives: Alternatives,
    /// The variance of a new reading's noise.
    noise: f64,
    /// For each scenario, the new reading's standard normal score.
    outcomes: Vec<f64>,
}

/// The beliefs after one measurement: for each scenario, one at each line.
pub(super) struct Updated {
    means: Vec<f64>,
    sds: Vec<f64>,
}

impl<'a> Reading<'a> {
    /// The readings of `constraint` at the alternatives `points`, unless it has none.
    pub(super) fn new(
        constraint: &Constraint<'a>,
        situation: &Situation<'a>,
        points: &[f64],
        scenarios: usize,
        seed: u64,
    ) -> Result<Option<Self>, Error> {
        let Some((range, noise)) = constraint.range().zip(constraint.noise()) else {
            return Ok(None);
        };
        let posterior = constraint.posterior;
        let noise = posterior.model().noise_variance(noise)?;
        let pending = Rows::values(situation.dimension(), &situation.pending_points(), noise)?;
        let draws = Normals::new(pending.len(), scenarios, seed).all();
        let preposterior =
            Preposterior::new(posterior, situation.measure(), &pending, draws, scenarios)?;
        let alternatives = preposterior.alternatives(points.to_vec())?;
        // Stratified, and shuffled so that the constraints' outcomes are independent.
        let quantile = |k: usize| normal::quantile((k as f64 + 0.5) / scenarios as f64);
        let mut outcomes: Vec<f64> = (0..scenarios).map(quantile).collect();
        Stream::new(seed).shuffle(&mut outcomes);
        let constraint = constraint.clone();
        Ok(Some(Self { constraint, range, preposterior, alternatives, noise, outcomes }))
    }

    /// The log weight of the alternative of this `index`, before the new measurement.
    pub(super) fn before(&self, scenario: usize, index: usize) -> f64 {
        self.constraint.log_weight_of(self.alternatives.belief(scenario, index))
    }

    pub(super) fn measurements(&self, points: &[f64]) -> Result<Measurements, Error> {
        self.preposterior.measurements(&self.alternatives, points, |_| Ok(self.noise))
    }

    /// The beliefs after the measurement of this `index`, at the first `lines` of the alternatives
    /// and its own point.
    pub(super) fn updated(
        &self,
        measurements: &Measurements,
        index: usize,
        lines: usize,
    ) -> Updated {
        let new = &measurements.as_alternatives;
        let slopes = &measurements.slopes[index][..lines];
        let beliefs = self.alternatives.beliefs.iter().chain([&new.beliefs[index]]).zip(slopes);
        let sds: Vec<f64> =
            beliefs.map(|(belief, slope)| positive_sd(belief.variance - slope * slope)).collect();
        let mut means = Vec::with_capacity(self.outcomes.len() * lines + 1);
        for (scenario, &outcome) in self.outcomes.iter().enumerate() {
            means.extend(self.alternatives.in_scenario(scenario));
            means.push(new.in_scenario(scenario)[index]);
            means.truncate((scenario + 1) * lines);
            add_scaled(&mut means[scenario * lines..], outcome, slopes);
        }
        Updated { means, sds: sds.repeat(self.outcomes.len()) }
    }

    /// Adds the log weight of each of the `updated` beliefs.
    pub(super) fn add_log_weights(&self, updated: &Updated, sums: &mut [f64]) {
        add_log_probabilities_within(&self.range, &updated.means, &updated.sds, sums);
    }

    /// The chain rule: adds a function's gradient in the point of a lone `measurement`, given its
    /// derivatives in the log weights.
    pub(super) fn add_gradient(
        &self,
        measurement: &Measurements,
        by_log_weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        let lines = by_log_weights.len() / self.outcomes.len();
        let Updated { means, sds } = self.updated(measurement, 0, lines);
        let mut by = ByLines::zero(self.alternatives.len(), self.outcomes.len());
        // Only the few lines of each envelope count.
        for (entry, by_log_weight) in
            by_log_weights.iter().enumerate().filter(|(_, by)| **by != 0.0)
        {
            let scenario = entry / lines;
            let line = entry % lines;
            let log_weight = self.constraint.formula(means[entry], sds[entry]);
            let by_mean = by_log_weight * log_weight.by_mean;
            let by_variance = by_log_weight * log_weight.by_sd * 0.5 / sds[entry];
            let slope = measurement.slopes[0][line];
            by.slopes[line] += by_mean * self.outcomes[scenario] - 2.0 * slope * by_variance;
            if line == self.alternatives.len() {
                by.new_means[scenario] = by_mean;
                by.new_variance += by_variance;
            }
        }
        let mut term = vec![0.0; gradient.len()];
        self.preposterior.pull_back(&self.alternatives, measurement, &by, &mut term)?;
        add_scaled(gradient, 1.0, &term);
        Ok(())
    }
}
