//! Which points would repeat one that is excluded or pending.

use slopewise_inner_optimizers::{Axis, Domain};

use super::Situation;
use crate::Error;

/// Points closer than this share of the domain's width count as one.
const SAME_POINT: f64 = 1e-9;
/// A point this close to a pending one, as a share of each real axis, would be a clone of it.
const CLONE: f64 = 1e-3;

/// The distance within which two points count as one. Two levels never do, however close they are.
pub(crate) fn same_point(domain: &Domain) -> f64 {
    let widths = (0..domain.dimension()).map(|axis| domain.bounds().width(axis));
    let mut radius =
        SAME_POINT * widths.filter(|&width| width > 0.0).reduce(f64::min).unwrap_or(0.0);
    for axis in domain.axes() {
        if let Axis::Levels(levels) = axis {
            radius = levels.windows(2).map(|pair| 0.5 * (pair[1] - pair[0])).fold(radius, f64::min);
        }
    }
    radius
}

pub(crate) fn is_clone(domain: &Domain, a: &[f64], b: &[f64]) -> bool {
    let radius =
        |axis| if domain.is_continuous(axis) { CLONE * domain.bounds().width(axis) } else { 0.0 };
    (0..a.len()).all(|axis| (a[axis] - b[axis]).abs() <= radius(axis))
}

impl Situation<'_> {
    /// Whether `points` (laid end to end) may be proposed together: each can be measured and passes the
    /// [filters](Self::only_where), and none is a [repeat](Self::without_repeats) that is ruled out.
    pub fn allows(&self, points: &[f64]) -> Result<bool, Error> {
        self.check()?;
        let domain = self.measurable()?;
        Ok(points.chunks(domain.dimension()).all(|x| domain.contains(x))
            && self.allows_in(&domain, points))
    }

    /// Whether `points` (laid end to end) repeat nothing that they must not.
    pub(crate) fn allows_in(&self, domain: &Domain, points: &[f64]) -> bool {
        (1..=points.len() / domain.dimension())
            .all(|count| self.allows_last(domain, &points[..count * domain.dimension()]))
    }

    /// Whether `x` passes every [filter](Self::only_where).
    pub(crate) fn passes_filters(&self, x: &[f64]) -> bool {
        self.filters.iter().all(|filter| filter(x))
    }

    /// Whether the last of `points` may be proposed, given the others.
    pub(crate) fn allows_last(&self, domain: &Domain, points: &[f64]) -> bool {
        let dimension = domain.dimension();
        let (earlier, x) = points.split_at(points.len() - dimension);
        if !self.passes_filters(x) {
            return false;
        }
        let Some(excluded) = &self.excluded else { return true };
        let radius = same_point(domain);
        let mut others =
            self.pending.iter().map(|pending| &pending.x[..]).chain(earlier.chunks(dimension));
        let is_same = |old: &[f64]| old.iter().zip(x).all(|(a, b)| (a - b).abs() <= radius);
        !others.any(|other| is_clone(domain, x, other)) && !excluded.chunks(dimension).any(is_same)
    }
}
