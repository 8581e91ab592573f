//! Local refinement, where values are exact or nearly so.
//!
//! One stationary model of the whole space cannot resolve the last digits of an optimum: its scale
//! is set by the worst values, and its lengthscales by the far ones. So some steps use a model of
//! one good trial's neighbours alone, in a box around it.

use slopewise_acquisition::{Batch, ExpectedImprovement};

use super::proposal::propose;
use crate::Error;
use crate::policy::model::data::rows;
use crate::policy::model::exactness::quiet_neighbourhood;
use crate::policy::square_distance;
use crate::problem::{Problem, Record};

/// Trials this near on each axis, in the mean square, share a basin.
const BASIN_RADIUS: f64 = 0.15;
/// Basins beyond this many are too poor to be worth refining.
const MOST_BASINS: usize = 8;

/// The next trials, if it is local refinement's turn and some basin still has something to gain.
pub(super) fn refine(problem: &Problem, count: usize) -> Result<Option<Batch>, Error> {
    if !problem.is_automatic() {
        return Ok(None);
    }
    let Some(basin) = open_basin(problem) else { return Ok(None) };
    // Turns alternate, but a step that gained is followed up at once.
    let its_turn = (basin.stalled == 0 && basin.newest + count >= problem.records.len())
        || !(problem.trial_count() / count).is_multiple_of(2);
    let Some((local, models)) =
        its_turn.then(|| quiet_neighbourhood(problem, basin.leader)).transpose()?.flatten()
    else {
        return Ok(None);
    };
    match propose(&models, &local, &ExpectedImprovement::new(), count) {
        Ok(batch) if batch.points.len() == count * problem.dimension() => Ok(Some(batch)),
        // Rules can leave the box too few points.
        Ok(_) | Err(Error::Exhausted) => Ok(None),
        Err(error) => Err(error),
    }
}

struct Basin<'a> {
    leader: &'a Record,
    /// The index of its latest record, and how many in a row have gained nothing that matters.
    newest: usize,
    stalled: usize,
}

/// The best basin that is still gaining. Its leader is a trial with no better one nearby.
fn open_basin(problem: &Problem) -> Option<Basin<'_>> {
    let (ranked, dimension) = (problem.ranked(), problem.dimension());
    // Later trials crowd around the best, so the first ones say more about the function's scale.
    let mut first: Vec<f64> =
        problem.records.iter().take(2 * dimension + 2).map(|record| record.value).collect();
    first.sort_by(f64::total_cmp);
    let (best, spread) = (ranked.first()?.value, first[first.len() / 2] - ranked[0].value);
    let nearby = |a: &Record, b: &Record| {
        square_distance(&a.x, &b.x) < BASIN_RADIUS.powi(2) * dimension as f64
    };
    let leaders = ranked
        .iter()
        .enumerate()
        .filter(|(i, record)| !ranked[..*i].iter().any(|better| nearby(better, record)));
    leaders.take(MOST_BASINS).find_map(|(rank, &leader)| {
        // The best basin is refined to ten digits, and another only while it is catching up.
        let matters = (1e-10 * spread).max(0.05 * (leader.value - best));
        let (mut basin, mut least) = (Basin { leader, newest: 0, stalled: 0 }, f64::INFINITY);
        for (index, record) in
            problem.records.iter().enumerate().filter(|(_, record)| nearby(record, leader))
        {
            let gained = problem.is_feasible(record) && record.value < least - matters;
            (least, basin.newest, basin.stalled) =
                if gained { (record.value, index, 0) } else { (least, index, basin.stalled + 1) };
        }
        let patience = (dimension + 1).div_ceil(rows(leader)) + 1;
        (basin.stalled < if rank == 0 { 2 * patience } else { patience }).then_some(basin)
    })
}
