//! The maximization of a score over a situation's domain.

use std::sync::OnceLock;

use slopewise_inner_optimizers::{Domain, Minimum, Objective, Search};

use crate::situation::{Task, is_clone, same_point};
use crate::{Constraint, Error, Score, Situation, TargetPosterior, WeightedScore};

/// The loss of a point whose acquisition value is zero. It is finite, since such a point can still
/// be proposed.
const ZERO_VALUE_LOSS: f64 = f64::MAX / 4.0;
/// The loss of a clone of a pending point, or of one that a filter rules out, which is worse than
/// that of a zero acquisition value.
const RULED_OUT: f64 = f64::MAX / 2.0;

/// The point at which `score` is highest, among those that the situation allows.
///
/// The constraints and the cost are weighed in, as [`WeightedScore`] describes.
/// Pending measurements are the score's business: see [`Sequential`](crate::Sequential).
pub fn maximize(score: &dyn Score, situation: &Situation<'_>) -> Result<Vec<f64>, Error> {
    situation.check()?;
    let target = TargetPosterior::new(&situation.posteriors[0], situation.measure())?;
    let measured = situation.measured_points(&target)?;
    let hints =
        situation.hints(&measured.ranked(), &situation.measurable()?, Effort::THOROUGH_HINTS)?;
    Ok(Effort::THOROUGH.search(score, situation, &situation.constraints, hints)?.swap_remove(0).x)
}

/// How hard to search.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// Space-filling points that are screened.
    pub(crate) samples: usize,
    /// How many of the best are climbed, and for how many iterations.
    pub(crate) starts: usize,
    pub(crate) iterations: usize,
}

impl Effort {
    pub(crate) const THOROUGH: Self = Self { samples: 768, starts: 6, iterations: 50 };
    /// The points near the best measured ones that a thorough search screens as well.
    pub(crate) const THOROUGH_HINTS: usize = 192;

    /// Distinct maxima, best first, with their values negated. There is at least one.
    pub(crate) fn search(
        self,
        score: &dyn Score,
        situation: &Situation<'_>,
        constraints: &[Constraint<'_>],
        hints: Vec<f64>,
    ) -> Result<Vec<Minimum>, Error> {
        let domain = situation.measurable()?;
        let score = WeightedScore::with_constraints(score, situation, constraints)?;
        let loss = Loss { score, situation, domain: &domain, failure: OnceLock::new() };
        let mut search = Search::new(situation.task_seed(Task::Search))
            .samples(self.samples)
            .starts(self.starts)
            .max_iterations(self.iterations)
            .hints(hints);
        if let Some(excluded) = &situation.excluded {
            let taken = [excluded, &situation.pending_points()[..]].concat();
            search = search.exclude(taken, same_point(&domain));
        }
        let found = search.minimize(&loss, &domain);
        if let Some(error) = loss.failure.into_inner() {
            return Err(error);
        }
        let found = found?;
        if found.is_empty() { Err(Error::Exhausted) } else { Ok(found) }
    }
}

/// A weighted score as something to minimize.
struct Loss<'a> {
    score: WeightedScore<'a>,
    situation: &'a Situation<'a>,
    domain: &'a Domain,
    /// The first error of the score. The optimizers know no errors, so the first waits here.
    failure: OnceLock<Error>,
}

impl Loss<'_> {
    fn keep<T>(&self, result: Result<T, Error>) -> Option<T> {
        result.map_err(|error| self.failure.set(error)).ok()
    }

    fn of(&self, x: &[f64], score: f64) -> f64 {
        let Situation { pending, excluded, .. } = self.situation;
        let is_cloned =
            excluded.is_some() && pending.iter().any(|other| is_clone(self.domain, x, &other.x));
        if is_cloned || !self.situation.passes_filters(x) {
            RULED_OUT
        } else if -score > ZERO_VALUE_LOSS {
            ZERO_VALUE_LOSS
        } else {
            -score
        }
    }
}

impl Objective for Loss<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.keep(self.score.value(x)).map_or(f64::NAN, |score| self.of(x, score))
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let Some(score) = self.keep(self.score.value_and_gradient(x, gradient)) else {
            return Some(f64::NAN);
        };
        for partial in gradient {
            *partial = -*partial;
        }
        Some(self.of(x, score?))
    }

    fn values(&self, points: &[f64], out: &mut [f64]) {
        if self.keep(self.score.values(points, out)).is_none() {
            return out.fill(f64::NAN);
        }
        for (x, out) in points.chunks(self.domain.dimension()).zip(out) {
            *out = self.of(x, *out);
        }
    }
}
