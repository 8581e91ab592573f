//! All the points of a finite domain, by a depth-first search that sets one axis at a time.

use std::ops::ControlFlow::{self, Continue};

use slopewise_numerics::order::sort_by;

use super::Logic;
use crate::Bounds;
use crate::domain::branch::{Budget, Stop};
use crate::domain::pool::lexical;
use crate::domain::rule::{Rule, slack};

/// A list of up to this many points is made once, and kept.
const KEPT: usize = 20_000;
/// The settings that may be tried in vain: a few hundredths of a second.
const DEAD_ENDS: usize = 300_000;

struct Listing<'a> {
    logic: &'a Logic,
    /// Each axis after those that decide whether it is active.
    order: Vec<usize>,
    /// The box that is left, in which each axis that is set has one value.
    bounds: Bounds,
    points: Vec<Vec<f64>>,
    limit: usize,
    budget: Budget,
}

impl Listing<'_> {
    /// Sets the axes from `depth` on in every way. It stops once there are more points than the
    /// limit, as there are on a real axis.
    fn visit(&mut self, depth: usize) -> ControlFlow<Stop> {
        let Logic { base, branches, root, .. } = self.logic;
        if !base.0.rules.iter().all(|rule| may_hold(rule, &self.bounds))
            || !root.may_hold(&self.bounds)
        {
            return self.budget.spend();
        }
        let Some(&axis) = self.order.get(depth) else {
            let x = self.bounds.low();
            self.points.extend(base.meets_rules(x).then(|| x.to_vec()));
            return if self.points.len() > self.limit {
                ControlFlow::Break(Stop::Enough)
            } else {
                Continue(())
            };
        };
        let values = &base.axes()[axis];
        let (low, high) = values.ends();
        let rest = branches.resting(axis).filter(|_| !branches.is_active(axis, self.bounds.low()));
        if let Some(only) = rest.or((low == high).then_some(low)) {
            self.bounds.set(axis, only, only);
            self.visit(depth + 1)?;
        } else {
            let Some(count) = values.count() else { return ControlFlow::Break(Stop::Enough) };
            for index in 0..count {
                self.bounds.set(axis, values.level(index), values.level(index));
                self.visit(depth + 1)?;
            }
        }
        self.bounds.set(axis, low, high);
        Continue(())
    }
}

/// Whether a linear rule holds anywhere in the box.
fn may_hold(rule: &Rule, bounds: &Bounds) -> bool {
    let mut least = -rule.bound;
    let mut greatest = -rule.bound;
    for (axis, entry) in rule.normal.iter().enumerate() {
        let ends = [bounds.low()[axis], bounds.high()[axis]].map(|end| entry * end);
        least += ends[0].min(ends[1]);
        greatest += ends[0].max(ends[1]);
    }
    let room = slack(&rule.normal, bounds.low()) + slack(&rule.normal, bounds.high());
    least <= room && (!rule.equality || greatest >= -room)
}

impl Logic {
    /// Up to one more point than `limit`, and why the search ended before it had seen all, if it did.
    pub(super) fn list(
        &self,
        limit: usize,
        dead_ends: usize,
    ) -> (Vec<Vec<f64>>, ControlFlow<Stop>) {
        let mut order: Vec<usize> = (0..self.base.dimension()).collect();
        order.retain(|&axis| self.branches.activity(axis).is_none());
        order.extend(self.branches.rests.iter().map(|&(axis, _)| axis));
        let bounds = self.base.bounds().clone();
        let budget = Budget(dead_ends);
        let mut listing = Listing { logic: self, order, bounds, points: Vec::new(), limit, budget };
        let flow = listing.visit(0);
        (listing.points, flow)
    }

    fn all_points(&self, limit: usize) -> Option<Vec<f64>> {
        let (mut points, flow) = self.list(limit, DEAD_ENDS.saturating_add(limit));
        if flow.is_break() {
            // The base knows more of linear equalities: sparse ones, and real axes that they determine.
            let is_hard =
                matches!(flow, ControlFlow::Break(Stop::OutOfBudget)) || points.is_empty();
            if !is_hard || !self.base.0.rules.iter().any(|rule| rule.equality) {
                return None;
            }
            let all = self.base.points(limit)?;
            let all = all.chunks(self.base.dimension());
            points = all.filter_map(|x| self.accepted(x.to_vec())).collect();
        }
        sort_by(&mut points, |a, b| lexical(a, b));
        points.dedup();
        Some(points.concat())
    }

    /// All points, if they are few.
    pub(in crate::domain) fn listed(&self) -> Option<&[f64]> {
        self.listed.get_or_init(|| self.all_points(KEPT)).as_deref()
    }

    pub(in crate::domain) fn points(&self, limit: usize) -> Option<Vec<f64>> {
        match self.listed() {
            Some(all) if all.len() <= limit.saturating_mul(self.base.dimension()) => {
                Some(all.to_vec())
            }
            None if limit > KEPT => self.all_points(limit),
            _ => None,
        }
    }
}
