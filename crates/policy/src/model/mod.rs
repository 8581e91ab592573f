//! The models of a study's outcomes, each made by a [recipe](recipe).
//!
//! Nothing here knows of acquisition functions, or of the step that a model serves.

mod classifier;
mod descent;
mod fit;
mod global;
mod kernel;
mod memory;
mod neighbourhood;
mod observations;
mod prior;
mod process;
pub(crate) mod recipe;
mod refits;
mod scales;
mod subject;
mod surprises;
mod told_noise;
mod warp;

use slopewise_gp_core::Posterior;

use crate::diagnosis::{Diagnosis, Series, View};
use crate::problem::subset::SEARCH_TRIALS;
use crate::problem::{Data, Definition, Error, Failure, Finding, Noise, Outcome, Record, readings};
pub(crate) use classifier::are_binary;
use kernel::Axes;
pub use memory::Memory;
pub(crate) use process::Process;
use recipe::{GLOBAL, Recipe};
use subject::Subject;
use surprises::Surprise;

/// The processes of a study, or of one neighbourhood in it.
pub(crate) struct Models {
    pub(crate) objectives: Vec<Process>,
    pub(crate) constraints: Vec<Process>,
    /// The latent process of success, once something has failed.
    pub(crate) success: Option<Posterior>,
    /// One record of each finished trial that the processes were given, oldest first.
    pub(crate) held: Vec<Record>,
    /// The failed trials that they were given.
    pub(crate) failed: Vec<Failure>,
}

/// The trials that a set of models is made from.
struct Trials {
    held: Vec<Record>,
    /// The records from which hyperparameters are learned.
    training: Vec<Record>,
    failed: Vec<Failure>,
}

impl Models {
    /// The objectives' processes, beside new ones of the constraints and of success.
    fn beside(
        objectives: Vec<Process>,
        view: View<'_>,
        recipe: &Recipe,
        axes: &Axes,
        trials: Trials,
        memory: &Memory,
    ) -> Result<Self, Error> {
        let Trials { held, training, failed } = trials;
        let newest_failed = &failed[failed.len().saturating_sub(SEARCH_TRIALS)..];
        let mut constraints = Vec::new();
        for (index, quality) in view.diagnosis.constraints.iter().enumerate() {
            let records = readings(index, &held, newest_failed);
            let mut training = readings(index, &training, newest_failed);
            // A constraint that was added midway has no values in the older trials.
            if 2 * training.len() < records.len() {
                training.clone_from(&records);
            }
            let recipe = recipe.for_constraint(quality.is_known_exact());
            let subject = Subject::new(view.definition, &recipe, axes.clone(), quality);
            constraints.push(Process::fit(&recipe, &subject, records, training, memory)?);
        }
        let mut success = None;
        let crashes = crashes(&failed);
        if view.definition.learn_failures && !crashes.is_empty() {
            success = Some(classifier::of_success(recipe, axes, &held, &crashes)?);
        }
        Ok(Self { objectives, constraints, success, held, failed })
    }

    /// Whether every objective is known to be exact, or looks it to its model.
    pub(crate) fn look_exact(&self) -> bool {
        self.objectives.iter().all(Process::looks_exact)
    }

    /// What the user should know of these models.
    pub(crate) fn findings(&self) -> Vec<Finding> {
        let objectives = (0..).map(Outcome::Objective).zip(&self.objectives);
        let constraints = (0..).map(Outcome::Constraint).zip(&self.constraints);
        let mut findings = Vec::new();
        for (outcome, process) in objectives.chain(constraints) {
            if process.thinned > 0 {
                findings.push(Finding::DerivativesThinned { trials: process.thinned });
            }
            for &Surprise { ref record, expected, is_left_out } in &process.surprises {
                let Record { trial, value, .. } = *record;
                findings.push(Finding::Surprise { outcome, trial, value, expected, is_left_out });
            }
        }
        findings
    }
}

/// The points of the failures that no constraint accounts for.
fn crashes(failed: &[Failure]) -> Vec<&[f64]> {
    failed.iter().filter(|failure| !failure.is_screened_out).map(|failure| &*failure.x).collect()
}

/// An objective's process: a classifier if its results are 0 or 1, and otherwise a regression.
fn fit_objective(
    view: View<'_>,
    recipe: &Recipe,
    subject: &Subject,
    held: Vec<Record>,
    training: Vec<Record>,
    memory: &Memory,
) -> Result<Process, Error> {
    if classifier::is_pass_or_fail(subject, &held) {
        classifier::of_chance(view, recipe, subject, &held)
    } else {
        Process::fit(recipe, subject, held, training, memory)
    }
}

/// The [diagnosis](Diagnosis::new) of objectives whose noise was `declared`, with the evidence of
/// global models where it needs that.
pub(crate) fn diagnose(
    definition: &Definition,
    data: &mut Data,
    declared: &[Noise],
    memory: &Memory,
) -> Result<Diagnosis, Error> {
    let evidence = |series: Series<'_>| {
        let space = &definition.space;
        let axes = Axes::new(space, &space.domain).with_kernel(definition.kernel.clone());
        let subject = Subject::new(definition, &GLOBAL, axes, series.quality);
        let layout = subject.layout(&GLOBAL, series.records);
        Ok(memory.fit(&GLOBAL, subject.training(layout, series.records.to_vec()))?.best.evidence)
    };
    Diagnosis::new(definition, data, declared, &evidence)
}
