//! The native half of the Python package. The package's own modules give it its interface.
#![cfg(feature = "extension")]

mod background;
mod convert;
mod draft;
mod home;
mod model;
mod names;
mod pool;
mod run;
mod study;

use pyo3::prelude::*;
use slopewise_store::forks;

/// Prepares for a fork without the interpreter's lock, since a transaction may be waiting for a
/// reader that needs that lock to finish.
#[pyfunction]
fn before_fork(py: Python<'_>) {
    pool::Pool::retire(py);
    py.detach(forks::prepare);
}

#[pyfunction]
fn after_fork_in_parent() {
    forks::resume_in_parent();
}

#[pyfunction]
fn after_fork_in_child() {
    forks::resume_in_child();
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Error", py.get_type::<convert::Error>())?;
    module.add("Exhausted", py.get_type::<convert::Exhausted>())?;
    module.add_function(wrap_pyfunction!(convert::printable, module)?)?;
    module.add_function(wrap_pyfunction!(before_fork, module)?)?;
    module.add_function(wrap_pyfunction!(after_fork_in_parent, module)?)?;
    module.add_function(wrap_pyfunction!(after_fork_in_child, module)?)?;
    module.add_function(wrap_pyfunction!(names::is_dotted_result, module)?)?;
    module.add_function(wrap_pyfunction!(names::metric_in, module)?)?;
    module.add_function(wrap_pyfunction!(names::direction_column, module)?)?;
    module.add_class::<draft::Draft>()?;
    module.add_class::<study::Outline>()?;
    module.add_class::<study::Study>()?;
    module.add_class::<run::Loop>()?;
    module.add_class::<run::Loss>()?;
    module.add_class::<model::Model>()
}
