//! Branch and bound over the discrete axes that rules use.

use std::ops::ControlFlow::{self, Break, Continue};

use slopewise_numerics::order::sort_by_key;

use super::lattice::Lattice;
use super::projection::project;
use super::{Axis, Domain};

/// Why a search ended before it had seen every setting.
pub(super) enum Stop {
    Enough,
    OutOfBudget,
}

/// The projections that a search may still try.
pub(super) struct Budget(pub(super) usize);

impl Budget {
    pub(super) fn spend(&mut self) -> ControlFlow<Stop> {
        let Some(left) = self.0.checked_sub(1) else { return Break(Stop::OutOfBudget) };
        self.0 = left;
        Continue(())
    }
}

/// Explores the whole numbers in the order of their distance from `position`. The feasible ones lie
/// in an interval around it, so each side ends where `explore` first gives false.
pub(super) fn outward(
    position: f64,
    mut explore: impl FnMut(f64) -> ControlFlow<Stop, bool>,
) -> ControlFlow<Stop> {
    let mut below = position.floor();
    let mut above = below + 1.0;
    while below.is_finite() || above.is_finite() {
        if position - below <= above - position {
            below = if explore(below)? { below - 1.0 } else { f64::NEG_INFINITY };
        } else {
            above = if explore(above)? { above + 1.0 } else { f64::INFINITY };
        }
    }
    Continue(())
}

impl Domain {
    /// Up to `count` points of the domain that differ on the discrete axes that rules use, starting
    /// near `x`, and whether they are all that there are. Other axes keep their values in `x`, which
    /// must be [relaxed](Self::relaxed).
    pub(super) fn settings(&self, x: &[f64], count: usize, mut budget: Budget) -> Settings {
        let mut uneven = self.ruled_discrete_axes();
        uneven.retain(|&axis| self.axes()[axis].even_step().is_none());
        let mut points = Vec::new();
        let mut keep = |x: Vec<f64>| {
            points.extend(self.completed(x));
            if points.len() < count { Continue(()) } else { Break(Stop::Enough) }
        };
        let flow = self.fix_levels(
            x,
            &uneven,
            &mut self.0.ruled.clone(),
            &mut budget,
            &mut |x, budget| self.lattice().branch(self, x, budget, &mut keep),
        );
        Settings { points, complete: flow.is_continue() }
    }

    /// The [relaxed](Self::relaxed) `x`, rounded one axis at a time. That is enough for most
    /// inequalities and plain sums, and is cheaper than the lattice.
    pub(super) fn rounded_by_axis(&self, x: &[f64]) -> Option<Vec<f64>> {
        /// Rounding the wrong way at a rule's edge costs one; a sparse equality would cost any number.
        const DEAD_ENDS: usize = 4;
        let axes = self.ruled_discrete_axes();
        let mut budget = Budget(axes.len() + DEAD_ENDS);
        let mut found = None;
        let _ = self.fix_levels(x, &axes, &mut self.0.ruled.clone(), &mut budget, &mut |x, _| {
            found = self.completed(x.to_vec());
            Break(Stop::Enough)
        });
        found
    }

    /// The coarsest first, since finer ones can make up for it.
    fn ruled_discrete_axes(&self) -> Vec<usize> {
        let discrete = |&axis: &usize| self.is_ruled(axis) && !self.is_continuous(axis);
        let mut axes: Vec<usize> = (0..self.dimension()).filter(discrete).collect();
        sort_by_key(&mut axes, |&axis| self.axes()[axis].count());
        axes
    }

    /// Visits each setting of `axes` under which the other `free` ones, taken as real, can meet the rules.
    fn fix_levels(
        &self,
        x: &[f64],
        axes: &[usize],
        free: &mut [bool],
        budget: &mut Budget,
        visit: &mut impl FnMut(&[f64], &mut Budget) -> ControlFlow<Stop>,
    ) -> ControlFlow<Stop> {
        let Some((&axis, rest)) = axes.split_first() else { return visit(x, budget) };
        let levels: &Axis = &self.axes()[axis];
        let nearest = levels.index(x[axis]);
        // Only the side on which x lies matters.
        let position = nearest as f64 + 0.25f64.copysign(x[axis] - levels.level(nearest));
        free[axis] = false;
        outward(position, |index| {
            if index < 0.0 || levels.count() <= Some(index as usize) {
                return Continue(false);
            }
            budget.spend()?;
            let mut x = x.to_vec();
            x[axis] = levels.level(index as usize);
            if !project(&self.0.rules, self.bounds(), free, &mut x) {
                return Continue(false);
            }
            self.fix_levels(&x, rest, free, budget, visit)?;
            Continue(true)
        })?;
        free[axis] = true;
        Continue(())
    }

    pub(super) fn lattice(&self) -> &Lattice {
        self.0.lattice.get_or_init(|| Lattice::new(self))
    }
}

#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub(super) points: Vec<Vec<f64>>,
    pub(super) complete: bool,
}
