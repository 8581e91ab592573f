//! Acquisition functions for Bayesian optimization, their gradients and their maximization.
//!
//! The objective is minimized, and acquisition functions are maximized. Describe the state of the
//! search as a [`Situation`], and ask a [`Strategy`] for a batch:
//!
//! ```
//! use slopewise_acquisition::gp::kernels::{Matern52, Radial};
//! use slopewise_acquisition::gp::{Model, Noise, Observations};
//! use slopewise_acquisition::optimizers::{Bounds, Domain};
//! use slopewise_acquisition::{KnowledgeGradient, Situation, Strategy};
//!
//! let noise = Noise::variance(0.01);
//! let mut data = Observations::new(2);
//! for (x, y) in [([0.1, 0.8], 0.4), ([0.5, 0.4], -0.3), ([0.9, 0.6], 0.8)] {
//!     data.push_value(&x, y, noise.clone())?;
//! }
//! let posterior = Model::new(Radial::new(Matern52, &[0.3, 0.5])?).condition(&data)?;
//! let situation = Situation::new(&posterior, Domain::continuous(&Bounds::unit(2))?).noise(noise);
//!
//! let batch = KnowledgeGradient::new().propose(&situation, 2)?;
//! let gain = KnowledgeGradient::new().evaluate(&situation, &batch)?;
//! assert!(gain.value > 10.0 * gain.standard_error);
//! # Ok::<(), slopewise_acquisition::Error>(())
//! ```
//!
#![doc = include_str!("methods.md")]
//!
//! # Your own
//!
//! There are three traits, all open to your own types, and each can be tested in one line:
//!
//! | Trait | Is | Maximized by | Tested by |
//! |---|---|---|---|
//! | [`Score`] | a deterministic function of one point | [`maximize`]; in batches, [`Sequential`] | [`conformance::check_score`] |
//! | [`Estimator`] | a Monte Carlo estimate of a batch's acquisition value | [`ascend`] | [`conformance::check_estimator`] |
//! | [`Strategy`] | anything that proposes a batch | | [`conformance::check_strategy`] |
//!
//! The feature `conformance` adds `conformance::Suite`, which runs these checks on random cases.

pub mod conformance;
mod error;
mod methods;
pub mod pareto;
mod posterior;
mod search;
mod situation;
mod traits;

pub use error::Error;
pub use methods::confidence::ConfidenceBound;
pub use methods::derivative::{DerivativeBound, DerivativeImprovement, boundary_probability};
pub use methods::entropy::{EntropySearch, PredictiveEntropySearch, max_value_entropy};
pub use methods::hypervolume::{Aim, ExpectedHypervolumeImprovement, LogHypervolumeImprovement};
pub use methods::improvement::{ExpectedImprovement, LogImprovement};
pub use methods::knowledge::{KnowledgeGradient, LogKnowledgeGradient};
pub use methods::lookahead::TwoStep;
pub use methods::pointwise::Pointwise;
pub use methods::sequential::Sequential;
pub use methods::thompson::Thompson;
pub use posterior::target::TargetPosterior;
#[doc(hidden)]
pub use posterior::worst_case::WorstCase;
pub use search::ascent::ascend;
pub use search::point::maximize;
pub use search::weighted::WeightedScore;
pub use situation::{Constraint, Lie, Situation};
pub use slopewise_gp_core as gp;
pub use slopewise_inner_optimizers as optimizers;
pub use traits::estimator::{Estimate, Estimator, evaluate};
pub use traits::score::{MeanScore, Negated, Score};
pub use traits::strategy::{Batch, Feature, Strategy};
