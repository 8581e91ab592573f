//! The maximization of a score over a situation's domain.

use std::sync::OnceLock;

use slopewise_gp_core::linalg::add_scaled;
use slopewise_inner_optimizers::{Domain, Minimum, Objective, Search};

use crate::situation::{Task, is_clone, same_point};
use crate::{Constraint, Error, Pointwise, Score, Situation, TargetPosterior};

/// The point at which `score` is highest, among those that the situation allows.
///
/// A score that [is a log](Score::is_log) is weighted by the constraints and divided by the cost.
/// Any other is lowered by the constraints' log weights, in units of the prior's standard deviation,
/// and cannot take a cost.
/// Pending measurements are the score's business: see [`Sequential`](crate::Sequential).
pub fn maximize(score: &dyn Score, situation: &Situation<'_>) -> Result<Vec<f64>, Error> {
    situation.check()?;
    let target = TargetPosterior::new(&situation.posteriors[0], situation.measure())?;
    let landmarks = situation.landmarks(&target)?;
    let centres: Vec<&[f64]> = landmarks.iter().map(|mark| mark.x).collect();
    let hints = situation.hints(&centres, &situation.measurable()?, 192)?;
    Ok(Effort::THOROUGH.search(score, situation, &situation.constraints, hints)?.swap_remove(0).x)
}

/// How hard to search.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    pub(crate) samples: usize,
    pub(crate) starts: usize,
    pub(crate) iterations: usize,
}

impl Effort {
    pub(crate) const THOROUGH: Self = Self { samples: 768, starts: 6, iterations: 50 };

    /// Distinct maxima, best first, with their values negated. There is at least one.
    pub(crate) fn search(
        self,
        score: &dyn Score,
        situation: &Situation<'_>,
        constraints: &[Constraint<'_>],
        hints: Vec<f64>,
    ) -> Result<Vec<Minimum>, Error> {
        let domain = situation.measurable()?;
        if situation.cost.is_some() && !score.is_log() {
            let message = "only a score that is the log of a worth can be weighed against a cost";
            return Err(Error::Unsupported(message.into()));
        }
        let objective = Negated {
            score,
            situation,
            domain: &domain,
            weights: constraints.iter().map(Constraint::log_weight).collect(),
            weight_scale: if score.is_log() {
                1.0
            } else {
                situation.prior_sd(&situation.posteriors[0])
            },
            failure: OnceLock::new(),
        };
        let search = Search::new(situation.task_seed(Task::Search))
            .samples(self.samples)
            .starts(self.starts);
        let mut search = search.max_iterations(self.iterations).hints(hints);
        if let Some(excluded) = &situation.excluded {
            search = search
                .exclude([excluded, &situation.pending_points()[..]].concat(), same_point(&domain));
        }
        let found = search.minimize(&objective, &domain);
        match objective.failure.into_inner() {
            Some(error) => Err(error),
            None => Some(found?).filter(|found| !found.is_empty()).ok_or(Error::Exhausted),
        }
    }
}

/// A weighted score as something to minimize.
struct Negated<'a> {
    score: &'a dyn Score,
    situation: &'a Situation<'a>,
    domain: &'a Domain,
    weights: Vec<Pointwise<'a>>,
    weight_scale: f64,
    /// The optimizers know no errors, so the first waits here.
    failure: OnceLock<Error>,
}

impl Negated<'_> {
    fn keep<T>(&self, result: Result<T, Error>) -> Option<T> {
        result.map_err(|error| self.failure.set(error)).ok()
    }

    /// What to minimize, given the weighted score.
    fn finish(&self, x: &[f64], value: f64) -> Result<f64, Error> {
        let Situation { pending, excluded, .. } = self.situation;
        // A worth of zero is still a point that can be proposed, and beats a clone.
        let least = f64::MIN / 4.0;
        if excluded.is_some() && pending.iter().any(|(other, _)| is_clone(self.domain, x, other)) {
            return Ok(-2.0 * least);
        }
        Ok(self.situation.cost_at(x)?.ln() - if value < least { least } else { value })
    }

    fn try_value(&self, x: &[f64]) -> Result<f64, Error> {
        let log_weight =
            self.weights.iter().map(|weight| weight.value(x)).sum::<Result<f64, _>>()?;
        self.finish(x, self.score.value(x)? + self.weight_scale * log_weight)
    }

    fn try_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        let Some(mut value) = self.score.value_and_gradient(x, gradient)? else { return Ok(None) };
        for weight in &self.weights {
            let mut term = vec![0.0; x.len()];
            value += self.weight_scale * weight.value_and_gradient(x, &mut term)?.unwrap_or(0.0);
            add_scaled(gradient, self.weight_scale, &term);
        }
        if self.situation.cost.is_some() {
            self.situation.add_difference(
                |x| self.situation.cost_at(x).map(f64::ln),
                x,
                -1.0,
                gradient,
            )?;
        }
        gradient.iter_mut().for_each(|partial| *partial = -*partial);
        self.finish(x, value).map(Some)
    }

    fn try_values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.score.values(points, out)?;
        for weight in &self.weights {
            let mut term = vec![0.0; out.len()];
            weight.values(points, &mut term)?;
            add_scaled(out, self.weight_scale, &term);
        }
        points
            .chunks(self.domain.dimension())
            .zip(out)
            .try_for_each(|(x, out)| self.finish(x, *out).map(|value| *out = value))
    }
}

impl Objective for Negated<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.keep(self.try_value(x)).unwrap_or(f64::NAN)
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        self.keep(self.try_gradient(x, gradient)).unwrap_or(Some(f64::NAN))
    }

    fn values(&self, points: &[f64], out: &mut [f64]) {
        if self.keep(self.try_values(points, out)).is_none() {
            out.fill(f64::NAN);
        }
    }
}
