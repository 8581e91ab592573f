//! What the data say about where to look: the best points so far, and the scales around them.

use slopewise_gp_core::{Belief, Posterior};
use slopewise_inner_optimizers::{Axis, Domain, Stream};
use slopewise_kernels::Functional;

use super::{Situation, Task};
use crate::{Error, TargetPosterior};

/// A measured point, without the axes that are averaged over.
pub(crate) struct Landmark<'a> {
    pub(crate) x: &'a [f64],
    pub(crate) mean: f64,
    /// Whether it lies in the bounds and is likely to meet the measured constraints.
    pub(crate) eligible: bool,
}

impl Situation<'_> {
    /// The measured points: the eligible ones first, each kind by posterior mean.
    pub(crate) fn landmarks<'b>(
        &self,
        target: &'b TargetPosterior<'_>,
    ) -> Result<Vec<Landmark<'b>>, Error> {
        let (dimension, bounds) = (self.domain.dimension(), self.domain.bounds());
        let rows = target.posterior.observations().functionals().iter();
        let points: Vec<&[f64]> =
            rows.filter(|row| row.order() == 0).map(|row| &row.x()[..dimension]).collect();
        let (flat, mut means) = (points.concat(), Vec::new());
        for block in flat.chunks(256 * dimension) {
            means.extend(target.means_and_cross(block)?.0);
        }
        let inside = |x: &[f64]| {
            (0..dimension).all(|i| (bounds.low()[i]..=bounds.high()[i]).contains(&x[i]))
        };
        let marks = points.into_iter().zip(means).zip(self.likely_feasible(&flat)?);
        let mut marks: Vec<_> = marks
            .map(|((x, mean), feasible)| Landmark { x, mean, eligible: feasible && inside(x) })
            .collect();
        marks.sort_by(|a, b| b.eligible.cmp(&a.eligible).then(a.mean.total_cmp(&b.mean)));
        Ok(marks)
    }

    /// For each point of the domain, whether every measured constraint is more likely to hold than not.
    pub(crate) fn likely_feasible(&self, points: &[f64]) -> Result<Vec<bool>, Error> {
        let mut feasible = vec![true; points.len() / self.domain.dimension()];
        for constraint in self.constraints.iter().filter(|constraint| constraint.noise().is_some())
        {
            let beliefs: Vec<Belief> =
                TargetPosterior::new(constraint.posterior, self.measure())?.predict_many(points)?;
            feasible
                .iter_mut()
                .zip(beliefs)
                .for_each(|(feasible, belief)| *feasible &= constraint.probability(belief) >= 0.5);
        }
        Ok(feasible)
    }

    /// The value to improve on under `posterior`: the one that was [set](Self::improving_on), or the least
    /// posterior mean at a measured point that is likely feasible. Without such a point it is a
    /// value so poor that being feasible is all that counts.
    pub fn incumbent(&self, posterior: &Posterior) -> Result<f64, Error> {
        self.under(posterior).check()?;
        if let Some(best) = self.best {
            return Ok(best);
        }
        let target = TargetPosterior::new(posterior, self.measure())?;
        let landmarks = self.landmarks(&target)?;
        landmarks
            .first()
            .filter(|mark| mark.eligible)
            .map_or_else(|| self.poor_value(&target, &landmarks), |mark| Ok(mark.mean))
    }

    /// Worse than all that has been seen and, with constraints, than all that is expected anywhere:
    /// otherwise being infeasible could look better than the only feasible region.
    pub(crate) fn poor_value(
        &self,
        target: &TargetPosterior<'_>,
        landmarks: &[Landmark<'_>],
    ) -> Result<f64, Error> {
        let seen = landmarks.iter().map(|mark| mark.mean).reduce(f64::max);
        if let Some(worst) = seen.filter(|_| self.constraints.is_empty()) {
            return Ok(worst);
        }
        let expected = target.means_and_cross(&self.domain.sample(64, 0))?.0;
        let margin =
            if self.constraints.is_empty() { 0.0 } else { 2.0 * self.prior_sd(&target.posterior) };
        Ok(expected.into_iter().chain(seen).fold(f64::NEG_INFINITY, f64::max) + margin)
    }

    /// A point at which every kernel that fits the situation is defined.
    fn corner(&self) -> Vec<f64> {
        self.measurable()
            .map_or_else(|_| vec![0.0; self.dimension()], |domain| domain.bounds().low().to_vec())
    }

    pub(crate) fn prior_sd(&self, posterior: &Posterior) -> f64 {
        let corner = self.corner();
        posterior
            .model()
            .kernel()
            .evaluate(Functional::value(&corner), Functional::value(&corner))
            .sqrt()
    }

    /// For each axis of a measurement, the distance over which the process changes by about its
    /// standard deviation. It is read from covariances, so that it suits any kernel.
    pub(crate) fn lengthscales(&self, posterior: &Posterior) -> Result<Vec<f64>, Error> {
        let (domain, kernel, corner) =
            (self.measurable()?, posterior.model().kernel(), self.corner());
        let (at, mut moved) = (Functional::value(&corner), corner.clone());
        let scale = |axis: usize| {
            let width = domain.bounds().high()[axis] - corner[axis];
            if matches!(domain.axes()[axis], Axis::Categories(_))
                || kernel.categories(axis).is_some()
            {
                return width;
            }
            moved[axis] += 0.01 * width;
            let near = Functional::value(&moved);
            let own = kernel.evaluate(at, at) + kernel.evaluate(near, near);
            let decay = (2.0 - 4.0 * kernel.evaluate(at, near) / own).max(0.0);
            moved[axis] = corner[axis];
            // Steps on a scale far beyond the domain would only be cut short by its bounds.
            width * (0.01 / decay.sqrt()).min(10.0)
        };
        Ok((0..self.dimension()).map(scale).collect())
    }

    /// `count` points of `domain` around the best measured ones, at distances spread over several
    /// orders of magnitude. Late in a search the acquisition's peak is far too narrow for a
    /// space-filling sample to find.
    pub(crate) fn hints(
        &self,
        centres: &[&[f64]],
        domain: &Domain,
        count: usize,
    ) -> Result<Vec<f64>, Error> {
        let seed = self.task_seed(Task::Hints);
        if centres.is_empty() || domain.has_pool() {
            return Ok(Vec::new());
        }
        let (scales, mut stream) = (self.lengthscales(&self.posteriors[0])?, Stream::new(seed));
        // Axes that the centres lack, and some of the categories, keep these random values.
        let mut points = domain.sample(count, seed);
        for (i, x) in points.chunks_mut(domain.dimension()).enumerate() {
            let centre = centres[if i % 2 == 0 { 0 } else { stream.below(centres.len().min(5)) }];
            let radius = 10f64.powf(-3.5 * stream.uniform().powi(2)) / (centre.len() as f64).sqrt();
            for (axis, (x, centre)) in x.iter_mut().zip(centre).enumerate() {
                let width = domain.bounds().width(axis);
                match domain.axes()[axis] {
                    Axis::Categories(_) if stream.uniform() < radius => {}
                    Axis::Categories(_) => *x = *centre,
                    _ => *x = centre + 0.7 * radius * scales[axis].min(width) * stream.normal(),
                }
            }
            domain.bounds().clamp(x);
        }
        if domain.is_box() {
            return Ok(points);
        }
        Ok(points.chunks(domain.dimension()).filter_map(|x| domain.nearest(x)).flatten().collect())
    }

    /// Up to `count` points of the domain that may well be the minimum under `posterior`, laid end
    /// to end: the best measured point, and those with the lowest random confidence bounds among a space-filling sample and
    /// points near the best. A small finite domain comes whole.
    pub fn contenders(&self, posterior: &Posterior, count: usize) -> Result<Vec<f64>, Error> {
        self.under(posterior).check()?;
        if let Some(all) = self.domain.points(count) {
            return Ok(all);
        }
        let (target, seed) =
            (TargetPosterior::new(posterior, self.measure())?, self.task_seed(Task::Candidates));
        let landmarks = self.landmarks(&target)?;
        let centres: Vec<&[f64]> = landmarks.iter().map(|mark| mark.x).collect();
        let points = [
            self.domain.sample((7 * count).max(1024), seed),
            self.hints(&centres, &self.domain, count / 4)?,
        ]
        .concat();
        // The width varies from point to point, so that no one region crowds out the others.
        let mut stream = Stream::new(seed);
        let bounds = target
            .predict_many(&points)?
            .into_iter()
            .map(|belief| belief.mean - (1.0 + 3.0 * stream.uniform()) * belief.sd());
        let mut ranked: Vec<(f64, &[f64])> =
            bounds.zip(points.chunks(self.domain.dimension())).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let best = centres.into_iter().find(|x| self.domain.contains(x));
        Ok(distinct(best.into_iter().chain(ranked.into_iter().map(|(_, x)| x)), count).concat())
    }
}

/// The first `count` different points.
pub(crate) fn distinct<'a>(
    points: impl Iterator<Item = &'a [f64]>,
    count: usize,
) -> Vec<&'a [f64]> {
    let mut kept = Vec::new();
    for x in points {
        if kept.len() == count {
            break;
        }
        if !kept.contains(&x) {
            kept.push(x);
        }
    }
    kept
}
