//! The executor: it runs the schedule's steps, and it alone deals with a space or a budget that
//! runs out.

use std::cell::OnceCell;

use slopewise_acquisition::Batch;
use slopewise_inner_optimizers::{Stream, derive_seed};

use super::{Suggestion, design, final_run, global, local, probe, weighted_sum};
use crate::diagnosis::{Ask, Diagnosis, Stage, View};
use crate::model::{Memory, Models};
use crate::problem::{
    Allowance, Balance, Data, Definition, Derivatives, Error, Finding, Method, Planned, Space,
    length,
};
use crate::schedule::{Share, Step, schedule};

/// The trials of one ask, as far as they have been chosen.
pub(super) struct Executor<'a> {
    definition: &'a Definition,
    diagnosis: &'a Diagnosis,
    memory: &'a Memory,
    /// The trials that have been chosen are pending here.
    data: Data,
    /// What is left to spend, if there are a budget and a fidelity.
    balance: Option<Balance>,
    suggestions: Vec<Suggestion>,
    findings: Vec<Finding>,
}

/// All that one step is given.
pub(super) struct Context<'a> {
    pub(super) view: View<'a>,
    pub(super) stage: &'a Stage,
    /// How many trials the step is to choose.
    pub(super) count: usize,
    /// How many trials are still to choose, by this step and the later ones.
    pub(super) remaining: usize,
    /// Whether a noisy point may be run again.
    pub(super) repeats: bool,
    pub(super) memory: &'a Memory,
    /// The models of the whole space, once some step has needed them.
    pub(super) global: &'a OnceCell<Models>,
    pub(super) findings: &'a mut Vec<Finding>,
}

impl<'a> Executor<'a> {
    pub(super) fn new(
        definition: &'a Definition,
        diagnosis: &'a Diagnosis,
        data: Data,
        balance: Option<Balance>,
        memory: &'a Memory,
    ) -> Self {
        let findings = diagnosis.findings.clone();
        Self { definition, diagnosis, memory, data, balance, suggestions: Vec::new(), findings }
    }

    /// Adds the trials of `ask` in `space`, and returns them. They are fewer if it runs out, or the
    /// budget does.
    pub(super) fn run(&mut self, space: &Space, ask: Ask) -> Result<&[Suggestion], Error> {
        let first = self.count();
        let end = first + ask.count;
        if self.balance.is_none() {
            self.run_schedule(space, ask)?;
        }
        while let Some(balance) = self.balance.as_ref().filter(|_| self.count() < end) {
            let search = balance.for_the_search(space, end - self.count());
            let final_run = balance.for_the_final_run(space);
            if !self.spend(search, ask)? && !self.spend(final_run, ask)? {
                break;
            }
        }
        Ok(&self.suggestions[first..])
    }

    /// Adds the trials of any allowance, and returns whether there was one to add.
    fn spend(&mut self, allowance: Option<Allowance>, ask: Ask) -> Result<bool, Error> {
        let Some(Allowance { space, count, phase }) = allowance else { return Ok(false) };
        let before = self.count();
        self.run_schedule(&space, Ask { count, phase, ..ask })?;
        Ok(self.count() > before)
    }

    /// Gives each row of the schedule that applies its share of the trials of `ask`.
    fn run_schedule(&mut self, space: &Space, ask: Ask) -> Result<(), Error> {
        let Self { definition, diagnosis, memory, .. } = *self;
        let first = self.suggestions.len();
        let stage = Stage::new(View { definition, space, data: &self.data, diagnosis }, ask);
        let global = OnceCell::new();
        for row in schedule(&stage.signs) {
            let remaining = ask.count - (self.suggestions.len() - first);
            let count = row.share.of(self.data.count(), remaining);
            if count == 0 {
                continue;
            }
            let context = Context {
                view: View { definition, space, data: &self.data, diagnosis },
                stage: &stage,
                count,
                remaining,
                repeats: diagnosis.allows_repeats && !ask.leads_batch,
                memory,
                global: &global,
                findings: &mut self.findings,
            };
            match take(row.step, context) {
                Ok(None) => {}
                Ok(Some(batch)) => {
                    self.plan(row.step, batch);
                    if row.share == Share::All {
                        break;
                    }
                }
                Err(Error::Exhausted) => break,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Makes a step's points pending trials.
    fn plan(&mut self, step: Step, batch: Batch) {
        let direction = batch.direction.or_else(|| self.random_direction());
        for x in batch.points.chunks(self.definition.dimension()) {
            let planned = Planned { x: x.to_vec(), direction: direction.clone() };
            let repeated = self.data.records().find(|record| record.x == x);
            self.suggestions.push(Suggestion {
                planned: planned.clone(),
                repeat_of: repeated.map(|record| record.trial),
                origin: step.name(),
            });
            self.data.pending.push(planned);
            if let Some(balance) = &mut self.balance {
                balance.pay(x);
            }
        }
    }

    /// The direction of a slope, where the study needs one and the step has chosen none.
    fn random_direction(&self) -> Option<Vec<f64>> {
        let Derivatives::Direction(axes) = &self.definition.derivatives else { return None };
        let seed = derive_seed(self.definition.seed, self.data.count() as u64);
        let mut stream = Stream::new(derive_seed(seed, u64::MAX));
        let mut direction = vec![0.0; self.definition.dimension()];
        for &axis in axes {
            direction[axis] = stream.normal();
        }
        let length = length(&direction);
        Some(direction.iter().map(|entry| entry / length).collect())
    }

    /// How many trials have been chosen.
    pub(super) fn count(&self) -> usize {
        self.suggestions.len()
    }

    /// The trials and what the user should know, unless `space` had not one point left.
    pub(super) fn finish(self, space: &Space) -> Result<(Vec<Suggestion>, Vec<Finding>), Error> {
        if self.suggestions.is_empty() && !self.balance.is_some_and(|left| left.binds(space)) {
            return Err(Error::Exhausted);
        }
        Ok((self.suggestions, self.findings))
    }
}

/// A step's points, or none if it finds nothing and leaves its share to the next.
fn take(step: Step, context: Context<'_>) -> Result<Option<Batch>, Error> {
    let method = context.view.definition.method;
    match step {
        Step::Final => final_run::step(context.view, context.memory),
        Step::Repeat => Ok(repeat(&context)),
        Step::Design => design::next(context.view, context.count, context.repeats).map(Some),
        Step::Projection => local::across_seams(context, local::projection),
        Step::Scatter => local::across_seams(context, local::scatter),
        Step::Descent => local::across_seams(context, local::descent),
        Step::Zoom => local::across_seams(context, local::zoom),
        Step::TrustRegion => local::across_seams(context, local::trust_region),
        Step::NoisyDescent => local::across_seams(context, local::noisy_descent),
        Step::NoisyRegion => local::across_seams(context, local::noisy_region),
        Step::LocalKg => local::local_kg(context),
        Step::Probe => probe::step(context),
        Step::Confirm => global::confirm(context),
        Step::Exploit => global::exploit(context),
        Step::Lead => global::maximize(context, Method::NoisyEi).map(Some),
        Step::Global => global::maximize(context, method).map(Some),
        Step::WeightedSum => weighted_sum::step(context).map(Some),
        Step::FarHypervolume => global::hypervolume(context, global::Thresholds::Far).map(Some),
        Step::Hypervolume => global::hypervolume(context, global::Thresholds::Near).map(Some),
    }
}

/// The stage's point to run again, unless an earlier step has just taken it.
fn repeat(context: &Context<'_>) -> Option<Batch> {
    let x = context.stage.repeat.clone()?;
    context.view.data.pending.iter().all(|planned| planned.x != x).then(|| Batch::new(x))
}
