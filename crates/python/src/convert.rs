//! Between Python's values and errors, and Rust's.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyList, PyTuple};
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
        error => Error::new_err(printable(&error.to_string())),
    }
}

/// With whatever a terminal would obey spelled out.
#[pyfunction]
pub(crate) fn printable(text: &str) -> String {
    slopewise_store::export::printable(text)
}

/// From a mapping of names to settings.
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

/// A list that holds itself would otherwise overflow the stack.
const DEEPEST_TUPLE: usize = 16;

/// NumPy's scalars are read too, unless they are masked.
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
        number.or_else(|_| value.extract().map(Value::Text)).ok()
    }
}

pub(crate) fn many_params(mappings: &Bound<'_, PyAny>) -> PyResult<Vec<Params>> {
    mappings
        .try_iter()?
        .map(|mapping| mappings.py().check_signals().and_then(|()| params(&mapping?)))
        .collect()
}

/// The value, unless the objectives stand among the results; the message of a failure; the
/// gradient; and results by name.
pub(crate) type Told = (Option<f64>, Option<String>, Option<Vec<f64>>, Vec<(String, f64)>);

pub(crate) fn outcome((value, failure, gradient, named): Told) -> Outcome {
    let Some(outcome) = failure.map(Outcome::failed).or(value.map(Outcome::value)) else {
        return Outcome::values(named);
    };
    let outcome = gradient.into_iter().fold(outcome, Outcome::gradient);
    named.into_iter().fold(outcome, |outcome, (name, value)| outcome.with(name, value))
}
