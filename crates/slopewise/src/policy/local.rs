//! Local refinement, where values are exact or nearly so.
//!
//! One stationary model of the whole space cannot resolve the last digits of an optimum: its scale
//! is set by the worst values, and its lengthscales by the far ones. So some steps use a model of
//! one good trial's neighbours alone, in a box around it.

use slopewise_acquisition::{Batch, ExpectedImprovement};
use slopewise_inner_optimizers::Bounds;

use super::data::rows;
use super::models::Models;
use super::square_distance;
use crate::Error;
use crate::problem::{NoiseModel, Problem, Record};

/// A neighbourhood is quiet if its noise is below this share of its values' spread.
const QUIET: f64 = 3e-3;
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
    match models.propose(&local, &ExpectedImprovement::new(), count) {
        Ok(batch) if batch.points.len() == count * problem.dimension() => Ok(Some(batch)),
        // Rules can leave the box too few points.
        Ok(_) | Err(Error::Exhausted) => Ok(None),
        Err(error) => Err(error),
    }
}

/// Whether values look exact near the best trial. A rough function can look noisy as a whole.
pub(super) fn looks_exact(problem: &Problem) -> Result<bool, Error> {
    Ok(ranked(problem)
        .first()
        .map(|best| quiet_neighbourhood(problem, best))
        .transpose()?
        .flatten()
        .is_some())
}

/// The feasible trials in the domain, best first.
fn ranked(problem: &Problem) -> Vec<&Record> {
    let mut eligible: Vec<&Record> = problem
        .records
        .iter()
        .filter(|record| problem.is_feasible(record) && problem.domain.contains(&record.x))
        .collect();
    eligible.sort_by(|a, b| a.value.total_cmp(&b.value));
    eligible
}

struct Basin<'a> {
    leader: &'a Record,
    /// The index of its latest record, and how many in a row have gained nothing that matters.
    newest: usize,
    stalled: usize,
}

/// The best basin that is still gaining. Its leader is a trial with no better one nearby.
fn open_basin(problem: &Problem) -> Option<Basin<'_>> {
    let (ranked, dimension) = (ranked(problem), problem.dimension());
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

/// The problem around `centre` and its model, if there are enough trials for one and they are quiet.
fn quiet_neighbourhood(
    problem: &Problem,
    centre: &Record,
) -> Result<Option<(Problem, Models)>, Error> {
    let (real, discrete): (Vec<usize>, Vec<usize>) =
        (0..problem.dimension()).partition(|&axis| problem.domain.is_continuous(axis));
    if real.is_empty()
        || problem.is_indirect()
        || problem.kernel.is_some()
        || problem.noise == NoiseModel::Varying
    {
        return Ok(None);
    }
    // A quadratic has this many terms; in many dimensions the model must do with fewer.
    let terms = ((real.len() + 1) * (real.len() + 2) / 2).min(4 * real.len());
    let wanted = 5 * terms / 2 / rows(centre) + 4;
    let alike = problem
        .records
        .iter()
        .filter(|record| discrete.iter().all(|&axis| record.x[axis] == centre.x[axis]));
    let mut near: Vec<(f64, &Record)> =
        alike.map(|record| (square_distance(&record.x, &centre.x), record)).collect();
    if near.len() < wanted {
        return Ok(None);
    }
    near.sort_by(|a, b| a.0.total_cmp(&b.0));
    near.truncate(wanted);
    let radius = 0.6 * (near[wanted / 2].0 / real.len() as f64).sqrt();
    let ends = |(axis, &x): (usize, &f64)| {
        if real.contains(&axis) { (x - radius, x + radius) } else { (x, x) }
    };
    let region = Bounds::new(&centre.x.iter().enumerate().map(ends).collect::<Vec<_>>())?;
    // In a smaller box the differences between values are rounding error.
    let Some(domain) = problem.domain.shrink(&region).filter(|_| radius > 1e-8) else {
        return Ok(None);
    };
    let reach = near[near.len() - 1].0;
    let failed = problem
        .failed
        .iter()
        .filter(|x| square_distance(x, &centre.x) <= 4.0 * reach)
        .cloned()
        .collect();
    let records = near.into_iter().map(|(_, record)| record.clone()).collect();
    // Its own trials are fewer than the study's, so it takes the study's seed for this step.
    let local = Problem {
        domain,
        records,
        failed,
        seed: problem.step_seed(),
        repeats: false,
        ..problem.clone()
    };
    let models = Models::fit(&local)?;
    Ok((models.relative_noise < QUIET).then_some((local, models)))
}
