//! Property tests that any kernel must pass. Run them on your own in one line of a test:
//!
//! ```
//! use slopewise_kernels::{Matern52, Radial, conformance};
//!
//! conformance::check(Radial::new(Matern52, &[0.4, 0.9])?)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! They cover symmetry, positive semi-definiteness, each derivative against finite differences of
//! the order below, continuity at zero distance, gradients in the hyperparameters, any fast
//! path against the plain one, and closed-form means against quadrature.
//! The cases are seeded, so a run always gives the same answer.

mod case;
mod properties;

use std::cell::Cell;
use std::fmt;

use proptest::test_runner::{Config, RngAlgorithm, TestCaseError, TestError, TestRng, TestRunner};

use crate::IntoKernel;
use case::Case;
use properties::PROPERTIES;

/// Runs the suite on points of the unit box, which suits lengthscales from about 0.05 up.
pub fn check(kernel: impl IntoKernel) -> Result<Report, Failure> {
    check_on(kernel, 0.0, 1.0)
}

/// Runs the suite on points whose ordered coordinates lie between `low` and `high`.
pub fn check_on(kernel: impl IntoKernel, low: f64, high: f64) -> Result<Report, Failure> {
    let kernel = kernel.into_kernel();
    let failure =
        |property, detail: String| Failure(format!("{} fails {property}: {detail}", kernel.name()));
    if !(low < high && (high - low).is_finite()) {
        return Err(failure("the set-up", format!("{low} to {high} is not a range")));
    }
    let mut worst_errors = Vec::new();
    for property in PROPERTIES {
        let config = Config {
            cases: 24,
            failure_persistence: None,
            max_shrink_iters: 200,
            ..Config::default()
        };
        let mut runner =
            TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
        let worst = Cell::new(0.0f64);
        let outcome = runner.run(&Case::strategy(kernel.clone(), low, high), |case| {
            let error = (property.run)(&*kernel, &case).map_err(TestCaseError::fail)?;
            worst.set(worst.get().max(error));
            Ok(())
        });
        if let Err(TestError::Fail(reason, _) | TestError::Abort(reason)) = outcome {
            return Err(failure(property.name, reason.to_string()));
        }
        worst_errors.push((property.name, worst.get()));
    }
    Ok(Report { worst_errors })
}

/// How closely a kernel passed.
#[derive(Clone, Debug)]
pub struct Report {
    worst_errors: Vec<(&'static str, f64)>,
}

impl Report {
    /// Each property, with the worst relative error that it met.
    pub fn worst_errors(&self) -> &[(&'static str, f64)] {
        &self.worst_errors
    }
}

/// The first property that failed, with the order and the simplest inputs that break it.
#[derive(Clone, thiserror::Error)]
#[error("{0}")]
pub struct Failure(String);

/// The message as it is, so that `unwrap` in a test prints it readably.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
