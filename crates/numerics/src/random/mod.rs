//! Seeded random numbers, and space-filling designs on the unit box.

mod design;
mod stream;

pub use design::{Sobol, latin_hypercube};
pub use stream::{Stream, derive_seed};
