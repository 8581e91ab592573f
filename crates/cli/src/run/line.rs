//! The last line that a command prints.

use serde_json::Value;
use slopewise::names::{COST, METRIC, is_reserved};
use slopewise::{Outcome, Study};
use slopewise_store::parse_number;

/// The last line is the value, or a JSON object in which it goes by `value` or by the objective's name.
/// The object's numbers that the study has no use for are kept as metrics.
pub(super) fn parse(line: &str, study: &Study) -> Outcome {
    let objective = study.objective();
    if let Some(value) = parse_number(line) {
        return Outcome::value(value);
    }
    let unreadable = |why: &str| {
        format!("its last line, `{}`, {why}", line.chars().take(200).collect::<String>())
    };
    // Python writes these, though they are not JSON.
    let tolerant = || {
        serde_json::from_str(
            &line.replace("-Infinity", "null").replace("Infinity", "null").replace("NaN", "null"),
        )
    };
    let Ok(Value::Object(mut entries)) = serde_json::from_str(line).or_else(|_| tolerant()) else {
        return Outcome::failed(unreadable("is neither a number nor a JSON object"));
    };
    let number = |value: &Value| {
        if value.is_null() {
            Ok(f64::NAN)
        } else {
            value
                .as_f64()
                .ok_or_else(|| unreadable(&format!("has {value} where a number is needed")))
        }
    };
    let value = entries.remove(objective).or_else(|| entries.remove("value"));
    let read = || {
        let value =
            value.ok_or_else(|| unreadable(&format!("has no \"{objective}\" and no \"value\"")))?;
        entries.iter().try_fold(Outcome::value(number(&value)?), |outcome, (name, value)| {
            let is_known = is_reserved(name)
                || name.starts_with(METRIC)
                || study.constraint_names().any(|own| own == name);
            Ok(match value.as_f64() {
                _ if is_known => outcome.with(name, number(value)?),
                Some(metric) => outcome.metric(name, metric),
                None => outcome,
            })
        })
    };
    let cost = entries.get(COST).and_then(Value::as_f64);
    read().unwrap_or_else(|reason: String| {
        cost.into_iter().fold(Outcome::failed(reason), Outcome::cost)
    })
}
