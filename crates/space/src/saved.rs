//! The variables' part of a saved study, whose version `slopewise` writes and checks.
//!
//! These types are kept apart from those in use, so that those can change. They are in this crate
//! so that a new kind of value or range does not compile until it has a saved form.

use serde::{Deserialize, Serialize};

use crate::environment::Distribution as InUse;
use crate::{Environment, Parameter, SpaceBuilder, Unbounded};

#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Value {
    Real(f64),
    Integer(i64),
    Text(String),
    Bool(bool),
    Null,
    List(Vec<Value>),
}

impl Value {
    /// Whether version 1 of the saved study cannot hold the value.
    pub fn needs_version_2(&self) -> bool {
        matches!(self, Self::Null | Self::List(_))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Range {
    Real(f64, f64),
    Log(f64, f64),
    Integer(i64, i64),
    LogInteger(i64, i64),
    Stepped(f64, f64, f64),
    #[serde(rename = "levels")]
    Values(Vec<f64>),
    Choices(Vec<Value>),
    /// Since version 2: the choices, and each descriptor's name and numbers.
    Described(Vec<Value>, Vec<(String, Vec<f64>)>),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Distribution {
    Values(Vec<f64>, Vec<f64>),
    Choices(Vec<Value>, Vec<f64>),
    Uniform(f64, f64),
    Normal(f64, f64),
    LogNormal(f64, f64),
    Gamma(f64, f64),
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Modifiers {
    when: Option<String>,
    periodic: bool,
    per_batch: bool,
    before: Option<Value>,
    was: Vec<String>,
}

/// A fidelity's name, its range, its target and its costs.
pub type Fidelity = (String, Range, Value, Vec<f64>);

impl Range {
    /// Whether version 1 of the saved study cannot hold the range.
    pub fn needs_version_2(&self) -> bool {
        match self {
            Self::Choices(choices) => choices.iter().any(Value::needs_version_2),
            other => matches!(other, Self::Described(..)),
        }
    }
}

impl Distribution {
    /// Whether version 1 of the saved study cannot hold the distribution.
    pub fn needs_version_2(&self) -> bool {
        matches!(self, Self::Choices(choices, _) if choices.iter().any(Value::needs_version_2))
    }
}

impl Modifiers {
    /// A parameter's name and its modifiers, if it has any.
    pub fn of(parameter: &Parameter) -> Option<(String, Self)> {
        let modifiers = Self {
            when: parameter.when.clone(),
            periodic: parameter.periodic,
            per_batch: parameter.per_batch,
            before: parameter.before.clone().map(Into::into),
            was: parameter.was.clone(),
        };
        (modifiers != Self::default()).then(|| (parameter.name.clone(), modifiers))
    }

    /// Modifies the parameter that was added last.
    pub fn apply(self, mut space: SpaceBuilder) -> SpaceBuilder {
        if self.periodic {
            space = space.periodic();
        }
        if self.per_batch {
            space = space.per_batch();
        }
        space = self.when.into_iter().fold(space, SpaceBuilder::when);
        space = self.before.into_iter().fold(space, SpaceBuilder::before);
        self.was.into_iter().fold(space, SpaceBuilder::was)
    }
}

pub fn save_fidelity((name, fidelity): &(String, crate::Fidelity)) -> Fidelity {
    let crate::Fidelity { range, target, costs } = fidelity.clone();
    (name.clone(), range.into(), target.into(), costs)
}

pub fn load_fidelity((name, range, target, costs): Fidelity) -> (String, crate::Fidelity) {
    (name, crate::Fidelity { range: range.into(), target: target.into(), costs })
}

fn each<A, B: From<A>>(list: Vec<A>) -> Vec<B> {
    list.into_iter().map(B::from).collect()
}

impl From<crate::Value> for Value {
    fn from(value: crate::Value) -> Self {
        match value {
            crate::Value::Real(x) => Self::Real(x),
            crate::Value::Integer(i) => Self::Integer(i),
            crate::Value::Text(text) => Self::Text(text),
            crate::Value::Bool(truth) => Self::Bool(truth),
            crate::Value::Null => Self::Null,
            crate::Value::List(parts) => Self::List(each(parts)),
        }
    }
}

impl From<Value> for crate::Value {
    fn from(value: Value) -> Self {
        match value {
            Value::Real(x) => Self::Real(x),
            Value::Integer(i) => Self::Integer(i),
            Value::Text(text) => Self::Text(text),
            Value::Bool(truth) => Self::Bool(truth),
            Value::Null => Self::Null,
            Value::List(parts) => Self::List(each(parts)),
        }
    }
}

impl From<crate::Range> for Range {
    fn from(range: crate::Range) -> Self {
        match range {
            crate::Range::Real(low, high) => Self::Real(low, high),
            crate::Range::Log(low, high) => Self::Log(low, high),
            crate::Range::Integer(low, high) => Self::Integer(low, high),
            crate::Range::LogInteger(low, high) => Self::LogInteger(low, high),
            crate::Range::Stepped(low, high, step) => Self::Stepped(low, high, step),
            crate::Range::Values(values) => Self::Values(values),
            crate::Range::Choices(choices) => Self::Choices(each(choices)),
            crate::Range::Described(described) => {
                Self::Described(each(described.choices), described.descriptors)
            }
        }
    }
}

impl From<Range> for crate::Range {
    fn from(saved: Range) -> Self {
        match saved {
            Range::Real(low, high) => Self::Real(low, high),
            Range::Log(low, high) => Self::Log(low, high),
            Range::Integer(low, high) => Self::Integer(low, high),
            Range::LogInteger(low, high) => Self::LogInteger(low, high),
            Range::Stepped(low, high, step) => Self::Stepped(low, high, step),
            Range::Values(values) => Self::Values(values),
            Range::Choices(choices) => Self::Choices(each(choices)),
            Range::Described(choices, descriptors) => Self::described(each(choices), descriptors),
        }
    }
}

impl From<&Environment> for Distribution {
    fn from(environment: &Environment) -> Self {
        match environment.0.clone() {
            InUse::Values(values, weights) => Distribution::Values(values, weights),
            InUse::Choices(choices, weights) => Distribution::Choices(each(choices), weights),
            InUse::Uniform(low, high) => Distribution::Uniform(low, high),
            InUse::Unbounded(Unbounded::Normal { mean, sd }) => Distribution::Normal(mean, sd),
            InUse::Unbounded(Unbounded::LogNormal { mean, sd }) => {
                Distribution::LogNormal(mean, sd)
            }
            InUse::Unbounded(Unbounded::Gamma { shape, scale }) => {
                Distribution::Gamma(shape, scale)
            }
        }
    }
}

impl From<Distribution> for Environment {
    fn from(saved: Distribution) -> Self {
        match saved {
            Distribution::Values(values, weights) => Environment::values(values, weights),
            Distribution::Choices(choices, weights) => {
                Environment::weighted_choices(choices, weights)
            }
            Distribution::Uniform(low, high) => Environment::uniform(low..=high),
            Distribution::Normal(mean, sd) => Environment::normal(mean, sd),
            Distribution::LogNormal(mean, sd) => Environment::log_normal(mean, sd),
            Distribution::Gamma(shape, scale) => Environment::gamma(shape, scale),
        }
    }
}
