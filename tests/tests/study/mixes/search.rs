//! Runs a case's study, and checks each property where it applies.

use slopewise::optimizers::Stream;
use slopewise::{Budget, Error, Params, State, Study, Trial};

use super::case::Case;
use super::fault::{Fault, Property, Verdict};
use super::properties;
use super::random::{one_of, some_of, stream_for};
use super::variable::only;

pub(super) fn run(case: &Case, mut study: Study) -> Verdict {
    let stream = &mut stream_for(case.seed, "search");
    let mut running: Vec<Trial> = Vec::new();
    let mut fix = Params::new();
    let asks = case.trials.div_ceil(case.batch_size);
    let reloaded_ask = asks - 1 - stream.below(asks.div_ceil(2));
    for ask in 0..asks {
        if case.fixes && ask % 3 == 1 {
            fix = settings_to_fix(case, stream);
        }
        let batch = if ask == reloaded_ask {
            ask_beside_a_saved_copy(&mut study, case.batch_size, &fix)?
        } else {
            ask_until_exhausted(&mut study, case.batch_size, &fix)?
        };
        properties::check_batch(case, &study, &batch, &fix, stream)?;
        running.extend(batch);
        while running.len() > case.pending {
            let trial = running.swap_remove(stream.below(running.len()));
            study.tell(trial.id(), case.evaluate(&study, &trial, stream))?;
        }
    }
    if let Some(cost) = case.further_cost.filter(|_| study.count(State::Done) > 0) {
        let max_cost = study.cost() + cost;
        let fix = only(&fix, &case.parameters);
        let reporter = study.clone();
        let budget = Budget::cost(max_cost).batch(case.batch_size);
        let finished =
            study.optimize_fixed(budget, &fix, |trial| case.evaluate(&reporter, trial, stream))?;
        properties::check_loop(case, &study, reporter.trials().len(), max_cost, &finished.best)?;
    }
    properties::check_reruns(case, &study)?;
    if study.count(State::Done) == 0 {
        return Ok(());
    }
    properties::check_answers(case, &study, &Params::new())?;
    if case.fixes {
        // An answer is judged at full fidelity, by its average over the environment.
        properties::check_answers(case, &study, &only(&fix, &case.parameters))?;
    }
    Ok(())
}

/// Up to two settings of one allowed point.
fn settings_to_fix(case: &Case, stream: &mut Stream) -> Params {
    let point = one_of(&case.allowed(&Params::new(), stream), stream);
    only(&point, some_of(case.variables(), one_of(&[0, 1, 1, 2], stream), stream))
}

/// The next batch, which is empty if the study says that no point is left.
fn ask_until_exhausted(study: &mut Study, count: usize, fix: &Params) -> Result<Vec<Trial>, Error> {
    match study.ask_fixed(count, fix) {
        Err(Error::Exhausted) => Ok(Vec::new()),
        batch => batch,
    }
}

/// The next batch, which a copy that was saved and loaded must suggest too.
fn ask_beside_a_saved_copy(
    study: &mut Study,
    count: usize,
    fix: &Params,
) -> Result<Vec<Trial>, Fault> {
    let mut copy = Study::from_json(&study.to_json()?)?;
    let batch = ask_until_exhausted(study, count, fix)?;
    let other = ask_until_exhausted(&mut copy, count, fix)?;
    // Origins are no part of the trials' equality, but they are saved.
    let is_same = copy.trials() == study.trials() && copy.to_json()? == study.to_json()?;
    Property::ResumesExactly
        .require(is_same, || format!("the study suggests {batch:?}, and its copy {other:?}"))?;
    Ok(batch)
}
