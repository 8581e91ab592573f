//! Property tests that any acquisition function must pass. Run them on your own in one line:
//!
//! ```
//! use slopewise_acquisition::{Pointwise, conformance};
//!
//! conformance::check_score(|posterior, _| {
//!     Ok(Box::new(Pointwise::new(posterior, |mean, sd| [sd * sd - mean, -1.0, 2.0 * sd])))
//! })?;
//! # Ok::<(), conformance::Failure>(())
//! ```
//!
//! The functions here take 24 fixed cases: posteriors on the unit box in 1 to 3 dimensions, from exact
//! and from noisy values, with and without gradients. They pass a score that has no gradient.
//!
//! `Suite`, behind the feature `conformance`, asks more. It draws its cases with `proptest`, kernels
//! that are not stationary among them, and its strict form fails a score without a gradient. All
//! cases are seeded, so a run always gives the same answer.

mod cases;
#[cfg(feature = "conformance")]
mod suite;

use std::fmt;

use slopewise_gp_core::Posterior;
use slopewise_inner_optimizers::check_gradient;

use crate::{Batch, Error, Estimator, Feature, Score, Situation, Strategy};
use cases::Case;
#[cfg(feature = "conformance")]
pub use suite::Suite;

/// The relative error that a gradient may have. Correct gradients are within about 1e-8 of their
/// differences.
const GRADIENT_TOLERANCE: f64 = 1e-5;
/// The tolerance for one number that is computed in two ways, as a share of its size.
const ROUNDING: f64 = 1e-7;
/// The steps of finite differences. They are tried until one passes: a long one may straddle a
/// kink, and a short one drown in rounding.
const STEPS: [f64; 4] = [1e-5, 1e-6, 1e-7, 1e-4];
/// Differences cannot resolve a gradient below this share of the value, so errors are relative to it.
const FLAT: f64 = 1e-4;
/// Enough samples that at least one gains from a batch, so that the gradient is not just zero.
const SAMPLES: usize = 256;

/// The property that failed, and on which case.
#[derive(Clone, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct Failure(String);

/// The message as it is, so that `unwrap` prints it readably.
impl fmt::Debug for Failure {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

/// What a passed check saw.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The worst relative error of a gradient; None if there was no gradient to check.
    pub gradient_error: Option<f64>,
}

/// Checks the score that `build` makes, which is what [`Sequential::new`](crate::Sequential::new) takes.
///
/// It must never be NaN, even at a measured point; give the same value each time, and with its
/// gradient; overwrite the gradient with one that matches finite differences; and in
/// [`values`](Score::values) never exceed its value.
pub fn check_score(
    build: impl for<'a> Fn(&'a Posterior, &Situation<'a>) -> Result<Box<dyn Score + 'a>, Error>,
) -> Result<Report, Failure> {
    for_all_cases(|case| score_in(case, &*build(&case.posterior, &case.situation()?)?))
}

/// Checks a score in one case, and returns its worst gradient error.
fn score_in(case: &Case, score: &dyn Score) -> Result<Option<f64>, Error> {
    holds(!score.value(&case.measured_point)?.is_nan(), "the score is NaN at a measured point")?;
    let points = case.points.chunks(case.dimension());
    let mut screened = vec![f64::NAN; points.len()];
    score.values(&case.points, &mut screened)?;
    let mut worst = None;
    for (x, screened) in points.zip(screened) {
        let value = score.value(x)?;
        holds(
            score.value(x)? == value,
            &format!("the score at {x:?} is NaN, or differs between calls"),
        )?;
        let is_bound = screened <= value || agree(screened, value, score.is_log());
        holds(is_bound, &format!("`values` gives {screened} at {x:?}, but `value` {value}"))?;
        if let Some(error) = score_gradient_error(score, x, GRADIENT_TOLERANCE)? {
            worst = Some(check_error(error, x)?.max(worst.unwrap_or(0.0)));
        }
    }
    Ok(worst)
}

/// Checks the estimator that `build` makes. It must depend on its seed alone, give the same value
/// with its gradient, and overwrite the gradient with one that matches finite differences.
pub fn check_estimator(
    build: impl for<'a> Fn(&Situation<'a>) -> Result<Box<dyn Estimator + 'a>, Error>,
) -> Result<Report, Failure> {
    for_all_cases(|case| estimator_in(case, &*build(&case.situation()?)?))
}

/// Checks an estimator in one case, and returns its gradient's error.
fn estimator_in(case: &Case, estimator: &dyn Estimator) -> Result<Option<f64>, Error> {
    let batch = Batch::new(&case.points[..]);
    let estimate = || estimator.estimate(&batch, SAMPLES, 0, None);
    holds(
        estimate()? == estimate()?,
        "the estimate is NaN, or differs between calls with one seed",
    )?;
    check_error(
        estimator_gradient_error(estimator, &batch, SAMPLES, GRADIENT_TOLERANCE)?,
        &batch.points,
    )
    .map(Some)
}

/// Checks `strategy` in a plain situation, and in one with each feature that it
/// [supports](Strategy::supports). It must propose as many points as it is asked for, only points
/// that the situation [allows](Situation::allows), and the same ones each time.
pub fn check_strategy(strategy: &dyn Strategy) -> Result<(), Failure> {
    strategy_in(&Case::for_strategies().map_err(|error| Failure(error.to_string()))?, strategy)
}

/// Checks a strategy in one case of two dimensions.
fn strategy_in(case: &Case, strategy: &dyn Strategy) -> Result<(), Failure> {
    let supported = Feature::ALL.iter().copied().filter(|&feature| strategy.supports(feature));
    for feature in [None].into_iter().chain(supported.map(Some)) {
        let check = || {
            let situation = case.situation_with(feature)?;
            let count = if feature == Some(Feature::Batches) { 2 } else { 1 };
            let batch = strategy.propose(&situation, count)?;
            let is_whole = batch.points.len() == count * case.dimension();
            holds(is_whole, &format!("{batch:?} is not the {count} points that were asked for"))?;
            holds(situation.allows(&batch.points)?, &format!("{batch:?} is not allowed"))?;
            holds(
                strategy.propose(&situation, count)? == batch,
                "the same situation got another proposal",
            )
        };
        check().map_err(|error| {
            let situation =
                feature.map_or("on a plain box".into(), |feature| format!("with {feature}"));
            Failure(format!("{} fails {situation}: {error}", strategy.name()))
        })?;
    }
    Ok(())
}

/// The relative error of a score's gradient at `x` against finite differences, for coordinates of
/// about unit scale. While that is above `tolerance`, other steps are tried.
///
/// None if the score has no gradient; an error if it has another value with it.
pub fn score_gradient_error(
    score: &dyn Score,
    x: &[f64],
    tolerance: f64,
) -> Result<Option<f64>, Error> {
    let mut gradient = vec![f64::NAN; x.len()];
    let Some(value) = score.value_and_gradient(x, &mut gradient)? else {
        return Ok(None);
    };
    gradient_error(|x| score.value(x), x, value, &gradient, score.is_log(), tolerance).map(Some)
}

/// The relative error of an estimator's gradient, in the batch's points and direction, on fixed samples.
pub fn estimator_gradient_error(
    estimator: &dyn Estimator,
    batch: &Batch,
    samples: usize,
    tolerance: f64,
) -> Result<f64, Error> {
    let flat = batch.flatten();
    let mut gradient = batch.with_entries(&vec![f64::NAN; flat.len()]);
    let value = estimator.estimate(batch, samples, 0, Some(&mut gradient))?;
    let estimate = |flat: &[f64]| estimator.estimate(&batch.with_entries(flat), samples, 0, None);
    gradient_error(estimate, &flat, value, &gradient.flatten(), false, tolerance)
}

fn gradient_error(
    f: impl Fn(&[f64]) -> Result<f64, Error>,
    x: &[f64],
    value: f64,
    gradient: &[f64],
    is_log: bool,
    tolerance: f64,
) -> Result<f64, Error> {
    let alone = f(x)?;
    holds(
        agree(value, alone, is_log),
        &format!("the value at {x:?} is {alone}, but {value} with the gradient"),
    )?;
    // An acquisition value of zero has no slope to check.
    if value == f64::NEG_INFINITY {
        return Ok(0.0);
    }
    // One more axis, of a known slope, keeps the scale of the errors from falling below that slope.
    let least_slope = FLAT * size(value, is_log);
    let extended = |v: &[f64]| f(&v[..x.len()]).unwrap_or(f64::NAN) + least_slope * v[x.len()];
    let point = [x, &[0.0]].concat();
    let gradient = [gradient, &[least_slope]].concat();
    let mut least = f64::INFINITY;
    for step in STEPS {
        if least > tolerance {
            least = least.min(check_gradient(extended, &point, &gradient, step));
        }
    }
    Ok(least)
}

/// What rounding errors are in proportion to. Those of a log near 0 are absolute.
fn size(value: f64, is_log: bool) -> f64 {
    value.abs().max(if is_log { 1.0 } else { 0.0 })
}

fn agree(a: f64, b: f64, is_log: bool) -> bool {
    a == b || (b.is_finite() && (a - b).abs() <= ROUNDING * size(b, is_log))
}

fn holds(property: bool, failure: &str) -> Result<(), Error> {
    crate::error::require(property, || failure.into())
}

fn check_error(error: f64, x: &[f64]) -> Result<f64, Error> {
    let failure = if error.is_finite() {
        format!("the gradient at {x:?} is off its finite differences by {error:.1e} of its size")
    } else {
        format!("the gradient at {x:?} is not finite, or was added to and not overwritten")
    };
    holds(error <= GRADIENT_TOLERANCE, &failure).map(|()| error)
}

/// Runs `check`, which returns its worst gradient error, in every fixed case.
fn for_all_cases(check: impl Fn(&Case) -> Result<Option<f64>, Error>) -> Result<Report, Failure> {
    let mut errors = Vec::new();
    for index in 0..Case::COUNT {
        let case = Case::fixed(index).map_err(|error| Failure(error.to_string()))?;
        errors.extend(
            check(&case).map_err(|error| Failure(format!("{error} ({})", case.description)))?,
        );
    }
    Ok(Report { gradient_error: errors.into_iter().reduce(f64::max) })
}
