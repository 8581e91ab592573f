//! Benchmark problems for optimizers, with exact gradients and known optima. All are minimized.
//!
//! ```
//! use slopewise_testfunctions::branin;
//!
//! let problem = branin();
//! let (value, gradient) = problem.value_and_gradient(problem.minimizer())?;
//! assert!((value - problem.minimum()).abs() < 1e-12 && gradient[0].abs() < 1e-9);
//!
//! // With noise of standard deviation 0.5, and only the second partial.
//! let mut observer = problem.observer(1).noise(0.5).partials(&[1]);
//! assert_eq!(observer.observe(&[0.0, 5.0])?.partials[0], None);
//! # Ok::<(), slopewise_testfunctions::Error>(())
//! ```

mod averaged;
mod classic;
#[cfg(feature = "gp-draws")]
mod draws;
mod dual;
mod error;
mod family;
mod function;
mod observer;
mod special;
mod spectral;

pub use averaged::{
    AveragedProblem, Condition, branin_product, cross_validation, newsvendor, noisy_parabola,
};
pub use classic::{
    ackley, branin, cosine_mixture, hartmann3, hartmann6, levy, rosenbrock, y1d, y2d,
};
#[cfg(feature = "gp-draws")]
pub use draws::{averaged_gp_draw, gp_draw, interior_matern_draw};
pub use error::Error;
pub use family::Family;
pub use function::TestFunction;
pub use observer::{Observed, Observer};
#[cfg(feature = "gp-draws")]
pub use slopewise_gp_core::kernels;
pub use special::{constrained_toy, crashing_bowl, multi_fidelity_hartmann};
pub use spectral::spectral_mixture;
