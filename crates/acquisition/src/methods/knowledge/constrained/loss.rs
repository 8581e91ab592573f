//! The expected loss of a recommendation, before any new measurement.

use slopewise_inner_optimizers::{Objective, Search};

use super::success::Success;
use crate::posterior::reduce::argmin;
use crate::situation::{MeasuredPoints, Task};
use crate::{Constraint, Error, Situation, TargetPosterior};

/// The best measured points, among which one that runs under every condition is sought.
const MOST_TRIED: usize = 64;

/// Turns a point's value into its expected loss, allowing for infeasibility.
#[derive(Clone, Copy)]
pub(in crate::methods::knowledge) struct Penalty {
    /// The value of an infeasible recommendation; infinite if there are no constraints.
    pub(super) poor: f64,
    pub(super) log_weight: f64,
}

impl Penalty {
    /// A number that rises with the expected loss, and keeps its slope where feasibility is remote.
    pub(in crate::methods::knowledge) fn apply(self, value: f64) -> f64 {
        if self.poor.is_infinite() {
            value
        } else {
            -self.log_weight - (self.poor - value).max(f64::MIN_POSITIVE).ln()
        }
    }
}

/// The expected loss of recommending a point now.
pub(in crate::methods::knowledge) struct Loss<'a> {
    target: &'a TargetPosterior<'a>,
    /// The constraints whose processes are measured.
    constraints: Vec<(&'a Constraint<'a>, TargetPosterior<'a>)>,
    successes: Vec<Success<'a>>,
    poor: f64,
}

impl<'a> Loss<'a> {
    pub(in crate::methods::knowledge) fn new(
        situation: &'a Situation<'a>,
        target: &'a TargetPosterior<'a>,
        measured: &MeasuredPoints<'_>,
    ) -> Result<Self, Error> {
        let mut constraints = Vec::new();
        for constraint in
            situation.constraints.iter().filter(|constraint| constraint.noise().is_some())
        {
            let process = TargetPosterior::new(constraint.posterior, situation.measure())?;
            constraints.push((constraint, process));
        }
        let poor = if situation.constraints.is_empty() {
            f64::INFINITY
        } else {
            situation.poor_value(target, measured)?
        };
        Ok(Self { target, constraints, successes: Success::all(situation)?, poor })
    }

    /// The penalty of each of `points`.
    pub(in crate::methods::knowledge) fn penalties(
        &self,
        points: &[f64],
    ) -> Result<Vec<Penalty>, Error> {
        let count = points.len() / self.target.dimension();
        let mut penalties = vec![Penalty { poor: self.poor, log_weight: 0.0 }; count];
        for (constraint, process) in &self.constraints {
            for (penalty, belief) in penalties.iter_mut().zip(process.predict_many(points)?) {
                penalty.log_weight += constraint.log_weight_of(belief);
            }
        }
        for success in &self.successes {
            for (penalty, log_weight) in penalties.iter_mut().zip(success.as_if_untried(points)?) {
                penalty.log_weight += log_weight;
            }
        }
        Ok(penalties)
    }

    /// The best of the measured points, if evaluations can fail. Next to a failing region, no
    /// untried point can rival it.
    pub(in crate::methods::knowledge) fn best_tried<'b>(
        &self,
        situation: &Situation<'_>,
        measured: &MeasuredPoints<'b>,
    ) -> Result<Option<&'b [f64]>, Error> {
        if self.successes.is_empty() {
            return Ok(None);
        }
        let inside = measured.eligible().filter(|point| situation.domain.contains(point.x));
        let tried: Vec<_> = inside.take(MOST_TRIED).collect();
        let settings: Vec<f64> = tried.iter().flat_map(|point| point.x).copied().collect();
        let mut log_weights = vec![0.0; tried.len()];
        for success in &self.successes {
            success.add_for_settings(&settings, &mut log_weights)?;
        }
        let losses = tried
            .iter()
            .zip(log_weights)
            .map(|(point, log_weight)| Penalty { poor: self.poor, log_weight }.apply(point.mean));
        Ok(tried.get(argmin(&losses.collect::<Vec<_>>())).map(|point| point.x))
    }

    /// The point of the domain with the least expected loss. The `hints` are already screened.
    pub(in crate::methods::knowledge) fn best_recommendation(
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
