//! Kernels made of other kernels.

mod pair;
mod product;
mod restricted;
mod scaled;
mod sum;

pub use product::Product;
pub use restricted::Restricted;
pub use scaled::Scaled;
pub use sum::Sum;
