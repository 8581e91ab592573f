//! What must hold of every batch, of the trials as a whole, and of every answer.

use slopewise::optimizers::Stream;
use slopewise::{Basis, Noise, Note, Params, Recommendation, State, Study, Trial};

use super::case::Case;
use super::fault::{Property, Verdict};
use super::truth::{COST, FINEST_GRID, GRID};
use super::variable::{Variable, has, only};

/// A first run and the six repeats after which values that agree count as exact.
const RUNS_TO_PROVE_EXACT: usize = 7;
/// By what share of the trials' range an answer may trail a trial, where a model chooses it.
const MODEL_TOLERANCE: f64 = 0.5;
/// How far below the constraint's bound a trial must be for a model to be sure that it is feasible.
const FEASIBILITY_MARGIN: f64 = 0.05;

/// Checks that `point` sets just the active `variables`, within their ranges, the rules and the pool.
fn check_point<'a>(
    case: &Case,
    point: &Params,
    variables: impl IntoIterator<Item = &'a Variable>,
) -> Verdict {
    let require = |holds: bool, what: &dyn std::fmt::Display| {
        Property::ObeysTheSpace.require(holds, || format!("{point} does not fit {what}"))
    };
    let mut active = 0;
    for variable in variables.into_iter().filter(|variable| variable.is_active(point)) {
        let value = point.get(&variable.name);
        require(value.is_some_and(|value| variable.contains(value)), &variable.name)?;
        active += 1;
    }
    require(point.iter().len() == active, &"the conditions")?;
    for rule in &case.rules {
        require(rule.holds(point), rule)?;
    }
    let is_pooled = |rows: &Vec<Params>| rows.iter().any(|row| has(point, row));
    require(case.pool.as_ref().is_none_or(is_pooled), &"the pool")
}

fn check_held(point: &Params, held: &Params) -> Verdict {
    Property::KeepsHeldSettings.require(has(point, held), || format!("{point} lacks {held}"))
}

/// Checks the trials of one ask, and that there are fewer than were asked for only if none is left.
pub(super) fn check_batch(
    case: &Case,
    study: &Study,
    batch: &[Trial],
    fix: &Params,
    stream: &mut Stream,
) -> Verdict {
    for trial in batch {
        Property::NamesItsSteps.require(trial.origin().is_some(), || format!("{trial:?}"))?;
    }
    let shared = || case.parameters.iter().filter(|parameter| parameter.per_batch);
    let mut held = fix.clone();
    for point in batch.iter().map(Trial::params) {
        check_point(case, point, case.variables())?;
        check_held(point, fix)?;
        check_held(point, &only(&held, shared().filter(|parameter| parameter.is_active(point))))?;
        for (name, value) in only(point, shared()).iter() {
            held = held.with(name, value.clone());
        }
    }
    if batch.len() == case.batch_size {
        return Ok(());
    }
    for point in case.allowed(&held, stream) {
        let is_tried = study.trials().iter().any(|trial| is_near(trial.params(), &point));
        Property::EndsOnlyWhenExhausted.require(is_tried, || {
            format!("an ask gave {} of {}, though {point} is untried", batch.len(), case.batch_size)
        })?;
    }
    Ok(())
}

/// Whether two points are the same, but for the rounding that an equality rule leaves.
fn is_near(first: &Params, second: &Params) -> bool {
    const ROUNDING: f64 = 1e-6;
    second.iter().all(|(name, value)| match (first.real(name), value.as_real()) {
        (Ok(found), Some(number)) => (found - number).abs() <= ROUNDING,
        _ => first.get(name) == Some(value),
    })
}

/// Checks that a study of exact values runs no point more often than it needs to learn that they are.
pub(super) fn check_reruns(case: &Case, study: &Study) -> Verdict {
    if case.noise > 0.0 {
        return Ok(());
    }
    let most_runs = if case.declared_noise == Noise::None { 1 } else { RUNS_TO_PROVE_EXACT };
    for point in study.trials().iter().map(Trial::params) {
        let runs = study.trials().iter().filter(|trial| trial.params() == point);
        let runs: Vec<_> = runs.map(|trial| (trial.id(), trial.origin())).collect();
        Property::RerunsNoExactPoint
            .require(runs.len() <= most_runs, || format!("{point} was run as {runs:?}"))?;
    }
    Ok(())
}

/// Checks a loop that followed `earlier` trials, and had room for one run on the finest grid.
pub(super) fn check_loop(
    case: &Case,
    study: &Study,
    earlier: usize,
    max_cost: f64,
    best: &Recommendation,
) -> Verdict {
    const ROUNDING: f64 = 1e-9;
    Property::KeepsItsBudget.require(study.cost() <= max_cost + ROUNDING, || {
        format!("it has spent {} of {max_cost}", study.cost())
    })?;
    let trials = &study.trials()[earlier..];
    for trial in trials {
        check_point(case, trial.params(), case.variables())?;
    }
    check_point(case, &best.params, &case.parameters)?;
    check_prediction(case, best)?;
    let is_in_full = |trial: &Trial| trial.params().real(GRID).ok() == Some(FINEST_GRID);
    let has_run = study.trials().iter().any(|trial| {
        is_in_full(trial) && trial.state() == State::Done && is_near(trial.params(), &best.params)
    });
    // The final run may have failed or broken the constraint, and then there is a note.
    let is_excused = (case.max_risk.is_some() || case.max_cost.is_some())
        && best.notes.contains(&Note::NotRunInFull);
    Property::EndsInFull.require(has_run || is_excused, || format!("{best:?} after {trials:?}"))
}

/// Checks the recommendation and the front that keep the settings of `fix`.
pub(super) fn check_answers(case: &Case, study: &Study, fix: &Params) -> Verdict {
    let model = study.model_fixed(fix)?;
    let best = model.recommend(Basis::Auto)?;
    let front = model.front()?;
    Property::AnswersWithinLimits.require(front.hypervolume.is_finite(), || {
        format!("the hypervolume is {}", front.hypervolume)
    })?;
    for answer in front.trade_offs.iter().chain([&best]) {
        check_point(case, &answer.params, &case.parameters)?;
        check_held(&answer.params, fix)?;
        check_prediction(case, answer)?;
    }
    if case.noise > 0.0 { Ok(()) } else { check_against_trials(case, study, &best, fix) }
}

fn check_prediction(case: &Case, answer: &Recommendation) -> Verdict {
    let require = |holds| Property::AnswersWithinLimits.require(holds, || format!("{answer:?}"));
    let prediction = &answer.prediction;
    require((0.0..=1.0).contains(&prediction.feasibility))?;
    for estimate in prediction.objectives.iter().chain(&prediction.constraints) {
        require(estimate.mean.is_finite())?;
        require((0.0..f64::INFINITY).contains(&estimate.sd))?;
    }
    if case.has_limits {
        for (estimate, sought) in prediction.objectives.iter().zip(&case.objectives) {
            require((0.0..=case.scale).contains(&(sought.sign * estimate.mean)))?;
        }
    }
    Ok(())
}

/// Checks that no feasible trial with the settings of `fix` beats `best` in every objective.
fn check_against_trials(
    case: &Case,
    study: &Study,
    best: &Recommendation,
    fix: &Params,
) -> Verdict {
    let is_by_model =
        case.declared_noise != Noise::None || !case.context.is_empty() || *fix != Params::new();
    let tolerance = if is_by_model { MODEL_TOLERANCE } else { 0.0 };
    let margin = if is_by_model { FEASIBILITY_MARGIN } else { 0.0 };
    let is_feasible = |point: &Params| {
        case.max_cost.is_none_or(|max_cost| case.height(COST, point) + margin < max_cost)
    };

    let done = study.trials().iter().filter(|trial| trial.state() == State::Done);
    let tried: Vec<_> = done.map(|trial| (trial.params(), case.losses(trial.params()))).collect();
    let range = |objective: usize| {
        let losses = tried.iter().map(|(_, losses)| losses[objective]);
        losses.clone().fold(f64::MIN, f64::max) - losses.fold(f64::MAX, f64::min)
    };
    let answered = case.losses(&best.params);
    for (point, losses) in tried.iter().filter(|(point, _)| has(point, fix) && is_feasible(point)) {
        let keeps_up = |objective: usize| {
            answered[objective] - losses[objective] <= tolerance * range(objective) + f64::EPSILON
        };
        let holds = best.feasible && (0..losses.len()).any(keeps_up);
        Property::AnswersAsWellAsATrial.require(holds, || {
            format!("the answer {best} has the losses {answered:?}, and {point} has {losses:?}")
        })?;
    }
    Ok(())
}
