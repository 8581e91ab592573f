//! One measured quantity's Gaussian process.

use rayon::prelude::*;
use slopewise_gp_core::{Noise, Posterior, VaryingNoise};

use super::data::{self, NoiseLayout};
use super::prior::{self, Family};
use super::selection::{self, Candidate};
use super::warp::{Shape, Warp};
use crate::Error;
use crate::policy::length;
use crate::problem::{NoiseModel, Problem, Record};

/// The objective or a constraint.
pub(crate) struct Process {
    /// One, or one for each sample of the hyperparameters.
    pub(crate) posteriors: Vec<Posterior>,
    pub(crate) warp: Warp,
    pub(crate) family: Family,
    pub(crate) layout: NoiseLayout,
    varying: Option<VaryingNoise>,
    /// How many trials lost derivatives to the limit on rows.
    pub(crate) thinned: usize,
    /// The log posterior density of the chosen model, on the user's scale.
    pub(crate) evidence: f64,
}

impl Process {
    /// `warps` allows nonlinear warps, and `samples` asks for sampled hyperparameters.
    pub(crate) fn fit(
        problem: &Problem,
        mut records: Vec<Record>,
        warps: bool,
        samples: Option<usize>,
    ) -> Result<Self, Error> {
        let (dimension, layout) = (problem.dimension(), NoiseLayout::new(problem, &records));
        let values: Vec<f64> = records.iter().map(|record| record.value).collect();
        let affine = Warp::new(Shape::Affine, &values, fallback_range(&records));
        let warps = if warps { affine.candidates(&values) } else { vec![affine] };
        let (Candidate { mut model, family, warp, evidence }, subset) =
            selection::choose(problem, &records, &warps, &layout)?;

        let fit = prior::fit(problem, &model, &layout);
        let (mut few, _) = data::observations(&subset, dimension, &warp, &layout)?;
        let thinned = data::thin(&mut records);
        let (mut all, _) = data::observations(&records, dimension, &warp, &layout)?;
        let mut varying = None;
        if problem.noise == NoiseModel::Varying
            && subset.iter().any(|record| record.noise.is_none())
        {
            let noise = VaryingNoise::learn(&fit, &model, &few)?;
            few = noise.apply(&few)?;
            (model, all) = (fit.run(&model, &few)?.model, noise.apply(&all)?);
            varying = Some(noise);
        }
        let models = match samples {
            Some(count) => fit.sample(&model, &few, count)?,
            None => vec![model],
        };
        let posteriors =
            models.par_iter().map(|model| model.condition(&all)).collect::<Result<_, _>>()?;
        Ok(Self { posteriors, warp, family, layout, varying, thinned, evidence })
    }

    /// The noise of a new value at `x`, if its result is near the best. `typical` is the standard
    /// deviation that trials have told of themselves, if any.
    pub(crate) fn noise_at(&self, x: &[f64], typical: Option<f64>) -> Noise {
        let slope = self.warp.slope_at_best();
        match &self.varying {
            // A point that the second process refuses is refused by the first too, with a clear error.
            Some(varying) => varying.at(x).unwrap_or(Noise::variance(f64::NAN)),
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
