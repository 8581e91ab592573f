//! JSON objects whose keys keep their order. `serde_json` sorts them, unless a feature is set that
//! would change it for every crate in a user's build.

use serde::de::{Deserializer, Error, MapAccess, Visitor};
use serde_json::{Value as Json, json};
use slopewise::{Params, Value};

/// From keys, and values that are already JSON.
pub(crate) fn object<'a>(entries: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let entries: Vec<String> =
        entries.into_iter().map(|(key, value)| format!("{}:{value}", json!(key))).collect();
    format!("{{{}}}", entries.join(","))
}

pub(crate) fn numbers<'a>(entries: impl Iterator<Item = (&'a str, f64)>) -> String {
    object(entries.map(|(name, value)| (name, json!(value).to_string())))
}

/// An object from names to values.
pub fn params_json(params: &Params) -> String {
    let value = |value: &Value| match value {
        Value::Integer(i) => json!(i),
        Value::Text(text) => json!(text),
        Value::Bool(truth) => json!(truth),
        other => json!(other.as_real()),
    };
    object(params.iter().map(|(name, setting)| (name, value(setting).to_string())))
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
            let number = json.as_i64().map(Value::from).or(json.as_f64().map(Value::from));
            let value =
                number.or(json.as_str().map(Value::from)).or(json.as_bool().map(Value::from));
            params = params.with(name, value.ok_or_else(|| Error::custom("not a setting"))?);
        }
        Ok(params)
    }
}
