//! Covariance kernels for Gaussian processes, with analytic derivatives to fourth order.
//!
//! A [`Kernel`] gives the covariance of two [`Functional`]s: values of the process, or its
//! derivatives along any directions.
//!
//! ```
//! use slopewise_kernels::{Functional, Kernel, Matern52, Radial, Scaled};
//!
//! let kernel = Scaled::new(Radial::new(Matern52, &[2.0])?, 3.0)?;
//! let slope = Functional::value(&[0.5]).along(&[1.0]);
//! assert!((kernel.covariance(slope, slope)? - 3.0 * 5.0 / 12.0).abs() < 1e-14);
//! # Ok::<(), slopewise_kernels::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Take a stock kernel | [`Radial`] or [`AxisProduct`] with a [`Profile`]; [`Radial::categorical`]; [`Task`] |
//! | Combine kernels | [`Scaled`], [`Sum`], [`Product`], [`Restricted`] |
//! | Write your own | [`Profile`] if it is radial, else [`Kernel`] |
//! | Test your own | the `conformance` module, behind the feature of that name |
//! | Average over some axes | [`Target`] with a [`Measure`] |

mod average;
mod axis_product;
mod combine;
#[cfg(feature = "conformance")]
pub mod conformance;
mod error;
mod expansion;
mod functional;
mod hyperparameter;
mod kernel;
mod plain;
mod profiles;
mod radial;
mod task;
mod vector;

#[doc(hidden)]
pub use average::{Link, TargetExpansion};
pub use average::{Measure, Target};
pub use axis_product::AxisProduct;
pub use combine::{Product, Restricted, Scaled, Sum};
pub use error::Error;
#[doc(hidden)]
pub use error::check_length;
pub use expansion::Expansion;
pub use functional::{Functional, Functionals};
pub use hyperparameter::{Hyperparameter, Role};
pub use kernel::{IntoKernel, Kernel};
pub use profiles::{
    Matern, Matern12, Matern32, Matern52, Profile, RationalQuadratic, SquaredExponential,
};
pub use radial::{Radial, RadialForm};
pub use task::Task;
pub use vector::exp;
