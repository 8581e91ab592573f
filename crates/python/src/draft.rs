//! A study's definition, as Python hands it over.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList};
use slopewise_store::{Field, Node};

use crate::background;
use crate::convert::many_params;

#[pyclass(frozen, module = "slopewise._native")]
pub(crate) struct Draft(pub(crate) Arc<slopewise_store::Draft>);

#[pymethods]
impl Draft {
    /// Checks a definition. `values` has only dicts, lists, text, numbers and truth values, and is
    /// not deeply nested.
    #[new]
    fn new(values: &Bound<'_, PyDict>, pool: Option<&Bound<'_, PyAny>>) -> PyResult<Self> {
        let fields = fields(values)?;
        let pool = pool.map(many_params).transpose()?;
        let draft = background::compute(values.py(), || slopewise_store::Draft::new(fields, pool))?;
        Ok(Self(draft.into()))
    }

    fn text(&self, pool: Option<&str>) -> String {
        self.0.text(pool)
    }

    fn pool_sheet(&self, py: Python<'_>) -> PyResult<String> {
        let draft = self.0.clone();
        background::compute(py, move || Ok(draft.pool_sheet()))
    }
}

fn fields(table: &Bound<'_, PyDict>) -> PyResult<Vec<Field>> {
    table
        .iter()
        .map(|(key, value)| Ok(Field::new(key.extract::<String>()?, node(&value)?)))
        .collect()
}

fn node(value: &Bound<'_, PyAny>) -> PyResult<Node> {
    if let Ok(table) = value.cast::<PyDict>() {
        fields(table).map(Node::Table)
    } else if let Ok(list) = value.cast::<PyList>() {
        list.iter().map(|entry| node(&entry)).collect::<PyResult<_>>().map(Node::List)
    } else if value.is_instance_of::<PyBool>() {
        value.extract().map(Node::Bool)
    } else if value.is_instance_of::<PyInt>() {
        value
            .extract()
            .map(Node::Integer)
            .or_else(|_| value.str()?.extract().map(Node::LargeInteger))
    } else if value.is_instance_of::<PyFloat>() {
        value.extract().map(Node::Real)
    } else {
        value.extract().map(Node::Text)
    }
}
