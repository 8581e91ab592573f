//! Named settings, in the user's units.

use std::fmt;

use slopewise_space::rows::Setting;

use crate::{Error, Value};

/// The settings of one trial: its active parameters, then any conditions of the environment, then any fidelity.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Params(Vec<Setting>);

impl Params {
    /// Whether these params have every one of `settings`.
    #[doc(hidden)]
    pub fn includes(&self, settings: &Self) -> bool {
        settings
            .iter()
            .all(|(name, value)| self.get(name).is_some_and(|given| given.matches(value)))
    }

    /// No settings yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Params from entries whose names are known to differ.
    pub(crate) fn of_distinct(mut entries: Vec<Setting>) -> Self {
        entries.shrink_to_fit();
        Self(entries)
    }

    pub(crate) fn entries(&self) -> &[Setting] {
        &self.0
    }

    /// Sets one variable, in place of any earlier setting of it.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        let name = name.into();
        let value = value.into();
        match self.0.iter_mut().find(|entry| entry.0 == name) {
            Some(entry) => entry.1 = value,
            None => self.0.push((name, value)),
        }
        self
    }

    /// The setting of this name.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.iter().find(|entry| entry.0 == name).map(|entry| &entry.1)
    }

    fn typed<'a, T>(
        &'a self,
        name: &str,
        kind: &str,
        read: impl Fn(&'a Value) -> Option<T>,
    ) -> Result<T, Error> {
        let value = self
            .get(name)
            .ok_or_else(|| Error::unknown("parameter", name, self.iter().map(|entry| entry.0)))?;
        read(value)
            .ok_or_else(|| Error::Invalid(format!("`{name}` is {value}, which is not {kind}")))
    }

    /// The number of this name, whole or not.
    pub fn real(&self, name: &str) -> Result<f64, Error> {
        self.typed(name, "a number", Value::as_real)
    }

    /// The whole number of this name.
    pub fn integer(&self, name: &str) -> Result<i64, Error> {
        self.typed(name, "a whole number", |value| {
            if let Value::Integer(i) = value { Some(*i) } else { None }
        })
    }

    /// The text of this name.
    pub fn text(&self, name: &str) -> Result<&str, Error> {
        self.typed(name, "text", |value| {
            if let Value::Text(text) = value { Some(text.as_str()) } else { None }
        })
    }

    /// All settings that are numbers, in order.
    pub fn reals(&self) -> Vec<f64> {
        self.0.iter().filter_map(|entry| entry.1.as_real()).collect()
    }

    /// The names and settings, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }
}

impl<N: Into<String>, V: Into<Value>> FromIterator<(N, V)> for Params {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(entries: I) -> Self {
        let entries = entries.into_iter();
        // A long run holds a hundred thousand of these, so none has room to spare.
        let empty = Self(Vec::with_capacity(entries.size_hint().0));
        entries.fold(empty, |params, (name, value)| params.with(name, value))
    }
}

impl fmt::Display for Params {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            &self
                .iter()
                .map(|(name, value)| format!("{name} = {value}"))
                .collect::<Vec<_>>()
                .join(", "),
        )
    }
}
