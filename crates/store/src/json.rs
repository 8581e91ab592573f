//! JSON objects whose keys keep their order. `serde_json` sorts them, unless a feature is set that
//! would change it for every crate in a user's build.

use serde::de::{Deserializer, Error, MapAccess, Visitor};
use serde_json::{Value as Json, json};
use slopewise::{Params, Value};

/// A JSON object, from keys and from values that are already JSON.
pub(crate) fn object<'a>(entries: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let entries: Vec<String> =
        entries.into_iter().map(|(key, value)| format!("{}:{value}", json!(key))).collect();
    format!("{{{}}}", entries.join(","))
}

pub(crate) fn numbers<'a>(entries: impl Iterator<Item = (&'a str, f64)>) -> String {
    object(entries.map(|(name, value)| (name, json!(value).to_string())))
}

fn to_json(value: &Value) -> Json {
    match value {
        Value::Integer(i) => json!(i),
        Value::Text(text) => json!(text),
        Value::Bool(truth) => json!(truth),
        Value::List(parts) => parts.iter().map(to_json).collect(),
        other => json!(other.as_real()),
    }
}

fn from_json(json: Json) -> Option<Value> {
    match json {
        Json::Null => Some(Value::Null),
        Json::Bool(truth) => Some(truth.into()),
        Json::Number(number) => {
            number.as_i64().map(Value::from).or(number.as_f64().map(Value::from))
        }
        Json::String(text) => Some(text.into()),
        Json::Array(parts) => {
            parts.into_iter().map(from_json).collect::<Option<_>>().map(Value::List)
        }
        Json::Object(_) => None,
    }
}

/// Settings as a JSON object from names to values.
pub fn params_json(params: &Params) -> String {
    object(params.iter().map(|(name, setting)| (name, to_json(setting).to_string())))
}

pub(crate) fn read_params(text: &str) -> Option<Params> {
    let mut reader = serde_json::Deserializer::from_str(text);
    reader.deserialize_map(InOrder).ok().filter(|_| reader.end().is_ok())
}

struct InOrder;

impl<'de> Visitor<'de> for InOrder {
    type Value = Params;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("settings by name")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Params, A::Error> {
        let mut params = Params::new();
        while let Some((name, json)) = map.next_entry::<String, Json>()? {
            let value = from_json(json).ok_or_else(|| Error::custom("not a setting"))?;
            params = params.with(name, value);
        }
        Ok(params)
    }
}
