//! Basins, and how far a descent in one may step. Both are replayed from the trials.

use slopewise_numerics::order::sort_by;
use slopewise_numerics::vector::square_distance;

use super::{Plateaus, View, gradients};
use crate::problem::subset::{LEAST_RADIUS, SEARCH_TRIALS, share_a_basin};
use crate::problem::{Record, median};

/// The best basin is refined until its gains are below this share of the values' spread.
const LAST_DIGIT: f64 = 1e-10;
/// A basin other than the best is refined while it closes this share of its gap to the best.
const CATCHING_UP: f64 = 0.05;
/// In few dimensions, basins beyond this many are too poor to be worth refining.
const MOST_BASINS: usize = 8;
/// In many dimensions every new start is poorer than all the old ends, so more basins count.
const MOST_BASINS_IN_MANY_DIMENSIONS: usize = 64;

/// The first radius and the greatest, as root mean squares over the axes. A step must stay in its
/// basin, or its result would not count there.
const FIRST_RADIUS: f64 = 0.045;
const GREATEST_RADIUS: f64 = 0.12;

/// What the local steps in a basin go by.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Information {
    Gradients,
    Values,
}

impl Information {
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

/// A local minimum that the search has found its way toward.
pub(super) struct Basin<'a> {
    /// A trial with no better one nearby.
    pub(super) leader: &'a Record,
    pub(super) information: Information,
    /// The trials near the leader, oldest first.
    members: Vec<&'a Record>,
    /// How many of the newest members have gained nothing that matters.
    stalled: usize,
}

impl<'a> Basin<'a> {
    /// The best basin that is still gaining.
    pub(super) fn open(view: View<'a>, at_once: usize) -> Option<Self> {
        let space = view.space;
        let series = view.series(0);
        let mut records = view.spread(series.records, SEARCH_TRIALS);
        let plateaus = Plateaus::to_avoid(view);
        let is_flat =
            |record: &Record| plateaus.as_ref().is_some_and(|flat| flat.contain(&record.x));
        records.retain(|record| space.is_in_slice(&record.x) && !is_flat(record));
        let mut ranked: Vec<&Record> =
            records.iter().copied().filter(|record| space.is_eligible(record)).collect();
        sort_by(&mut ranked, |a, b| a.value.total_cmp(&b.value));
        let best = ranked.first()?.value;
        let spread = typical_value(view)? - best;
        let is_leader = |(rank, record): &(usize, &&Record)| {
            !ranked[..*rank].iter().any(|better| share_a_basin(better, record))
        };
        let most =
            if space.is_high_dimensional() { MOST_BASINS_IN_MANY_DIMENSIONS } else { MOST_BASINS };
        ranked.iter().enumerate().filter(is_leader).take(most).find_map(|(rank, &leader)| {
            let members: Vec<&Record> =
                records.iter().copied().filter(|record| share_a_basin(record, leader)).collect();
            let matters = (LAST_DIGIT * spread).max(CATCHING_UP * (leader.value - best));
            let stalled = stalled(&members, matters);
            // As many trials as determine a slope, and a few more. The best basin gets twice that.
            let spare = if space.is_high_dimensional() { 3 } else { 1 };
            let patience = (space.dimension() + 1).div_ceil(leader.rows()) + spare;
            if stalled >= if rank == 0 { 2 * patience } else { patience } {
                return None;
            }
            let on_gradients = gradients::look_exact(space, series, leader);
            let information =
                if on_gradients { Information::Gradients } else { Information::Values };
            let basin = Self { leader, information, members, stalled };
            // In few dimensions, the box around values follows its trials, and not this radius.
            let has_room = !(on_gradients || space.is_high_dimensional())
                || basin.radius(view, at_once) >= LEAST_RADIUS;
            has_room.then_some(basin)
        })
    }

    /// Whether one of the study's last `count` trials was a gain here.
    pub(super) fn just_gained(&self, records: &[Record], count: usize) -> bool {
        let oldest = &records[records.len().saturating_sub(count)];
        self.stalled == 0 && self.members.last().is_some_and(|last| last.trial >= oldest.trial)
    }

    /// How far the next step may go from the leader, if trials run `at_once` at a time.
    pub(super) fn radius(&self, view: View<'_>, at_once: usize) -> f64 {
        let space = view.space;
        // The trials of a batch lie close to each other, which says nothing of how far a step can go.
        let least_share = if at_once > 1 { 0.5f64.powf(1.0 / at_once as f64) } else { 0.0 };
        let information = self.information;
        let diagonal = (space.dimension() as f64).sqrt();
        let mut radius = FIRST_RADIUS * diagonal;
        let mut members = self.members.iter().skip_while(|record| !space.is_eligible(record));
        let mut centre = members.next().copied().unwrap_or(self.leader);
        for record in members {
            let step = square_distance(&record.x, &centre.x).sqrt();
            let gained = record.value < centre.value && space.is_eligible(record);
            if step > 0.0 && (gained || step <= information.farthest() * radius) {
                radius = information
                    .next_radius(radius, step, gained, diagonal)
                    .max(least_share * radius)
                    .min(GREATEST_RADIUS * diagonal);
            }
            if gained {
                centre = record;
            }
        }
        // Failures have no place in the order of results. Those near the leader count as its losses.
        let distance = |x: &[f64]| square_distance(x, &self.leader.x).sqrt();
        let mut failures: Vec<f64> =
            view.data.failed.iter().map(|failure| distance(&failure.x)).collect();
        sort_by(&mut failures, |a, b| b.total_cmp(a));
        for step in failures {
            if step <= information.farthest() * radius {
                radius = information.next_radius(radius, radius, false, diagonal);
            }
        }
        radius
    }
}

/// How many of the newest `members` have gained less than `matters`.
fn stalled(members: &[&Record], matters: f64) -> usize {
    let mut least = f64::INFINITY;
    let mut stalled = 0;
    for record in members {
        if record.is_feasible && record.value < least - matters {
            least = record.value;
            stalled = 0;
        } else {
            stalled += 1;
        }
    }
    stalled
}

/// The median of the first values. Later trials crowd around the best, and say less of the scale.
fn typical_value(view: View<'_>) -> Option<f64> {
    let space = view.space;
    let records = view.series(0).records;
    let first = records.iter().take(2 * space.dimension() + 2);
    let middle = median(first.map(|record| record.value))?;
    // A descent from the start is converging before there are that many.
    Some(if space.is_high_dimensional() { middle.max(records[0].value) } else { middle })
}
