//! The space-filling sequence from which the first trials come.

use std::collections::HashSet;

use slopewise_inner_optimizers::{Axis, Domain};
use slopewise_numerics::normal;
use slopewise_numerics::order::sort_by;

use super::geometry::BRANCH_SAMPLES;
use super::{Condition, Data, FidelityAxis, NORMAL_SPREAD, Space};

/// A fidelity that has failed this often, and has given no result, gets no more of the design.
const BARREN_FAILURES: usize = 3;

/// A sequence of points that fill a space.
pub(crate) struct Design<'a> {
    pub(crate) space: &'a Space,
    pub(crate) seed: u64,
    /// In many dimensions the centre is far nearer to a random optimum than a random point is.
    pub(crate) starts_at_the_centre: bool,
    /// The study's trials, since a fidelity that gives no results is left out.
    pub(crate) data: &'a Data,
}

impl Design<'_> {
    /// The first `count` points, laid end to end. `measurable` is the space's.
    pub(crate) fn points(&self, measurable: &Domain, count: usize) -> Vec<f64> {
        let mut points = if measurable.has_conditions() {
            branches_first(measurable, count, self.seed).0
        } else {
            measurable.sample(count, self.seed)
        };
        let mut fidelities =
            self.space.conditions.fidelity.as_ref().map(|fidelity| fidelities(fidelity, self.data));
        for x in points.chunks_mut(measurable.dimension()) {
            set_conditions(self.space, fidelities.as_mut().and_then(Iterator::next), x);
        }
        if self.starts_at_the_centre && count > 0 {
            let middle = |(axis, &x): (&Axis, &f64)| match axis {
                Axis::Categories(_) => x,
                _ => 0.5,
            };
            let centre: Vec<f64> = measurable.axes().iter().zip(&points).map(middle).collect();
            let keeps_branch = |centre: &Vec<f64>| self.space.share_a_branch(centre, &points);
            if let Some(centre) = measurable.nearest(&centre).filter(keeps_branch) {
                points[..centre.len()].copy_from_slice(&centre);
            }
        }
        points
    }

    /// How many of the first points open a branch.
    pub(crate) fn branches(&self) -> usize {
        branches_first(&self.space.domain, 0, self.seed).1
    }
}

/// `count` space-filling points, led by those that open a branch; and how many of those there are.
/// A point opens one if it is the first to have some axis active, or inactive, or to make some
/// choice that conditions depend on. A rare branch would otherwise wait long.
fn branches_first(domain: &Domain, count: usize, seed: u64) -> (Vec<f64>, usize) {
    let dimension = domain.dimension();
    let points = domain.sample(count.max(BRANCH_SAMPLES), seed);
    let is_parent =
        |axis: usize| matches!(domain.axes()[axis], Axis::Categories(_)) && domain.is_tied(axis);
    let parents: Vec<bool> = (0..dimension).map(is_parent).collect();
    let state = |axis: usize, x: &[f64]| {
        let choice = if parents[axis] { x[axis] as usize } else { 0 };
        (axis, domain.is_active(axis, x).then_some(choice))
    };
    let mut seen = HashSet::new();
    let mut leading = Vec::new();
    let mut others = Vec::new();
    for (index, x) in points.chunks(dimension).enumerate() {
        let known = seen.len();
        if index < BRANCH_SAMPLES {
            seen.extend((0..dimension).map(|axis| state(axis, x)));
        }
        if seen.len() > known {
            leading.extend_from_slice(x);
        } else {
            others.extend_from_slice(x);
        }
    }
    let covering = leading.len() / dimension;
    leading.extend(others);
    leading.truncate(count * dimension);
    (leading, covering)
}

/// Sets the conditions of a point of the design: a normal one follows its distribution.
fn set_conditions(space: &Space, fidelity: Option<f64>, x: &mut [f64]) {
    let parameters = space.domain.dimension();
    for (w, condition) in x[parameters..].iter_mut().zip(&space.conditions.environment) {
        if let Condition::Normal = condition {
            *w = (0.5 + NORMAL_SPREAD * normal::quantile(*w)).clamp(0.0, 1.0);
        }
    }
    if let (Some(fidelity), Some(last)) = (fidelity, x.last_mut()) {
        *last = space.affordable_in_place_of(fidelity);
    }
    for &(axis, held) in space.held().iter().filter(|(axis, _)| *axis >= parameters) {
        x[axis] = held;
    }
}

/// The design's fidelities, in order. Each gets an equal share of the cost, since full trials at
/// random settings say little that cheap ones do not. Each comes once at first, the cheapest first.
fn fidelities(fidelity: &FidelityAxis, data: &Data) -> impl Iterator<Item = f64> {
    let mut levels = match fidelity {
        FidelityAxis::Continuous { target, .. } => vec![0.0, 0.5, 1.0, *target],
        FidelityAxis::Levels { levels, target, .. } => {
            vec![levels[0], levels[levels.len() / 2], levels[levels.len() - 1], levels[*target]]
        }
        FidelityAxis::Sources { costs, .. } => {
            (0..costs.len()).map(|source| source as f64).collect()
        }
    };
    sort_by(&mut levels, |a, b| {
        fidelity.cost_at(*a).total_cmp(&fidelity.cost_at(*b)).then(a.total_cmp(b))
    });
    levels.dedup();
    let is_barren = |level: &f64| {
        let is_at = |x: &[f64]| x[x.len() - 1] == *level;
        data.failed.iter().filter(|failure| is_at(&failure.x)).count() >= BARREN_FAILURES
            && !data.records().any(|record| is_at(&record.x))
    };
    if !levels.iter().all(is_barren) {
        levels.retain(|level| !is_barren(level));
    }
    let mut spent = vec![0.0f64; levels.len()];
    std::iter::from_fn(move || {
        let next = (0..levels.len()).min_by(|&a, &b| spent[a].total_cmp(&spent[b]))?;
        spent[next] += fidelity.cost_at(levels[next]);
        Some(levels[next])
    })
}
