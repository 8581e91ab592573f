//! Models of one trial's neighbours alone.
//!
//! One stationary model of the whole space cannot resolve the last digits of an optimum: its scale
//! is set by the worst values, and its lengthscales by the far ones.

use slopewise_inner_optimizers::{Bounds, Objective};
use slopewise_numerics::order::sort_by;
use slopewise_numerics::vector::square_distance;

use super::data::{isotropic_trials, rows};
use super::{Memory, Models, subset};
use crate::Error;
use crate::policy::median;
use crate::problem::{NoiseModel, Problem, Record, Scope};

/// Trials this near on each axis, in the mean square, share a basin.
const BASIN_RADIUS: f64 = 0.15;
/// In a smaller region the differences between values are rounding error.
pub(crate) const LEAST_RADIUS: f64 = 1e-8;

/// A wide neighbourhood has this many rows for each axis; noise needs more, to be averaged.
const QUIET_ROWS: usize = 5;
const NOISY_ROWS: usize = 20;
/// Whatever the dimension, it has from this many trials to that, and so many rows at most.
const LEAST_TRIALS: usize = 20;
const MOST_TRIALS: usize = 400;
const MOST_ROWS: usize = 700;

/// A descent on noisy gradients is where this many of its newest trials are.
pub(crate) const RECENT: usize = 5;

/// Whether the study can be modelled piece by piece.
pub(crate) fn is_possible(problem: &Problem) -> bool {
    !problem.is_indirect() && problem.kernel.is_none() && problem.noise != NoiseModel::Varying
}

impl Problem {
    /// Whether this is a wide study whose search is mostly local.
    pub(crate) fn descends_widely(&self) -> bool {
        self.is_wide() && self.is_automatic() && is_possible(self)
    }
}

pub(crate) fn share_a_basin(a: &Record, b: &Record) -> bool {
    square_distance(&a.x, &b.x) < BASIN_RADIUS.powi(2) * a.x.len() as f64
}

/// The records that lie in the branch of `centre`, and agree with it on every axis that is not continuous.
fn alike<'a>(problem: &'a Problem, centre: &'a Record) -> impl Iterator<Item = &'a Record> {
    let discrete: Vec<usize> =
        (0..problem.dimension()).filter(|&axis| !problem.domain.is_continuous(axis)).collect();
    let agrees = move |record: &&Record| {
        discrete.iter().all(|&axis| record.x[axis] == centre.x[axis])
            && problem.share_a_branch(&record.x, &centre.x)
    };
    problem.records.iter().filter(agrees)
}

/// Those of them that have every partial along the continuous axes.
pub(super) fn with_gradients<'a>(
    problem: &'a Problem,
    centre: &'a Record,
) -> impl Iterator<Item = &'a Record> {
    let real = problem.real_axes_at(&centre.x).len();
    alike(problem, centre).filter(move |record| {
        record.partials.iter().filter(|partial| problem.domain.is_continuous(partial.0)).count()
            == real
    })
}

/// The problem that has only `records`, and the failures up to twice as far from `centre` as they
/// are, or as a `step` from it may go.
pub(super) fn restricted(
    problem: &Problem,
    centre: &Record,
    records: Vec<Record>,
    scope: Scope,
    step: Option<f64>,
) -> Problem {
    let square = |x: &[f64]| square_distance(x, &centre.x);
    let farthest = records
        .iter()
        .map(|record| square(&record.x))
        .fold(step.map_or(0.0, |step| step * step), f64::max);
    let mut local = problem.with_records(records);
    local.scope = scope;
    local.hyperparameter_samples = None;
    if step.is_some() || local.records.len() < problem.records.len() {
        local.failed.retain(|x| square(x) <= 4.0 * farthest);
        local.left_out += problem.failed.len() - local.failed.len();
    }
    if scope == Scope::Quiet || (problem.is_known_exact() && centre.noise.is_none()) {
        local.noise = NoiseModel::Exact;
    }
    local
}

/// In a narrow study, the problem in a box around `centre` and its models, if there are enough trials.
pub(super) fn narrow(
    problem: &Problem,
    centre: &Record,
) -> Result<Option<(Problem, Models)>, Error> {
    let real = problem.real_axes_at(&centre.x).len();
    if real == 0 || !is_possible(problem) || problem.is_pass_or_fail() {
        return Ok(None);
    }
    // Two and a half rows for each term of a quadratic, or for four terms an axis if that is fewer.
    let terms = ((real + 1) * (real + 2) / 2).min(4 * real);
    let wanted = 5 * terms / 2 / rows(centre) + 4;
    let near = subset::nearest(alike(problem, centre), &centre.x, wanted);
    let middle = median(near.iter().map(|record| square_distance(&record.x, &centre.x)));
    let radius = 0.6 * (middle.unwrap_or(0.0) / real as f64).sqrt();
    if near.len() < wanted || radius <= LEAST_RADIUS {
        return Ok(None);
    }
    let ends = |(axis, &x): (usize, &f64)| {
        if problem.domain.is_continuous(axis) { (x - radius, x + radius) } else { (x, x) }
    };
    let region = Bounds::new(&centre.x.iter().enumerate().map(ends).collect::<Vec<_>>())?;
    let Some(domain) = problem.domain.shrink(&region) else { return Ok(None) };
    // Its priors follow the box, so a remembered fit of the same trials would not do.
    let around = restricted(problem, centre, subset::cloned(near), Scope::Box, None);
    let local = Problem { domain, repeats: false, memory: Memory::default(), ..around };
    let models = Models::trained_on(&local, local.records.clone())?;
    Ok(Some((local, models)))
}

/// In a wide study, the problem around `centre` and its models, where values are as good as exact.
pub(crate) fn quiet(problem: &Problem, centre: &Record) -> Result<(Problem, Models), Error> {
    let count = trials(problem, centre, QUIET_ROWS);
    let settled = subset::settled(problem, count);
    let earlier = problem.best_of(settled.iter().filter(|record| share_a_basin(record, centre)));
    wide(problem, centre, earlier, count, Scope::Quiet)
}

/// The same around the good trials of a noisy study, if it has any.
pub(crate) fn noisy(problem: &Problem) -> Result<Option<(Problem, Models)>, Error> {
    let Some(centre) = gathering(problem, &problem.records) else { return Ok(None) };
    let (count, scope) = if centre.partials.len() == problem.dimension() {
        (isotropic_trials(problem.dimension(), MOST_ROWS), Scope::Isotropic)
    } else {
        (trials(problem, centre, NOISY_ROWS), Scope::Noisy)
    };
    let earlier = gathering(problem, subset::settled(problem, count));
    wide(problem, centre, earlier, count, scope).map(Some)
}

fn trials(problem: &Problem, centre: &Record, rows_each: usize) -> usize {
    let wanted = rows_each * problem.dimension();
    wanted.min(MOST_ROWS / rows(centre)).clamp(LEAST_TRIALS, MOST_TRIALS)
}

/// The fit is of the neighbourhood as it was around an `earlier` centre, so that it need not be
/// made anew at every step.
fn wide(
    problem: &Problem,
    centre: &Record,
    earlier: Option<&Record>,
    count: usize,
    scope: Scope,
) -> Result<(Problem, Models), Error> {
    let held = subset::nearest(&problem.records, &centre.x, count);
    let training = match earlier {
        Some(earlier) => subset::nearest(subset::settled(problem, count), &earlier.x, count),
        None => held.clone(),
    };
    let local = restricted(problem, centre, subset::cloned(held), scope, None);
    let models = Models::trained_on(&local, subset::cloned(training))?;
    Ok((local, models))
}

/// Where the good trials of a noisy study gather: of the best tenth, the one nearest to the others,
/// since the very best is mostly luck. Gradients lead better than values do, so with them it is
/// that of the newest few.
fn gathering<'a>(problem: &Problem, records: &'a [Record]) -> Option<&'a Record> {
    /// The cost is the square of this.
    const MOST_GOOD: usize = 30;
    let mut good: Vec<&Record> =
        records.iter().filter(|record| problem.is_eligible(record)).collect();
    if problem.has_gradient(good.last()?) {
        good.drain(..good.len().saturating_sub(RECENT));
    } else {
        sort_by(&mut good, |a, b| a.value.total_cmp(&b.value));
        good.truncate(good.len().div_ceil(10).min(MOST_GOOD));
    }
    let remoteness =
        |a: &Record| good.iter().map(|b| square_distance(&a.x, &b.x).sqrt()).sum::<f64>();
    good.iter().copied().min_by(|a, b| remoteness(a).total_cmp(&remoteness(b)))
}

impl Models {
    /// The best of the `local` problem's eligible trials, by posterior mean. In a descent on noisy
    /// gradients, an older trial must be better by the noise of a value: it may just have been lucky.
    pub(crate) fn incumbent<'a>(&self, local: &'a Problem) -> Result<Option<&'a Record>, Error> {
        let mean = self.objective.posteriors[0].mean()?;
        let first_recent = if local.scope == Scope::Isotropic {
            local.records.len().saturating_sub(RECENT)
        } else {
            0
        };
        let is_believed = |record: &Record| self.objective.believes(record);
        let eligible = local
            .records
            .iter()
            .enumerate()
            .filter(|(_, record)| local.is_eligible(record) && is_believed(record));
        let losses = eligible.map(|(index, record)| {
            let handicap = if index < first_recent { self.relative_noise } else { 0.0 };
            (mean.value(&record.x) + handicap, record)
        });
        Ok(losses.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, record)| record))
    }
}
