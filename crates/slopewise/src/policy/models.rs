//! All of a study's processes, and the situation that they make for a strategy.

use rayon::prelude::*;
use slopewise_acquisition::{Batch, Constraint, Situation, Strategy};
use slopewise_gp_core::{Mean, Model, Posterior, classify};
use slopewise_inner_optimizers::normal;
use slopewise_kernels::Scaled;

use super::prior::{self, Family};
use super::process::Process;
use crate::problem::{NoiseModel, Problem, Record, Reported};
use crate::{Error, Note};

/// The classifier of failures costs the cube of this, sixty times over.
const MOST_LABELS: usize = 300;

/// Noise below this share of the values' spread is no noise that matters.
const NEGLIGIBLE_NOISE: f64 = 1e-4;

pub(super) struct Models {
    pub(super) objective: Process,
    pub(super) constraints: Vec<Process>,
    /// The latent process of success, once something has failed.
    success: Option<Posterior>,
    /// The typical standard deviation of the noise, if most trials tell their own.
    told_noise: Option<f64>,
    /// The standard deviation of the objective's noise, in the user's units.
    pub(super) noise: f64,
    /// The same on the model's scale, where the values have a spread of 1.
    pub(super) relative_noise: f64,
    /// Whether values are exact, by declaration or by all appearances.
    pub(super) exact: bool,
    /// A point at full fidelity.
    reference: Vec<f64>,
}

impl Models {
    pub(super) fn fit(problem: &Problem) -> Result<Self, Error> {
        // The average of a warped integrand has another optimum, and varying noise would be confused with a warp.
        let warps = !problem.is_indirect() && problem.noise != NoiseModel::Varying;
        let objective =
            Process::fit(problem, problem.records.clone(), warps, problem.hyperparameter_samples)?;
        let constraints = (0..problem.constraints.len())
            .map(|index| fit_constraint(problem, index))
            .collect::<Result<_, _>>()?;
        let success = (problem.learn_failures && !problem.failed.is_empty())
            .then(|| fit_success(problem))
            .transpose()?;
        let mut told: Vec<f64> = problem.records.iter().filter_map(|record| record.noise).collect();
        told.sort_by(f64::total_cmp);
        let told_noise = (2 * told.len() > problem.records.len()).then(|| told[told.len() / 2]);
        let mut reference =
            problem.domain.clone().extend(prior::trailing_axes(problem))?.bounds().low().to_vec();
        reference
            .last_mut()
            .zip(problem.fidelity.as_ref())
            .into_iter()
            .for_each(|(last, fidelity)| *last = fidelity.full());
        let noise = objective.noise_sd(&reference, told_noise)?;
        let (relative_noise, exact, noise) =
            (noise, noise < NEGLIGIBLE_NOISE, noise / objective.warp.slope_at_best());
        Ok(Self {
            noise,
            relative_noise,
            objective,
            constraints,
            success,
            told_noise,
            exact,
            reference,
        })
    }

    pub(super) fn notes(&self) -> Option<Note> {
        (self.objective.thinned > 0)
            .then_some(Note::DerivativesThinned { trials: self.objective.thinned })
    }

    /// The measured constraints in their order, then success if it is modelled.
    pub(super) fn constraints(&self, problem: &Problem) -> Result<Vec<Constraint<'_>>, Error> {
        let measured =
            self.constraints.iter().zip(&problem.constraints).map(|(process, &(low, high))| {
                let (low, high) = (process.warp.apply(low), process.warp.apply(high));
                Ok(Constraint::within(
                    &process.posteriors[0],
                    low,
                    high.max(low.next_up()),
                    process.noise_at(&self.reference, None),
                )?)
            });
        measured.chain(self.success.iter().map(|latent| Ok(Constraint::succeeds(latent)))).collect()
    }

    /// Without anything pending or excluded.
    pub(super) fn situation<'a>(&'a self, problem: &'a Problem) -> Result<Situation<'a>, Error> {
        let objective = &self.objective;
        let mut situation = Situation::sampled(&objective.posteriors, problem.domain.clone())
            .seed(problem.step_seed());
        if let Some(measure) = prior::measure(problem)? {
            situation = situation.averaging(measure, prior::trailing_axes(problem));
        }
        situation = if objective.has_uniform_noise() {
            situation.noise(objective.noise_at(&self.reference, self.told_noise))
        } else {
            situation.varying_noise(|x| objective.noise_at(x, self.told_noise))
        };
        let with_noise =
            |axis: &usize| (*axis, objective.layout.of_slope([(*axis, 1.0)].into_iter(), 1.0));
        situation = match &problem.reported {
            Reported::Nothing => situation,
            Reported::Partials(axes) => situation.partials(axes.iter().map(with_noise)),
            Reported::Direction(axes) => situation.chosen_direction(axes.iter().map(with_noise)),
        };
        if let Some(fidelity) = &problem.fidelity {
            situation = situation.cost(|x| fidelity.cost_at(x[x.len() - 1]));
        }
        Ok(self.constraints(problem)?.into_iter().fold(situation, Situation::constraint))
    }

    pub(super) fn propose(
        &self,
        problem: &Problem,
        strategy: &dyn Strategy,
        count: usize,
    ) -> Result<Batch, Error> {
        let pending = problem.pending.iter();
        let situation = pending.fold(self.situation(problem)?, |situation, trial| {
            situation.pending(&trial.x, trial.direction.as_deref())
        });
        let finished = problem
            .records
            .iter()
            .map(|record| &record.x)
            .filter(|_| self.exact || !problem.repeats);
        let excluded: Vec<f64> = finished.chain(&problem.failed).flatten().copied().collect();
        let mut batch = match strategy.propose(&situation.clone().without_repeats(&excluded), count)
        {
            Err(slopewise_acquisition::Error::Exhausted) => Batch::default(),
            found => found?,
        };
        // With noise, a finite space that has run out of fresh points can still be measured again.
        let missing = count.saturating_sub(batch.points.len() / problem.dimension());
        if missing > 0 && problem.may_repeat() {
            let situation = batch
                .points
                .chunks(problem.dimension())
                .fold(situation, |situation, x| situation.pending(x, None));
            let more = strategy.propose(&situation, missing)?;
            batch.points.extend(more.points);
            batch.direction = batch.direction.or(more.direction);
        }
        check_proposal(problem, strategy, &batch, count)?;
        Ok(batch)
    }
}

impl Problem {
    pub(super) fn may_repeat(&self) -> bool {
        self.repeats && self.noise != NoiseModel::Exact
    }
}

/// A user's strategy may return anything.
fn check_proposal(
    problem: &Problem,
    strategy: &dyn Strategy,
    batch: &Batch,
    count: usize,
) -> Result<(), Error> {
    let (domain, dimension) =
        (problem.domain.clone().extend(prior::trailing_axes(problem))?, problem.dimension());
    let fits = |v: &[f64]| v.len() == dimension && v.iter().all(|entry| entry.is_finite());
    let inside = batch.points.chunks(dimension).all(|x| fits(x) && domain.contains(x));
    if !inside
        || batch.points.len() > count * dimension
        || !batch.direction.as_deref().is_none_or(fits)
    {
        let name = strategy.name();
        return Err(Error::Unsupported(format!(
            "the strategy {name} must propose at most {count} points of the domain, but gave {batch:?}"
        )));
    }
    if batch.points.is_empty() && count > 0 { Err(Error::Exhausted) } else { Ok(()) }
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

/// The classifier with the most evidence, from failures that strike at random to a sharp edge.
fn fit_success(problem: &Problem) -> Result<Posterior, Error> {
    let newest = |count: usize, other: usize| {
        count.saturating_sub((MOST_LABELS / 2).max(MOST_LABELS.saturating_sub(other)))
    };
    let succeeded = &problem.records[newest(problem.records.len(), problem.failed.len())..];
    let failed = &problem.failed[newest(problem.failed.len(), problem.records.len())..];
    let points: Vec<f64> =
        succeeded.iter().map(|record| &record.x).chain(failed).flatten().copied().collect();
    let labels = [vec![true; succeeded.len()], vec![false; failed.len()]].concat();
    let score = normal::quantile((succeeded.len() as f64 + 1.0) / (labels.len() as f64 + 2.0));
    let attempt = |&(variance, stretch): &(f64, f64)| -> Result<_, Error> {
        let kernel = Scaled::new(Family::Matern.kernel(problem, stretch)?, variance)?;
        // Far from all trials, success is as likely as it has been so far.
        Ok(classify(
            &Model::new(kernel).with_mean(Mean::constant(score * (1.0 + variance).sqrt())),
            &points,
            &labels,
        )?)
    };

    let attempts = [(0.1, 1.0), (10.0, 1.0), (3e3, 0.5), (3e3, 1.5)]
        .par_iter()
        .map(attempt)
        .collect::<Result<Vec<_>, _>>()?;
    attempts
        .into_iter()
        .reduce(|best, next| if next.log_likelihood > best.log_likelihood { next } else { best })
        .map(|best| best.latent)
        .ok_or(Error::NoResults)
}
