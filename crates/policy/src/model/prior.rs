//! What a model assumes before it sees data.

use slopewise_gp_core::{Fit, Mean, Model, Prior};
use slopewise_kernels::{IntoKernel, Role, Scaled};

use super::kernel::{Axes, Family, Lengthscales};
use super::observations::NoiseLayout;
use super::recipe::{Effort, Metric, Recipe};
use crate::problem::Error;

/// How far a lengthscale's log may be from its prior's centre.
const LENGTHSCALE_RANGE: f64 = 7.0;
/// The noise variance from which a fit starts, on values of variance 1.
const FIRST_NOISE: f64 = 0.02;

/// How far a task's loading is expected to lie from its size, as a share of that.
const LOADING_SD: f64 = 0.3;
/// The centre and the standard deviation of the log of the variance in which a task is unlike the others.
const TASK_VARIANCE: (f64, f64) = (-3.0, 2.0);
/// The centre and the standard deviation of the log of an ordered fidelity's lengthscale. It is long
/// and owes nothing to the parameters', so that the evidence can shrink the bias to nothing, as
/// where a fidelity only counts replications.
const FIDELITY_LENGTHSCALE: (f64, f64) = (3.0, 1.5);

/// The model from which fitting starts, for standardized values.
pub(super) fn model(
    recipe: &Recipe,
    axes: &Axes,
    layout: &NoiseLayout,
    family: Family,
    lengthscales: &Lengthscales,
) -> Result<Model, Error> {
    let mut kernel = family.kernel(axes, recipe.metric, lengthscales)?;
    if !kernel.hyperparameters().iter().any(|parameter| parameter.role == Role::Variance) {
        kernel = Scaled::new(kernel, 1.0)?.into_kernel();
    }
    let mut mean = Mean::constant(0.0);
    for (axis, count) in axes.unordered().filter(|&(axis, _)| axes.has_offsets(axis)) {
        let is_source = axis + 1 == axes.dimension();
        let reference = axes.sources.filter(|_| is_source).map_or(0, |(target, _)| target);
        for case in (0..count).filter(|&case| case != reference) {
            mean = mean.with_offset(axis, case);
        }
    }
    Ok(Model::new(kernel)
        .with_mean(mean)
        .with_noise_levels(&vec![FIRST_NOISE; layout.levels])
        .with_least_jitter(recipe.jitter))
}

/// The fit of a [`model`]'s hyperparameters, with their priors.
pub(super) fn fit(
    recipe: &Recipe,
    axes: &Axes,
    layout: &NoiseLayout,
    model: &Model,
    lengthscales: &Lengthscales,
) -> Fit {
    let priors = if layout.is_exact() { recipe.exact_priors } else { recipe.priors };
    let mut fit = Fit::map().starts(1);
    if let Effort::Ascent { iterations, tolerance } = recipe.effort {
        fit = fit.max_iterations(iterations).tolerance(tolerance);
    }
    fit = fit.prior(Role::Variance, Prior::normal(0.5, priors.variance).within(-7.0, 24.0));
    let hyperparameters = model.kernel().hyperparameters();
    if !axes.has_custom_kernel() {
        let sd = priors.shared_lengthscale.hypot(priors.single_lengthscale);
        let around = |lengthscale: f64| {
            let centre = lengthscale.ln();
            Prior::correlated_normal(centre, sd, (priors.shared_lengthscale / sd).powi(2))
                .within(centre - LENGTHSCALE_RANGE, centre + LENGTHSCALE_RANGE)
        };
        fit = fit
            .prior(Role::Lengthscale, around(lengthscales.common))
            .prior(Role::Loading, Prior::normal(1.0, LOADING_SD))
            .prior(
                Role::TaskVariance,
                Prior::correlated_normal(TASK_VARIANCE.0, TASK_VARIANCE.1, 0.8),
            );
        let all = &hyperparameters;
        let indices = |role: Role| (0..all.len()).filter(move |&index| all[index].role == role);
        let tasks = indices(Role::Loading).zip(indices(Role::TaskVariance)).zip(axes.task_sizes());
        for ((loading, variance), size) in tasks.filter(|&(_, size)| size != 1.0) {
            fit = fit.prior_at(loading, Prior::normal(size, LOADING_SD * size)).prior_at(
                variance,
                Prior::normal(TASK_VARIANCE.0 + 2.0 * size.ln(), TASK_VARIANCE.1)
                    .within(-40.0, 12.0),
            );
        }
        if let Some(index) =
            indices(Role::Lengthscale).next_back().filter(|_| axes.has_ordered_fidelity())
        {
            let (centre, sd) = FIDELITY_LENGTHSCALE;
            fit = fit.prior_at(
                index,
                Prior::normal(centre, sd)
                    .within(centre - LENGTHSCALE_RANGE, centre + LENGTHSCALE_RANGE),
            );
        }
        for (index, &span) in indices(Role::Lengthscale).zip(&lengthscales.spans) {
            if span != 1.0 && recipe.metric != Metric::Isotropic {
                fit = fit.prior_at(index, around(span * lengthscales.common));
            }
        }
    }
    for level in 0..layout.levels {
        let prior = if level < layout.value_levels {
            Prior::normal(priors.noise_centre, priors.noise)
        } else {
            Prior::correlated_normal(-2.0, 3.0, 0.9)
        };
        fit = fit.prior_at(hyperparameters.len() + level, prior.within(-28.0, 12.0));
    }
    fit
}
