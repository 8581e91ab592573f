//! The last line that a command prints.

use serde_json::Value;
use slopewise::names::{COST, METRIC, is_reserved};
use slopewise::{Objective, Outcome, Study};
use slopewise_store::parse_number;

/// What Python writes for numbers that JSON lacks, and the numbers.
const NOT_FINITE: [(&str, f64); 3] =
    [("NaN", f64::NAN), ("Infinity", f64::INFINITY), ("-Infinity", f64::NEG_INFINITY)];

/// Starts the string that stands for a token of [`NOT_FINITE`], so that it differs from a string
/// that the command printed.
const TOKEN: char = '\u{ffff}';

/// The line with a string in place of each [token](NOT_FINITE) that is not within one.
fn as_json(line: &str) -> String {
    let mut json = String::new();
    let mut rest = line;
    let mut in_string = false;
    let mut is_escaped = false;
    while let Some(character) = rest.chars().next() {
        let token = NOT_FINITE.iter().find(|(token, _)| !in_string && rest.starts_with(token));
        if let Some((token, _)) = token {
            json += &format!("\"{TOKEN}{token}\"");
            rest = &rest[token.len()..];
            continue;
        }
        in_string ^= character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        json.push(character);
        rest = &rest[character.len_utf8()..];
    }
    json
}

/// A number in what [`as_json`] has made. `null` is one that was not measured.
fn number_in(value: &Value) -> Option<f64> {
    match value {
        Value::Null => Some(f64::NAN),
        Value::String(text) => {
            let token = text.strip_prefix(TOKEN)?;
            NOT_FINITE.iter().find(|(known, _)| *known == token).map(|(_, number)| *number)
        }
        other => other.as_f64(),
    }
}

/// The outcome in a command's last line. That is the value, or a JSON object in which it goes by
/// `value` or by the objective's name. Several objectives each go by their names. The object's
/// numbers that the study has no use for are kept as metrics.
pub(super) fn parse(line: &str, study: &Study) -> Outcome {
    if let Some(value) = parse_number(line) {
        return Outcome::value(value);
    }
    let unreadable = |why: &str| {
        format!("its last line, `{}`, {why}", line.chars().take(200).collect::<String>())
    };
    let Ok(Value::Object(mut entries)) = serde_json::from_str(&as_json(line)) else {
        return Outcome::failed(unreadable("is neither a number nor a JSON object"));
    };
    let number = |value: &Value| {
        number_in(value).ok_or_else(|| unreadable(&format!("has {value} where a number is needed")))
    };
    let cost = entries.get(COST).and_then(Value::as_f64);
    let mut read = || {
        let measured = if let [only] = study.objectives() {
            let name = only.name();
            let value = entries.remove(name).or_else(|| entries.remove("value"));
            let value =
                value.ok_or_else(|| unreadable(&format!("has no \"{name}\" and no \"value\"")))?;
            Outcome::value(number(&value)?)
        } else {
            let mut values = Vec::new();
            for name in study.objectives().iter().map(Objective::name) {
                let value = entries.remove(name);
                let value = value.ok_or_else(|| unreadable(&format!("has no \"{name}\"")))?;
                values.push((name, number(&value)?));
            }
            Outcome::values(values)
        };
        entries.iter().try_fold(measured, |outcome, (name, value)| {
            let is_known = is_reserved(name)
                || name.starts_with(METRIC)
                || study.constraint_names().any(|constraint| constraint == name);
            Ok(match value.as_f64() {
                _ if is_known => outcome.with(name, number(value)?),
                Some(metric) => outcome.metric(name, metric),
                None => outcome,
            })
        })
    };
    read().unwrap_or_else(|reason: String| {
        cost.into_iter().fold(Outcome::failed(reason), Outcome::cost)
    })
}
