//! The knowledge gradient under constraints.
//!
//! A recommendation counts with its value if it is feasible, and with a poor value otherwise. The
//! best one is then likely feasible, and a measurement gains by what it teaches about either.
//!
//! The objective's outcome moves each alternative's mean along a line, and the measurement's own
//! point may add a last one. The constraints' outcomes are drawn in scenarios, and give each line
//! a weight.

mod loss;
mod reading;
mod success;

use slopewise_numerics::random::derive_seed;

use super::envelope::{Envelope, LineGradient};
use crate::posterior::preposterior::{Alternatives, Measurements};
use crate::posterior::reduce::{argmin, log_sum_exp, scale_exponentials};
use crate::situation::Task;
use crate::{Error, Situation, TargetPosterior};
pub(super) use loss::{Loss, Penalty};
use reading::Reading;
use success::Success;

/// What the constraints may look like at the alternatives, in each scenario.
pub(super) struct Feasibility<'a> {
    readings: Vec<Reading<'a>>,
    successes: Vec<Success<'a>>,
    poor: f64,
    /// The log weight that failures give each alternative, which no measurement changes.
    of_failures: Vec<f64>,
    /// For each scenario, the best alternative before the new measurement.
    present: Vec<usize>,
}

/// [`Feasibility`] once each of some points is measured.
pub(super) struct After<'a> {
    feasibility: &'a Feasibility<'a>,
    points: Vec<&'a [f64]>,
    /// The new measurements, as each read constraint's process sees them.
    measurements: Vec<Measurements>,
}

/// The objective's lines in one scenario, and the log of each one's weight.
pub(super) struct Lines<'a> {
    pub(super) intercepts: &'a [f64],
    pub(super) slopes: &'a [f64],
    pub(super) log_weights: &'a [f64],
}

/// The buffers of [`Feasibility::log_gain`], which keep what its gradient needs.
#[derive(Default)]
pub(super) struct Weighted {
    /// The weights, over the greatest: all may underflow while nothing is feasible yet.
    weights: Vec<f64>,
    intercepts: Vec<f64>,
    slopes: Vec<f64>,
    envelope: Envelope,
    /// The present best line, and the one that is best once only the constraints have been read.
    rivals: [usize; 2],
    /// The shares of the gain that come from the constraints and from the objective.
    shares: [f64; 2],
}

impl<'a> Feasibility<'a> {
    /// The feasibility of the objective's `alternatives`.
    pub(super) fn new(
        situation: &Situation<'a>,
        target: &TargetPosterior<'_>,
        alternatives: &Alternatives,
        scenarios: usize,
    ) -> Result<Self, Error> {
        let mut readings = Vec::new();
        for (i, constraint) in situation.constraints.iter().enumerate() {
            let seed = derive_seed(situation.task_seed(Task::Fantasies), i as u64);
            readings.extend(Reading::new(
                constraint,
                situation,
                &alternatives.points,
                scenarios,
                seed,
            )?);
        }
        let successes = Success::all(situation)?;
        let mut of_failures = vec![0.0; alternatives.len()];
        for success in &successes {
            success.add_for_settings(&alternatives.points, &mut of_failures)?;
        }
        let poor = situation.poor_value(target, &situation.measured_points(target)?)?;
        let best_in = |scenario: usize| {
            let loss = |(i, &mean): (usize, &f64)| {
                let of_readings: f64 =
                    readings.iter().map(|reading| reading.before(scenario, i)).sum();
                Penalty { poor, log_weight: of_readings + of_failures[i] }.apply(mean)
            };
            argmin(
                &alternatives
                    .in_scenario(scenario)
                    .iter()
                    .enumerate()
                    .map(loss)
                    .collect::<Vec<_>>(),
            )
        };
        let present = (0..scenarios).map(best_in).collect();
        Ok(Self { readings, successes, poor, of_failures, present })
    }

    pub(super) fn after<'b>(&'b self, measurements: &'b Measurements) -> Result<After<'b>, Error> {
        let rows = &measurements.rows;
        let read = self.readings.iter().map(|reading| reading.measurements(rows.points()));
        Ok(After {
            feasibility: self,
            points: rows.points().chunks(rows.dimension()).collect(),
            measurements: read.collect::<Result<_, _>>()?,
        })
    }

    /// The log of how much better the best recommendation after a measurement is than the present
    /// one, both judged after it.
    pub(super) fn log_gain(
        &self,
        scenario: usize,
        lines: &Lines<'_>,
        buffers: &mut Weighted,
    ) -> f64 {
        let Weighted { weights, intercepts, slopes, envelope, rivals, shares } = buffers;
        lines.log_weights.clone_into(weights);
        let log_scale = scale_exponentials(weights);
        intercepts.clear();
        intercepts.extend(
            weights.iter().zip(lines.intercepts).map(|(weight, mean)| weight * (mean - self.poor)),
        );
        slopes.clear();
        slopes.extend(weights.iter().zip(lines.slopes).map(|(weight, slope)| weight * slope));
        *rivals = [self.present[scenario], argmin(intercepts)];
        let from_constraints = (intercepts[rivals[0]] - intercepts[rivals[1]]).ln();
        *shares = [from_constraints, envelope.log_gain(intercepts, slopes)];
        log_scale + log_sum_exp(shares)
    }
}

impl Weighted {
    /// Writes the derivatives of the last [log gain](Feasibility::log_gain), in slices of zeros.
    pub(super) fn write_gradient(&self, by_line: LineGradient<'_>, by_log_weight: &mut [f64]) {
        let LineGradient { by_intercept, by_slope } = by_line;
        let [of_constraints, of_objective] = self.shares;
        if of_objective > 0.0 {
            self.envelope.add_gradient(of_objective, by_intercept, by_slope);
        }
        if of_constraints > 0.0 {
            let [present, best] = self.rivals;
            let by_gap = of_constraints / (self.intercepts[present] - self.intercepts[best]);
            by_intercept[present] += by_gap;
            by_intercept[best] -= by_gap;
        }
        for (i, weight) in self.weights.iter().enumerate() {
            by_log_weight[i] = by_intercept[i] * self.intercepts[i] + by_slope[i] * self.slopes[i];
            by_intercept[i] *= weight;
            by_slope[i] *= weight;
        }
    }
}

impl After<'_> {
    /// For each scenario, the log weight of each of the first `lines` lines after the measurement
    /// of this `index`.
    pub(super) fn log_weights(&self, index: usize, lines: usize) -> Result<Vec<f64>, Error> {
        let Feasibility { readings, successes, of_failures, present, .. } = self.feasibility;
        let of_new = successes.iter().map(|success| success.once_run(self.points[index]));
        let of_failures = [&of_failures[..], &[of_new.sum::<Result<f64, _>>()?]].concat();
        let mut log_weights = of_failures[..lines].repeat(present.len());
        for (reading, measurements) in readings.iter().zip(&self.measurements) {
            reading.add_log_weights(&reading.updated(measurements, index, lines), &mut log_weights);
        }
        Ok(log_weights)
    }

    /// The chain rule: adds a function's gradient in the point of a lone measurement, given its
    /// derivatives in the [log weights](Self::log_weights).
    pub(super) fn add_gradient(
        &self,
        by_log_weights: &[f64],
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        let Feasibility { readings, successes, of_failures, present, .. } = self.feasibility;
        for (reading, measurement) in readings.iter().zip(&self.measurements) {
            reading.add_gradient(measurement, by_log_weights, gradient)?;
        }
        let scenarios = by_log_weights.chunks(by_log_weights.len() / present.len());
        let by_new: f64 = scenarios.filter_map(|by| by.get(of_failures.len())).sum();
        for success in successes.iter().filter(|_| by_new != 0.0) {
            success.add_gradient(self.points[0], by_new, gradient)?;
        }
        Ok(())
    }
}
