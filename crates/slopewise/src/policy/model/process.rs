//! One measured quantity's Gaussian process.

use rayon::prelude::*;
use slopewise_gp_core::{Noise, Posterior, VaryingNoise};
use slopewise_kernels::Role;

use super::data::{self, NoiseLayout};
use super::memory::Question;
use super::outliers::{self, Outlier};
use super::prior::{self, Family, Lengthscales};
use super::selection::{self, Candidate};
use super::warp::{Shape, Warp, Warps};
use crate::Error;
use crate::policy::length;
use crate::problem::{NoiseModel, Problem, Record, Scope};

/// One result of 0 or 1 says about as much of a probit as a reading with this variance does:
/// π/2 at even odds, and more at longer ones.
const PROBIT_NOISE: f64 = 2.0;

/// The objective or a constraint.
pub(crate) struct Process {
    /// One, or one for each sample of the hyperparameters.
    pub(crate) posteriors: Vec<Posterior>,
    /// The trial of each value that they hold.
    pub(crate) trials: Vec<u64>,
    pub(crate) warp: Warp,
    pub(crate) family: Family,
    pub(crate) layout: NoiseLayout,
    varying: Option<VaryingNoise>,
    /// The results that they leave out.
    pub(crate) outliers: Vec<Outlier>,
    /// How many trials lost derivatives to the limit on rows.
    pub(super) thinned: usize,
    /// The log posterior density of the chosen model, on the user's scale.
    pub(super) evidence: f64,
    fitted_to: Vec<Record>,
}

impl Process {
    /// A process that holds `records`, with hyperparameters from `training`.
    pub(super) fn fit(
        problem: &Problem,
        mut records: Vec<Record>,
        training: Vec<Record>,
        warps: Warps,
    ) -> Result<Self, Error> {
        let dimension = problem.dimension();
        let layout = NoiseLayout::new(problem, &records);
        let seeks_outliers = outliers::are_possible(problem);
        let may_warp_noise =
            layout.value_levels > 0 && !problem.is_known_exact() && problem.scope != Scope::Box;
        let own_kernel = problem.kernel.is_some();
        let question = Question {
            training,
            layout: layout.clone(),
            scope: problem.scope,
            own_kernel,
            warps,
            is_known_exact: problem.is_known_exact(),
            repeats: problem.repeats,
            former_choices: problem.geometry.former_choices.clone(),
        };
        let choice = problem.memory.recall_or(question, |question| {
            let choose = |records: &[Record]| {
                let candidates = candidate_warps(records, warps, may_warp_noise);
                selection::choose(problem, records, &candidates, &layout)
            };
            if seeks_outliers {
                outliers::choose_without(problem, &question.training, &layout, choose)
            } else {
                choose(&question.training)
            }
        })?;
        let Candidate { mut model, family, warp, lengthscales, evidence } = choice.best;
        let mut outliers = choice.outliers;
        outliers.retain(|outlier| !outlier.is_confirmed(&records));
        records.retain(|record| !outliers::names(&outliers, record));

        let fit = prior::fit(problem, &model, &layout, &lengthscales);
        let (mut few, _) = data::observations(&choice.fitted_to, dimension, &warp, &layout)?;
        let thinned = data::thin(&mut records, problem.has_cheap_gradients());
        let (mut all, _) = data::observations(&records, dimension, &warp, &layout)?;
        let mut varying = None;
        if problem.noise == NoiseModel::Varying
            && choice.fitted_to.iter().any(|record| record.noise.is_none())
        {
            let noise = VaryingNoise::learn(&fit, &model, &few)?;
            few = noise.apply(&few)?;
            all = noise.apply(&all)?;
            model = fit.run(&model, &few)?.model;
            varying = Some(noise);
        }
        let models = match problem.hyperparameter_samples {
            Some(count) => fit.sample(&model, &few, count)?,
            None => vec![model],
        };
        let posteriors =
            models.par_iter().map(|model| model.condition(&all)).collect::<Result<_, _>>()?;
        let trials = records.iter().map(|record| record.trial).collect();
        Ok(Self {
            posteriors,
            trials,
            warp,
            family,
            layout,
            varying,
            outliers,
            thinned,
            evidence,
            fitted_to: choice.fitted_to,
        })
    }

    /// A process whose hyperparameters were chosen elsewhere.
    pub(super) fn of<'a>(
        posterior: Posterior,
        family: Family,
        warp: Warp,
        problem: &Problem,
        held: impl IntoIterator<Item = &'a Record>,
    ) -> Self {
        Self {
            evidence: posterior.log_likelihood(),
            posteriors: vec![posterior],
            trials: held.into_iter().map(|record| record.trial).collect(),
            warp,
            family,
            layout: NoiseLayout::new(problem, &problem.records),
            varying: None,
            outliers: Vec::new(),
            thinned: 0,
            fitted_to: Vec::new(),
        }
    }

    /// The same data under a rough kernel, if the kernel was chosen by evidence. A kink or ripples
    /// that a smooth kernel takes for noise are signal to this one.
    pub(crate) fn rougher(&self, problem: &Problem) -> Result<Option<Posterior>, Error> {
        if self.fitted_to.is_empty() || self.family == Family::Own {
            return Ok(None);
        }
        let held = self.posteriors[0].observations();
        let slopes = held.len() > self.trials.len()
            || self.fitted_to.iter().any(|record| data::rows(record) > 1);
        let lengthscales = Lengthscales::typical(problem, &self.fitted_to);
        let model = prior::model(problem, Family::Rough { slopes }, &self.layout, &lengthscales)?;
        let (mut few, _) =
            data::observations(&self.fitted_to, problem.dimension(), &self.warp, &self.layout)?;
        if let Some(varying) = &self.varying {
            few = varying.apply(&few)?;
        }
        let fitted = prior::fit(problem, &model, &self.layout, &lengthscales).run(&model, &few)?;
        Ok(Some(fitted.model.condition(held)?))
    }

    /// Whether it does not take this result for a slip.
    pub(crate) fn believes(&self, record: &Record) -> bool {
        !outliers::names(&self.outliers, record)
    }

    /// The lengthscale along each of `dimension` axes, of a kernel that is built in.
    pub(crate) fn lengthscales(&self, dimension: usize) -> Vec<f64> {
        let all = self.posteriors[0].model().kernel().hyperparameters();
        let logs = all.iter().filter(|hyperparameter| hyperparameter.role == Role::Lengthscale);
        logs.cycle().take(dimension).map(|log| log.value.exp()).collect()
    }

    /// The noise of a new value at `x`, if its result is near the best. `typical` is the standard
    /// deviation that trials have told of themselves, if any.
    pub(crate) fn noise_at(&self, x: &[f64], typical: Option<f64>) -> Noise {
        let slope = self.warp.slope_at_best();
        match &self.varying {
            // A point that the second process refuses is refused by the first too, with a clear error.
            Some(varying) => varying.at(x).unwrap_or(Noise::variance(f64::NAN)),
            None if self.warp.is_probit() => Noise::variance(PROBIT_NOISE),
            None => self.layout.of_value(x, typical, slope, slope),
        }
    }

    pub(crate) fn has_uniform_noise(&self) -> bool {
        self.varying.is_none() && self.layout.value_levels < 2
    }

    /// The standard deviation of a new value's noise on the model's scale.
    pub(crate) fn noise_sd(&self, x: &[f64], typical: Option<f64>) -> Result<f64, Error> {
        Ok(self.posteriors[0].model().noise_variance(&self.noise_at(x, typical))?.sqrt())
    }
}

/// The affine warp of the records' values, then those that suit their skew.
pub(super) fn candidate_warps(records: &[Record], warps: Warps, learns_noise: bool) -> Vec<Warp> {
    let values: Vec<f64> = records.iter().map(|record| record.value).collect();
    Warp::new(Shape::Affine, &values, fallback_range(records)).candidates(
        &values,
        warps,
        learns_noise,
    )
}

/// The range to assume while all values are the same: that of the slopes, or else of the value itself.
fn fallback_range(records: &[Record]) -> f64 {
    let slopes = records.iter().flat_map(|record| {
        record
            .partials
            .iter()
            .map(|partial| partial.1)
            .chain(record.slope.iter().map(|slope| slope.1))
    });
    let sizes = [
        length(&slopes.collect::<Vec<_>>()),
        records.first().map_or(0.0, |record| record.value.abs()),
    ];
    sizes.into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
}
