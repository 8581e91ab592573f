//! Basins, and how far a descent in one may step. Both are replayed from the trials.

use slopewise_numerics::order::sort_by;
use slopewise_numerics::vector::square_distance;

use crate::policy::median;
use crate::policy::model::data::rows;
use crate::policy::model::neighbourhood::{LEAST_RADIUS, share_a_basin};
use crate::policy::model::{exactness, subset};
use crate::problem::{Problem, Record};

/// The best basin is refined until its gains are below this share of the values' spread.
const LAST_DIGIT: f64 = 1e-10;
/// Another is refined while it closes this share of its gap to the best.
const CATCHING_UP: f64 = 0.05;
/// In a narrow study, basins beyond this many are too poor to be worth refining. In a wide one
/// every new start is poorer than all the old ends.
const MOST_BASINS: usize = 8;
const MOST_WIDE_BASINS: usize = 64;

/// The first radius and the greatest, as root mean squares over the axes. A step must stay in its
/// basin, or its result would not count there.
const FIRST_RADIUS: f64 = 0.045;
const GREATEST_RADIUS: f64 = 0.12;

/// What a descent goes by.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Guide {
    Gradients,
    Values,
}

impl Guide {
    /// The radius after a step of this length, in a space whose diagonal is `diagonal`.
    fn next_radius(self, radius: f64, step: f64, gained: bool, diagonal: f64) -> f64 {
        match (self, gained) {
            (Self::Gradients, true) => 2.5 * step,
            (Self::Gradients, false) => 0.5 * step,
            // One value says little in many dimensions. The radius holds while about one step in four
            // gains, and follows the steps down if they become far shorter.
            (Self::Values, _) => {
                let growth = if gained { 1.0 } else { -0.3 } / diagonal;
                (radius * growth.exp()).min((3.0 * step).max(0.8 * radius))
            }
        }
    }

    /// A trial that is more radii away than this was no step of the descent. A region's edge is
    /// soft, and without gradients it is longer along some axes.
    fn farthest(self) -> f64 {
        if self == Self::Gradients { 1.6 } else { 3.0 }
    }
}

pub(super) struct Basin<'a> {
    /// A trial with no better one nearby.
    pub(super) leader: &'a Record,
    pub(super) guide: Guide,
    /// The trials near it, oldest first.
    members: Vec<&'a Record>,
    /// How many in a row have gained nothing that matters.
    stalled: usize,
}

impl<'a> Basin<'a> {
    /// The best basin that is still gaining.
    pub(super) fn open(problem: &'a Problem, at_once: usize) -> Option<Self> {
        let mut records = subset::at_most(problem, &problem.records, subset::SEARCH_TRIALS);
        records.retain(|record| problem.is_in_slice(&record.x));
        let mut ranked: Vec<&Record> =
            records.iter().copied().filter(|record| problem.is_eligible(record)).collect();
        sort_by(&mut ranked, |a, b| a.value.total_cmp(&b.value));
        let best = ranked.first()?.value;
        let spread = typical_value(problem)? - best;
        let is_leader = |(rank, record): &(usize, &&Record)| {
            !ranked[..*rank].iter().any(|better| share_a_basin(better, record))
        };
        let most = if problem.is_wide() { MOST_WIDE_BASINS } else { MOST_BASINS };
        ranked.iter().enumerate().filter(is_leader).take(most).find_map(|(rank, &leader)| {
            let members: Vec<&Record> =
                records.iter().copied().filter(|record| share_a_basin(record, leader)).collect();
            let matters = (LAST_DIGIT * spread).max(CATCHING_UP * (leader.value - best));
            let stalled = stalled(problem, &members, matters);
            // As many trials as determine a slope, and a few more. The best basin gets twice that.
            let spare = if problem.is_wide() { 3 } else { 1 };
            let patience = (problem.dimension() + 1).div_ceil(rows(leader)) + spare;
            if stalled >= if rank == 0 { 2 * patience } else { patience } {
                return None;
            }
            let on_gradients = exactness::slopes_look_exact(problem, leader);
            let guide = if on_gradients { Guide::Gradients } else { Guide::Values };
            let basin = Self { leader, guide, members, stalled };
            // A narrow study's box around values has a radius of its own.
            let has_room = !(on_gradients || problem.is_wide())
                || basin.radius(problem, at_once) >= LEAST_RADIUS;
            has_room.then_some(basin)
        })
    }

    /// Whether one of the study's last `count` trials was a gain here.
    pub(super) fn just_gained(&self, problem: &Problem, count: usize) -> bool {
        let oldest = &problem.records[problem.records.len().saturating_sub(count)];
        self.stalled == 0 && self.members.last().is_some_and(|last| last.trial >= oldest.trial)
    }

    /// How far the next step may go from the leader, if trials run `at_once` at a time.
    pub(super) fn radius(&self, problem: &Problem, at_once: usize) -> f64 {
        // The trials of a batch lie close to each other, which says nothing of how far a step can go.
        let least_share = if at_once > 1 { 0.5f64.powf(1.0 / at_once as f64) } else { 0.0 };
        let guide = self.guide;
        let diagonal = (problem.dimension() as f64).sqrt();
        let mut radius = FIRST_RADIUS * diagonal;
        let mut members = self.members.iter().skip_while(|record| !problem.is_eligible(record));
        let mut centre = members.next().copied().unwrap_or(self.leader);
        for record in members {
            let step = square_distance(&record.x, &centre.x).sqrt();
            let gained = record.value < centre.value && problem.is_eligible(record);
            if step > 0.0 && (gained || step <= guide.farthest() * radius) {
                radius = guide
                    .next_radius(radius, step, gained, diagonal)
                    .max(least_share * radius)
                    .min(GREATEST_RADIUS * diagonal);
            }
            if gained {
                centre = record;
            }
        }
        // Failures have no place in the order of results. Those near the leader count as its losses.
        let mut failures: Vec<f64> =
            problem.failed.iter().map(|x| square_distance(x, &self.leader.x).sqrt()).collect();
        sort_by(&mut failures, |a, b| b.total_cmp(a));
        for step in failures {
            if step <= guide.farthest() * radius {
                radius = guide.next_radius(radius, radius, false, diagonal);
            }
        }
        radius
    }
}

/// How many of the newest `members` have gained less than `matters`.
fn stalled(problem: &Problem, members: &[&Record], matters: f64) -> usize {
    let mut least = f64::INFINITY;
    let mut stalled = 0;
    for record in members {
        if problem.is_feasible(record) && record.value < least - matters {
            least = record.value;
            stalled = 0;
        } else {
            stalled += 1;
        }
    }
    stalled
}

/// Later trials crowd around the best, so the first ones say more about the function's scale.
fn typical_value(problem: &Problem) -> Option<f64> {
    let first = problem.records.iter().take(2 * problem.dimension() + 2);
    let middle = median(first.map(|record| record.value))?;
    // A descent from the start is converging before there are that many.
    Some(if problem.is_wide() { middle.max(problem.records[0].value) } else { middle })
}
