//! The native half of the Python package. The package's own modules give it its interface.
#![cfg(feature = "extension")]

mod background;
mod convert;
mod model;
mod run;
mod study;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    let py = module.py();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Error", py.get_type::<convert::Error>())?;
    module.add("Exhausted", py.get_type::<convert::Exhausted>())?;
    module.add_class::<study::Study>()?;
    module.add_class::<run::Loop>()?;
    module.add_class::<model::Model>()
}
