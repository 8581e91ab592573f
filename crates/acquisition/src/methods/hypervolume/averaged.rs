//! Where a trial is not itself the answer: first the point whose averages promise most, and then
//! the trailing coordinates that tell most about those averages.

use std::sync::OnceLock;

use slopewise_inner_optimizers::{Domain, Search};

use super::Aim;
use crate::posterior::conditional::{ByGiven, Conditional};
use crate::posterior::preposterior::{Alternatives, Preposterior};
use crate::search::point::Effort;
use crate::situation::Task;
use crate::{Batch, Constraint, Error, Score, Situation, TargetPosterior};

/// The search for the trailing coordinates, which are few.
const TRAILING_SAMPLES: usize = 64;
const TRAILING_STARTS: usize = 2;
const TRAILING_ITERATIONS: usize = 20;

/// The next measurement, for a `score` of the domain's axes alone.
pub(super) fn next_measurement(
    objectives: &[Aim<'_>],
    situation: &Situation<'_>,
    score: &dyn Score,
    effort: Effort,
    hints: &[f64],
) -> Result<Vec<f64>, Error> {
    let weighted = OnAverage::new(score, situation)?;
    // Points at which every measurement is ruled out.
    let mut spent = Vec::new();
    loop {
        let seed = situation.random_seed();
        let mut leading =
            Situation::sampled(situation.posteriors, situation.domain.clone()).seed(seed);
        if !spent.is_empty() {
            leading = leading.without_repeats(&spent);
        }
        let x = effort.search(&weighted, &leading, &[], hints.to_vec())?.swap_remove(0).x;
        match completed(objectives, situation, &x)? {
            Some(measurement) => return Ok(measurement),
            None => spent.extend(x),
        }
    }
}

/// `x` followed by the allowed coordinates that remove the greatest share of its averages'
/// variances for their cost, if any are allowed.
fn completed(
    objectives: &[Aim<'_>],
    situation: &Situation<'_>,
    x: &[f64],
) -> Result<Option<Vec<f64>>, Error> {
    let Some(average) = &situation.average else { return Ok(Some(x.to_vec())) };
    let mut averages = Vec::new();
    for objective in objectives {
        let mut modelled = objective.situation.clone();
        modelled.pending.clone_from(&situation.pending);
        for posterior in modelled.posteriors {
            let pending = modelled.rows(posterior.model(), &Batch::default())?;
            let draws = vec![0.0; pending.len()];
            let preposterior =
                Preposterior::new(posterior, modelled.measure(), &pending, draws, 1)?;
            let at_x = preposterior.alternatives(x.to_vec())?;
            averages.push(Average { situation: &objective.situation, preposterior, at_x });
        }
    }
    let measurable = situation.measurable()?;
    let reduction_per_cost = |point: &[f64]| -> Result<f64, Error> {
        let shares = averages.iter().map(|average| average.share_removed(point));
        Ok(shares.sum::<Result<f64, _>>()? / situation.cost_at(point)?)
    };
    let failure = OnceLock::new();
    let loss = |w: &[f64]| {
        let point = [x, w].concat();
        if !situation.allows_last(&measurable, &point) {
            return 1.0;
        }
        -reduction_per_cost(&point).map_err(|error| failure.set(error)).unwrap_or(0.0)
    };
    let found = Search::new(situation.task_seed(Task::Starts))
        .samples(TRAILING_SAMPLES)
        .starts(TRAILING_STARTS)
        .max_iterations(TRAILING_ITERATIONS)
        .minimize(&loss, &Domain::new(average.axes.clone())?)?;
    if let Some(error) = failure.into_inner() {
        return Err(error);
    }
    Ok((found[0].value <= 0.0).then(|| [x, &found[0].x].concat()))
}

/// One objective's average at a point, once the pending measurements are in.
struct Average<'a> {
    situation: &'a Situation<'a>,
    preposterior: Preposterior<'a>,
    at_x: Alternatives,
}

impl Average<'_> {
    /// The share of the average's variance that a value at `point` would remove, over the objective's
    /// number of samples.
    fn share_removed(&self, point: &[f64]) -> Result<f64, Error> {
        let model = self.preposterior.belief.posterior.model();
        let noise = |x: &[f64]| self.situation.noise_variance(model, x);
        let removed =
            self.preposterior.measurements(&self.at_x, point, noise)?.slopes[0][0].powi(2);
        let variance = self.at_x.beliefs[0].variance.max(removed).max(f64::MIN_POSITIVE);
        Ok(removed / variance / self.situation.posteriors.len() as f64)
    }
}

/// A log score, weighted by the constraints as they hold on average.
struct OnAverage<'a> {
    score: &'a dyn Score,
    constraints: Vec<(&'a Constraint<'a>, Conditional<'a>)>,
}

impl<'a> OnAverage<'a> {
    fn new(score: &'a dyn Score, situation: &'a Situation<'a>) -> Result<Self, Error> {
        let mut constraints = Vec::new();
        for constraint in &situation.constraints {
            let average = TargetPosterior::new(constraint.posterior, situation.measure())?;
            constraints.push((constraint, Conditional::new(average)));
        }
        Ok(Self { score, constraints })
    }

    fn add_log_weights(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        for (constraint, average) in &self.constraints {
            let given = average.at(points)?;
            for (index, out) in out.iter_mut().enumerate() {
                *out += constraint.formula(given.mean(index, &[]), given.sds[index]).value;
            }
        }
        Ok(())
    }
}

impl Score for OnAverage<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        let mut value = [self.score.value(x)?];
        self.add_log_weights(x, &mut value).map(|()| value[0])
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        let Some(mut value) = self.score.value_and_gradient(x, gradient)? else { return Ok(None) };
        for (constraint, average) in &self.constraints {
            let given = average.at(x)?;
            let weight = constraint.formula(given.mean(0, &[]), given.sds[0]);
            let by = ByGiven { mean: weight.by_mean, sd: weight.by_sd, loadings: Vec::new() };
            average.add_gradient(x, &given, by, gradient)?;
            value += weight.value;
        }
        Ok(Some(value))
    }

    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.score.values(points, out)?;
        self.add_log_weights(points, out)
    }

    fn is_log(&self) -> bool {
        true
    }
}
