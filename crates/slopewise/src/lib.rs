//! Bayesian optimization: find the best settings of something expensive in few evaluations.
//!
//! ```
//! use slopewise::{Outcome, Space, Study};
//!
//! let space = Space::builder().real("angle", 0.0..=15.0).log("rate", 1e-5..=1.0).build()?;
//! let mut study = Study::minimize(space).gradients().seed(1).build()?;
//! for _ in 0..15 {
//!     let trial = study.ask()?;
//!     let (angle, rate) = (trial.params().real("angle")?, trial.params().real("rate")?);
//!     let (a, b) = (angle - 6.0, (100.0 * rate).ln());
//!     study.tell(trial.id(), Outcome::value(a * a + b * b).gradient([2.0 * a, 2.0 * b / rate]))?;
//! }
//! let best = study.recommend()?;
//! assert!((best.params.real("angle")? - 6.0).abs() < 0.01);
//! # Ok::<(), slopewise::Error>(())
//! ```
//!
//! [`StudyBuilder`] lists what a study can take: noise, gradients, pools, constraints, environments
//! and fidelities. [`Objective`] gives it several objectives, or a value to match. [`Study::optimize`] runs the loop for a closure. The crates that do the work are
//! re-exported as [`kernels`], [`optimizers`], [`gp`] and [`acquisition`].

mod definition;
mod encoding;
mod error;
mod labels;
pub mod limits;
mod method;
#[doc(hidden)]
pub use slopewise_space::names;
mod note;
mod objective;
mod outcome;
mod params;
mod space;
mod study;
mod trial;

pub use definition::{Derivatives, Noise};
pub use error::Error;
#[doc(hidden)]
pub use labels::{Labels, Unit};
pub use method::Method;
pub use note::Note;
pub use objective::{Goal, Objective};
#[doc(hidden)]
pub use outcome::Measurement;
pub use outcome::Outcome;
pub use params::Params;
pub use slopewise_acquisition as acquisition;
pub use slopewise_gp_core as gp;
pub use slopewise_inner_optimizers as optimizers;
pub use slopewise_kernels as kernels;
#[doc(hidden)]
pub use slopewise_space::rounded;
#[doc(inline)]
pub use slopewise_space::{Environment, Fidelity, Parameter, Range, Value};
pub use space::{Space, SpaceBuilder};
#[doc(hidden)]
pub use study::run;
pub use study::{
    Basis, Budget, Estimate, Finished, Front, HeldOut, Loader, Model, Prediction, Recommendation,
    Stop, Study, StudyBuilder, Summary,
};
pub use trial::{State, Trial};
