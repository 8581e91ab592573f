//! Conditional axes, and requirements that are curved, logical or count.
//!
//! Both are laid over a *base*: the same domain with only its linear rules, in which every axis is
//! active. All the work is done there, on [nodes](node) that take no notice of an inactive axis's
//! coordinate, and putting those axes to rest is the last step.

mod branches;
mod descent;
mod formula;
mod interface;
mod listing;
mod nearest;
mod newton;
mod node;
mod normal;
mod piece;
mod sampling;
mod tape;

use std::sync::{Arc, OnceLock};

use super::{Domain, Parts};
use crate::error::require;
use crate::{Axis, Error};
use branches::Branches;
pub use formula::{Condition, Formula};
use node::Node;
use piece::Piece;
use sampling::Sampler;

/// The random starts from which a first feasible point is sought.
const WITNESS_STARTS: usize = 256;
/// The projections that branch and bound may try, if no random start leads to a feasible point.
const WITNESS_PROJECTIONS: usize = 10_000;
/// The settings of a finite domain that may be tried, as the last resort for a feasible point.
const WITNESS_DEAD_ENDS: usize = 2_000_000;

#[derive(Clone, Debug)]
struct Requirement {
    name: String,
    condition: Condition,
    node: Node,
}

#[derive(Debug)]
pub(super) struct Logic {
    base: Domain,
    branches: Arc<Branches>,
    requirements: Arc<[Requirement]>,
    /// All the requirements. A pool has none: its rows were held to them.
    root: Node,
    /// For each axis, whether a rule or a requirement reads it.
    ruled: Vec<bool>,
    /// A point of the domain, once one is found.
    witness: Option<Vec<f64>>,
    /// Whether the witness's piece holds an ordered axis that the base does not.
    is_sparse: bool,
    listed: OnceLock<Option<Vec<f64>>>,
}

impl Logic {
    fn new(base: Domain, branches: Arc<Branches>, requirements: Arc<[Requirement]>) -> Self {
        let root = Node::all(requirements.iter().map(|requirement| requirement.node.clone()));
        let mut ruled = base.0.ruled.clone();
        root.visit_axes(&mut |axis| ruled[axis] = true);
        Self {
            base,
            branches,
            requirements,
            root,
            ruled,
            witness: None,
            is_sparse: false,
            listed: OnceLock::new(),
        }
    }

    /// The domain, if it has a point.
    fn into_domain(mut self) -> Result<Domain, Error> {
        if self.branches.rests.is_empty() && self.root.truth() == Some(true) {
            return Ok(self.base);
        }
        let mut bounds = self.base.bounds().clone();
        for &(axis, rest) in &self.branches.rests {
            require(!self.base.is_ruled(axis), || {
                format!(
                    "axis {axis} is conditional, so a linear rule cannot use it; a requirement can"
                )
            })?;
            if self
                .branches
                .activity(axis)
                .is_some_and(|activity| activity.inactive.may_hold(self.base.bounds()))
            {
                bounds.set(axis, bounds.low()[axis].min(rest), bounds.high()[axis].max(rest));
            }
        }
        let witness = self.find_witness().ok_or_else(|| self.blame())?;
        let mut piece = Piece::whole(&self.base);
        piece.select_around(&self.root, &witness, &witness);
        self.is_sparse = self.base.axes().iter().enumerate().any(|(index, axis)| {
            let is_ordered = !matches!(axis, Axis::Categories(_));
            is_ordered && !piece.is_free(index) && self.base.bounds().width(index) > 0.0
        });
        self.witness = Some(witness);
        let parts = Parts { bounds, ..Parts::clone(&self.base.0) };
        Ok(Domain(Arc::new(Parts { logic: Some(Arc::new(self)), ..parts })))
    }

    fn find_witness(&self) -> Option<Vec<f64>> {
        let middle: Vec<f64> = self.base.axes().iter().map(|axis| axis.at(0.5)).collect();
        if let Some(found) = self.accepted(self.base.nearest(&middle)?) {
            return Some(found);
        }
        if !self.root.may_hold(self.base.bounds()) {
            return None;
        }
        let whole = Piece::whole(&self.base);
        let from_anywhere = || {
            let mut sampler = Sampler::new(self, 0);
            let starts = self.base.sample(WITNESS_STARTS, 0);
            starts.chunks(middle.len()).find_map(|x| sampler.in_random_piece(x))
        };
        self.nearest_in(&whole, &middle, &middle, nearest::NEAR_BUDGET)
            .or_else(from_anywhere)
            .or_else(|| self.nearest_in(&whole, &middle, &middle, WITNESS_PROJECTIONS))
            .or_else(|| self.list(0, WITNESS_DEAD_ENDS).0.pop())
    }

    /// Names the first requirement that leaves no point.
    fn blame(&self) -> Error {
        let is_empty = |requirements: &[Requirement]| {
            let logic = Self::new(self.base.clone(), self.branches.clone(), requirements.into());
            logic.find_witness().is_none()
        };
        let all = &self.requirements[..];
        let last = all.len().saturating_sub(1);
        let first = (0..last).find(|&index| is_empty(&all[..=index])).unwrap_or(last);
        let name = all.get(first).map_or("the rules", |requirement| &requirement.name);
        let has_company = self.base.has_rules() || (first > 0 && !is_empty(&all[first..=first]));
        let company = if has_company { " together with the other rules" } else { "" };
        Error::Infeasible(format!(
            "{name}: no point within the bounds was found that meets it{company}"
        ))
    }

    /// `x` on the base's axes. An inactive axis may rest outside what is left of its range.
    fn in_base(&self, x: &[f64]) -> Vec<f64> {
        self.base.snapped(x)
    }

    pub(super) fn contains(&self, x: &[f64]) -> bool {
        let is_on = |(index, axis): (usize, &Axis)| {
            if self.branches.is_active(index, x) {
                axis.contains(x[index])
            } else {
                self.branches.resting(index) == Some(x[index])
            }
        };
        x.len() == self.base.dimension()
            && self.base.axes().iter().enumerate().all(is_on)
            && self.base.meets_rules(x)
            && self.root.holds(x)
    }
}
