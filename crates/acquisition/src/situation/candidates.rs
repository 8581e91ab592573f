//! Points that are worth a look: near the best ones so far, or where the minimum may be.

use slopewise_gp_core::Posterior;
use slopewise_inner_optimizers::{Axis, Domain};
use slopewise_numerics::random::Stream;

use super::{Situation, Task};
use crate::{Error, TargetPosterior};

/// Every other hint lies near the best centre, and the rest near one of this many.
pub(crate) const HINTED_CENTRES: usize = 5;
/// The farthest hints lie about this many lengthscales from their centre, and the nearest this many
/// powers of ten closer.
const FARTHEST: f64 = 0.7;
const DECADES: f64 = 3.5;

/// Contenders are chosen from this many space-filling points for each, and at least so many in all.
const SAMPLES_FOR_EACH: usize = 7;
const LEAST_SAMPLES: usize = 1024;

impl Situation<'_> {
    /// `count` points of `domain` around the best `centres`, at distances spread over several
    /// orders of magnitude. Late in a search the acquisition's peak is far too narrow for a
    /// space-filling sample to find.
    pub(crate) fn hints(
        &self,
        centres: &[&[f64]],
        domain: &Domain,
        count: usize,
    ) -> Result<Vec<f64>, Error> {
        self.hints_around(centres, domain, count, |i, stream| {
            if i % 2 == 0 { 0 } else { stream.below(centres.len().min(HINTED_CENTRES)) }
        })
    }

    /// Points around the `centres`, as from [`hints`](Self::hints), where `pick` gives the index of
    /// each one's centre.
    pub(crate) fn hints_around(
        &self,
        centres: &[&[f64]],
        domain: &Domain,
        count: usize,
        pick: impl Fn(usize, &mut Stream) -> usize,
    ) -> Result<Vec<f64>, Error> {
        if centres.is_empty() || domain.has_pool() {
            return Ok(Vec::new());
        }
        let scales = self.scales(&self.posteriors[0])?.lengthscales;
        let seed = self.task_seed(Task::Hints);
        let mut stream = Stream::new(seed);
        // Axes that the centres lack, and some of the categories, keep these random values.
        let mut points = domain.sample(count, seed);
        for (i, x) in points.chunks_mut(domain.dimension()).enumerate() {
            let centre = centres[pick(i, &mut stream)];
            // Squaring a uniform draw favours the longer distances.
            let radius =
                10f64.powf(-DECADES * stream.uniform().powi(2)) / (centre.len() as f64).sqrt();
            for (axis, (x, centre)) in x.iter_mut().zip(centre).enumerate() {
                let scale = scales[axis].min(domain.bounds().width(axis));
                match domain.axes()[axis] {
                    Axis::Categories(_) if stream.uniform() < radius => {}
                    Axis::Categories(_) => *x = *centre,
                    _ => *x = centre + FARTHEST * radius * scale * stream.normal(),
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
    /// to end: the best measured point, and those with the lowest random confidence bounds among a
    /// space-filling sample and points near the best. A small finite domain comes whole.
    pub fn contenders(&self, posterior: &Posterior, count: usize) -> Result<Vec<f64>, Error> {
        self.under(posterior).check()?;
        if let Some(all) = self.domain.points(count) {
            return Ok(all);
        }
        let target = TargetPosterior::new(posterior, self.measure())?;
        let seed = self.task_seed(Task::Candidates);
        let centres = self.measured_points(&target)?.ranked();
        let mut points = self.domain.sample((SAMPLES_FOR_EACH * count).max(LEAST_SAMPLES), seed);
        points.extend(self.hints(&centres, &self.domain, count / 4)?);
        // Each bound is 1 to 4 standard deviations wide, so that no one region crowds out the others.
        let mut stream = Stream::new(seed);
        let beliefs = target.predict_many(&points)?.into_iter();
        let bounds =
            beliefs.map(|belief| belief.mean - (1.0 + 3.0 * stream.uniform()) * belief.sd());
        let best = centres.into_iter().find(|x| self.domain.contains(x));
        let ranked = lowest_first(bounds.zip(points.chunks(self.domain.dimension())));
        Ok(distinct(best.into_iter().chain(ranked), count).concat())
    }
}

/// The items in the order of their keys. Ties keep their order.
pub(crate) fn lowest_first<T>(keyed: impl Iterator<Item = (f64, T)>) -> Vec<T> {
    let mut keyed: Vec<_> = keyed.collect();
    keyed.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    keyed.into_iter().map(|(_, item)| item).collect()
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
