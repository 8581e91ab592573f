//! The knowledge gradient under constraints.
//!
//! A recommendation counts with its value if it is feasible, and with a poor value otherwise. The
//! best one is then likely feasible, and a measurement gains by what it teaches about either.
//!
//! A point that has given a value is known not to fail, and so is the new measurement if it gives
//! one. Otherwise only points far from the edge of a failing region could ever be recommended.

use slopewise_gp_core::Belief;
use slopewise_inner_optimizers::{Objective, Search};
use slopewise_numerics::normal;
use slopewise_numerics::random::{Stream, derive_seed};

use super::envelope::Envelope;
use crate::posterior::normals::Normals;
use crate::posterior::preposterior::{Alternatives, Measurements, Preposterior};
use crate::posterior::reduce::{argmin, log_sum_exp};
use crate::situation::{MeasuredPoints, Rows, Task};
use crate::{Constraint, Error, Situation, TargetPosterior};

/// Turns a point's value into its expected loss, allowing for infeasibility.
#[derive(Clone, Copy)]
pub(super) struct Penalty {
    /// The value of an infeasible recommendation; infinite if there are no constraints.
    poor: f64,
    log_weight: f64,
}

impl Penalty {
    /// A number that rises with the expected loss, and keeps its slope where feasibility is remote.
    pub(super) fn apply(self, value: f64) -> f64 {
        if self.poor.is_infinite() {
            value
        } else {
            -self.log_weight - (self.poor - value).max(f64::MIN_POSITIVE).ln()
        }
    }
}

/// The expected loss of recommending a point now.
pub(super) struct Loss<'a> {
    target: &'a TargetPosterior<'a>,
    constraints: Vec<(&'a Constraint<'a>, TargetPosterior<'a>)>,
    poor: f64,
}

impl<'a> Loss<'a> {
    pub(super) fn new(
        situation: &'a Situation<'a>,
        target: &'a TargetPosterior<'a>,
        measured: &MeasuredPoints<'_>,
    ) -> Result<Self, Error> {
        let mut constraints = Vec::new();
        for constraint in &situation.constraints {
            let process = TargetPosterior::new(constraint.posterior, situation.measure())?;
            constraints.push((constraint, process));
        }
        let poor = if constraints.is_empty() {
            f64::INFINITY
        } else {
            situation.poor_value(target, measured)?
        };
        Ok(Self { target, constraints, poor })
    }

    /// The penalty of each of `points`.
    pub(super) fn penalties(&self, points: &[f64]) -> Result<Vec<Penalty>, Error> {
        let count = points.len() / self.target.dimension();
        let mut penalties = vec![Penalty { poor: self.poor, log_weight: 0.0 }; count];
        for (constraint, process) in &self.constraints {
            for (penalty, belief) in penalties.iter_mut().zip(process.predict_many(points)?) {
                penalty.log_weight += constraint.log_weight_of(belief);
            }
        }
        Ok(penalties)
    }

    /// The point of the domain with the least expected loss. The `hints` are already screened.
    pub(super) fn best_recommendation(
        &self,
        situation: &Situation<'_>,
        hints: Vec<f64>,
    ) -> Result<Vec<f64>, Error> {
        let search = Search::new(situation.task_seed(Task::Candidates)).samples(64).starts(2);
        let found = search.hints(hints).minimize(self, &situation.domain)?;
        found.into_iter().next().map(|minimum| minimum.x).ok_or(Error::Exhausted)
    }
}

impl Objective for Loss<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        // The same points have passed these calls in the screening, which reports their errors.
        let loss = || Ok::<_, Error>(self.penalties(x)?[0].apply(self.target.means(x)?[0]));
        loss().unwrap_or(f64::NAN)
    }
}

/// What the constraints may look like at the alternatives, in each scenario.
pub(super) struct Feasibility<'a> {
    parts: Vec<Part<'a>>,
    poor: f64,
    /// For each scenario, the log weight of each alternative before the new measurement.
    before: Vec<Vec<f64>>,
}

/// One constraint's part of the [`Feasibility`].
struct Part<'a> {
    constraint: Constraint<'a>,
    preposterior: Preposterior<'a>,
    alternatives: Alternatives,
    /// The variance of a new measurement's noise; none if it does not measure this process.
    noise: Option<f64>,
    /// For each alternative, whether the constraint is known to hold there.
    known_to_hold: Vec<bool>,
    /// For each scenario, the new measurement's standard normal score.
    outcomes: Vec<f64>,
}

/// [`Feasibility`] once each of some points is measured.
pub(super) struct After<'a> {
    feasibility: &'a Feasibility<'a>,
    /// The new measurements, as each constraint's process sees them.
    measurements: Vec<Measurements>,
}

impl<'a> Part<'a> {
    fn new(
        constraint: &Constraint<'a>,
        situation: &Situation<'a>,
        points: &[f64],
        scenarios: usize,
        seed: u64,
    ) -> Result<Self, Error> {
        let posterior = constraint.posterior;
        let noise =
            constraint.noise().map(|noise| posterior.model().noise_variance(noise)).transpose()?;
        let pending = if noise.is_some() { situation.pending_points() } else { Vec::new() };
        let pending = Rows::values(situation.dimension(), &pending, noise.unwrap_or(0.0))?;
        let draws = Normals::new(pending.len(), scenarios, seed).all();
        let preposterior =
            Preposterior::new(posterior, situation.measure(), &pending, draws, scenarios)?;
        let alternatives = preposterior.alternatives(points.to_vec())?;
        // Stratified, and shuffled so that the constraints' outcomes are independent.
        let quantile = |k: usize| normal::quantile((k as f64 + 0.5) / scenarios as f64);
        let mut outcomes: Vec<f64> = (0..scenarios).map(quantile).collect();
        Stream::new(seed).shuffle(&mut outcomes);
        let dimension = situation.domain.dimension();
        let tried = situation.posteriors[0].observations().functionals().points();
        let has_value =
            |x: &[f64]| tried.chunks(situation.dimension()).any(|old| old[..dimension] == *x);
        let known_to_hold =
            points.chunks(dimension).map(|x| noise.is_none() && has_value(x)).collect();
        Ok(Self {
            constraint: constraint.clone(),
            preposterior,
            alternatives,
            noise,
            known_to_hold,
            outcomes,
        })
    }
}

impl<'a> Feasibility<'a> {
    pub(super) fn new(
        situation: &Situation<'a>,
        target: &TargetPosterior<'_>,
        points: &[f64],
        scenarios: usize,
    ) -> Result<Self, Error> {
        let mut parts = Vec::new();
        for (i, constraint) in situation.constraints.iter().enumerate() {
            let seed = derive_seed(situation.task_seed(Task::Fantasies), i as u64);
            parts.push(Part::new(constraint, situation, points, scenarios, seed)?);
        }
        let log_weights = |scenario: usize| {
            let log_weight = |i: usize| -> f64 {
                let of = |part: &Part<'_>| {
                    part.constraint.log_weight_of(part.alternatives.belief(scenario, i))
                };
                parts.iter().filter(|part| !part.known_to_hold[i]).map(of).sum()
            };
            (0..points.len() / target.dimension()).map(log_weight).collect()
        };
        let before = (0..scenarios).map(log_weights).collect();
        let poor = situation.poor_value(target, &situation.measured_points(target)?)?;
        Ok(Self { parts, poor, before })
    }

    pub(super) fn after(&self, points: &[f64]) -> Result<After<'_>, Error> {
        let measure = |part: &Part<'_>| {
            let noise = part.noise.unwrap_or(f64::INFINITY);
            part.preposterior.measurements(&part.alternatives, points, |_| Ok(noise))
        };
        let measurements = self.parts.iter().map(measure).collect::<Result<_, _>>()?;
        Ok(After { feasibility: self, measurements })
    }
}

impl After<'_> {
    /// The log of how much better the best recommendation after the measurement of this `index` is
    /// than the present one, both judged after it. `means` and `slopes` are the objective's lines,
    /// the measurement's own last.
    pub(super) fn log_gain(
        &self,
        index: usize,
        scenario: usize,
        means: &mut [f64],
        slopes: &[f64],
        envelope: &mut Envelope,
    ) -> f64 {
        let poor = self.feasibility.poor;
        let before = self.feasibility.before[scenario].iter().zip(&*means);
        let losses = before.map(|(&log_weight, &mean)| Penalty { poor, log_weight }.apply(mean));
        let present = argmin(&losses.collect::<Vec<_>>());
        // Scaled by their sum, since all may underflow while nothing is feasible yet.
        let mut weights = self.log_weights(index, scenario, means.len());
        let log_scale = log_sum_exp(&mut weights);
        for (mean, weight) in means.iter_mut().zip(&weights) {
            *mean = weight * (*mean - poor);
        }
        let mut weighted_slopes = weights;
        for (weighted, slope) in weighted_slopes.iter_mut().zip(slopes) {
            *weighted *= slope;
        }
        let from_constraints = (means[present] - means[argmin(means)]).ln();
        let from_objective = envelope.log_gain(means, &weighted_slopes);
        log_scale + log_sum_exp(&mut [from_constraints, from_objective])
    }

    /// The log weight of each of the first `lines` alternatives after the measurement of this
    /// `index`.
    fn log_weights(&self, index: usize, scenario: usize, lines: usize) -> Vec<f64> {
        let mut log_weights = vec![0.0; lines];
        for (part, measurements) in self.feasibility.parts.iter().zip(&self.measurements) {
            let others =
                (0..part.alternatives.len()).map(|i| part.alternatives.belief(scenario, i));
            let beliefs = others.chain([measurements.as_alternatives.belief(scenario, index)]);
            let lines = beliefs.zip(&measurements.slopes[index]);
            let known_to_hold = part.known_to_hold.iter().copied().chain([part.noise.is_none()]);
            for ((log_weight, (belief, slope)), known_to_hold) in
                log_weights.iter_mut().zip(lines).zip(known_to_hold)
            {
                if known_to_hold {
                    continue;
                }
                let mean = belief.mean + slope * part.outcomes[scenario];
                let variance = (belief.variance - slope * slope).max(0.0);
                *log_weight += part.constraint.log_weight_of(Belief::new(mean, variance));
            }
        }
        log_weights
    }
}
