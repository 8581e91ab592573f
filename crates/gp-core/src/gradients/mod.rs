//! Conditioning on whole gradients at a cost that is linear in the dimension, for radial kernels
//! (after de Roos, Gessner and Hennig 2021).
//!
//! Everything here is in units of the lengthscales. With δ = uᵢ − uⱼ and s = ½|δ|², two points have
//!
//! | | value at j | gradient at j |
//! |---|---|---|
//! | value at i | φ(s) | −φ′(s) δᵀ |
//! | gradient at i | φ′(s) δ | −φ′(s) I − φ″(s) δδᵀ |
//!
//! That holds in any orthonormal basis, so the basis can be chosen to suit the points.

mod blocks;
mod inverse;
mod iterative;
mod layout;
mod leave_one_out;
mod operator;
mod rotated;
mod rotation;
mod sensitivities;
mod span;

pub use iterative::{ConjugateGradients, IterativePosterior};
pub(crate) use rotated::Rotated;
pub(crate) use rotation::Rotation;
pub(crate) use sensitivities::Sensitivities;
