//! The last line that a command prints.

use serde_json::Value;
use slopewise::names::{COST, METRIC, is_reserved};
use slopewise::{Objective, Outcome, Study};
use slopewise_store::parse_number;

/// The last line is the value, or a JSON object in which it goes by `value` or by the objective's name.
/// Several objectives each go by their own. The object's numbers that the study has no use for are kept as metrics.
pub(super) fn parse(line: &str, study: &Study) -> Outcome {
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
                || study.constraint_names().any(|own| own == name);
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
