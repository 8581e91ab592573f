//! Global search: screen many points, then descend from the best few.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::ops::Range;

use rayon::prelude::*;
use slopewise_numerics::vector::max_distance;

use crate::error::{check_tolerance, require};
use crate::{Domain, Error, Minimum, Sobol, Termination, multistart};

/// A function to minimize over a [`Domain`]. NaN and infinity count as worse than anything.
pub trait Objective: Sync {
    /// The value at `x`.
    fn value(&self, x: &[f64]) -> f64;

    /// The value, having written the gradient; or `None` if there is no gradient.
    fn value_and_gradient(&self, _x: &[f64], _gradient: &mut [f64]) -> Option<f64> {
        None
    }

    /// The values of `points`, for screening. Override it to share work, or to give a cheap estimate.
    fn values(&self, points: &[f64], out: &mut [f64]) {
        let dimension = (points.len() / out.len().max(1)).max(1);
        for (x, out) in points.chunks(dimension).zip(out) {
            *out = self.value(x);
        }
    }
}

impl<F: Fn(&[f64]) -> f64 + Sync> Objective for F {
    fn value(&self, x: &[f64]) -> f64 {
        self(x)
    }
}

/// Points in one call of [`Objective::values`].
const BLOCK: usize = 128;
/// Screened points that are kept, which bounds the memory.
const KEPT: usize = 64;
/// Combinations of discrete axes are all tried up to this many.
const ENUMERATED: usize = 20_000;
/// With a pool, combinations are all tried up to this many: a descent cannot reach its rows.
const ENUMERATED_WITH_POOL: usize = 1 << 22;
/// Starts this share of the box apart on some axis are likely to lead to different minima.
const APART: f64 = 0.1;

/// Finds the minimum over any [`Domain`].
///
/// It screens a space-filling sample, or every combination of the discrete axes and the pool if
/// they are few enough, and then [descends](Domain::descend) from the best, in parallel. With
/// conditional axes, as many descents again may start from the best points of the other branches.
#[derive(Clone, Debug)]
pub struct Search {
    seed: u64,
    samples: usize,
    starts: usize,
    iterations: usize,
    hints: Vec<f64>,
    excluded: Vec<f64>,
    radius: f64,
}

impl Search {
    /// A search with the default settings.
    pub fn new(seed: u64) -> Self {
        Self {
            seed,
            samples: 1024,
            starts: 8,
            iterations: 100,
            hints: Vec::new(),
            excluded: Vec::new(),
            radius: 0.0,
        }
    }

    /// The size of the sample; 1,024 by default.
    #[must_use]
    pub fn samples(self, samples: usize) -> Self {
        Self { samples, ..self }
    }

    /// The number of descents; 8 by default.
    #[must_use]
    pub fn starts(self, starts: usize) -> Self {
        Self { starts, ..self }
    }

    /// The most iterations of each descent; 100 by default.
    #[must_use]
    pub fn max_iterations(self, iterations: usize) -> Self {
        Self { iterations, ..self }
    }

    /// Further points to screen. Those outside the domain are passed over.
    #[must_use]
    pub fn hints(self, hints: impl Into<Vec<f64>>) -> Self {
        Self { hints: hints.into(), ..self }
    }

    /// Never returns a point that is within `radius` of one of `points` on every axis.
    #[must_use]
    pub fn exclude(self, points: impl Into<Vec<f64>>, radius: f64) -> Self {
        Self { excluded: points.into(), radius, ..self }
    }

    /// Where the descents ended, best first; there is at least one.
    pub fn minimize(
        &self,
        objective: &dyn Objective,
        domain: &Domain,
    ) -> Result<Vec<Minimum>, Error> {
        let dimension = domain.dimension();
        require(dimension > 0 && self.starts > 0, || {
            "a search needs at least one axis and one start".into()
        })?;
        let whole = [&self.hints, &self.excluded]
            .iter()
            .all(|points| points.len().is_multiple_of(dimension));
        require(whole, || {
            format!("hints and excluded points must each have {dimension} coordinates")
        })?;
        check_tolerance(self.radius)?;
        let screened = self.screen(objective, domain);
        let Some(best) = screened.first() else { return Err(Error::Exhausted) };
        if !best.value.is_finite() {
            return Err(Error::NotFinite(best.x.clone()));
        }
        // A branch without real axes is a finite domain of its own.
        let exact = domain.is_finite() || domain.has_conditions();
        let allowed = Allowed { objective, search: self, exact };
        let descend = |start: &[f64]| match domain.descend(&allowed, start, self.iterations) {
            Ok(found) if !self.excludes(&found.x) && found.value.is_finite() => Ok(found),
            Ok(_) | Err(Error::NotFinite(_)) => {
                Ok(Minimum::new(start, objective.value(start), 1, Termination::Abandoned))
            }
            Err(error) => Err(error),
        };
        let mut minima = multistart(&self.pick_starts(&screened, domain), descend)?;
        minima.retain(|found| found.value.is_finite());
        minima.dedup_by(|a, b| a.x == b.x);
        if minima.is_empty() { Err(Error::NotFinite(best.x.clone())) } else { Ok(minima) }
    }

    /// The best points. Neighbours would lead to the same minimum, so they only start when no
    /// others are left.
    fn pick_starts<'a>(&self, screened: &'a [Screened], domain: &Domain) -> Vec<&'a [f64]> {
        let mut starts: Vec<&[f64]> = Vec::new();
        for least in [APART, 0.0] {
            for Screened { x, .. } in screened.iter().filter(|point| point.value.is_finite()) {
                let apart = |other: &&[f64]| {
                    (0..x.len()).any(|i| (x[i] - other[i]).abs() > least * domain.bounds().width(i))
                };
                if starts.len() < self.starts && starts.iter().all(apart) {
                    starts.push(x);
                }
            }
        }
        if domain.has_conditions() {
            let branch = |x: &[f64]| (0..x.len()).map(|axis| domain.is_active(axis, x)).collect();
            let mut seen: HashSet<Vec<bool>> = starts.iter().map(|x| branch(x)).collect();
            let others = screened.iter().filter(|point| point.value.is_finite());
            let leaders = others.map(|point| &point.x[..]).filter(|x| seen.insert(branch(x)));
            starts.extend(leaders.take(self.starts));
        }
        starts
    }

    fn excludes(&self, x: &[f64]) -> bool {
        // The first axis alone settles most pairs.
        let near = |other: &[f64]| {
            (other[0] - x[0]).abs() <= self.radius && max_distance(other, x) <= self.radius
        };
        self.excluded.chunks(x.len()).any(near)
    }

    /// The best points that are not excluded, in order.
    fn screen(&self, objective: &dyn Objective, domain: &Domain) -> Vec<Screened> {
        let dimension = domain.dimension();
        let enumerated = self.enumerated(domain);
        let hints = self.hints.chunks(dimension).filter(|x| domain.contains(x));
        let mut listed: Vec<f64> = hints.flatten().copied().collect();
        if enumerated == 0 || !domain.is_finite() {
            listed.extend(self.spread_over(domain));
        }
        let combinations = (0..enumerated.div_ceil(BLOCK)).into_par_iter().map(|block| {
            self.combinations(domain, block * BLOCK..enumerated.min((block + 1) * BLOCK))
        });
        // A branch's best point may rank far down, until its own axes have been searched.
        let has_branches = domain.has_conditions() && !domain.is_finite();
        let kept = KEPT.max(self.starts).max(if has_branches { self.samples } else { 0 });
        // Earlier points win ties in both steps, so the result does not depend on how the work is split.
        let admit = |mut best: Vec<Screened>, points: Vec<f64>| {
            crate::interrupt::poll();
            let mut values = vec![0.0; points.len() / dimension];
            if !values.is_empty() {
                objective.values(&points, &mut values);
            }
            for (value, x) in values.into_iter().zip(points.chunks(dimension)) {
                let value = if value.is_nan() { f64::INFINITY } else { value };
                let place = best.partition_point(|other| other.value <= value);
                if place < kept && !self.excludes(x) {
                    best.insert(place, Screened { value, x: x.to_vec() });
                    best.truncate(kept);
                }
            }
            best
        };
        let merge = |mut best: Vec<Screened>, later: Vec<Screened>| {
            best.extend(later);
            best.sort_by(|a, b| a.value.partial_cmp(&b.value).unwrap_or(Ordering::Equal));
            best.truncate(kept);
            best
        };
        let blocks = listed.par_chunks(BLOCK * dimension).map(<[f64]>::to_vec).chain(combinations);
        blocks.fold(Vec::new, admit).reduce(Vec::new, merge)
    }

    /// The number of combinations of the pool and the discrete axes, or 0 if they are too many to try.
    fn enumerated(&self, domain: &Domain) -> usize {
        let most = if domain.has_pool() {
            ENUMERATED_WITH_POOL
        } else if domain.is_finite() {
            ENUMERATED.max(self.samples)
        } else {
            self.samples
        };
        let is_enumerable = |&total: &usize| total <= most && (total > 1 || domain.is_finite());
        domain.combinations().filter(is_enumerable).unwrap_or(0)
    }

    /// A sample, or all points if the rules leave so few that a sample would repeat itself, or
    /// could hold only excluded ones.
    fn spread_over(&self, domain: &Domain) -> Vec<f64> {
        if let Some(all) = domain.listed() {
            return all.to_vec();
        }
        let few = self.samples.saturating_add(2 * self.excluded.len() / domain.dimension());
        let all = if domain.has_rules() { domain.points(few) } else { None };
        all.unwrap_or_else(|| domain.sample(self.samples.max(1), self.seed))
    }

    /// The combinations with these indices that can meet the rules, with their real axes spread evenly.
    fn combinations(&self, domain: &Domain, indices: Range<usize>) -> Vec<f64> {
        let sobol = Sobol::new(domain.dimension(), !self.seed);
        let bounds = domain.bounds();
        let mut x = vec![0.0; domain.dimension()];
        let mut points = Vec::with_capacity(indices.len() * x.len());
        for index in indices {
            if !domain.is_finite() {
                sobol.point(index, &mut x);
                for (axis, x) in x.iter_mut().enumerate() {
                    *x = bounds.low()[axis] + *x * bounds.width(axis);
                }
            }
            if domain.set_combination(index, &mut x) {
                points.extend(&x);
            }
        }
        points
    }
}

/// A point with its value, which is never NaN.
struct Screened {
    value: f64,
    x: Vec<f64>,
}

/// Keeps discrete steps off excluded points. A continuous descent may pass over them.
struct Allowed<'a> {
    objective: &'a dyn Objective,
    search: &'a Search,
    exact: bool,
}

impl Objective for Allowed<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.objective.value(x)
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        self.objective.value_and_gradient(x, gradient)
    }

    fn values(&self, points: &[f64], out: &mut [f64]) {
        self.objective.values(points, out);
        for (x, out) in points.chunks(points.len() / out.len()).zip(out) {
            if self.exact && self.search.excludes(x) {
                *out = f64::INFINITY;
            }
        }
    }
}
