//! The outcome that a process is of, as a recipe treats it.

use super::fit::Training;
use super::kernel::Axes;
use super::observations::NoiseLayout;
use super::recipe::{Metric, Nugget, Recipe, Rows};
use super::surprises::Response;
use crate::diagnosis::{Quality, View};
use crate::problem::{Definition, Derivatives, Noise, Record};

/// All that a process is made from, besides its recipe and its records.
#[derive(Clone)]
pub(super) struct Subject {
    pub(super) axes: Axes,
    /// The noise to model, which may be a nugget or none, as the recipe says.
    pub(super) noise: Noise,
    pub(super) is_known_exact: bool,
    /// The derivatives that a new trial will add to the process.
    pub(super) derivatives: Derivatives,
    /// How many sets of hyperparameters to sample, in place of one fit.
    pub(super) samples: Option<usize>,
    response: Response,
    /// Whether the values may be warped at all.
    allows_warps: bool,
    /// Whether no local model will correct this one, so that its optima are taken at their word.
    stands_alone: bool,
    study_seed: u64,
    /// The seed of the samples, which differs from one ask to the next.
    pub(super) ask_seed: u64,
    /// A point at full fidelity, at which noise is typical.
    pub(super) reference: Vec<f64>,
}

impl Subject {
    /// An outcome on `axes`, with one fit.
    pub(super) fn new(
        definition: &Definition,
        recipe: &Recipe,
        axes: Axes,
        quality: &Quality,
    ) -> Self {
        let noise = match recipe.nugget {
            Nugget::None => Noise::Exact,
            Nugget::NoneIfExact if quality.is_known_exact() => Noise::Exact,
            Nugget::Always if quality.noise == Noise::Exact => Noise::Learned,
            Nugget::NoneIfExact | Nugget::Learned | Nugget::Always => quality.noise,
        };
        let response = match quality.noise {
            Noise::Learned | Noise::Known(_) if recipe.seeks_surprises => Response::LeaveOut,
            _ => Response::Ignore,
        };
        let corner = definition.space.domain.bounds().low().iter().copied();
        Self {
            axes,
            noise,
            is_known_exact: noise == Noise::Exact || quality.is_known_exact(),
            derivatives: quality.derivatives.clone(),
            samples: None,
            response,
            // Varying noise would be confused with a warp. An average that is held against a limit
            // must be linear in the process.
            allows_warps: noise != Noise::Varying
                && definition.space.conditions.environment.is_empty(),
            stands_alone: false,
            study_seed: definition.seed,
            ask_seed: definition.seed,
            reference: corner.chain(definition.space.conditions.reference()).collect(),
        }
    }

    /// An objective, which has the user's kernel, and in the whole space the user's samples.
    pub(super) fn objective(
        view: View<'_>,
        recipe: &Recipe,
        axes: &Axes,
        quality: &Quality,
    ) -> Self {
        let definition = view.definition;
        let is_global = matches!(recipe.rows, Rows::Spread | Rows::SpreadValues);
        let subject =
            Self::new(definition, recipe, axes.with_kernel(definition.kernel.clone()), quality);
        // Of a value to match, no surprise is known to be good.
        let response = match subject.response {
            _ if definition.has_a_match() || !recipe.seeks_surprises => subject.response,
            Response::Ignore => Response::Report,
            _ if view.diagnosis.allows_repeats => Response::LeaveOut,
            _ => Response::LeaveOutPoor,
        };
        let samples = definition.hyperparameter_samples.filter(|_| is_global);
        // An average that is only minimized need not be linear, unlike one that must match a value.
        let allows_warps =
            subject.allows_warps || (subject.noise != Noise::Varying && !definition.has_a_match());
        Self {
            samples,
            response,
            allows_warps,
            stands_alone: !view.takes_local_steps(),
            ask_seed: view.seed(),
            ..subject
        }
    }

    pub(super) fn layout(&self, recipe: &Recipe, records: &[Record]) -> NoiseLayout {
        let isotropic = recipe.metric == Metric::Isotropic;
        NoiseLayout::new(&self.axes, self.noise, &self.derivatives, isotropic, records)
    }

    /// The arguments of a fit to `records`.
    pub(super) fn training(&self, layout: NoiseLayout, records: Vec<Record>) -> Training {
        // Exact gradients pin a model down, so a slight misfit gives it optima that are not there.
        let has_exact_slopes = layout.is_exact() && records.iter().any(|record| record.rows() > 1);
        Training {
            needs_all_rows: self.stands_alone && has_exact_slopes,
            axes: self.axes.clone(),
            layout,
            is_known_exact: self.is_known_exact,
            response: self.response,
            allows_warps: self.allows_warps,
            seed: self.study_seed,
            records,
        }
    }
}
