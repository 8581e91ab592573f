//! What the model assumes before it sees data.

use std::sync::Arc;

use slopewise_gp_core::{Fit, Mean, Model, Prior};
use slopewise_inner_optimizers::Axis;
use slopewise_kernels::{
    Circular, IntoKernel, Kernel, Matern12, Matern32, Matern52, Product, Profile, Radial, Role,
    Scaled, SquaredExponential, Task,
};
use slopewise_numerics::order::sort_numbers;

use super::data::NoiseLayout;
use crate::Error;
use crate::problem::{Circle, FidelityAxis, NoiseModel, Problem, Record, Scope};

/// About the rounding error of a pivot. On exact data it decides the last digits, so it is no higher.
const LEAST_JITTER: f64 = 1e-14;

/// Beyond this many tasks a learned covariance has too many parameters, and all pairs share one correlation.
const MOST_TASKS: usize = 24;

/// Trials that span more than this many times an axis's range are from before it was narrowed.
const NARROWED: f64 = 1.5;

/// Random points of a circle lie √3/π as far apart as those of a line of the same length, in the
/// mean square. Lengthscales must be as much shorter for the model to stay as flexible.
const CIRCLE_SPAN: f64 = 0.55;

/// The kernels that a process can have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Family {
    Matern,
    SquaredExponential,
    /// For a [second opinion](super::Process::rougher): the roughest Matérn that the data allow.
    Rough {
        slopes: bool,
    },
    /// The user's own.
    Own,
}

impl Family {
    /// Those among which the evidence chooses.
    pub(super) fn candidates(problem: &Problem) -> &'static [Self] {
        match (&problem.kernel, problem.scope) {
            (Some(_), _) => &[Self::Own],
            (None, Scope::Whole | Scope::Box) => &[Self::Matern, Self::SquaredExponential],
            // A neighbourhood has too few trials for its dimension to tell the two apart. With
            // exact values the Matérn loses little where they are smooth, and gains where they are not.
            (None, Scope::Quiet) => &[Self::Matern],
            (None, _) => &[Self::SquaredExponential],
        }
    }

    pub(crate) fn name(self, problem: &Problem) -> String {
        match (self, &problem.kernel) {
            (Self::Own, Some(kernel)) => kernel.name(),
            (Self::SquaredExponential, _) => SquaredExponential.name(),
            _ => Matern52.name(),
        }
    }

    pub(super) fn kernel(
        self,
        problem: &Problem,
        lengthscales: &Lengthscales,
    ) -> Result<Arc<dyn Kernel>, Error> {
        match (self, &problem.kernel) {
            (Self::Own, Some(kernel)) => Ok(kernel.clone()),
            (Self::SquaredExponential, _) => built_in(SquaredExponential, problem, lengthscales),
            (Self::Rough { slopes: true }, _) => built_in(Matern32, problem, lengthscales),
            (Self::Rough { slopes: false }, _) => built_in(Matern12, problem, lengthscales),
            _ => built_in(Matern52, problem, lengthscales),
        }
    }
}

/// The centre of the lengthscales' prior.
#[derive(Clone, Debug)]
pub(super) struct Lengthscales {
    common: f64,
    /// For each parameter, how many times its present range the trials span if it was narrowed;
    /// [`CIRCLE_SPAN`] if it goes round; else 1.
    spans: Vec<f64>,
}

impl Lengthscales {
    pub(super) fn typical(problem: &Problem, records: &[Record]) -> Self {
        let span = |(index, axis): (usize, &Axis)| match axis {
            Axis::Categories(_) => 1.0,
            _ => narrowing(records, index),
        };
        let mut spans: Vec<f64> =
            problem.whole_domain().axes().iter().enumerate().map(span).collect();
        for circle in problem.modelled_circles() {
            spans[circle.axis] = CIRCLE_SPAN;
        }
        // Distances in a box grow as √d, so lengthscales must too for the model to stay as flexible.
        let domain =
            if problem.scope == Scope::Box { &problem.domain } else { problem.whole_domain() };
        let bounds = domain.bounds();
        let widest = (0..bounds.dimension()).map(|axis| bounds.width(axis)).fold(0.0, f64::max);
        let active = problem.dimension() - problem.geometry.idle;
        let of_box = 0.3 * (active.max(1) as f64).sqrt() * widest.min(1.0);
        let reaches = match problem.scope {
            Scope::Whole | Scope::Box => 0.0,
            Scope::Noisy => 0.5,
            // Close to a point, a smooth function is nearly a quadratic.
            Scope::Quiet => 2.0,
            // A long one would average the gradients of the whole way so far, and march on.
            Scope::Isotropic => 0.4,
        };
        let of_neighbourhood = reaches * reach(records, &spans);
        Self { common: if of_neighbourhood.is_normal() { of_neighbourhood } else { of_box }, spans }
    }

    pub(super) fn times(&self, stretch: f64) -> Self {
        Self { common: stretch * self.common, spans: self.spans.clone() }
    }
}

/// How many times its range the records span on an ordered axis, if it was narrowed; else 1.
fn narrowing(records: &[Record], axis: usize) -> f64 {
    let mut column: Vec<f64> = records.iter().map(|record| record.x[axis]).collect();
    sort_numbers(&mut column);
    // One stray trial is no earlier range.
    let strays = column.len().div_ceil(20);
    if column.len() <= 2 * strays + 1 {
        return 1.0;
    }
    let span = column[column.len() - 1 - strays] - column[strays];
    if span > NARROWED { span.min(1e12) } else { 1.0 }
}

/// The root mean square distance from the newest record to the others.
fn reach(records: &[Record], spans: &[f64]) -> f64 {
    let Some(newest) = records.last() else { return 0.0 };
    let square = |record: &Record| {
        let gaps = record.x.iter().zip(&newest.x).zip(spans);
        gaps.map(|((a, b), span)| ((a - b) / span).powi(2).min(1.0)).sum::<f64>()
    };
    (records.iter().map(square).sum::<f64>() / records.len() as f64).sqrt()
}

/// A kernel on the parameters, times one on each further axis, which keeps averages cheap and exact.
fn built_in<P: Profile>(
    profile: P,
    problem: &Problem,
    lengthscales: &Lengthscales,
) -> Result<Arc<dyn Kernel>, Error> {
    if problem.scope == Scope::Isotropic {
        return Ok(
            Radial::isotropic(profile, problem.dimension(), lengthscales.common)?.into_kernel()
        );
    }
    let own: Vec<f64> = lengthscales.spans.iter().map(|span| span * lengthscales.common).collect();
    let mut radial = Radial::new(profile.clone(), &own)?;
    for (index, axis) in problem.whole_domain().axes().iter().enumerate() {
        if let Axis::Categories(count) = axis {
            let former = problem.geometry.former_choices.iter().find(|(own, _)| *own == index);
            radial = radial.unordered(index, count + former.map_or(0, |&(_, count)| count))?;
        }
    }
    let circles = problem.modelled_circles().iter();
    let periods: Vec<(usize, f64)> = circles.map(|circle| (circle.axis, circle.period)).collect();
    let mut kernel = if periods.is_empty() {
        radial.into_kernel()
    } else {
        Circular::new(radial, &periods)?.into_kernel()
    };
    for axis in problem.whole_trailing_axes() {
        let radial = Radial::new(profile.clone(), &[lengthscales.common])?;
        let factor = match axis {
            Axis::Categories(count) if count <= MOST_TASKS => Task::new(count, 1)?.into_kernel(),
            Axis::Categories(count) => radial.unordered(0, count)?.into_kernel(),
            _ => radial.into_kernel(),
        };
        kernel = Product::side_by_side(kernel, factor)?.into_kernel();
    }
    Ok(kernel)
}

impl Problem {
    /// The axes on which the kernel goes round. A small neighbourhood is as good as straight.
    pub(super) fn modelled_circles(&self) -> &[Circle] {
        match self.scope {
            Scope::Whole | Scope::Noisy => &self.geometry.circles,
            Scope::Box | Scope::Quiet | Scope::Isotropic => &[],
        }
    }
}

/// The model from which fitting starts, for standardized values.
pub(super) fn model(
    problem: &Problem,
    family: Family,
    layout: &NoiseLayout,
    lengthscales: &Lengthscales,
) -> Result<Model, Error> {
    let mut kernel = family.kernel(problem, lengthscales)?;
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

/// The standard deviations of the logs of the hyperparameters, and the centre of the noise's.
struct Widths {
    variance: f64,
    /// What all lengthscales share, and what each has of its own.
    shared_lengthscale: f64,
    own_lengthscale: f64,
    noise_centre: f64,
    noise: f64,
}

impl Widths {
    /// With noise, a model that is free to take long lengthscales under a huge variance becomes
    /// sure of a straight line too soon.
    const NOISY: Self = Self {
        variance: 2.5,
        shared_lengthscale: 0.97,
        own_lengthscale: 0.71,
        noise_centre: -4.0,
        noise: 3.0,
    };

    fn of(problem: &Problem) -> Self {
        match (problem.scope, problem.noise) {
            // Exact, smooth data call for just that.
            (Scope::Whole | Scope::Box, NoiseModel::Exact) => Self {
                variance: 5.0,
                shared_lengthscale: 1.39,
                own_lengthscale: 0.8,
                ..Self::NOISY
            },
            (Scope::Whole | Scope::Box, _) => Self::NOISY,
            // Left free, a fit to a few steep gradients calls everything noise.
            (Scope::Isotropic, _) => {
                Self { variance: 0.5, shared_lengthscale: 0.3, own_lengthscale: 0.1, ..Self::NOISY }
            }
            // A few trials for each axis would be explained by chance lengthscales.
            (Scope::Quiet, _) => {
                Self { variance: 5.0, shared_lengthscale: 1.5, own_lengthscale: 0.5, ..Self::NOISY }
            }
            // Here the model must find the few axes that matter, and take a rare good result for a
            // signal. With a free variance and noise it would explain that result away.
            (Scope::Noisy, _) => Self {
                variance: 0.3,
                shared_lengthscale: 0.5,
                own_lengthscale: 1.7,
                noise_centre: -5.0,
                noise: 1.0,
            },
        }
    }
}

/// How far a lengthscale's log may be from its prior's centre.
const LENGTHSCALE_RANGE: f64 = 7.0;

/// The priors of that model's hyperparameters.
pub(super) fn fit(
    problem: &Problem,
    model: &Model,
    layout: &NoiseLayout,
    lengthscales: &Lengthscales,
) -> Fit {
    let widths = Widths::of(problem);
    let fit = Fit::map().starts(1).seed(problem.step_seed());
    let mut fit = match problem.scope {
        Scope::Whole | Scope::Box => fit.max_iterations(40).tolerance(0.01),
        // A step within a region hardly depends on the last of the evidence.
        _ => fit.max_iterations(20).tolerance(0.05),
    };
    fit = fit.prior(Role::Variance, Prior::normal(0.5, widths.variance).within(-7.0, 24.0));
    let hyperparameters = model.kernel().hyperparameters();
    if problem.kernel.is_none() {
        let sd = widths.shared_lengthscale.hypot(widths.own_lengthscale);
        let around = |lengthscale: f64| {
            let centre = lengthscale.ln();
            Prior::correlated_normal(centre, sd, (widths.shared_lengthscale / sd).powi(2))
                .within(centre - LENGTHSCALE_RANGE, centre + LENGTHSCALE_RANGE)
        };
        fit = fit
            .prior(Role::Lengthscale, around(lengthscales.common))
            .prior(Role::Loading, Prior::normal(1.0, 0.3))
            .prior(Role::TaskVariance, Prior::correlated_normal(-3.0, 2.0, 0.8));
        let indices = (0..hyperparameters.len())
            .filter(|&index| hyperparameters[index].role == Role::Lengthscale);
        for (index, &span) in indices.zip(&lengthscales.spans) {
            if span != 1.0 && problem.scope != Scope::Isotropic {
                fit = fit.prior_at(index, around(span * lengthscales.common));
            }
        }
    }
    for level in 0..layout.levels {
        let prior = if level < layout.value_levels {
            Prior::normal(widths.noise_centre, widths.noise)
        } else {
            Prior::correlated_normal(-2.0, 3.0, 0.9)
        };
        fit = fit.prior_at(hyperparameters.len() + level, prior.within(-28.0, 12.0));
    }
    fit
}
