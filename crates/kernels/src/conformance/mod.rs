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
//! the order below, continuity at zero distance, the middle of the next derivative's jump there,
//! gradients in the hyperparameters, any fast path against the plain one, and closed-form means
//! against quadrature. Distances and steps follow the kernel's own scale along each axis. The cases
//! are seeded, so a run always gives the same answer.

mod advice;
mod case;
mod compare;
mod properties;
mod shortcuts;

use std::cell::{Cell, RefCell};
use std::fmt;

use proptest::test_runner::{Config, RngAlgorithm, TestCaseError, TestError, TestRng, TestRunner};

use crate::{IntoKernel, Kernel};
use case::{Case, Region};
use compare::{Checked, Fault};

/// Random cases for each property. Half have points that are close on the kernel's scale.
const CASES: u32 = 24;
/// One case of the fast paths already compares thousands of entries.
const FAST_PATH_CASES: u32 = 8;
/// The most steps toward simpler inputs that still fail.
const SIMPLIFICATIONS: u32 = 200;

struct Property {
    name: &'static str,
    run: fn(&dyn Kernel, &Case) -> Checked,
    /// What to change if the property fails.
    advice: &'static str,
    cases: u32,
}

impl Property {
    const fn new(
        name: &'static str,
        run: fn(&dyn Kernel, &Case) -> Checked,
        advice: &'static str,
    ) -> Self {
        Self { name, run, advice, cases: CASES }
    }
}

const PROPERTIES: [Property; 10] = [
    Property::new("derivatives", properties::derivatives, advice::DERIVATIVES),
    Property::new("symmetry", properties::symmetry, advice::SYMMETRY),
    Property::new("continuity at zero distance", properties::continuity, advice::CONTINUITY),
    Property::new(
        "the middle of the jump at zero distance",
        properties::middle_of_the_jump,
        advice::JUMP,
    ),
    Property::new("positive semi-definiteness", properties::definiteness, advice::DEFINITENESS),
    Property::new(
        "hyperparameter gradients",
        properties::hyperparameter_gradients,
        advice::HYPERPARAMETERS,
    ),
    Property {
        cases: FAST_PATH_CASES,
        ..Property::new("fast paths", shortcuts::fast_paths, advice::FAST_PATHS)
    },
    Property::new("separation", shortcuts::separation, advice::SEPARATION),
    Property::new("closed-form means", shortcuts::closed_form_means, advice::MEANS),
    Property::new("the radial form", shortcuts::radial_form, advice::RADIAL_FORM),
];

/// Runs the suite on points of the unit box, which suits lengthscales and periods from about 1e-3 up.
pub fn check(kernel: impl IntoKernel) -> Result<Report, Failure> {
    check_on(kernel, 0.0, 1.0)
}

/// Runs the suite on points whose ordered coordinates lie between `low` and `high`.
pub fn check_on(kernel: impl IntoKernel, low: f64, high: f64) -> Result<Report, Failure> {
    let kernel = kernel.into_kernel();
    let failure = |property: &str, fault: Fault, usual_advice: &str| {
        let advice = fault.advice.as_deref().unwrap_or(usual_advice);
        Failure(format!(
            "{} fails {property}: {}\nTo mend it: {advice}",
            kernel.name(),
            fault.detail
        ))
    };
    if !(low < high && (high - low).is_finite()) {
        let fault = format!("{low} to {high} is not a range").into();
        return Err(failure("the set-up", fault, advice::RANGE));
    }
    let region = Region::new(kernel.clone(), low, high);
    let mut worst_errors = Vec::new();
    for property in PROPERTIES {
        let config = Config {
            cases: property.cases,
            failure_persistence: None,
            max_shrink_iters: SIMPLIFICATIONS,
            ..Config::default()
        };
        let mut runner =
            TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
        let worst = Cell::new(0.0f64);
        let advice = RefCell::new(None);
        let outcome = runner.run(&region.cases(), |case| {
            let error = (property.run)(&*kernel, &case).map_err(|fault| {
                // The last failure is the simplest, and the one that is reported.
                advice.replace(fault.advice);
                TestCaseError::fail(fault.detail)
            })?;
            worst.set(worst.get().max(error));
            Ok(())
        });
        if let Err(TestError::Fail(reason, _) | TestError::Abort(reason)) = outcome {
            let fault = Fault { detail: reason.to_string(), advice: advice.take() };
            return Err(failure(property.name, fault, property.advice));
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

/// The first property that failed, with the order and the simplest inputs that break it, and what to change.
#[derive(Clone, thiserror::Error)]
#[error("{0}")]
pub struct Failure(String);

/// The message as it is, so that `unwrap` in a test prints it readably.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
