//! What the data say: priors, warps, the choice of a model, suspect data and failures.
//!
//! Nothing here knows of acquisition functions or of how trials are chosen.

pub(super) mod aims;
mod classifier;
pub(super) mod data;
pub(super) mod descent;
pub(super) mod exactness;
mod memory;
pub(super) mod neighbourhood;
mod outliers;
mod prior;
mod process;
mod review;
mod selection;
mod slopes;
pub(super) mod subset;
mod warp;

use std::borrow::Cow;

use slopewise_gp_core::Posterior;
use slopewise_numerics::order::sort_by_key;

use super::{Finding, median};
use crate::problem::{NoiseModel, Problem, Record, Reported, Scope};
use crate::{Error, Note};
use exactness::Replicates;
pub(crate) use memory::Memory;
pub(super) use process::Process;
pub(super) use review::review;
use warp::Warps;

/// All of a study's processes.
pub(crate) struct Models {
    pub(super) objective: Process,
    pub(super) constraints: Vec<Process>,
    /// The latent process of success, once something has failed.
    pub(super) success: Option<Posterior>,
    /// The typical standard deviation of the noise, if most trials tell their own.
    pub(super) told_noise: Option<f64>,
    /// The standard deviation of the objective's noise, in the user's units.
    pub(super) noise: f64,
    /// The same on the model's scale, where the values have a spread of 1.
    pub(super) relative_noise: f64,
    /// A point at full fidelity.
    pub(super) reference: Vec<f64>,
}

impl Models {
    /// Models of the whole space that hold at most `most` trials.
    pub(super) fn fit(problem: &Problem, most: usize) -> Result<Self, Error> {
        let problem = &*problem.released();
        let settled = subset::settled(problem, usize::MAX);
        let training = subset::cloned(subset::at_most(problem, settled, most));
        let held = subset::cloned(subset::at_most(problem, &problem.records, most));
        Self::trained_on(&problem.with_records(held), training)
    }

    /// Models of all of the problem's records, with hyperparameters from `training`.
    fn trained_on(problem: &Problem, training: Vec<Record>) -> Result<Self, Error> {
        let objective = if problem.is_pass_or_fail() {
            classifier::of_chance(problem)?
        } else {
            let warps = match problem.scope {
                _ if !allows_warps(problem) => Warps::None,
                Scope::Noisy => Warps::HeavyTail,

                _ => Warps::Objective,
            };
            Process::fit(problem, problem.records.clone(), training.clone(), warps)?
        };
        Self::beside(objective, problem, &training)
    }

    /// The objective's process, with those of the constraints and of success.
    fn beside(objective: Process, problem: &Problem, training: &[Record]) -> Result<Self, Error> {
        let all = with_unmeasured(problem);
        let training = if problem.unmeasured.is_empty() { training } else { &all.records };
        let constraints = (0..problem.constraints.len())
            .map(|index| fit_constraint(&all, training, index))
            .collect::<Result<_, _>>()?;
        let success = (problem.learn_failures && !problem.failed.is_empty())
            .then(|| classifier::of_success(&all))
            .transpose()?;
        let told_noise = typical_told_noise(&problem.records);
        let mut reference = problem.measurable()?.bounds().low().to_vec();
        if let (Some(last), Some(fidelity)) = (reference.last_mut(), &problem.fidelity) {
            *last = fidelity.full();
        }
        let relative_noise = objective.noise_sd(&reference, told_noise)?;
        let noise = relative_noise / objective.warp.slope_at_best();
        Ok(Self { noise, relative_noise, objective, constraints, success, told_noise, reference })
    }

    /// With the chance of success that another problem's failures give.
    pub(super) fn avoiding_failures_of(self, problem: &Problem) -> Result<Self, Error> {
        Ok(Self { success: Some(classifier::of_success(&problem.released())?), ..self })
    }

    pub(super) fn findings(&self) -> Vec<Finding> {
        let mut findings = Vec::new();
        if self.objective.thinned > 0 {
            findings
                .push(Finding::Plain(Note::DerivativesThinned { trials: self.objective.thinned }));
        }
        let constraints =
            self.constraints.iter().enumerate().map(|(index, own)| (Some(index), own));
        for (constraint, process) in [(None, &self.objective)].into_iter().chain(constraints) {
            for outlier in &process.outliers {
                let Record { trial, value, .. } = outlier.record;
                findings.push(Finding::Outlier {
                    constraint,
                    trial,
                    value,
                    expected: outlier.expected,
                });
            }
        }
        findings
    }
}

/// The problem with the newest of the trials that did not measure its objective, as if they had.
fn with_unmeasured(problem: &Problem) -> Cow<'_, Problem> {
    if problem.unmeasured.is_empty() {
        return Cow::Borrowed(problem);
    }
    let newest = problem.unmeasured.iter().rev().take(subset::SEARCH_TRIALS);
    let mut records: Vec<Record> = problem.records.iter().chain(newest).cloned().collect();
    sort_by_key(&mut records, |record| record.trial);
    Cow::Owned(problem.with_records(records))
}

/// The average of a warped integrand has another optimum, and varying noise would be confused with
/// a warp. A warp would also scale each noisy gradient by its value's luck.
fn allows_warps(problem: &Problem) -> bool {
    !problem.is_indirect()
        && problem.noise != NoiseModel::Varying
        && problem.scope != Scope::Isotropic
}

/// The median standard deviation, if most records tell their own.
fn typical_told_noise(records: &[Record]) -> Option<f64> {
    let told = || records.iter().filter_map(|record| record.noise);
    median(told()).filter(|_| 2 * told().count() > records.len())
}

/// A constraint as the objective of a problem of its own.
fn constraint_problem(problem: &Problem, records: &[Record], index: usize) -> Problem {
    let measured = |record: &Record| {
        Some(Record {
            trial: record.trial,
            x: record.x.clone(),
            value: record.constraints[index]?,
            noise: None,
            partials: Vec::new(),
            slope: None,
            constraints: Vec::new(),
        })
    };
    let mut own = problem.with_records(records.iter().filter_map(measured).collect());
    own.noise = problem.constraints[index].noise;
    own.replicates = Replicates::of(&own);
    own.constraints.clear();
    own.reported = Reported::Nothing;
    own.kernel = None;
    own.hyperparameter_samples = None;
    if own.noise == NoiseModel::Exact && matches!(own.replicates, Replicates::Disagree { .. }) {
        own.noise = NoiseModel::Learned;
    }
    if !matches!(own.scope, Scope::Whole | Scope::Box) {
        own.scope = if own.is_known_exact() { Scope::Quiet } else { Scope::Noisy };
    }
    own
}

fn fit_constraint(problem: &Problem, training: &[Record], index: usize) -> Result<Process, Error> {
    let own = constraint_problem(problem, &problem.records, index);
    let mut training = constraint_problem(problem, training, index).records;
    // A constraint that was added midway has no values in the older trials.
    if 2 * training.len() < own.records.len() {
        training.clone_from(&own.records);
    }
    let warps = if allows_warps(&own) { Warps::Constraint } else { Warps::None };
    Process::fit(&own, own.records.clone(), training, warps)
}
