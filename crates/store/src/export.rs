//! Trials and recommendations as CSV and as JSON.

use serde_json::{Map, Value as Json, json};
use slopewise::{Derivatives, Outcome, Params, Recommendation, Study, Trial, Value};

/// A spreadsheet takes text that starts with one of these for a formula.
pub(crate) const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

pub(crate) fn params_to_json(params: &Params) -> Json {
    let value = |value: &Value| match value {
        Value::Integer(i) => json!(i),
        Value::Text(text) => json!(text),
        Value::Bool(truth) => json!(truth),
        other => json!(other.as_real()),
    };
    params
        .iter()
        .map(|(name, setting)| (name.to_owned(), value(setting)))
        .collect::<Map<_, _>>()
        .into()
}

pub(crate) fn params_from_json(text: &str) -> Option<Params> {
    let value = |json: &Json| {
        let number = json.as_i64().map(Value::from).or(json.as_f64().map(Value::from));
        number.or(json.as_str().map(Value::from)).or(json.as_bool().map(Value::from))
    };
    serde_json::from_str::<Map<_, _>>(text)
        .ok()?
        .iter()
        .map(|(name, json)| Some((name, value(json)?)))
        .collect()
}

pub(crate) fn results_to_json(outcome: &Outcome) -> Json {
    outcome
        .named()
        .map(|(name, value)| (name.to_owned(), json!(value)))
        .collect::<Map<_, _>>()
        .into()
}

/// An object from names to values.
pub fn params_json(params: &Params) -> String {
    params_to_json(params).to_string()
}

fn asked(trial: &Trial) -> Json {
    let mut object = json!({ "trial": trial.id(), "params": params_to_json(trial.params()) });
    if let Some(direction) = trial.direction() {
        object["direction"] = params_to_json(direction);
    }
    object
}

/// `{"trial", "params"}`, and `"direction"` if it has one.
pub fn asked_json(trial: &Trial) -> String {
    asked(trial).to_string()
}

/// The same with `"state"` and `"value"`, and `"results"` and `"message"` if it has any.
pub fn trial_json(trial: &Trial) -> String {
    let mut object = asked(trial);
    (object["state"], object["value"]) = (json!(trial.state().to_string()), json!(trial.value()));
    if let Some(outcome) = trial.outcome().filter(|outcome| outcome.named().next().is_some()) {
        object["results"] = results_to_json(outcome);
    }
    if let Some(Err(message)) = trial.outcome().map(Outcome::result) {
        object["message"] = json!(message);
    }
    object.to_string()
}

/// `{"params", "mean", "sd", "trial", "feasible", "feasibility"}`.
pub fn recommendation_json(best: &Recommendation) -> String {
    let (params, expected) = (params_to_json(&best.params), &best.prediction);
    json!({ "params": params, "mean": expected.mean, "sd": expected.sd, "trial": best.trial, "feasible": best.feasible, "feasibility": expected.feasibility }).to_string()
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
/// are empty while it is pending.
pub fn table<'a>(
    study: &Study,
    trials: impl IntoIterator<Item = &'a Trial>,
    leading: Leading,
) -> Vec<Vec<Option<Value>>> {
    let trials: Vec<&Trial> = trials.into_iter().collect();
    let (mut results, mut directed): (Vec<String>, &[String]) =
        (study.constraint_names().map(String::from).collect(), &[]);
    match study.derivatives() {
        Derivatives::None => {}
        Derivatives::Direction => {
            directed = study.partial_names();
            results.push("trial.slope".into());
        }
        _ => results.extend(study.partial_names().iter().map(|name| format!("grad.{name}"))),
    }
    for (name, _) in trials.iter().filter_map(|trial| trial.outcome()).flat_map(Outcome::named) {
        if results.iter().all(|known| known != name) {
            results.push(name.into());
        }
    }
    let variables = || study.variables().iter().map(|variable| variable.name());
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
        .chain(directed.iter().map(|name| format!("direction.{name}")));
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
        let guard = if matches!(cell, Some(Value::Text(text)) if text.trim_start_matches(' ').starts_with(FORMULA_STARTS))
        {
            "'"
        } else {
            ""
        };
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
