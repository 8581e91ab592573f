//! Trials and recommendations as CSV and as JSON.

use serde_json::json;
use slopewise::names::{DIRECTION, PARTIAL, SLOPE};
use slopewise::{Derivatives, Note, Outcome, Params, Recommendation, Stop, Study, Trial, Value};

pub use crate::json::params_json;
use crate::json::{numbers, object};

/// A spreadsheet takes text that starts with one of these for a formula.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Text that already has apostrophes before a formula gets one more, so that removing one is right.
fn needs_guard(text: &str) -> bool {
    text.trim_start_matches([' ', '\'']).starts_with(FORMULA_STARTS)
}

/// Without the apostrophe that [`csv`] puts before a formula.
pub(crate) fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(cell)
}

fn asked(trial: &Trial) -> Vec<(&'static str, String)> {
    let mut entries =
        vec![("trial", trial.id().to_string()), ("params", params_json(trial.params()))];
    entries.extend(trial.direction().map(|direction| ("direction", params_json(direction))));
    entries
}

/// `{"trial", "params"}`, and `"direction"` if it has one.
pub fn asked_json(trial: &Trial) -> String {
    object(asked(trial))
}

fn notes_json(notes: &[Note]) -> serde_json::Value {
    notes.iter().map(Note::to_string).collect()
}

/// As [`asked_json`], with the trial's number only if that is `leading`, and with any `"notes"`.
pub fn suggestion_json(trial: &Trial, notes: &[Note], leading: Leading) -> String {
    let mut entries = asked(trial);
    entries.retain(|(key, _)| *key != "trial" || leading != Leading::Nothing);
    entries.extend((!notes.is_empty()).then(|| ("notes", notes_json(notes).to_string())));
    object(entries)
}

/// As [`asked_json`], with `"state"` and `"value"`, and `"results"` and `"message"` if it has any.
pub fn trial_json(trial: &Trial) -> String {
    let (mut entries, result) = (asked(trial), trial.outcome().map(Outcome::result));
    entries.push(("state", json!(trial.state().to_string()).to_string()));
    entries.push(("value", json!(result.and_then(Result::ok)).to_string()));
    if let Some(outcome) = trial.outcome().filter(|outcome| outcome.results().next().is_some()) {
        entries.push(("results", numbers(outcome.results())));
    }
    if let Some(Err(message)) = result {
        entries.push(("message", json!(message).to_string()));
    }
    object(entries)
}

/// `{"params", "mean", "sd", "trial", "feasible", "feasibility", "notes"}`, and `"stop"` at the end of a loop.
pub fn recommendation_json(best: &Recommendation, stop: Option<Stop>) -> String {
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
    object([("params", params_json(&best.params))].into_iter().chain(others))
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
    /// None.
    Nothing,
    /// `trial`.
    Trial,
    /// `trial` and `state`.
    TrialAndState,
}

/// A header and a row for each of `trials`: its settings, any direction, and its results, which
/// are empty while it is pending. What a trial has keeps its column after it has left the study.
pub fn table<'a>(
    study: &Study,
    trials: impl IntoIterator<Item = &'a Trial>,
    leading: Leading,
) -> Vec<Vec<Option<Value>>> {
    let trials: Vec<&Trial> = trials.into_iter().collect();
    let (mut results, mut directed): (Vec<String>, Vec<String>) =
        (study.constraint_names().map(String::from).collect(), Vec::new());
    match study.derivatives() {
        Derivatives::None => {}
        Derivatives::Direction => {
            directed = study.partial_names().to_vec();
            results.push(SLOPE.into());
        }
        _ => results.extend(study.partial_names().iter().map(|name| format!("{PARTIAL}{name}"))),
    }
    let mut variables: Vec<String> =
        study.variables().iter().map(|variable| variable.name().into()).collect();
    for trial in &trials {
        include(&mut variables, trial.params().iter());
        include(&mut directed, trial.direction().into_iter().flat_map(Params::iter));
        include(&mut results, trial.outcome().into_iter().flat_map(Outcome::results));
    }
    let variables = || variables.iter().map(String::as_str);
    let taken = |name: &str| {
        variables()
            .chain([study.objective()])
            .chain(study.constraint_names())
            .any(|own| own.eq_ignore_ascii_case(name))
    };
    let first = [("trial", "trial.id"), ("state", "trial.state")]
        .map(|(name, other)| if taken(name) { other } else { name });
    let header = first[..leading as usize]
        .iter()
        .copied()
        .chain(variables())
        .map(String::from)
        .chain(directed.iter().map(|name| format!("{DIRECTION}{name}")));
    let header = header
        .chain([study.objective().into()])
        .chain(results.iter().cloned())
        .map(|name| Some(Value::Text(name)))
        .collect();
    let row = |trial: &Trial| {
        let first = [Value::Integer(trial.id() as i64), Value::Text(trial.state().to_string())]
            .map(Some)
            .into_iter()
            .take(leading as usize);
        let settings = variables()
            .map(|name| trial.params().get(name).cloned())
            .chain(directed.iter().map(|name| trial.direction()?.get(name).cloned()));
        let value =
            trial.outcome().map(|outcome| outcome.result().map_or("failed".into(), Value::Real));
        first
            .chain(settings)
            .chain([value])
            .chain(results.iter().map(|name| trial.outcome()?.get(name).map(Value::Real)))
            .collect()
    };
    [header].into_iter().chain(trials.into_iter().map(row)).collect()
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
