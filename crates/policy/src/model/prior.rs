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
    if let Some((target, count)) = axes.sources {
        for source in (0..count).filter(|&source| source != target) {
            mean = mean.with_offset(axes.dimension() - 1, source);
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
            .prior(Role::Loading, Prior::normal(1.0, 0.3))
            .prior(Role::TaskVariance, Prior::correlated_normal(-3.0, 2.0, 0.8));
        let indices = (0..hyperparameters.len())
            .filter(|&index| hyperparameters[index].role == Role::Lengthscale);
        for (index, &span) in indices.zip(&lengthscales.spans) {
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
