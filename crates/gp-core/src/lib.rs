//! Gaussian processes conditioned on any mix of values and derivatives.
//!
//! A [`Model`] is a prior: a kernel, a mean and noise levels. [`Fit`] chooses its hyperparameters,
//! and [`Model::condition`] turns it into a [`Posterior`].
//!
//! ```
//! use slopewise_gp_core::kernels::{Matern52, Radial, Scaled};
//! use slopewise_gp_core::{Fit, Model, Noise, Observations};
//!
//! let mut data = Observations::new(1);
//! for x in [0.0, 1.0, 2.0, 3.0] {
//!     data.push_value_and_gradient(&[x], f64::sin(x), Noise::NONE, &[f64::cos(x)], Noise::NONE)?;
//! }
//! let prior = Model::new(Scaled::new(Radial::new(Matern52, &[1.0])?, 1.0)?);
//! let posterior = Fit::map().run(&prior, &data)?.model.condition(&data)?;
//! assert!((posterior.predict(&[1.5])?.mean - f64::sin(1.5)).abs() < 0.01);
//! # Ok::<(), slopewise_gp_core::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Add a value, a gradient, a partial or any derivative | [`Observations`], each with its [`Noise`] |
//! | Read or set what was fitted | [`Model::named_hyperparameters`], [`Model::hyperparameter`], [`Model::with_hyperparameter`] |
//! | Set a prior on a hyperparameter | [`Fit::prior`], [`Fit::prior_named`] |
//! | Save a fitted model or a posterior | the feature `serde`; `SavedModel` has an example |
//! | Predict, with gradients | [`Posterior::predict`], [`Posterior::predict_with_gradients`], [`Posterior::mean`] |
//! | Draw samples | [`Posterior::joint`], [`Posterior::sample_paths`] |
//! | Validate a model | [`Posterior::likelihood`], [`Posterior::leave_one_out`] |
//! | Take gradients in hundreds of dimensions | a radial kernel, and nothing more: see [`Form`]. Past about 100 points, [`ConjugateGradients`] |
//! | Learn a yes or no, or noise that varies | [`classify()`], [`VaryingNoise`] |

mod classify;
mod error;
mod factor;
mod fit;
mod gradients;
mod joint;
mod likelihood;
mod mean;
mod model;
mod named;
mod observations;
mod path;
mod posterior;
#[cfg(feature = "serde")]
mod saved;
mod varying_noise;

pub use classify::{Classified, classify};
pub use error::Error;
pub use factor::{Factor, Form};
pub use fit::{Fit, Fitted, Prior};
pub use gradients::{ConjugateGradients, IterativePosterior};
pub use joint::Joint;
pub use likelihood::{Likelihood, LikelihoodPart};
pub use mean::Mean;
pub use model::Model;
pub use observations::{Noise, Observations};
pub use path::Paths;
pub use posterior::{Belief, Posterior};
#[cfg(feature = "serde")]
pub use saved::{SavedModel, SavedPosterior};
pub use slopewise_inner_optimizers as optimizers;
pub use slopewise_kernels as kernels;
pub use slopewise_numerics::dense as linalg;
pub use varying_noise::VaryingNoise;
