//! What the data say: priors, warps, the choice of a model, suspect data and failures.
//!
//! Nothing here knows of acquisition functions or of how trials are chosen.

pub(crate) mod data;
pub(crate) mod exactness;
mod failures;
pub(crate) mod neighbourhood;
mod prior;
mod process;
mod review;
mod selection;
mod warp;

use slopewise_gp_core::Posterior;

use crate::problem::{NoiseModel, Problem, Record, Reported};
use crate::{Error, Note};
use process::Process;
pub(crate) use review::review;

/// All of a study's processes.
pub(crate) struct Models {
    pub(crate) objective: Process,
    pub(crate) constraints: Vec<Process>,
    /// The latent process of success, once something has failed.
    pub(crate) success: Option<Posterior>,
    /// The typical standard deviation of the noise, if most trials tell their own.
    pub(crate) told_noise: Option<f64>,
    /// The standard deviation of the objective's noise, in the user's units.
    pub(crate) noise: f64,
    /// The same on the model's scale, where the values have a spread of 1.
    pub(crate) relative_noise: f64,
    /// A point at full fidelity.
    pub(crate) reference: Vec<f64>,
}

impl Models {
    pub(crate) fn fit(problem: &Problem) -> Result<Self, Error> {
        // The average of a warped integrand has another optimum, and varying noise would be confused with a warp.
        let warps = !problem.is_indirect() && problem.noise != NoiseModel::Varying;
        let objective =
            Process::fit(problem, problem.records.clone(), warps, problem.hyperparameter_samples)?;
        let constraints = (0..problem.constraints.len())
            .map(|index| fit_constraint(problem, index))
            .collect::<Result<_, _>>()?;
        let success = (problem.learn_failures && !problem.failed.is_empty())
            .then(|| failures::fit(problem))
            .transpose()?;
        let mut told: Vec<f64> = problem.records.iter().filter_map(|record| record.noise).collect();
        told.sort_by(f64::total_cmp);
        let told_noise = (2 * told.len() > problem.records.len()).then(|| told[told.len() / 2]);
        let mut reference = problem.measurable()?.bounds().low().to_vec();
        if let (Some(last), Some(fidelity)) = (reference.last_mut(), &problem.fidelity) {
            *last = fidelity.full();
        }
        let relative_noise = objective.noise_sd(&reference, told_noise)?;
        let noise = relative_noise / objective.warp.slope_at_best();
        Ok(Self { noise, relative_noise, objective, constraints, success, told_noise, reference })
    }

    pub(crate) fn notes(&self) -> Option<Note> {
        (self.objective.thinned > 0)
            .then_some(Note::DerivativesThinned { trials: self.objective.thinned })
    }
}

/// A constraint is exact if the objective is, and otherwise learns its own noise.
fn fit_constraint(problem: &Problem, index: usize) -> Result<Process, Error> {
    let noise =
        if problem.noise == NoiseModel::Exact { NoiseModel::Exact } else { NoiseModel::Learned };
    let own = Problem {
        noise,
        reported: Reported::Nothing,
        kernel: None,
        records: Vec::new(),
        ..problem.clone()
    };
    let measured = |record: &Record| {
        let value = record.constraints[index]?;
        Some(Record {
            x: record.x.clone(),
            value,
            noise: None,
            partials: Vec::new(),
            slope: None,
            constraints: Vec::new(),
        })
    };
    Process::fit(&own, problem.records.iter().filter_map(measured).collect(), false, None)
}
