//! The maximization of a score over a situation's domain.

use std::sync::OnceLock;

use slopewise_gp_core::linalg::add_scaled;
use slopewise_inner_optimizers::{Domain, Minimum, Objective, Search};

use crate::situation::Task;
use crate::{Constraint, Error, Pointwise, Score, Situation, TargetPosterior};

/// Points closer than this share of the domain's width count as one.
const SAME_POINT: f64 = 1e-9;
/// A point this close to a pending one, as a share of each real axis, would be a clone of it.
const CLONE: f64 = 1e-3;

/// The point at which `score` is highest, among those that the situation allows.
///
/// A score that [is a log](Score::is_log) is weighted by the constraints and divided by the cost.
/// Any other is lowered by the constraints' log weights, in units of the prior's standard deviation.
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
            costed: score.is_log() && situation.cost.is_some(),
            failure: OnceLock::new(),
        };
        let search = Search::new(situation.task_seed(Task::Search))
            .samples(self.samples)
            .starts(self.starts);
        let mut search = search.iterations(self.iterations).hints(hints);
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

fn same_point(domain: &Domain) -> f64 {
    let widths =
        domain.bounds().high().iter().zip(domain.bounds().low()).map(|(high, low)| high - low);
    SAME_POINT * widths.filter(|&width| width > 0.0).reduce(f64::min).unwrap_or(0.0)
}

fn is_clone(domain: &Domain, a: &[f64], b: &[f64]) -> bool {
    let (low, high) = (domain.bounds().low(), domain.bounds().high());
    (0..a.len()).all(|i| {
        (a[i] - b[i]).abs()
            <= if domain.is_continuous(i) { CLONE * (high[i] - low[i]) } else { 0.0 }
    })
}

impl Situation<'_> {
    /// Whether `points` (laid end to end) repeat nothing that they must not.
    pub(crate) fn allows(&self, domain: &Domain, points: &[f64]) -> bool {
        (1..=points.len() / domain.dimension())
            .all(|count| self.allows_last(domain, &points[..count * domain.dimension()]))
    }

    /// The same for the last of `points`, given the others.
    pub(crate) fn allows_last(&self, domain: &Domain, points: &[f64]) -> bool {
        let Some(excluded) = &self.excluded else { return true };
        let (dimension, radius) = (domain.dimension(), same_point(domain));
        let (earlier, x) = points.split_at(points.len() - dimension);
        let mut others = self.pending.iter().map(|(x, _)| &x[..]).chain(earlier.chunks(dimension));
        let is_same = |old: &[f64]| old.iter().zip(x).all(|(a, b)| (a - b).abs() <= radius);
        !others.any(|other| is_clone(domain, x, other)) && !excluded.chunks(dimension).any(is_same)
    }
}

/// A weighted score as something to minimize.
struct Negated<'a> {
    score: &'a dyn Score,
    situation: &'a Situation<'a>,
    domain: &'a Domain,
    weights: Vec<Pointwise<'a>>,
    weight_scale: f64,
    costed: bool,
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
        Ok(if self.costed { self.situation.log_cost(x)? } else { 0.0 }
            - if value < least { least } else { value })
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
        if self.costed {
            self.situation.add_difference(|x| self.situation.log_cost(x), x, -1.0, gradient)?;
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
