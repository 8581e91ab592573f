//! What Python needs to know of dotted names, so that it spells none itself.

use pyo3::prelude::*;
use slopewise::names::{self, DIRECTION, Key};

/// Whether a result's name starts as those of partials, slopes, noises, costs and metrics do.
#[pyfunction]
pub(crate) fn is_dotted_result(name: &str) -> bool {
    names::is_dotted_result(name)
}

/// The metric that a result's name stands for, if it does.
#[pyfunction]
pub(crate) fn metric_in(name: &str) -> Option<&str> {
    if let Key::Metric(metric) = Key::parse(name) { Some(metric) } else { None }
}

/// The column that has a variable's entry in a direction.
#[pyfunction]
pub(crate) fn direction_column(variable: &str) -> String {
    format!("{DIRECTION}{variable}")
}
