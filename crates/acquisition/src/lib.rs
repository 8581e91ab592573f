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
//! let mut data = Observations::new(1);
//! for (x, y) in [(0.1, 0.4), (0.5, -0.3), (0.9, 0.8)] {
//!     data.push_value(&[x], y, Noise::variance(0.01))?;
//! }
//! let posterior = Model::new(Radial::new(Matern52, &[0.3])?).condition(&data)?;
//! let situation = Situation::new(&posterior, Domain::continuous(&Bounds::unit(1))?).noise(Noise::variance(0.01));
//!
//! let batch = KnowledgeGradient::new().propose(&situation, 2)?;
//! let worth = KnowledgeGradient::new().evaluate(&situation, &batch)?;
//! assert!(worth.value > 10.0 * worth.standard_error);
//! # Ok::<(), slopewise_acquisition::Error>(())
//! ```
//!
//! There are three traits, all open to your own types:
//!
//! | Trait | Is | Maximized by |
//! |---|---|---|
//! | [`Score`] | a deterministic function of one point | [`maximize`]; in batches, [`Sequential`] |
//! | [`Estimator`] | a Monte Carlo estimate of a batch's worth | [`ascend`] |
//! | [`Strategy`] | anything that proposes a batch | |

mod ascent;
mod batch;
mod confidence;
mod constraint;
mod derivative;
mod entropy;
mod error;
mod estimator;
mod improvement;
mod knowledge;
mod lookahead;
mod normals;
mod outlook;
mod pointwise;
mod score;
mod search;
mod sequential;
mod situation;
mod target;
mod thompson;

pub use ascent::ascend;
pub use batch::{Batch, Strategy};
pub use confidence::ConfidenceBound;
pub use constraint::Constraint;
pub use derivative::{DerivativeBound, DerivativeImprovement, boundary_probability};
pub use entropy::{EntropySearch, PredictiveEntropySearch, max_value_entropy};
pub use error::Error;
pub use estimator::{Estimate, Estimator, evaluate};
pub use improvement::{ExpectedImprovement, LogImprovement};
pub use knowledge::{KnowledgeGradient, LogKnowledgeGradient};
pub use lookahead::TwoStep;
pub use pointwise::Pointwise;
pub use score::{MeanScore, Score};
pub use search::maximize;
pub use sequential::{Lie, Sequential};
pub use situation::Situation;
pub use slopewise_gp_core as gp;
pub use slopewise_inner_optimizers as optimizers;
pub use target::TargetPosterior;
pub use thompson::Thompson;
