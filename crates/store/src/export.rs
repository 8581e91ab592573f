//! Trials and recommendations as CSV and as JSON.

use serde_json::json;
use slopewise::names::{DIRECTION, Key, ORIGIN, SLOPE, of_objective};
use slopewise::{
    Derivatives, Estimate, Front, Note, Objective, Outcome, Params, Recommendation, Stop, Study,
    Trial, Value,
};

use crate::inert::needs_guard;
pub use crate::inert::printable;
pub use crate::json::params_json;
use crate::json::{numbers, object};
use crate::sheet::folded;

fn asked(trial: &Trial) -> Vec<(&'static str, String)> {
    let mut entries =
        vec![("trial", trial.id().to_string()), ("params", params_json(trial.params()))];
    entries.extend(trial.direction().map(|direction| ("direction", params_json(direction))));
    entries
}

/// An object of a trial's `entries`, which ends with its origin if it has one.
fn object_with_origin(entries: Vec<(&'static str, String)>, trial: &Trial) -> String {
    let origin = trial.origin().map(|origin| ("origin", json!(origin).to_string()));
    object(entries.into_iter().chain(origin))
}

/// A trial as `{"trial", "params"}`, with `"direction"` and `"origin"` if it has them.
pub fn asked_json(trial: &Trial) -> String {
    object_with_origin(asked(trial), trial)
}

fn notes_json(notes: &[Note]) -> serde_json::Value {
    notes.iter().map(Note::to_string).collect()
}

/// A trial as [`asked_json`] gives it, with its number only if that is `leading`, and with any
/// `"notes"`.
pub fn suggestion_json(trial: &Trial, notes: &[Note], leading: Leading) -> String {
    let mut entries = asked(trial);
    entries.retain(|(key, _)| *key != "trial" || leading != Leading::Nothing);
    entries.extend((!notes.is_empty()).then(|| ("notes", notes_json(notes).to_string())));
    object_with_origin(entries, trial)
}

/// A trial as [`asked_json`] gives it, with `"state"` and `"value"`, and `"results"` and
/// `"message"` if it has any. Several objectives stand among the results, and the value is then
/// null.
pub fn trial_json(trial: &Trial) -> String {
    let mut entries = asked(trial);
    let plain = trial.outcome().filter(|outcome| !outcome.is_named());
    entries.push(("state", json!(trial.state().to_string()).to_string()));
    entries.push(("value", json!(plain.and_then(|outcome| outcome.result().ok())).to_string()));
    if let Some(outcome) = trial.outcome().filter(|outcome| outcome.results().next().is_some()) {
        entries.push(("results", numbers(outcome.results())));
    }
    if let Some(Err(message)) = trial.outcome().map(Outcome::result) {
        entries.push(("message", json!(message).to_string()));
    }
    object_with_origin(entries, trial)
}

/// `{"params", "mean", "sd", "trial", "feasible", "feasibility", "notes"}`, with `"stop"` at the end
/// of a loop. If there are several `objectives`, that key has each one's `"mean"` and `"sd"`.
pub fn recommendation_json(
    objectives: &[Objective],
    best: &Recommendation,
    stop: Option<Stop>,
) -> String {
    let others = [
        ("mean", json!(best.prediction.mean)),
        ("sd", json!(best.prediction.sd)),
        ("trial", json!(best.trial)),
        ("feasible", json!(best.feasible)),
        ("feasibility", json!(best.prediction.feasibility)),
        ("notes", notes_json(&best.notes)),
    ];
    let others = others.into_iter().chain(stop.map(|stop| ("stop", json!(stop.name()))));
    let others = others.map(|(key, value)| (key, value.to_string()));
    let mut entries = vec![("params", params_json(&best.params))];
    if objectives.len() > 1 {
        let estimate = |estimate: &Estimate| {
            numbers([("mean", estimate.mean), ("sd", estimate.sd)].into_iter())
        };
        let estimates = best.prediction.objectives.iter().map(estimate);
        entries.push(("objectives", object(objectives.iter().map(Objective::name).zip(estimates))));
    }
    object(entries.into_iter().chain(others))
}

/// Appends those of `found` that `names` lacks.
fn include<'a, T>(names: &mut Vec<String>, found: impl Iterator<Item = (&'a str, T)>) {
    for (name, _) in found {
        if names.iter().all(|known| known != name) {
            names.push(name.into());
        }
    }
}

/// Which columns stand before the settings in a sheet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Leading {
    /// No column.
    Nothing,
    /// The column `trial`.
    Trial,
    /// The columns `trial` and `state`.
    TrialAndState,
}

/// Rows of cells, which may be empty. The first is the header.
pub type Table = Vec<Vec<Option<Value>>>;

/// The header of a column that Slopewise adds: the `usual` one, or the `reserved` one if the study
/// uses that name.
fn header_unless_taken(study: &Study, settings: &[String], usual: &str, reserved: &str) -> String {
    let objectives = study.objectives().iter().map(Objective::name);
    let mut names =
        settings.iter().map(String::as_str).chain(objectives).chain(study.constraint_names());
    if names.any(|name| name.eq_ignore_ascii_case(usual)) { reserved } else { usual }.into()
}

/// What a trial is expected to report, apart from its objectives' values.
fn expected_results(study: &Study) -> Vec<String> {
    let partial = |variable: &String| Key::Partial { outcome: None, variable }.to_string();
    let derivatives: Vec<String> = match study.derivatives() {
        Derivatives::None => Vec::new(),
        Derivatives::Direction => vec![SLOPE.into()],
        _ => study.partial_names().iter().map(partial).collect(),
    };
    study
        .constraint_names()
        .map(String::from)
        .chain(for_each_objective(study, derivatives))
        .collect()
}

/// The names of partials, slopes or noises as the study has them: for each objective, if it has several.
pub(crate) fn for_each_objective(study: &Study, names: Vec<String>) -> Vec<String> {
    if study.objectives().len() == 1 {
        return names;
    }
    let objectives = study.objectives().iter().map(Objective::name);
    objectives
        .flat_map(|objective| names.iter().filter_map(move |name| of_objective(name, objective)))
        .collect()
}

/// A cell for each objective, which is empty if it was not measured. A failure keeps the values
/// that it has, but at least one cell says that it failed.
fn result_cells(study: &Study, outcome: &Outcome) -> Vec<Option<Value>> {
    let objectives = study.objectives();
    if outcome.result().is_ok() {
        let cell = |index| study.value_in(outcome, index).map(Value::Real);
        return (0..objectives.len()).map(cell).collect();
    }
    let mut values: Vec<Option<f64>> =
        objectives.iter().map(|objective| outcome.get(objective.name())).collect();
    if !values.contains(&None) {
        values[0] = None;
    }
    values.into_iter().map(|value| Some(value.map_or("failed".into(), Value::Real))).collect()
}

/// A row for each of `trials`: its settings, any direction, and its results, which are empty while
/// it is pending. What a trial has keeps its column after it has left the study.
pub fn table<'a>(
    study: &Study,
    trials: impl IntoIterator<Item = &'a Trial>,
    leading: Leading,
) -> Table {
    let trials: Vec<&Trial> = trials.into_iter().collect();
    let mut variables: Vec<String> =
        study.variables().iter().map(|variable| variable.name().into()).collect();
    let has_directions = *study.derivatives() == Derivatives::Direction;
    let mut directed = if has_directions { study.partial_names().to_vec() } else { Vec::new() };
    let objectives = study.objectives();
    let mut results: Vec<String> =
        objectives.iter().map(|objective| objective.name().into()).collect();
    results.extend(expected_results(study));
    for trial in &trials {
        include(&mut variables, trial.params().iter());
        include(&mut directed, trial.direction().into_iter().flat_map(Params::iter));
        include(&mut results, trial.outcome().into_iter().flat_map(Outcome::results));
    }
    let mut header = vec![
        header_unless_taken(study, &variables, "trial", "trial.id"),
        header_unless_taken(study, &variables, "state", "trial.state"),
    ];
    header.truncate(leading as usize);
    header.extend(variables.iter().cloned());
    header.extend(directed.iter().map(|name| format!("{DIRECTION}{name}")));
    header.extend(results.iter().cloned());

    let mut table = vec![header.into_iter().map(|name| Some(name.into())).collect()];
    for trial in trials {
        let mut row =
            vec![Some(Value::Integer(trial.id() as i64)), Some(trial.state().to_string().into())];
        row.truncate(leading as usize);
        row.extend(variables.iter().map(|name| trial.params().get(name).cloned()));
        row.extend(directed.iter().map(|name| trial.direction()?.get(name).cloned()));
        let values = trial.outcome().map(|outcome| result_cells(study, outcome));
        row.extend(values.unwrap_or_else(|| vec![None; objectives.len()]));
        let others = results[objectives.len()..].iter();
        row.extend(others.map(|name| trial.outcome()?.get(name).map(Value::Real)));
        table.push(row);
    }
    table
}

/// The [`table`] of `trials` with their numbers and states, and their [origins](Trial::origin) in
/// a last column. That is `origin`, or `trial.origin` if another column has that name.
pub fn table_with_origins(study: &Study, trials: &[Trial]) -> Table {
    let mut table = table(study, trials, Leading::TrialAndState);
    let is_taken = table[0].iter().flatten().any(|name| folded(&name.to_string()) == "origin");
    table[0].push(Some(if is_taken { ORIGIN } else { "origin" }.into()));
    for (row, trial) in table[1..].iter_mut().zip(trials) {
        row.push(trial.origin().map(Value::from));
    }
    table
}

/// A row for each trade-off: the trial that evaluated it, its settings, each objective's and each
/// constraint's mean with its `sd.NAME`, and its `feasibility` unless all are certain.
pub fn front_table(study: &Study, front: &Front) -> Table {
    let parameters: Vec<String> =
        study.space().parameters().iter().map(|parameter| parameter.name().into()).collect();
    let is_certain =
        front.trade_offs.iter().all(|trade_off| trade_off.prediction.feasibility == 1.0);
    let mut header = vec![header_unless_taken(study, &parameters, "trial", "trial.id")];
    header.extend(parameters.iter().cloned());
    for name in study.objectives().iter().map(Objective::name).chain(study.constraint_names()) {
        let sd = header_unless_taken(
            study,
            &parameters,
            &format!("sd.{name}"),
            &format!("trial.sd.{name}"),
        );
        header.extend([name.into(), sd]);
    }
    if !is_certain {
        header.push(header_unless_taken(study, &parameters, "feasibility", "trial.feasibility"));
    }

    let mut table = vec![header.into_iter().map(|name| Some(name.into())).collect()];
    for Recommendation { params, prediction, trial, .. } in &front.trade_offs {
        let mut row = vec![trial.map(|id| Value::Integer(id as i64))];
        row.extend(parameters.iter().map(|name| params.get(name).cloned()));
        for estimate in prediction.objectives.iter().chain(&prediction.constraints) {
            row.extend([Some(estimate.mean.into()), Some(estimate.sd.into())]);
        }
        if !is_certain {
            row.push(Some(prediction.feasibility.into()));
        }
        table.push(row);
    }
    table
}

/// A [`table`] as CSV. Text that a spreadsheet would run as a formula gets an apostrophe in front,
/// which reading removes again.
pub fn csv(table: &[Vec<Option<Value>>]) -> String {
    let cell = |cell: &Option<Value>| {
        let guard =
            if matches!(cell, Some(Value::Text(text)) if needs_guard(text)) { "'" } else { "" };
        let text = format!("{guard}{}", cell.as_ref().map(Value::to_string).unwrap_or_default());
        // Semicolons and tabs are quoted too, since a spreadsheet may be set to split at those.
        if text.contains([',', ';', '\t', '"', '\n', '\r']) {
            format!("\"{}\"", text.replace('"', "\"\""))
        } else {
            text
        }
    };
    table.iter().map(|row| row.iter().map(cell).collect::<Vec<_>>().join(",") + "\n").collect()
}
