//! Between Python's values and errors, and Rust's.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBool;
use slopewise::{Outcome, Params, Value};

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
        error => Error::new_err(error.to_string()),
    }
}

/// From a mapping of names to numbers, texts and truth values, NumPy's included.
pub(crate) fn params(mapping: &Bound<'_, PyAny>) -> PyResult<Params> {
    let entry = |item: PyResult<Bound<'_, PyAny>>| {
        let (name, mut value): (String, Bound<'_, PyAny>) = item?.extract()?;
        if value.hasattr("item")? {
            value = value.call_method0("item")?;
        }
        let setting = if value.is_instance_of::<PyBool>() {
            value.extract().map(Value::Bool)
        } else {
            value
                .extract()
                .map(Value::Integer)
                .or_else(|_| value.extract().map(Value::Real))
                .or_else(|_| value.extract().map(Value::Text))
        };
        setting
            .map_err(|_| {
                Error::new_err(format!("`{name}` must be a number, text or a truth value"))
            })
            .map(|setting| (name, setting))
    };
    mapping.call_method0("items")?.try_iter()?.map(entry).collect()
}

pub(crate) fn many_params(mappings: &Bound<'_, PyAny>) -> PyResult<Vec<Params>> {
    mappings
        .try_iter()?
        .map(|mapping| mappings.py().check_signals().and_then(|()| params(&mapping?)))
        .collect()
}

/// The value, the message of a failure, the gradient, and further results by name.
pub(crate) type Told = (f64, Option<String>, Option<Vec<f64>>, Vec<(String, f64)>);

pub(crate) fn outcome((value, failure, gradient, named): Told) -> Outcome {
    let outcome = gradient
        .into_iter()
        .fold(failure.map_or_else(|| Outcome::value(value), Outcome::failed), Outcome::gradient);
    named.into_iter().fold(outcome, |outcome, (name, value)| outcome.with(name, value))
}
