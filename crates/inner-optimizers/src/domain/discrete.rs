//! Feasible points on the discrete axes: the nearest, the neighbours, and all of them.

use super::{Axis, Domain, rule};
use crate::Error;

impl Domain {
    /// A point of the domain near `x`, if one is found. Under rules the discrete axes are rounded
    /// one at a time, each time keeping the rest feasible, and backtracking where that fails.
    pub fn nearest(&self, x: &[f64]) -> Option<Vec<f64>> {
        self.nearest_within(x, &mut 300)
    }

    fn nearest_within(&self, x: &[f64], budget: &mut usize) -> Option<Vec<f64>> {
        crate::error::check_point(x, self.dimension()).ok()?;
        if self.has_rules() {
            return self.round(x.to_vec(), &mut vec![true; x.len()], budget);
        }
        let mut near: Vec<f64> = self.axes().iter().zip(x).map(|(axis, &x)| axis.snap(x)).collect();
        if let Some(pool) = self.0.pool.as_ref().filter(|pool| !pool.contains(&near)) {
            let apart = |(i, entry): (usize, &f64)| match self.axes()[i] {
                Axis::Categories(_) => f64::from(*entry != near[i]),
                _ => ((entry - near[i]) / self.bounds().width(i).max(f64::MIN_POSITIVE)).powi(2),
            };
            let rows = pool
                .rows
                .chunks(pool.width)
                .map(|row| (row.iter().enumerate().map(apart).sum::<f64>(), row));
            let row = rows.min_by(|a, b| a.0.total_cmp(&b.0))?.1;
            near[..pool.width].copy_from_slice(row);
        }
        Some(near)
    }

    /// `budget` counts the projections that may still be tried.
    fn round(&self, mut x: Vec<f64>, free: &mut [bool], budget: &mut usize) -> Option<Vec<f64>> {
        *budget = budget.checked_sub(1)?;
        rule::project(&self.0.rules, self.bounds(), free, &mut x).then_some(())?;
        // The coarsest axis goes first, since finer ones can make up for it.
        let open =
            (0..x.len()).filter(|&i| free[i]).filter_map(|i| Some((self.axes()[i].count()?, i)));
        let Some((count, axis)) = open.min() else { return Some(x) };
        let here = self.axes()[axis].index(x[axis]);
        let outward = (0..count)
            .flat_map(|away| {
                [Some(here + away).filter(|&index| index < count), here.checked_sub(away + 1)]
            })
            .flatten();
        free[axis] = false;
        let mut found = None;
        for index in outward {
            x[axis] = self.axes()[axis].level(index);
            found = self.round(x.clone(), free, budget);
            if found.is_some() || *budget == 0 {
                break;
            }
        }
        free[axis] = true;
        found
    }

    pub(super) fn find_witness(&self) -> Result<Vec<f64>, Error> {
        let mut centre: Vec<f64> = self.axes().iter().map(|axis| axis.at(0.5)).collect();
        if !rule::project(&self.0.rules, self.bounds(), &vec![true; centre.len()], &mut centre) {
            return Err(Error::Infeasible(
                "the rules contradict each other or the bounds: no point meets them all".into(),
            ));
        }
        let none = || {
            Error::Infeasible(
                "no point on the steps and whole numbers was found that meets the rules".into(),
            )
        };
        self.nearest_within(&centre, &mut 100_000).ok_or_else(none)
    }

    /// Feasible points that differ from `x` on one discrete axis, and on others only as far as the
    /// rules require. The axes of a pool stay as they are.
    pub(super) fn neighbours(&self, x: &[f64]) -> Vec<f64> {
        let mut found = Vec::new();
        for axis in (self.pooled()..self.dimension()).filter(|_| self.contains(x)) {
            for value in self.axes()[axis].moves(x[axis]) {
                let mut moved = x.to_vec();
                moved[axis] = value;
                if self.0.rules.iter().all(|rule| rule.holds(&moved)) {
                    found.extend(moved);
                    continue;
                }
                // Under a rule, one other axis at a time makes up for the move; then all together.
                let shares = |other: &usize| {
                    *other != axis
                        && self
                            .0
                            .rules
                            .iter()
                            .any(|rule| rule.normal[axis] != 0.0 && rule.normal[*other] != 0.0)
                };
                for partner in
                    (0..x.len()).filter(shares).filter(|&other| !self.is_continuous(other)).take(12)
                {
                    let mut free: Vec<bool> = (0..x.len()).map(|i| i == partner).collect();
                    found
                        .extend(self.round(moved.clone(), &mut free, &mut 2).into_iter().flatten());
                }
                found.extend(
                    self.round(
                        moved,
                        &mut (0..x.len()).map(|i| i != axis).collect::<Vec<_>>(),
                        &mut 30,
                    )
                    .into_iter()
                    .flatten(),
                );
            }
        }
        found
    }

    /// The number of leading axes that a pool holds.
    pub(super) fn pooled(&self) -> usize {
        self.0.pool.as_ref().map_or(0, |pool| pool.width)
    }

    /// The number of settings of the pool and the discrete axes, before the rules; none if it overflows.
    pub(crate) fn combinations(&self) -> Option<usize> {
        let rows = self.0.pool.as_ref().map_or(1, super::Pool::len);
        self.axes()[self.pooled()..]
            .iter()
            .filter_map(Axis::count)
            .try_fold(rows, usize::checked_mul)
    }

    /// Gives `x` the setting of this index, leaving its continuous axes. Returns whether the rules can then be met.
    pub(crate) fn set_combination(&self, mut index: usize, x: &mut [f64]) -> bool {
        for (axis, x) in self.axes().iter().zip(x.iter_mut()).skip(self.pooled()).rev() {
            if let Some(count) = axis.count() {
                (*x, index) = (axis.level(index % count), index / count);
            }
        }
        if let Some(pool) = &self.0.pool {
            x[..pool.width].copy_from_slice(pool.row(index));
        }
        if self.is_finite() {
            self.0.rules.iter().all(|rule| rule.holds(x))
        } else {
            self.project(x)
        }
    }

    pub(crate) fn is_finite(&self) -> bool {
        !self.0.continuous.contains(&true)
    }

    /// All points, if the domain is finite and has at most `limit`.
    pub fn points(&self, limit: usize) -> Option<Vec<f64>> {
        // Rules may leave few of many combinations, but beyond this it takes too long to find out.
        let most = if self.has_rules() { limit.max(1 << 16) } else { limit };
        let (total, mut x, mut points) = (
            self.combinations().filter(|&total| self.is_finite() && total <= most)?,
            vec![0.0; self.dimension()],
            Vec::new(),
        );
        for index in 0..total {
            if self.set_combination(index, &mut x) {
                points.extend(&x);
                (points.len() <= limit.saturating_mul(x.len())).then_some(())?;
            }
        }
        Some(points)
    }
}
