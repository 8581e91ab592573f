//! The first trials, before there is anything to model.

use std::collections::HashSet;

use slopewise_acquisition::Batch;
use slopewise_inner_optimizers::{Axis, Domain};
use slopewise_numerics::normal;
use slopewise_numerics::order::sort_by;
use slopewise_numerics::vector::square_distance;

use super::local::SCATTERED;
use crate::Error;
use crate::policy::model::neighbourhood;
use crate::problem::{
    BRANCH_SAMPLES, Condition, FidelityAxis, NORMAL_SPREAD, Problem, Record, Reported,
};

/// However many parameters there are, a model is better used than a larger design.
const MOST_TRIALS: usize = 20;
const MOST_TRIALS_WITH_GRADIENTS: usize = 6;

/// Points are told apart on a grid this fine, since a trip through the user's units changes their last bits.
const KEY_CELLS: f64 = (1u64 << 36) as f64;

fn size(problem: &Problem) -> usize {
    if let Some(chosen) = problem.initial_trials {
        return chosen;
    }
    let dimension = problem.dimension();
    let with_gradients =
        matches!(&problem.reported, Reported::Partials(axes) if 2 * axes.len() > dimension);
    let usual = if with_gradients {
        (2 + dimension / 2).min(MOST_TRIALS_WITH_GRADIENTS)
    } else {
        (2 + 3 * dimension / 2).min(MOST_TRIALS)
    };
    // A descent begins at once from a trial that the user gave. In a wide study it does so from the
    // centre too, unless there is only noise to go by, or the start would settle which ingredients are used.
    let begins_at_once = descends(problem)
        && if problem.is_wide() {
            let is_guided = with_gradients || problem.is_known_exact();
            (is_guided || starts_from_given(problem)) && !problem.domain.is_sparse()
        } else {
            with_gradients && starts_from_given(problem)
        };
    let size = if begins_at_once { 1 } else { usual };
    // Any size is past long before this, so a long run need not count its branches again.
    if !problem.domain.has_conditions() || problem.records.len() >= MOST_TRIALS {
        return size;
    }
    let (_, covering) = branches_first(&problem.domain, 0, problem.seed);
    size.max(covering.min(MOST_TRIALS))
}

fn descends(problem: &Problem) -> bool {
    problem.is_automatic() && neighbourhood::is_possible(problem)
}

/// Whether the first result is the user's own, and not one of the design's points.
fn starts_from_given(problem: &Problem) -> bool {
    /// Far above what a trip through the user's units can change.
    const SAME: f64 = 1e-12;
    let Some(first) = problem.records.first().filter(|first| problem.domain.contains(&first.x))
    else {
        return false;
    };
    let design =
        sequence(problem, &problem.domain, MOST_TRIALS + problem.failed.len().min(MOST_TRIALS));
    design.chunks(first.x.len()).all(|x| square_distance(x, &first.x) > SAME)
}

/// The design's first `count` points. In many dimensions it starts at the centre, which is far
/// nearer to a random optimum than a random point is.
fn sequence(problem: &Problem, domain: &Domain, count: usize) -> Vec<f64> {
    let mut points = if domain.has_conditions() {
        branches_first(domain, count, problem.seed).0
    } else {
        domain.sample(count, problem.seed)
    };
    for (index, x) in points.chunks_mut(domain.dimension()).enumerate() {
        shape(problem, index, x);
    }
    if problem.descends_widely() && count > 0 {
        let middle =
            |(axis, &x): (&Axis, &f64)| if matches!(axis, Axis::Categories(_)) { x } else { 0.5 };
        let centre: Vec<f64> = domain.axes().iter().zip(&points).map(middle).collect();
        let keeps_branch = |centre: &Vec<f64>| problem.share_a_branch(centre, &points);
        if let Some(centre) = domain.nearest(&centre).filter(keeps_branch) {
            points[..centre.len()].copy_from_slice(&centre);
        }
    }
    points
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

/// Whether the next trials come from the design. It goes on while most of it is still pending, and
/// while the results are all alike.
pub(super) fn applies(problem: &Problem) -> bool {
    let records = &problem.records;
    let differs = |record: &Record| {
        let sloped = record.partials.iter().any(|partial| partial.1 != 0.0)
            || record.slope.as_ref().is_some_and(|slope| slope.1 != 0.0);
        sloped || record.value != records[0].value || record.constraints != records[0].constraints
    };
    let size = size(problem);
    // The first steps around a start need no model, so they need not wait for results that differ.
    let just_started =
        size == 1 && (1..SCATTERED).contains(&records.len()) && problem.descends_widely();
    problem.trial_count() < size
        || 2 * records.len() < size
        || !(just_started || records.iter().any(differs))
}

/// The design's next `count` points.
pub(super) fn next(problem: &Problem, count: usize) -> Result<Batch, Error> {
    /// A batch's shared values are chosen among those of this many points.
    const CANDIDATES: usize = 8;
    let shared = problem.open_shared_axes();
    if shared.is_empty() || count > 1 {
        return untried(problem, count);
    }
    // Batches take every so many points of the sequence, and those lie close together on one axis.
    let remoteness = |x: &[f64]| {
        let gap = |other: &[f64], axis: usize| (x[axis] - other[axis]).abs().min(1.0);
        let distance = |other| shared.iter().map(|&axis| gap(other, axis)).sum::<f64>();
        problem.tried().map(distance).fold(f64::INFINITY, f64::min)
    };
    let candidates = untried(problem, CANDIDATES)?.points;
    let candidates = candidates.chunks(problem.dimension()).rev();
    let farthest = candidates.max_by(|a, b| remoteness(a).total_cmp(&remoteness(b)));
    Ok(Batch::new(farthest.ok_or(Error::Exhausted)?.to_vec()))
}

/// The next points of a space-filling sequence that no trial has yet.
fn untried(problem: &Problem, count: usize) -> Result<Batch, Error> {
    let domain = problem.measurable()?;
    let dimension = problem.dimension();
    let used = problem.trial_count();
    let key =
        |x: &[f64]| x.iter().map(|entry| (entry * KEY_CELLS).round() as i64).collect::<Vec<_>>();
    let mut taken: HashSet<_> = problem.tried().map(key).collect();
    let mut points: Vec<f64> = Vec::new();
    let mut take = |candidates: &[f64]| {
        let room = count - points.len() / dimension;
        points.extend(
            candidates.chunks(dimension).filter(|x| taken.insert(key(x))).take(room).flatten(),
        );
        points.len() == count * dimension
    };
    let shaped = |total: usize| {
        let mut sequence = sequence(problem, &domain, total);
        sequence.split_off((used * dimension).min(sequence.len()))
    };
    // On a finite domain the sequence repeats itself, and may miss the last few points.
    let plenty = 8 * (used + count) + 64;
    let filled = take(&shaped(used + count))
        || take(&shaped(plenty))
        || take(&domain.sample(plenty, problem.seed))
        || take(&domain.points(plenty).unwrap_or_default());
    if !filled && problem.may_repeat() {
        let missing = count - points.len() / dimension;
        points.extend(domain.sample(missing, problem.step_seed()));
    }
    if points.is_empty() && count > 0 { Err(Error::Exhausted) } else { Ok(Batch::new(points)) }
}

/// Sets the conditions and the fidelity of a point: a normal condition follows its distribution.
fn shape(problem: &Problem, index: usize, x: &mut [f64]) {
    for (w, condition) in x[problem.domain.dimension()..].iter_mut().zip(&problem.environment) {
        if let Condition::Normal = condition {
            *w = (0.5 + NORMAL_SPREAD * normal::quantile(*w)).clamp(0.0, 1.0);
        }
    }
    if let (Some(fidelity), Some(last)) = (&problem.fidelity, x.last_mut()) {
        *last = fidelity_of(fidelity, index);
    }
    for &(axis, held) in problem.held() {
        if axis >= problem.domain.dimension() {
            x[axis] = held;
        }
    }
}

/// Two trials in three take the cheaper fidelities in turn, and the third the full one.
fn fidelity_of(fidelity: &FidelityAxis, index: usize) -> f64 {
    let mut others = match fidelity {
        FidelityAxis::Continuous { .. } => vec![0.0, 0.5, 1.0],
        FidelityAxis::Levels { levels, .. } => levels.clone(),
        FidelityAxis::Sources { costs, .. } => {
            (0..costs.len()).map(|source| source as f64).collect()
        }
    };
    others.retain(|&other| other != fidelity.full());
    sort_by(&mut others, |a, b| fidelity.cost_at(*a).total_cmp(&fidelity.cost_at(*b)));
    if index % 3 == 2 || others.is_empty() {
        fidelity.full()
    } else {
        others[(index - index / 3) % others.len()]
    }
}
