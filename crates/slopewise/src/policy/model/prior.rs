//! What the model assumes before it sees data.

use std::sync::Arc;

use slopewise_gp_core::{Fit, Mean, Model, Prior};
use slopewise_inner_optimizers::Axis;
use slopewise_kernels::{
    IntoKernel, Kernel, Matern52, Product, Profile, Radial, Role, Scaled, SquaredExponential, Task,
};

use super::data::NoiseLayout;

use crate::Error;
use crate::problem::{FidelityAxis, NoiseModel, Problem};

/// About the rounding error of a pivot. On exact data it decides the last digits, so it is no higher.
const LEAST_JITTER: f64 = 1e-14;

/// Beyond this many tasks a learned covariance has too many parameters, and all pairs share one correlation.
const MOST_TASKS: usize = 24;

/// The kernels among which the evidence chooses.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Family {
    Matern,
    SquaredExponential,
    /// The user's own.
    Own,
}

impl Family {
    pub(crate) fn candidates(problem: &Problem) -> &'static [Self] {
        if problem.kernel.is_some() {
            &[Self::Own]
        } else {
            &[Self::Matern, Self::SquaredExponential]
        }
    }

    pub(crate) fn name(self, problem: &Problem) -> String {
        match (self, &problem.kernel) {
            (Self::Own, Some(kernel)) => kernel.name(),
            (Self::SquaredExponential, _) => SquaredExponential.name(),
            _ => Matern52.name(),
        }
    }

    /// With lengthscales `stretch` times the typical ones.
    pub(crate) fn kernel(self, problem: &Problem, stretch: f64) -> Result<Arc<dyn Kernel>, Error> {
        match (self, &problem.kernel) {
            (Self::Own, Some(kernel)) => Ok(kernel.clone()),
            (Self::SquaredExponential, _) => built_in(SquaredExponential, problem, stretch),
            _ => built_in(Matern52, problem, stretch),
        }
    }
}

/// Distances in a box grow as √d, so lengthscales must too for the model to stay as flexible.
fn typical_lengthscale(problem: &Problem) -> f64 {
    let widths = problem
        .domain
        .bounds()
        .high()
        .iter()
        .zip(problem.domain.bounds().low())
        .map(|(high, low)| high - low);
    0.3 * (problem.dimension() as f64).sqrt() * widths.fold(0.0, f64::max).min(1.0)
}

/// A kernel on the parameters, times one on each further axis, which keeps averages cheap and exact.
fn built_in<P: Profile>(
    profile: P,
    problem: &Problem,
    stretch: f64,
) -> Result<Arc<dyn Kernel>, Error> {
    let radial = |axes: &[Axis]| -> Result<_, Error> {
        let kernel = Radial::new(
            profile.clone(),
            &vec![stretch * typical_lengthscale(problem); axes.len()],
        )?;
        let unordered = |kernel: Radial<P>, (i, axis): (usize, &Axis)| match axis {
            Axis::Categories(count) => kernel.unordered(i, *count),
            _ => Ok(kernel),
        };
        Ok(axes.iter().enumerate().try_fold(kernel, unordered)?.into_kernel())
    };
    let mut kernel = radial(problem.domain.axes())?;
    for axis in problem.trailing_axes() {
        let factor = match axis {
            Axis::Categories(count) if count <= MOST_TASKS => Task::new(count, 1)?.into_kernel(),
            axis => radial(&[axis])?,
        };
        kernel = Product::side_by_side(kernel, factor)?.into_kernel();
    }
    Ok(kernel)
}

/// The model from which fitting starts, for standardized values.
pub(crate) fn model(
    problem: &Problem,
    family: Family,
    layout: &NoiseLayout,
) -> Result<Model, Error> {
    let mut kernel = family.kernel(problem, 1.0)?;
    if !kernel.hyperparameters().iter().any(|h| h.role == Role::Variance) {
        kernel = Scaled::new(kernel, 1.0)?.into_kernel();
    }
    let mut mean = Mean::constant(0.0);
    if let Some(FidelityAxis::Sources { target, costs }) = &problem.fidelity {
        mean = (0..costs.len())
            .filter(|source| source != target)
            .fold(mean, |mean, source| mean.with_offset(problem.dimension() - 1, source));
    }
    Ok(Model::new(kernel)
        .with_mean(mean)
        .with_noise_levels(&vec![0.02; layout.levels])
        .with_least_jitter(LEAST_JITTER))
}

/// The priors of that model's hyperparameters.
pub(crate) fn fit(problem: &Problem, model: &Model, layout: &NoiseLayout) -> Fit {
    // Exact, smooth data call for long lengthscales under a huge variance. With noise, a model that
    // is free to go there becomes sure of a straight line too soon.
    let (variance_sd, lengthscale_sd, alike) =
        if problem.noise == NoiseModel::Exact { (5.0, 1.6, 0.75) } else { (2.5, 1.2, 0.65) };
    let mut fit = Fit::map().starts(1).max_iterations(40).tolerance(0.01).seed(problem.step_seed());
    fit = fit.prior(Role::Variance, Prior::normal(0.5, variance_sd).within(-7.0, 24.0));
    if problem.kernel.is_none() {
        let centre = typical_lengthscale(problem).ln();
        fit = fit.prior(
            Role::Lengthscale,
            Prior::correlated_normal(centre, lengthscale_sd, alike)
                .within(centre - 7.0, centre + 7.0),
        );
        fit = fit
            .prior(Role::Loading, Prior::normal(1.0, 0.3))
            .prior(Role::TaskVariance, Prior::correlated_normal(-3.0, 2.0, 0.8));
    }
    let first = model.kernel().hyperparameters().len();
    for level in 0..layout.levels {
        let (centre, correlation) =
            if level < layout.value_levels { (-4.0, 0.0) } else { (-2.0, 0.9) };
        fit = fit.prior_at(
            first + level,
            Prior::correlated_normal(centre, 3.0, correlation).within(-28.0, 12.0),
        );
    }
    fit
}
