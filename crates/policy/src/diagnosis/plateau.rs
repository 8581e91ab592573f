//! Choices and branches whose parameters make no difference.
//!
//! A model has one kernel for all of them, so it expects such a branch to vary as the others do. If
//! its value is good, it would draw trial after trial.

use std::collections::BTreeMap;

use slopewise_inner_optimizers::{Axis, Domain};

use super::View;
use crate::problem::subset::SEARCH_TRIALS;
use crate::problem::{Record, key};

/// So many different points must have given the very same value.
const LEAST_POINTS: usize = 3;
/// A plateau may hide a well, so it keeps one trial in this many.
const SHARE: usize = 4;

/// A point's choices, and which of its other axes are active.
type Branch = Vec<Option<usize>>;

/// The branches in which all trials have tied, and which have had their share of the trials.
pub(crate) struct Plateaus<'a> {
    domain: &'a Domain,
    branches: Vec<Branch>,
}

impl<'a> Plateaus<'a> {
    /// The plateaus to avoid, if there are any and the search has somewhere else to go.
    pub(crate) fn to_avoid(view: View<'a>) -> Option<Self> {
        let whole = &view.definition.space;
        let domain = &whole.domain;
        let has_choices = domain.axes().iter().any(|axis| matches!(axis, Axis::Categories(_)));
        // In a finite space a plateau's points run out by themselves.
        let can_be_one = (has_choices || domain.has_conditions()) && !view.space.is_finite();
        if !can_be_one || !view.definition.seeks_a_minimum() || !whole.conditions.is_single() {
            return None;
        }
        let records = view.spread(view.series(0).records, SEARCH_TRIALS);
        let mut members: BTreeMap<Branch, Vec<&Record>> = BTreeMap::new();
        for &record in &records {
            members.entry(branch(domain, &record.x)).or_default().push(record);
        }
        let pending: Vec<Branch> =
            view.data.pending.iter().map(|planned| branch(domain, &planned.x)).collect();
        let mut branches = Vec::new();
        let mut has_elsewhere = false;
        for (branch, members) in members {
            let trials = members.len() + pending.iter().filter(|other| **other == branch).count();
            // A value that other branches give too is a count or a pass, and ties by chance.
            let is_special = || {
                records.iter().filter(|record| record.value == members[0].value).count()
                    == members.len()
            };
            if is_flat(&members) && is_special() && SHARE * trials >= records.len() + pending.len()
            {
                branches.push(branch);
            } else {
                has_elsewhere |= members.iter().any(|record| view.space.contains(record));
            }
        }
        (has_elsewhere && !branches.is_empty()).then_some(Self { domain, branches })
    }

    pub(crate) fn contain(&self, x: &[f64]) -> bool {
        self.branches.contains(&branch(self.domain, x))
    }
}

fn branch(domain: &Domain, x: &[f64]) -> Branch {
    let state = |(index, axis): (usize, &Axis)| {
        let choice = if matches!(axis, Axis::Categories(_)) { x[index] as usize } else { 0 };
        domain.is_active(index, x).then_some(choice)
    };
    domain.axes().iter().enumerate().map(state).collect()
}

/// Whether enough different points have all given the same results, constraints included.
fn is_flat(records: &[&Record]) -> bool {
    let first = records[0];
    let ties =
        |record: &&Record| record.value == first.value && record.constraints == first.constraints;
    let mut points: Vec<_> = records.iter().map(|record| key(&record.x)).collect();
    points.sort_unstable();
    points.dedup();
    records.iter().all(ties) && points.len() >= LEAST_POINTS
}
