//! An objective's average over the conditions, on its model's scale.
//!
//! The average is of the user's values. Under a warp it is no linear functional of the process, as
//! the knowledge gradient needs. So it is linearized at the best setting, which only reweights the
//! conditions: each counts by how much the value there moves with the warped one.

use slopewise_acquisition::TargetPosterior;
use slopewise_inner_optimizers::Objective;
use slopewise_kernels::Measure;

use super::Modelled;
use crate::model::Process;
use crate::problem::{Error, Quadrature, length};

/// Quasi-random nodes err by about this share of what random ones would.
const QUASI_RANDOM: f64 = 0.5;

/// One objective's average.
pub(crate) struct Average<'a> {
    /// The measure under which the process's average moves as the objective's does. A single
    /// condition needs none.
    pub(crate) measure: Option<Measure>,
    process: &'a Process,
    /// The nodes of the true average, where it is not linear.
    quadrature: Option<Quadrature>,
}

impl<'a> Modelled<'a> {
    pub(crate) fn average(self, objective: usize) -> Result<Average<'a>, Error> {
        let conditions = &self.view.space.conditions;
        let process = &self.models.objectives[objective];
        let linear = Average { measure: conditions.measure()?, process, quadrature: None };
        if process.warp.is_affine() || conditions.environment.is_empty() {
            return Ok(linear);
        }
        let Some(best) = self.best_setting(&linear)? else { return Ok(linear) };
        let quadrature = Quadrature::new(conditions)?;
        let stretch = |value: f64| process.warp.slope_at_best() / process.warp.slope(value);
        let factors: Vec<f64> =
            values(process, &quadrature, best)?.into_iter().map(stretch).collect();
        Ok(Average {
            measure: quadrature.reweighted(&factors)?,
            process,
            quadrature: Some(quadrature),
        })
    }

    /// The tried setting with the least posterior mean of `average`, among the feasible ones in the
    /// domain if there are any.
    pub(crate) fn best_setting(self, average: &Average<'_>) -> Result<Option<&'a [f64]>, Error> {
        let space = self.view.space;
        let held = &self.models.held;
        let any_eligible = held.iter().any(|record| space.is_eligible(record));
        let target =
            TargetPosterior::new(&average.process.posteriors[0], average.measure.as_ref())?;
        let mean = target.mean()?;
        let records = held.iter().filter(|record| !any_eligible || space.is_eligible(record));
        let means = records.map(|record| space.setting(&record.x)).map(|at| (mean.value(at), at));
        Ok(means.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, setting)| setting))
    }
}

impl Average<'_> {
    /// The warp of the true average at a setting, given the posterior mean under the [measure](Self::measure).
    pub(crate) fn corrected(&self, setting: &[f64], linear: f64) -> Result<f64, Error> {
        let Some(quadrature) = &self.quadrature else { return Ok(linear) };
        let values = values(self.process, quadrature, setting)?;
        let average = quadrature.weights().zip(values).map(|(weight, value)| weight * value).sum();
        Ok(self.process.warp.apply(average))
    }

    /// How far the [corrected](Self::corrected) average may be off, on the model's scale: by what
    /// it owes to values worse than any seen, and by the error of nodes that were drawn.
    pub(crate) fn error(&self, setting: &[f64]) -> Result<f64, Error> {
        let Some(quadrature) = &self.quadrature else { return Ok(0.0) };
        let warp = &self.process.warp;
        let values = values(self.process, quadrature, setting)?;
        let pairs = || quadrature.weights().zip(&values);
        let average: f64 = pairs().map(|(weight, value)| weight * value).sum();
        let unseen: f64 = pairs()
            .filter(|(_, value)| **value > warp.worst())
            .map(|(weight, value)| weight * (value - average))
            .sum();
        let deviations: Vec<f64> =
            pairs().map(|(weight, value)| weight * (value - average)).collect();
        let of_the_draw =
            if quadrature.is_drawn { QUASI_RANDOM * length(&deviations) } else { 0.0 };
        Ok(unseen.hypot(of_the_draw) * warp.slope(average))
    }
}

/// A setting's value under each node, by the posterior mean, in the user's units.
fn values(process: &Process, quadrature: &Quadrature, setting: &[f64]) -> Result<Vec<f64>, Error> {
    let points = quadrature.points(setting);
    let mut means = vec![0.0; quadrature.weights().count()];
    let mut of_sample = means.clone();
    for posterior in &process.posteriors {
        posterior.mean()?.values(&points, &mut of_sample);
        for (mean, of_sample) in means.iter_mut().zip(&of_sample) {
            *mean += of_sample / process.posteriors.len() as f64;
        }
    }
    Ok(means.into_iter().map(|mean| process.warp.invert(mean)).collect())
}
