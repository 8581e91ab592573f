//! Kernels and profiles that are written once, and differentiated automatically.

mod derivative;
mod factor;
mod jet;
mod kernel;
mod named;
mod profile;
mod real;

pub use kernel::{Autodiff, Formula};
pub use named::{ByName, Hyperparameters, NamedFormula};
pub use profile::{AutodiffProfile, RadialFormula};
pub use real::Real;

/// A type's name without its module or its parameters.
fn short_name<T: ?Sized>() -> String {
    let full = std::any::type_name::<T>();
    let path = full.split('<').next().unwrap_or(full);
    path.rsplit("::").next().unwrap_or(path).into()
}
