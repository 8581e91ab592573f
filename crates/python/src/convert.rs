//! Between Python's values and errors, and Rust's.

use std::collections::BTreeMap;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyList, PyTuple};
use slopewise::{Measurement, Outcome, Params, Value};

pyo3::create_exception!(
    slopewise,
    Error,
    PyValueError,
    "Slopewise refused. The message names the cause."
);
pyo3::create_exception!(
    slopewise,
    Exhausted,
    Error,
    "A finite space has no point left to suggest."
);

pub(crate) fn raise(error: impl Into<slopewise_store::Error>) -> PyErr {
    match error.into() {
        error @ slopewise_store::Error::Study(slopewise::Error::Exhausted) => {
            Exhausted::new_err(error.to_string())
        }
        error => Error::new_err(printable(&error.to_string())),
    }
}

/// The text with whatever a terminal would obey spelled out.
#[pyfunction]
pub(crate) fn printable(text: &str) -> String {
    slopewise_store::export::printable(text)
}

/// Reads a Python mapping of names to settings.
pub(crate) fn params(mapping: &Bound<'_, PyAny>) -> PyResult<Params> {
    let entry = |item: PyResult<Bound<'_, PyAny>>| {
        let (name, value): (String, Bound<'_, PyAny>) = item?.extract()?;
        match setting(&value, DEEPEST_TUPLE) {
            Some(setting) => Ok((name, setting)),
            None => Err(Error::new_err(format!(
                "`{name}` must be a number, text, a truth value, None or a tuple of those"
            ))),
        }
    };
    mapping.call_method0("items")?.try_iter()?.map(entry).collect()
}

/// How deeply tuples may nest. A list that holds itself would otherwise overflow the stack.
const DEEPEST_TUPLE: usize = 16;

/// Reads one setting. NumPy's scalars are read too, unless they are masked. `pandas.NA` is NaN.
fn setting(value: &Bound<'_, PyAny>, depth: usize) -> Option<Value> {
    let depth = depth.checked_sub(1)?;
    if value.is_none() {
        Some(Value::Null)
    } else if value.is_instance_of::<PyBool>() {
        value.extract().map(Value::Bool).ok()
    } else if value.is_instance_of::<PyTuple>() || value.is_instance_of::<PyList>() {
        let parts = value.try_iter().ok()?.map(|part| setting(&part.ok()?, depth));
        parts.collect::<Option<_>>().map(Value::List)
    } else if value.hasattr("item").ok()? {
        // A Series has a method of that name.
        let mask = value.getattr("mask").ok().filter(|mask| !mask.is_callable());
        mask.is_none_or(|mask| matches!(mask.is_truthy(), Ok(false))).then_some(())?;
        setting(&value.call_method0("item").ok()?, depth)
    } else {
        let number =
            value.extract().map(Value::Integer).or_else(|_| value.extract().map(Value::Real));
        let setting = number.or_else(|_| value.extract().map(Value::Text)).ok();
        setting.or_else(|| is_na(value).ok()?.then_some(Value::Real(f64::NAN)))
    }
}

fn is_na(value: &Bound<'_, PyAny>) -> PyResult<bool> {
    value.py().import("slopewise._numbers")?.call_method1("is_na", (value,))?.extract()
}

pub(crate) fn many_params(mappings: &Bound<'_, PyAny>) -> PyResult<Vec<Params>> {
    mappings
        .try_iter()?
        .map(|mapping| mappings.py().check_signals().and_then(|()| params(&mapping?)))
        .collect()
}

/// What Python has read of one outcome. `_outcome.py` describes its fields.
#[derive(Clone, FromPyObject)]
struct Measured {
    value: f64,
    gradient: Option<Vec<f64>>,
    partials: BTreeMap<String, f64>,
    slope: Option<f64>,
    noise: Option<f64>,
}

/// What Python has read of a result. `_outcome.py` describes its fields.
#[derive(Clone, FromPyObject)]
pub(crate) struct Told {
    failure: Option<String>,
    objectives: Vec<(Option<String>, Measured)>,
    by_name: BTreeMap<String, f64>,
    constraint_noise: BTreeMap<String, f64>,
    cost: Option<f64>,
    metrics: BTreeMap<String, f64>,
}

pub(crate) fn outcome(told: Told) -> Outcome {
    let Told { failure, objectives, by_name, constraint_noise, cost, metrics } = told;
    let mut outcome = match (failure, &objectives[..]) {
        (Some(message), _) => Outcome::failed(message),
        (None, [(None, only)]) => Outcome::value(only.value),
        (None, named) => Outcome::values(
            named.iter().filter_map(|(name, measured)| Some((name.as_deref()?, measured.value))),
        ),
    };
    for (name, Measured { value, gradient, partials, slope, noise }) in objectives {
        let measurement = Measurement { value: Some(value), gradient, partials, slope, noise };
        outcome = outcome.measured(name.as_deref(), measurement);
    }
    for (name, number) in by_name {
        outcome = outcome.with(name, number);
    }
    for (name, sd) in constraint_noise {
        outcome = outcome.noise_of(&name, sd);
    }
    for (name, number) in metrics {
        outcome = outcome.metric(&name, number);
    }
    cost.into_iter().fold(outcome, Outcome::cost)
}
