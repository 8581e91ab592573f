//! Global search: screen many points, then descend from the best few.

use rayon::prelude::*;

use crate::error::{check_tolerance, require};
use crate::vector::gap;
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
        points.chunks(dimension).zip(out).for_each(|(x, out)| *out = self.value(x));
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
/// Combinations of discrete axes are all tried up to this many; a pool's rows always are.
const ENUMERATED: usize = 20_000;

/// Finds the minimum over any [`Domain`].
///
/// It screens a space-filling sample, or every combination of the discrete axes and the pool if
/// they are few enough, and then [descends](Domain::descend) from the best, in parallel.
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
    /// With the default settings.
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
        let Some((least, first)) = screened.first() else { return Err(Error::Exhausted) };
        if !least.is_finite() {
            return Err(Error::NotFinite(first.clone()));
        }

        // Neighbours would lead to the same minimum, so they only start when no others are left.
        let (mut starts, usable): (Vec<&[f64]>, _) =
            (Vec::new(), screened.iter().filter(|(value, _)| value.is_finite()));
        for closest in [0.1, 0.0] {
            for (_, x) in usable.clone() {
                let apart = |other: &&[f64]| {
                    (0..dimension)
                        .any(|i| (x[i] - other[i]).abs() > closest * domain.bounds().width(i))
                };
                if starts.len() < self.starts && starts.iter().all(apart) {
                    starts.push(x);
                }
            }
        }
        let allowed = Allowed { objective, search: self, exact: domain.is_finite() };
        let mut minima =
            multistart(&starts, |start| match domain.descend(&allowed, start, self.iterations) {
                Ok(found) if !self.excludes(&found.x) && found.value.is_finite() => Ok(found),
                Ok(_) | Err(Error::NotFinite(_)) => {
                    Ok(Minimum::new(start, objective.value(start), 1, Termination::Abandoned))
                }
                Err(error) => Err(error),
            })?;
        minima.retain(|found| found.value.is_finite());
        minima.dedup_by(|a, b| a.x == b.x);
        if minima.is_empty() { Err(Error::NotFinite(first.clone())) } else { Ok(minima) }
    }

    fn excludes(&self, x: &[f64]) -> bool {
        self.excluded
            .chunks(x.len())
            .any(|other| (other[0] - x[0]).abs() <= self.radius && gap(other, x) <= self.radius)
    }

    /// The best points that are not excluded, with their values.
    fn screen(&self, objective: &dyn Objective, domain: &Domain) -> Vec<(f64, Vec<f64>)> {
        let dimension = domain.dimension();
        let most = if domain.has_pool() {
            1 << 22
        } else if domain.is_finite() {
            ENUMERATED.max(self.samples)
        } else {
            self.samples
        };
        let enumerated = domain
            .combinations()
            .filter(|&total| total <= most && (total > 1 || domain.is_finite()))
            .unwrap_or(0);
        let mut listed: Vec<f64> = self
            .hints
            .chunks(dimension)
            .filter(|x| domain.contains(x))
            .flatten()
            .copied()
            .collect();
        if enumerated == 0 || !domain.is_finite() {
            listed.extend(domain.sample(self.samples.max(1), self.seed));
        }
        let sobol = Sobol::new(dimension, !self.seed);
        let combinations = (0..enumerated.div_ceil(BLOCK)).into_par_iter().map(|block| {
            let (mut x, mut points, bounds) =
                (vec![0.0; dimension], Vec::with_capacity(BLOCK * dimension), domain.bounds());
            for index in block * BLOCK..enumerated.min((block + 1) * BLOCK) {
                if !domain.is_finite() {
                    sobol.point(index, &mut x);
                    (0..dimension).for_each(|i| x[i] = bounds.low()[i] + x[i] * bounds.width(i));
                }
                if domain.set_combination(index, &mut x) {
                    points.extend(&x);
                }
            }
            points
        });
        let kept = KEPT.max(self.starts);
        let best_of = |mut best: Vec<(f64, Vec<f64>)>, points: Vec<f64>| {
            let mut values = vec![0.0; points.len() / dimension];
            if !values.is_empty() {
                objective.values(&points, &mut values);
            }
            for (value, x) in values
                .into_iter()
                .map(|value| if value.is_nan() { f64::INFINITY } else { value })
                .zip(points.chunks(dimension))
            {
                let place = best.partition_point(|other| other.0 <= value);
                if place < kept && !self.excludes(x) {
                    best.insert(place, (value, x.to_vec()));
                    best.truncate(kept);
                }
            }
            best
        };
        // Earlier points win ties in both steps, so the result does not depend on how the work is split.
        let merge = |mut best: Vec<(f64, Vec<f64>)>, later| {
            best.extend::<Vec<_>>(later);
            best.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
            best.truncate(kept);
            best
        };
        listed
            .par_chunks(BLOCK * dimension)
            .map(<[f64]>::to_vec)
            .chain(combinations)
            .fold(Vec::new, best_of)
            .reduce(Vec::new, merge)
    }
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
        let pairs = points.chunks(points.len() / out.len()).zip(out);
        pairs
            .filter(|(x, _)| self.exact && self.search.excludes(x))
            .for_each(|(_, out)| *out = f64::INFINITY);
    }
}
