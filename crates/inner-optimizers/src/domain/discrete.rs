//! Feasible points on the discrete axes: the nearest, the neighbours, and all of them.

use std::collections::HashSet;

use slopewise_numerics::order::sort_by;

use super::branch::{Budget, Settings};
use super::pool::{Pool, lexical};
use super::projection::project;
use super::{Axis, Domain};
use crate::Error;
use crate::error::check_point;

/// Dead ends that the search for a near point may meet.
const NEAREST_BUDGET: usize = 300;
/// Dead ends that the search for one neighbour may meet. A point has many neighbours.
const NEIGHBOUR_BUDGET: usize = 30;
/// Dead ends that a search of the whole domain may meet: a fraction of a second.
const THOROUGH_BUDGET: usize = 100_000;
/// The points that a search of the whole domain keeps for when a short one fails.
const RESERVE: usize = 1024;
/// Up to this many combinations, trying each is quicker than branching.
const SCANNED: usize = 1 << 16;
/// The axes that may each make up for one move, which keeps neighbours from growing as d².
const PARTNERS: usize = 12;

impl Domain {
    /// A point of the domain near `x`; none only if `x` has the wrong length or is not finite.
    ///
    /// Under rules it is found by branch and bound, over a reduced basis of the steps' lattice, so
    /// equalities on steps and whole numbers hold however sparse their solutions are.
    pub fn nearest(&self, x: &[f64]) -> Option<Vec<f64>> {
        check_point(x, self.dimension()).ok()?;
        if let Some(logic) = self.logic() {
            return logic.nearest(x);
        }
        if self.has_rules() {
            let found = self.rounded(x, NEAREST_BUDGET).or_else(|| self.nearest_in_reserve(x));
            return found.or_else(|| self.0.witness.clone());
        }
        let mut near = self.snapped(x);
        self.rest(&mut near);
        if let Some(pool) = self.0.pool.as_ref().filter(|pool| !pool.contains(&near)) {
            let row = self.nearest_among(pool.rows(), &near)?;
            near[..row.len()].copy_from_slice(row);
        }
        Some(near)
    }

    pub(super) fn snapped(&self, x: &[f64]) -> Vec<f64> {
        self.axes().iter().zip(x).map(|(axis, &x)| axis.snap(x)).collect()
    }

    /// The row nearest to `x`, in widths of the box. Rows may be shorter than `x`.
    pub(super) fn nearest_among<'a>(
        &self,
        rows: impl Iterator<Item = &'a [f64]>,
        x: &[f64],
    ) -> Option<&'a [f64]> {
        let apart = |(i, entry): (usize, &f64)| match self.axes()[i] {
            Axis::Categories(_) => f64::from(*entry != x[i]),
            _ => ((entry - x[i]) / self.bounds().width(i).max(f64::MIN_POSITIVE)).powi(2),
        };
        let measured = rows.map(|row| (row.iter().enumerate().map(apart).sum::<f64>(), row));
        measured.min_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, row)| row)
    }

    /// The nearest point that meets the rules if the discrete axes that they use count as real.
    pub(super) fn relaxed(&self, x: &[f64]) -> Option<Vec<f64>> {
        let mut x = x.to_vec();
        for axis in (0..x.len()).filter(|&axis| !self.is_ruled(axis)) {
            x[axis] = self.axes()[axis].snap(x[axis]);
        }
        project(&self.0.rules, self.bounds(), &self.0.ruled, &mut x).then_some(x)
    }

    /// `x` with its real axes moved to meet the rules, if they can.
    pub(super) fn completed(&self, mut x: Vec<f64>) -> Option<Vec<f64>> {
        self.complete(&mut x).then_some(x)
    }

    fn complete(&self, x: &mut [f64]) -> bool {
        if !self.has_continuous_axes() {
            return self.meets_rules(x);
        }
        // Real axes that follow from the others always start from one place, so that a point has
        // the same bits however it was reached.
        if self.is_finite() {
            for axis in (0..x.len()).filter(|&axis| self.is_continuous(axis)) {
                x[axis] = self.0.centre[axis];
            }
        }
        self.project(x)
    }

    /// A point near `x`, if one is found within this many dead ends.
    fn rounded(&self, x: &[f64], dead_ends: usize) -> Option<Vec<f64>> {
        let relaxed = self.relaxed(x)?;
        let budget = Budget(self.dimension() + dead_ends);
        self.completed(self.snapped(&relaxed))
            .or_else(|| self.rounded_by_axis(&relaxed))
            .or_else(|| self.settings(&relaxed, 1, budget).points.pop())
    }

    fn reserve(&self) -> &Settings {
        self.0
            .reserve
            .get_or_init(|| self.settings(&self.0.centre, RESERVE, Budget(THOROUGH_BUDGET)))
    }

    fn nearest_in_reserve(&self, x: &[f64]) -> Option<Vec<f64>> {
        let known = self.nearest_among(self.reserve().points.iter().map(Vec::as_slice), x)?;
        let mut near = self.snapped(x);
        for axis in (0..x.len()).filter(|&axis| self.is_ruled(axis) && !self.is_continuous(axis)) {
            near[axis] = known[axis];
        }
        self.completed(near)
    }

    /// The middle of the box, [relaxed](Self::relaxed).
    pub(super) fn find_centre(&self) -> Result<Vec<f64>, Error> {
        let middle: Vec<f64> = self.axes().iter().map(|axis| axis.at(0.5)).collect();
        self.relaxed(&middle).ok_or_else(|| {
            Error::Infeasible(
                "the rules contradict each other or the bounds: no point meets them all".into(),
            )
        })
    }

    pub(super) fn find_witness(&self) -> Result<Vec<f64>, Error> {
        self.nearest(&self.0.centre).ok_or_else(|| {
            let none = "no point on the steps and whole numbers was found that meets the rules";
            Error::Infeasible(if self.reserve().complete {
                none.into()
            } else {
                format!("{none}, but there are too many to try all: even steps are easier than listed values, and a range than an equality")
            })
        })
    }

    /// Feasible points that differ from `x` on one discrete axis, and on others only as far as the
    /// rules require. The axes of a pool stay as they are.
    pub(super) fn neighbours(&self, x: &[f64]) -> Vec<f64> {
        if !self.contains(x) {
            return Vec::new();
        }
        if let Some(logic) = self.logic() {
            return logic.neighbours(x);
        }
        let mut found = Vec::new();
        let mut blocked = false;
        for axis in self.pooled()..self.dimension() {
            for value in self.axes()[axis].moves(x[axis]) {
                let mut moved = x.to_vec();
                moved[axis] = value;
                if self.meets_rules(&moved) {
                    found.push(moved);
                } else {
                    found.extend(self.repairs(&moved, axis));
                    blocked = true;
                }
            }
        }
        if blocked {
            found.extend(
                self.lattice().moves(x, self).into_iter().filter_map(|x| self.completed(x)),
            );
            let bits = |x: &[f64]| x.iter().map(|entry| entry.to_bits()).collect::<Vec<_>>();
            let mut seen = HashSet::from([bits(x)]);
            found.retain(|x| seen.insert(bits(x)));
        }
        found.concat()
    }

    /// Ways to meet the rules after a move of `axis`: by one other axis at a time, and by all together.
    fn repairs(&self, moved: &[f64], axis: usize) -> Vec<Vec<f64>> {
        let projected = |is_free: &dyn Fn(usize) -> bool| {
            let free: Vec<bool> = (0..moved.len()).map(is_free).collect();
            let mut x = moved.to_vec();
            project(&self.0.rules, self.bounds(), &free, &mut x).then_some(x)
        };
        let is_partner = |&other: &usize| {
            let shared = self.0.rules.iter().any(|rule| rule.uses(axis) && rule.uses(other));
            shared && other != axis && !self.is_continuous(other)
        };
        let alone = (0..moved.len()).filter(is_partner).take(PARTNERS).filter_map(|partner| {
            Some(self.snapped(&projected(&|i| i == partner)?)).filter(|x| self.meets_rules(x))
        });
        let together = projected(&|i| i != axis).and_then(|x| self.rounded(&x, NEIGHBOUR_BUDGET));
        alone.chain(together).collect()
    }

    /// The number of leading axes that a pool holds.
    pub(super) fn pooled(&self) -> usize {
        self.0.pool.as_ref().map_or(0, Pool::width)
    }

    /// The number of settings of the pool and the discrete axes, before the rules; none if it
    /// overflows, or under conditions and requirements.
    pub(crate) fn combinations(&self) -> Option<usize> {
        if self.logic().is_some() {
            return None;
        }
        let rows = self.0.pool.as_ref().map_or(1, Pool::len);
        let mut counts = self.axes()[self.pooled()..].iter().filter_map(Axis::count);
        counts.try_fold(rows, usize::checked_mul)
    }

    /// Gives `x` the setting of this index, leaving its continuous axes. Returns whether the rules can then be met.
    pub(crate) fn set_combination(&self, index: usize, x: &mut [f64]) -> bool {
        let row = self.set_levels(index, self.pooled()..x.len(), x);
        if let Some(pool) = &self.0.pool {
            x[..pool.width()].copy_from_slice(pool.row(row));
        }
        self.complete(x)
    }

    /// Sets the discrete ones among `axes` to the digits of `index`, and returns what is left of it.
    fn set_levels(
        &self,
        mut index: usize,
        axes: impl DoubleEndedIterator<Item = usize>,
        x: &mut [f64],
    ) -> usize {
        for axis in axes.rev() {
            if let Some(count) = self.axes()[axis].count() {
                x[axis] = self.axes()[axis].level(index % count);
                index /= count;
            }
        }
        index
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.0.finite
    }

    /// All points, if conditions and requirements leave few.
    pub(crate) fn listed(&self) -> Option<&[f64]> {
        self.logic()?.listed()
    }

    fn has_continuous_axes(&self) -> bool {
        self.0.continuous.contains(&true)
    }

    /// All points, if there are at most `limit`. Active real axes make them endless, unless linear equalities
    /// determine those from the other axes. Under rules it is also none if branch and bound cannot
    /// list them within 100,000 dead ends, or 300,000 under requirements.
    pub fn points(&self, limit: usize) -> Option<Vec<f64>> {
        if let Some(logic) = self.logic() {
            return logic.points(limit);
        }
        if !self.is_finite() {
            return None;
        }
        match self.combinations() {
            Some(total) if total <= limit => self.scanned_points(total, limit),
            _ if !self.has_rules() => None,
            Some(total) if total <= SCANNED && !self.has_continuous_axes() => {
                self.scanned_points(total, limit)
            }
            _ => self.branched_points(limit),
        }
    }

    fn scanned_points(&self, total: usize, limit: usize) -> Option<Vec<f64>> {
        let mut x = vec![0.0; self.dimension()];
        let mut points = Vec::new();
        for index in 0..total {
            if self.set_combination(index, &mut x) {
                points.extend(&x);
            }
            if points.len() > limit.saturating_mul(x.len()) {
                return None;
            }
        }
        Some(points)
    }

    /// Each setting of the axes that rules use, with each of the others.
    fn branched_points(&self, limit: usize) -> Option<Vec<f64>> {
        let others = || (0..self.dimension()).filter(|&axis| !self.is_ruled(axis));
        let copies = others()
            .filter_map(|axis| self.axes()[axis].count())
            .try_fold(1, usize::checked_mul)?;
        let too_many = (limit / copies).saturating_add(1);
        let budget = too_many.saturating_mul(3 * self.dimension()).saturating_add(THOROUGH_BUDGET);
        let settings = self.settings(&self.0.centre, too_many, Budget(budget));
        if !settings.complete {
            return None;
        }
        let mut points = Vec::new();
        for mut x in settings.points {
            for copy in 0..copies {
                self.set_levels(copy, others(), &mut x);
                points.push(x.clone());
            }
        }
        sort_by(&mut points, |a, b| lexical(a, b));
        points.dedup();
        Some(points.concat())
    }
}
