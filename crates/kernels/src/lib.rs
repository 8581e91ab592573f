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
//! | Take a radial kernel | [`Radial`] or [`AxisProduct`], with [`SquaredExponential`], a [`Matern`] or [`RationalQuadratic`] |
//! | Take another | [`Circular`], [`Periodic`], [`Linear`], [`SpectralMixture`]; [`Radial::categorical`], [`Task`] |
//! | Combine kernels | [`Scaled`], [`Sum`], [`Product`], [`Restricted`] |
//! | Write your own, without derivatives | [`Autodiff`] of a [`NamedFormula`] or a [`Formula`]; if it is radial, [`AutodiffProfile`] |
//! | Write your own, for speed | [`Profile`] if it is radial, else [`Kernel`] |
//! | Test your own | the `conformance` module, behind the feature of that name |
//! | Read or set what was fitted | [`Kernel::named_hyperparameters`], [`Kernel::hyperparameter`], [`Kernel::with_hyperparameter`] |
//! | Save a kernel | `SavedKernel`, behind the feature `serde` |
//! | Average over some axes | [`Target`] with a [`Measure`] |

mod autodiff;
mod average;
mod axis_product;
mod combine;
#[cfg(feature = "conformance")]
pub mod conformance;
mod error;
mod expansion;
mod functional;
mod functionals;
mod hyperparameter;
mod kernel;
mod plain;
mod profile;
mod radial;
#[cfg(feature = "serde")]
mod saved;
mod stock;
mod task;

pub use autodiff::{
    Autodiff, AutodiffProfile, ByName, Formula, Hyperparameters, NamedFormula, RadialFormula, Real,
};
pub use average::{Link, Measure, Target, TargetExpansion};
pub use axis_product::AxisProduct;
pub use combine::{Product, Restricted, Scaled, Sum};
pub use error::{Error, check_finite, check_length, check_positive};
pub use expansion::Expansion;
pub use functional::Functional;
pub use functionals::Functionals;
pub use hyperparameter::{Hyperparameter, NamedHyperparameter, Role};
pub use kernel::{IntoKernel, Kernel, is_category};
pub use profile::{
    Matern, Matern12, Matern32, Matern52, Profile, RationalQuadratic, SquaredExponential,
};
pub use radial::{Circular, Radial, RadialForm};
#[cfg(feature = "serde")]
pub use saved::SavedKernel;
pub use slopewise_numerics::simd::exp;
pub use stock::{Linear, Periodic, SpectralMixture};
pub use task::Task;
