//! What the evaluations of a case return.

use std::f64::consts::PI;

use slopewise::optimizers::Stream;
use slopewise::{Derivatives, Outcome, Params, Study, Trial};

use super::case::{Case, Sought};
use super::random::stream_for;

/// The name of the constraint.
pub(super) const COST: &str = "price";
/// The name of the hidden outcome that decides where evaluations fail.
pub(super) const RISK: &str = "risk";
/// The name of the environment's condition.
pub(super) const WIND: &str = "wind";
/// The mean of each distribution that the wind is given.
pub(super) const MEAN_WIND: f64 = 3.0;
/// The name of the fidelity.
pub(super) const GRID: &str = "grid";
/// The fidelity's target.
pub(super) const FINEST_GRID: f64 = 8.0;

/// What an inactive parameter adds to a height, so that a branch is neither best nor worst.
const INACTIVE_RISE: f64 = 0.1;
/// A central difference's step, as a share of the range. It leaves about ten right digits.
const DIFFERENCE_STEP: f64 = 1e-5;

impl Case {
    /// A smooth bowl between 0 and 1, whose centre and steepness depend on the seed and the outcome.
    pub(super) fn height(&self, outcome: &str, point: &Params) -> f64 {
        let mut stream = stream_for(self.seed, outcome);
        let mut total = 0.0;
        for parameter in &self.parameters {
            let centre = stream.uniform();
            let steepness = 0.1_f64.powf(stream.uniform());
            let rise = point.get(&parameter.name).map_or(INACTIVE_RISE, |value| {
                let offset = parameter.share(value) - centre;
                let angle = if parameter.periodic { PI * offset } else { PI * offset / 2.0 };
                angle.sin().powi(2)
            });
            total += steepness * rise;
        }
        total / self.parameters.len() as f64
    }

    /// The height below which about this `share` of the space lies.
    pub(super) fn quantile(&self, outcome: &str, share: f64, stream: &mut Stream) -> f64 {
        const SAMPLES: usize = 40;
        let height = |_| self.height(outcome, &self.draw(&Params::new(), stream));
        let mut heights: Vec<f64> = (0..SAMPLES).map(height).collect();
        heights.sort_by(f64::total_cmp);
        heights[(share * SAMPLES as f64) as usize]
    }

    /// What is minimized of each objective at `point`: on average, at full fidelity, without noise.
    pub(super) fn losses(&self, point: &Params) -> Vec<f64> {
        let loss = |sought: &Sought| {
            (self.height(&sought.name, point) - sought.matched.unwrap_or(0.0)).abs()
        };
        self.objectives.iter().map(loss).collect()
    }

    /// An objective's value without noise. It is linear in the wind, so its average is at the mean wind.
    fn value(&self, sought: &Sought, point: &Params) -> f64 {
        let gust = point.real(WIND).map_or(0.0, |wind| wind - MEAN_WIND);
        let coarseness = point.real(GRID).map_or(0.0, |grid| 1.0 - grid / FINEST_GRID);
        let distortion = 1.0 + 0.05 * gust + 0.1 * coarseness;
        sought.sign * self.scale * self.height(&sought.name, point) * distortion
    }

    /// An objective's partial derivative in the variable `name`, if that is active.
    fn partial(&self, sought: &Sought, point: &Params, name: &str) -> Option<f64> {
        let number = point.real(name).ok()?;
        let variable = self.variables().find(|variable| variable.name == name)?;
        let step = match variable.range {
            slopewise::Range::Real(low, high) => DIFFERENCE_STEP * (high - low),
            _ => DIFFERENCE_STEP * number,
        };
        let moved = |by: f64| self.value(sought, &point.clone().with(name, number + by));
        Some((moved(step) - moved(-step)) / (2.0 * step))
    }

    /// Runs a trial, and reports all that the study expects of it.
    pub(super) fn evaluate(&self, study: &Study, trial: &Trial, stream: &mut Stream) -> Outcome {
        let point = trial.params();
        if self.max_risk.is_some_and(|max_risk| self.height(RISK, point) > max_risk) {
            return Outcome::failed("the rig broke");
        }
        let mut error = || self.noise * stream.normal();
        let mut numbers = Vec::new();
        for sought in &self.objectives {
            let objective = &sought.name;
            numbers.push((objective.clone(), self.value(sought, point) + self.scale * error()));
            let mut partial = |name| Some(self.partial(sought, point, name)? * (1.0 + error()));
            if let Some(direction) = trial.direction() {
                let terms = direction.iter().zip(direction.reals());
                let slope = terms.filter_map(|((name, _), entry)| Some(entry * partial(name)?));
                numbers.push((format!("trial.slope.{objective}"), slope.sum()));
            } else if *study.derivatives() != Derivatives::None {
                for name in study.partial_names() {
                    let key = format!("grad.{objective}.{name}");
                    numbers.extend(partial(name).map(|partial| (key, partial)));
                }
            }
        }
        if self.max_cost.is_some() {
            numbers.push((COST.into(), self.scale * (self.height(COST, point) + error())));
            if self.noise > 0.0 && trial.id().is_multiple_of(2) {
                numbers.push((format!("trial.noise.{COST}"), self.scale * self.noise));
            }
        }
        Outcome::values(numbers)
    }
}
