//! Local steps, and whose turn it is.

use slopewise_acquisition::{Batch, ExpectedImprovement};
use slopewise_inner_optimizers::Stream;
use slopewise_numerics::vector::square_distance;

use super::basin::{Basin, Guide};
use super::proposal::whole_batch;
use super::region::Region;
use super::slice;
use super::steps::{Effort, Steps};
use crate::Error;
use crate::policy::Finding;
use crate::policy::model::neighbourhood;
use crate::policy::model::{Models, descent, exactness};
use crate::problem::{Problem, Record, Scope};

/// Without gradients, the trials around a start are random until there are this many, or with noise that many.
pub(super) const SCATTERED: usize = 4;
const SCATTERED_WITH_NOISE: usize = 10;

/// In a wide study without gradients, one turn in this many is global.
const WIDE_PERIOD: usize = 8;

/// With noise, the region's radius as a root mean square over the axes. A smaller one would see
/// only noise; with gradients it starts at the second, and shrinks.
const NOISY_RADIUS: f64 = 0.15;
const NOISY_GRADIENT_RADIUS: f64 = 0.1;
/// The ascents of a noisy step start this far from the incumbent, in the same measure.
const NOISY_SPREAD: f64 = 0.06;

/// The next trials, unless it is the whole space's turn.
pub(super) fn step(
    problem: &Problem,
    count: usize,
    findings: &mut Vec<Finding>,
) -> Result<Option<Batch>, Error> {
    if !problem.is_automatic() || !neighbourhood::is_possible(problem) {
        return Ok(None);
    }
    if problem.is_wide() && problem.is_sliced() && problem.best().is_none() {
        let is_global = is_global_turn(problem, count, Guide::Values);
        return if is_global { Ok(None) } else { slice::step(problem, count, findings) };
    }
    if problem.is_wide()
        && problem.best().is_some_and(|best| !exactness::is_quiet_around(problem, best))
    {
        return with_noise(problem, count, findings);
    }
    let at_once = count + problem.pending.len();
    let Some(basin) = Basin::open(problem, at_once) else { return Ok(None) };
    let leader = basin.leader;
    let guide = basin.guide;
    // A step that gained is followed up at once.
    if !basin.just_gained(problem, count) && is_global_turn(problem, count, guide) {
        return Ok(None);
    }
    if guide == Guide::Values && !problem.is_wide() {
        let Some((local, models)) = exactness::quiet_neighbourhood(problem, leader)? else {
            return Ok(None);
        };
        return whole_batch(&local, &models, &ExpectedImprovement::new(), count);
    }
    let radius = basin.radius(problem, at_once);
    match guide {
        Guide::Gradients => on_gradients(problem, leader, radius, count),
        Guide::Values => on_values(problem, leader, radius, count),
    }
}

/// A narrow study takes turns, and so does one whose local steps cannot change its ingredients.
/// A wide descent on gradients runs to its end, unless it holds axes that only a global step can move.
fn is_global_turn(problem: &Problem, count: usize, guide: Guide) -> bool {
    let turn = problem.trial_count() / count;
    match guide {
        _ if !problem.is_wide() || problem.domain.is_sparse() => turn.is_multiple_of(2),
        Guide::Gradients => {
            problem.real_axes().len() < problem.dimension() && turn.is_multiple_of(2)
        }
        Guide::Values => turn > 0 && turn.is_multiple_of(WIDE_PERIOD),
    }
}

fn on_gradients(
    problem: &Problem,
    leader: &Record,
    radius: f64,
    count: usize,
) -> Result<Option<Batch>, Error> {
    let (local, models) = descent::around(problem, leader, radius)?;
    let region = Region::ball(&problem.domain, &leader.x, radius);
    let descends = !has_pending_near(problem, &leader.x, radius);
    within(local, &models, &Steps { region, effort: Effort::NEAR, descends }, count)
}

fn on_values(
    problem: &Problem,
    leader: &Record,
    radius: f64,
    count: usize,
) -> Result<Option<Batch>, Error> {
    if problem.records.len() < SCATTERED {
        return Ok(scattered(problem, leader, radius, count));
    }
    let (local, models) = neighbourhood::quiet(problem, leader)?;
    let lengthscales = models.objective.lengthscales(problem.dimension());
    let region = Region::shaped(&problem.domain, &leader.x, radius, &lengthscales);
    within(local, &models, &Steps { region, effort: Effort::NEAR, descends: false }, count)
}

/// A wide study's step where noise hides small gains, so that they cannot steer the radius.
fn with_noise(
    problem: &Problem,
    count: usize,
    findings: &mut Vec<Finding>,
) -> Result<Option<Batch>, Error> {
    let diagonal = (problem.dimension() as f64).sqrt();
    if let Some(best) = problem
        .best()
        .filter(|best| !problem.has_gradient(best) && problem.records.len() < SCATTERED_WITH_NOISE)
    {
        return Ok(scattered(problem, best, NOISY_RADIUS * diagonal, count));
    }
    let Some((local, models)) = neighbourhood::noisy(problem)? else { return Ok(None) };
    let Some(incumbent) = models.incumbent(&local)? else { return Ok(None) };
    let centre = &incumbent.x;
    let steps = if local.scope == Scope::Isotropic {
        let radius = NOISY_GRADIENT_RADIUS * diagonal * shrinkage(problem);
        let descends = !has_pending_near(problem, centre, radius);
        Steps {
            region: Region::ball(&problem.domain, centre, radius),
            effort: Effort::NEAR,
            descends,
        }
    } else {
        // Every other step may cross the whole box. From a start near the incumbent, it then keeps
        // the axes that matter, and tries the ends of those that seem not to.
        let is_free = (problem.trial_count() / count).is_multiple_of(2);
        let radius = if is_free { 1.0 } else { NOISY_RADIUS };
        let spread = if is_free { NOISY_SPREAD } else { NOISY_SPREAD / NOISY_RADIUS };
        let effort = Effort { spread, candidates: 16, ascents: 3, iterations: 40 };
        Steps {
            region: Region::round(&problem.domain, centre, radius * diagonal),
            effort,
            descends: false,
        }
    };
    let batch = within(local, &models, &steps, count)?;
    if batch.is_some() {
        findings.extend(models.findings());
    }
    Ok(batch)
}

/// Kesten's (1958) rule: steps shrink with the root of the number that ended uphill.
fn shrinkage(problem: &Problem) -> f64 {
    /// After this many, the radius has fallen by √2.
    const OVERSHOOTS: f64 = 3.0;
    let ends_uphill = |pair: &&[Record]| {
        let rises = pair[1]
            .partials
            .iter()
            .map(|&(axis, partial)| partial * (pair[1].x[axis] - pair[0].x[axis]));
        rises.sum::<f64>() > 0.0
    };
    let overshoots = problem.records.windows(2).filter(ends_uphill).count();
    (1.0 + overshoots as f64 / OVERSHOOTS).sqrt().recip()
}

/// Whether the step to the least mean may already be under way.
fn has_pending_near(problem: &Problem, centre: &[f64], radius: f64) -> bool {
    problem.pending.iter().any(|trial| square_distance(&trial.x, centre).sqrt() < 2.0 * radius)
}

/// Random steps, for a model to learn from.
fn scattered(problem: &Problem, centre: &Record, radius: f64, count: usize) -> Option<Batch> {
    let region = Region::round(&problem.domain, &centre.x, radius);
    let mut stream = Stream::new(problem.step_seed());
    let mut points: Vec<Vec<f64>> = Vec::new();
    for _ in 0..count {
        let x = region.draw(&problem.domain, 1.0, &mut stream)?;
        let finished = problem.records.iter().map(|record| &record.x).chain(&problem.failed);
        let mut taken = finished.chain(problem.pending.iter().map(|trial| &trial.x)).chain(&points);
        // Steps and rules can round a short step away.
        if taken.any(|other| *other == x) {
            return None;
        }
        points.push(x);
    }
    Some(Batch::new(points.concat()))
}

pub(super) fn within(
    mut local: Problem,
    models: &Models,
    steps: &Steps,
    count: usize,
) -> Result<Option<Batch>, Error> {
    let Some(domain) = steps.region.enclosed(&local.domain) else { return Ok(None) };
    local.domain = domain;
    whole_batch(&local, models, steps, count)
}
