//! Bounded optimizers, search domains and space-filling designs.
//!
//! ```
//! use slopewise_inner_optimizers::{Bounds, Lbfgsb};
//!
//! let bowl = |x: &[f64], gradient: &mut [f64]| {
//!     gradient.copy_from_slice(&[2.0 * (x[0] - 0.3), 2.0 * (x[1] - 2.0)]);
//!     (x[0] - 0.3).powi(2) + (x[1] - 2.0).powi(2)
//! };
//! let found = Lbfgsb::new().minimize(bowl, &[0.9, 0.1], &Bounds::unit(2))?;
//! assert!((found.x[0] - 0.3).abs() < 1e-8 && found.x[1] == 1.0);
//! # Ok::<(), slopewise_inner_optimizers::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Descend in a box | [`Lbfgsb`] with a gradient, [`NelderMead`] without; [`multistart`] for many starts |
//! | Climb a noisy gradient | [`StochasticAscent`] |
//! | Search steps, categories, linear rules or a pool | [`Search`] over a [`Domain`] |
//! | Add curved, logical or counting rules, or conditional axes | A [`Condition`] on [`Formula`]s, for [`Domain::with_requirements`] or [`Domain::with_conditions`] |
//! | Fill a space | [`Sobol`], [`latin_hypercube`], [`Domain::sample`] |
//! | Test a gradient | [`check_gradient`] |
//!
//! A set of points is one slice, with the points laid end to end; only [`multistart`] takes a list.

mod ascent;
mod bounds;
mod domain;
mod error;
mod gradient_check;
#[doc(hidden)]
pub mod interrupt;
mod lbfgsb;
mod minimum;
mod nelder_mead;
mod search;

pub use ascent::{Ascended, StochasticAscent};
pub use bounds::Bounds;
pub use domain::{Axis, Condition, Domain, Formula, Rule};
pub use error::Error;
pub use gradient_check::check_gradient;
pub use lbfgsb::Lbfgsb;
pub use minimum::{Minimum, Termination, multistart};
pub use nelder_mead::NelderMead;
pub use search::{Objective, Search};
pub use slopewise_numerics::normal;
pub use slopewise_numerics::random::{Sobol, Stream, derive_seed, latin_hypercube};
