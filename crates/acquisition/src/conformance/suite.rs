//! The conformance checks on cases that `proptest` draws.

use std::cell::Cell;
use std::ops::RangeInclusive;

use proptest::collection::vec;
use proptest::prelude::{Strategy as Draw, any, prop_oneof};
use proptest::strategy::Just;
use proptest::test_runner::{Config, RngAlgorithm, TestCaseError, TestError, TestRng, TestRunner};
use slopewise_gp_core::Posterior;
use slopewise_kernels::{
    Autodiff, Formula, IntoKernel, Matern52, Radial, Real, Scaled, SquaredExponential,
};
use slopewise_numerics::random::latin_hypercube;
use slopewise_numerics::vector::square_distance;

use super::cases::{Case, MEASUREMENTS, POINTS, Plan, ROOM};
use super::{Failure, Report, estimator_in, holds, score_in, strategy_in};
use crate::{Error, Estimator, Score, Situation, Strategy};

/// Enough cases to meet each family with and without noise and gradients.
const CASES: u32 = 48;
/// A strategy's case takes a dozen whole proposals, so it gets one in this many.
const STRATEGY_SHARE: u32 = 8;
/// The most steps toward simpler inputs that still fail.
const SIMPLIFICATIONS: u32 = 64;
const MOST_AXES: usize = 3;
/// The least distance from a checked point to the data, in lengthscales. Nearer to an exact value,
/// a variance is too small for differences to resolve.
const LEAST_GAP: f64 = 0.25;
/// So many points are drawn that enough are left once the near ones are passed over.
const DRAWN_POINTS: usize = 8 * POINTS;

/// The checks of [this module](super) on random cases. Needs the feature `conformance`.
///
/// ```
/// use slopewise_acquisition::Pointwise;
/// use slopewise_acquisition::conformance::Suite;
///
/// Suite::strict().check_score(|posterior, _| {
///     Ok(Box::new(Pointwise::new(posterior, |mean, sd| [sd * sd - mean, -1.0, 2.0 * sd])))
/// })?;
/// # Ok::<(), slopewise_acquisition::conformance::Failure>(())
/// ```
///
/// The dimension, the kernel, its scales, the noise, the data and the points are all drawn. One kernel
/// is not stationary, and is zero at the box's low corner, where a score must not be NaN either. A
/// failure names the simplest case that was found to fail.
#[derive(Clone, Copy, Debug)]
pub struct Suite {
    needs_gradient: bool,
    cases: u32,
}

impl Default for Suite {
    fn default() -> Self {
        Self::new()
    }
}

impl Suite {
    /// A suite that passes a score that has no gradient.
    pub fn new() -> Self {
        Self { needs_gradient: false, cases: CASES }
    }

    /// A suite that fails a score that has no gradient.
    pub fn strict() -> Self {
        Self { needs_gradient: true, ..Self::new() }
    }

    /// The number of cases, at least one; 48 by default. A strategy gets an eighth of them.
    #[must_use]
    pub fn cases(self, cases: u32) -> Self {
        Self { cases: cases.max(1), ..self }
    }

    /// Checks the score that `build` makes, for the properties of [`check_score`](super::check_score).
    pub fn check_score(
        &self,
        build: impl for<'a> Fn(&'a Posterior, &Situation<'a>) -> Result<Box<dyn Score + 'a>, Error>,
    ) -> Result<Report, Failure> {
        run(1..=MOST_AXES, self.cases, &|case| {
            let score = build(&case.posterior, &case.situation()?)?;
            let corner = vec![0.0; case.dimension()];
            holds(!score.value(&corner)?.is_nan(), "the score is NaN at the low corner")?;
            let error = score_in(case, &*score)?;
            let lack = "the score has no gradient: write `Score::value_and_gradient`";
            holds(error.is_some() || !self.needs_gradient, lack).map(|()| error)
        })
    }

    /// Checks the estimator that `build` makes, for the properties of
    /// [`check_estimator`](super::check_estimator).
    pub fn check_estimator(
        &self,
        build: impl for<'a> Fn(&Situation<'a>) -> Result<Box<dyn Estimator + 'a>, Error>,
    ) -> Result<Report, Failure> {
        run(1..=MOST_AXES, self.cases, &|case| estimator_in(case, &*build(&case.situation()?)?))
    }

    /// Checks `strategy` for the properties of [`check_strategy`](super::check_strategy).
    pub fn check_strategy(&self, strategy: &dyn Strategy) -> Result<(), Failure> {
        let check = |case: &Case| match strategy_in(case, strategy) {
            Ok(()) => Ok(None),
            Err(Failure(message)) => Err(Error::Invalid(message)),
        };
        run(2..=2, self.cases.div_ceil(STRATEGY_SHARE), &check).map(drop)
    }
}

/// Checks one case, and returns its worst gradient error.
type Check<'a> = dyn Fn(&Case) -> Result<Option<f64>, Error> + 'a;

fn run(
    dimensions: RangeInclusive<usize>,
    cases: u32,
    check: &Check<'_>,
) -> Result<Report, Failure> {
    let config = Config {
        cases,
        failure_persistence: None,
        max_shrink_iters: SIMPLIFICATIONS,
        ..Config::default()
    };
    let mut runner =
        TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let worst = Cell::new(None::<f64>);
    let outcome = runner.run(&inputs(dimensions), |inputs| {
        let case = inputs.case().map_err(|error| TestCaseError::fail(error.to_string()))?;
        // Simplifying a failure may leave no point to check.
        if case.points.is_empty() {
            return Ok(());
        }
        let error = check(&case)
            .map_err(|error| TestCaseError::fail(format!("{error} ({})", case.description)))?;
        worst.set(worst.get().into_iter().chain(error).reduce(f64::max));
        Ok(())
    });
    match outcome {
        Ok(()) => Ok(Report { gradient_error: worst.get() }),
        Err(TestError::Fail(reason, _) | TestError::Abort(reason)) => {
            Err(Failure(reason.to_string()))
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Family {
    SquaredExponential,
    Matern52,
    Pinned,
}

/// a·b times a squared exponential: a process that is pinned to its mean at the origin.
#[derive(Clone, Debug)]
struct Pinned;

impl Formula for Pinned {
    fn covariance<T: Real>(&self, a: &[T], b: &[T], lengthscale: &[T]) -> T {
        let pairs = || a.iter().zip(b);
        let square: T = pairs().map(|(&a, &b)| ((a - b) / lengthscale[0]).powi(2)).sum();
        pairs().map(|(&a, &b)| a * b).sum::<T>() * (square * -0.5).exp()
    }
}

/// What is drawn for one case.
#[derive(Clone, Debug)]
struct Inputs {
    dimension: usize,
    family: Family,
    /// The kernel's lengthscale, in units of the box's diagonal.
    lengthscale: f64,
    variance: f64,
    /// The noise, as a share of the variance.
    noise: f64,
    has_gradients: bool,
    measurements: usize,
    design_seed: u64,
    checked: Vec<f64>,
}

/// Random inputs for a case. The measurements are so few, and the lengthscales so short, that every
/// point is still uncertain. Differences could not otherwise resolve a gradient.
fn inputs(dimensions: RangeInclusive<usize>) -> impl Draw<Value = Inputs> {
    let family =
        prop_oneof![Just(Family::SquaredExponential), Just(Family::Matern52), Just(Family::Pinned)];
    let kernel = (family, 0.12..0.22, 0.5..4.0);
    let noise = prop_oneof![Just(0.0), 0.005..0.2];
    let data = (noise, any::<bool>(), 1..=MEASUREMENTS, any::<u64>());
    let checked = vec(ROOM..1.0 - ROOM, DRAWN_POINTS * MOST_AXES);
    (dimensions, kernel, data, checked).prop_map(|(dimension, kernel, data, checked)| {
        let (family, lengthscale, variance) = kernel;
        let (noise, has_gradients, measurements, design_seed) = data;
        Inputs {
            dimension,
            family,
            lengthscale,
            variance,
            noise,
            has_gradients,
            measurements,
            design_seed,
            checked,
        }
    })
}

impl Inputs {
    fn case(&self) -> Result<Case, Error> {
        let dimension = self.dimension;
        let scale = self.lengthscale * (dimension as f64).sqrt();
        let kernel = match self.family {
            Family::SquaredExponential => {
                Radial::isotropic(SquaredExponential, dimension, scale)?.into_kernel()
            }
            Family::Matern52 => Radial::isotropic(Matern52, dimension, scale)?.into_kernel(),
            Family::Pinned => {
                Autodiff::new(Pinned, dimension)?.lengthscale("lengthscale", scale)?.into_kernel()
            }
        };
        let measured = latin_hypercube(self.measurements, dimension, self.design_seed);
        let is_apart = |x: &&[f64]| {
            let gap = |other| square_distance(x, other).sqrt();
            measured.chunks(dimension).all(|other| gap(other) > LEAST_GAP * scale)
        };
        let apart = self.checked.chunks(dimension).filter(is_apart).take(POINTS);
        let checked: Vec<f64> = apart.flatten().copied().collect();
        let noise = self.noise * self.variance;
        Case::new(Plan {
            name: format!(
                "lengthscale {scale:.3}, variance {:.3}, noise {noise:.3}, data at {measured:.3?}: {}",
                self.variance,
                kernel.name()
            ),
            kernel: Scaled::new(kernel, self.variance)?.into_kernel(),
            noise,
            has_gradients: self.has_gradients,
            measured,
            checked,
        })
    }
}
