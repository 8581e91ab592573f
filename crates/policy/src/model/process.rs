//! One measured quantity's Gaussian process.

use rayon::prelude::*;
use slopewise_gp_core::{self as gp, Posterior, VaryingNoise};
use slopewise_kernels::Role;

use super::Memory;
use super::fit::Candidate;
use super::kernel::{Family, Lengthscales};
use super::observations::{self, NoiseLayout, observations};
use super::prior;
use super::recipe::Recipe;
use super::subject::Subject;
use super::surprises::{self, Surprise};
use super::told_noise::ToldNoise;
use super::warp::Warp;
use crate::diagnosis::surprises::is_confirmed;
use crate::problem::{Derivatives, Error, Noise, Record};

/// One result of 0 or 1 says about as much of a probit as a reading with this variance does:
/// π/2 at even odds, and more at longer ones.
const PROBIT_NOISE: f64 = 2.0;
/// Noise below this share of all values' spread is no noise that matters.
const NEGLIGIBLE_NOISE: f64 = 1e-4;

/// The model of an objective or a constraint.
pub(crate) struct Process {
    /// One posterior, or one for each sample of the hyperparameters.
    pub(crate) posteriors: Vec<Posterior>,
    /// The trial of each value that the posteriors hold.
    pub(crate) trials: Vec<u64>,
    pub(crate) warp: Warp,
    /// The results that the other trials contradict.
    pub(crate) surprises: Vec<Surprise>,
    /// The standard deviation of a typical value's noise, on the scale where values have a spread of 1.
    pub(crate) relative_noise: f64,
    /// The typical standard errors, if most trials tell one.
    pub(crate) told_noise: Option<ToldNoise>,
    /// How many trials lost derivatives to the limit on rows.
    pub(super) thinned: usize,
    recipe: Recipe,
    subject: Subject,
    family: Family,
    layout: NoiseLayout,
    varying: Option<VaryingNoise>,
    /// The records from which the hyperparameters were learned, if there was an ascent.
    fitted_to: Vec<Record>,
}

impl Process {
    /// A process that holds `records`, with hyperparameters from `training`.
    pub(super) fn fit(
        recipe: &Recipe,
        subject: &Subject,
        mut records: Vec<Record>,
        training: Vec<Record>,
        memory: &Memory,
    ) -> Result<Self, Error> {
        let mut subject = subject.clone();
        subject.axes.allow_for(&training);
        let mut layout = subject.layout(recipe, &records);
        let told_noise = ToldNoise::of(&records, !subject.axes.fidelities.is_empty());
        let fitted = memory.fit(recipe, subject.training(layout.clone(), training))?;
        subject.axes.scales.clone_from(&fitted.scales);
        layout.scales = fitted.scales;
        let axes = &subject.axes;
        let Candidate { mut model, family, warp, lengthscales, .. } = fitted.best;
        let mut surprises = fitted.surprises;
        surprises.retain(|surprise| !is_confirmed(&surprise.record, &records));
        records.retain(|record| !surprises::leave_out(&surprises, record));

        let fit = prior::fit(recipe, axes, &layout, &model, &lengthscales).seed(subject.ask_seed);
        let (mut few, _) = observations(&fitted.records, axes.dimension(), &warp, &layout)?;
        let is_rotated = axes.is_radial(recipe.metric) && layout.has_alike_partials();
        let thinned = observations::thin(&mut records, is_rotated);
        let (mut all, _) = observations(&records, axes.dimension(), &warp, &layout)?;
        let mut varying = None;
        if subject.noise == Noise::Varying && fitted.records.iter().any(|of| of.noise.is_none()) {
            let noise = VaryingNoise::learn(&fit, &model, &few)?;
            few = noise.apply(&few)?;
            all = noise.apply(&all)?;
            model = fit.run(&model, &few)?.model;
            varying = Some(noise);
        }
        let models = match subject.samples {
            Some(count) => fit.sample(&model, &few, count)?,
            None => vec![model],
        };
        let posteriors =
            models.par_iter().map(|model| model.condition(&all)).collect::<Result<_, _>>()?;
        let process = Self {
            posteriors,
            trials: records.iter().map(|record| record.trial).collect(),
            warp,
            surprises,
            relative_noise: 0.0,
            told_noise,
            thinned,
            recipe: *recipe,
            subject,
            family,
            layout,
            varying,
            fitted_to: fitted.records,
        };
        process.with_relative_noise()
    }

    /// A process of `records` whose hyperparameters were found without an ascent.
    pub(super) fn of(
        recipe: &Recipe,
        subject: &Subject,
        records: &[Record],
        posterior: Posterior,
        family: Family,
        warp: Warp,
    ) -> Result<Self, Error> {
        let process = Self {
            posteriors: vec![posterior],
            trials: records.iter().map(|record| record.trial).collect(),
            warp,
            surprises: Vec::new(),
            relative_noise: 0.0,
            told_noise: None,
            thinned: 0,
            recipe: *recipe,
            subject: subject.clone(),
            family,
            layout: subject.layout(recipe, records),
            varying: None,
            fitted_to: Vec::new(),
        };
        process.with_relative_noise()
    }

    fn with_relative_noise(self) -> Result<Self, Error> {
        let relative_noise =
            self.posteriors[0].model().noise_variance(&self.typical_noise())?.sqrt();
        Ok(Self { relative_noise, ..self })
    }

    /// The posterior of the same data under the roughest Matérn kernel that they allow, if the
    /// kernel was chosen by evidence. A kink or ripples that a smooth kernel takes for noise are
    /// signal to this one.
    pub(crate) fn rough_alternative(&self) -> Result<Option<Posterior>, Error> {
        if self.fitted_to.is_empty() || self.family == Family::Custom {
            return Ok(None);
        }
        let Self { recipe, layout, .. } = self;
        let axes = &self.subject.axes;
        let held = self.posteriors[0].observations();
        let has_slopes =
            held.len() > self.trials.len() || self.fitted_to.iter().any(|record| record.rows() > 1);
        let family = if has_slopes { Family::Matern32 } else { Family::Matern12 };
        let lengthscales = Lengthscales::typical(recipe, axes, &self.fitted_to);
        let model = prior::model(recipe, axes, layout, family, &lengthscales)?;
        let (mut few, _) = observations(&self.fitted_to, axes.dimension(), &self.warp, layout)?;
        if let Some(varying) = &self.varying {
            few = varying.apply(&few)?;
        }
        let fitted = prior::fit(recipe, axes, layout, &model, &lengthscales).run(&model, &few)?;
        Ok(Some(fitted.model.condition(held)?))
    }

    /// Whether a result counts, and is not left out as a surprise.
    pub(crate) fn believes(&self, record: &Record) -> bool {
        !surprises::leave_out(&self.surprises, record)
    }

    /// Whether the outcome is known to be exact, or the recipe takes it as such.
    pub(crate) fn is_known_exact(&self) -> bool {
        self.subject.is_known_exact
    }

    /// Whether the outcome is known to be exact, or has next to no noise by this model.
    pub(crate) fn looks_exact(&self) -> bool {
        (self.is_known_exact() && self.told_noise.is_none())
            || self.relative_noise < NEGLIGIBLE_NOISE
    }

    pub(crate) fn kernel_name(&self) -> String {
        self.family.name(&self.subject.axes)
    }

    /// The derivatives that a new trial will add to this model.
    pub(crate) fn derivatives(&self) -> &Derivatives {
        &self.subject.derivatives
    }

    /// The lengthscale along each axis, of a kernel that is built in.
    pub(crate) fn lengthscales(&self) -> Vec<f64> {
        let all = self.posteriors[0].model().kernel().hyperparameters();
        let logs = all.iter().filter(|hyperparameter| hyperparameter.role == Role::Lengthscale);
        logs.cycle().take(self.subject.axes.dimension()).map(|log| log.value.exp()).collect()
    }

    /// The noise of a new value at `x`, if its result is near the best. `told` is its standard
    /// error, if it will tell one.
    pub(crate) fn noise_at(&self, x: &[f64], told: Option<f64>) -> gp::Noise {
        let slope = self.warp.slope_at_best();
        match &self.varying {
            // A point that the second process refuses is refused by the first too, with a clear error.
            Some(varying) => varying.at(x).unwrap_or(gp::Noise::variance(f64::NAN)),
            None if self.warp.is_probit() => gp::Noise::variance(PROBIT_NOISE),
            None => self.layout.of_value(x, told, slope, slope),
        }
    }

    /// The noise of a typical new value at full fidelity.
    pub(crate) fn typical_noise(&self) -> gp::Noise {
        self.expected_noise(&self.subject.reference)
    }

    /// The noise of a new value at `x`, which will tell a standard error if the others did.
    pub(crate) fn expected_noise(&self, x: &[f64]) -> gp::Noise {
        self.noise_at(x, self.told_noise.as_ref().map(|told| told.at(x)))
    }

    /// The noise of a new partial along `axis`.
    pub(crate) fn noise_of_partial(&self, axis: usize) -> gp::Noise {
        self.layout.of_slope([(axis, 1.0)].into_iter(), 1.0)
    }

    pub(crate) fn has_uniform_noise(&self) -> bool {
        self.varying.is_none()
            && self.layout.value_levels < 2
            && self.layout.scales.is_none()
            && self.told_noise.as_ref().is_none_or(ToldNoise::is_uniform)
    }

    /// The standard deviation of [`noise_at`](Self::noise_at), on the model's scale.
    pub(crate) fn noise_sd(&self, x: &[f64], told: Option<f64>) -> Result<f64, Error> {
        Ok(self.posteriors[0].model().noise_variance(&self.noise_at(x, told))?.sqrt())
    }
}
