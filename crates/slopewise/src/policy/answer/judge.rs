//! How good a point is in each of several aims.
//!
//! An aim that trials measure exactly counts as measured. Any other counts by its posterior mean
//! plus a margin for its error, so that a point is not on the front for being little known.

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;
use slopewise_inner_optimizers::{Objective, Search, derive_seed};
use slopewise_numerics::order::sort_by_key;

use super::Answers;
use super::beliefs::Beliefs;
use super::choice::{CAUTION, on_the_way};
use super::targets::Targets;
use crate::policy::model::aims;
use crate::policy::{ends, key};
use crate::problem::Record;
use crate::{Basis, Error, Estimate};

/// The models' own front is sought along this many rays for each aim after the first, up to a limit.
const RAYS: usize = 16;
const MOST_RAYS: usize = 48;
/// Each search starts from the best of the trials and of this many random points.
const STARTS_AMONG: usize = 64;
/// The share of the weighted sum in a Chebyshev loss, without which it is flat in all aims but one.
pub(super) const TIE_BREAK: f64 = 0.01;

/// A point that may be on the front.
pub(super) struct Candidate {
    pub(super) parameters: Vec<f64>,
    pub(super) trial: Option<u64>,
    /// For each aim, its value if a trial has measured it exactly.
    pub(super) measured: Vec<Option<f64>>,
    pub(super) losses: Vec<f64>,
    /// Above 0 unless it is likely enough to be feasible, and to run.
    pub(super) penalty: f64,
}

impl Candidate {
    pub(super) fn is_measured(&self) -> bool {
        !self.measured.contains(&None)
    }
}

/// Judges points by all of the models.
pub(super) struct Judge<'a> {
    answers: &'a Answers,
    targets: Vec<Targets<'a>>,
    caution: f64,
}

impl<'a> Judge<'a> {
    pub(super) fn new(
        answers: &'a Answers,
        basis: Basis,
        tried: &[&Record],
    ) -> Result<Self, Error> {
        let dimension = answers.carried().problem.domain.dimension();
        let tried: Vec<f64> = tried.iter().flat_map(|own| &own.x[..dimension]).copied().collect();
        let mut targets = Vec::new();
        for surrogate in &answers.surrogates {
            let Beliefs { problem, models, .. } = &surrogate.whole;
            targets.push(Targets::new(problem, models)?.demanding_the_safety_of(&tried)?);
        }
        Ok(Self { answers, targets, caution: if basis == Basis::Auto { CAUTION } else { 0.0 } })
    }

    /// Points, laid end to end, as the models see them.
    fn of_points(&self, points: &[f64], are_tried: bool) -> Result<Vec<Candidate>, Error> {
        let Answers { aims, .. } = self.answers;
        let unjudged = |x: &[f64]| Candidate {
            parameters: x.to_vec(),
            trial: None,
            measured: vec![None; aims.len()],
            losses: Vec::new(),
            penalty: 0.0,
        };
        let dimension = self.answers.carried().problem.domain.dimension();
        let mut candidates: Vec<Candidate> = points.chunks(dimension).map(unjudged).collect();
        for (index, (aim, targets)) in aims.iter().zip(&self.targets).enumerate() {
            let beliefs = &self.answers.of(index).whole;
            for (candidate, verdict) in
                candidates.iter_mut().zip(beliefs.verdicts(targets, points)?)
            {
                let Estimate { mean, sd } = beliefs.restored(verdict.objective);
                candidate.losses.push(aim.loss(mean) + self.caution * sd);
                candidate.penalty +=
                    verdict.infeasible + if are_tried { 0.0 } else { verdict.failing };
            }
        }
        Ok(candidates)
    }

    /// The trials' settings, each once, with what they have measured exactly.
    pub(super) fn of_trials(
        &self,
        tried: &[&Record],
        basis: Basis,
    ) -> Result<Vec<Candidate>, Error> {
        let answers = self.answers;
        let Beliefs { problem, models, .. } = answers.carried();
        let dimension = problem.domain.dimension();
        let points: Vec<f64> = tried.iter().flat_map(|own| &own.x[..dimension]).copied().collect();
        let mut candidates = self.of_points(&points, true)?;
        // With an environment, a trial measures only one part of each objective.
        if !problem.is_indirect() {
            let takes_measurements = basis != Basis::Model;
            let constraints_are_exact =
                takes_measurements && models.constraints_are_exact(problem)?;
            for (candidate, record) in candidates.iter_mut().zip(tried) {
                candidate.trial = Some(record.trial);
                if takes_measurements {
                    self.take_measurements(candidate, record.trial);
                }
                if constraints_are_exact && !record.constraints.contains(&None) {
                    let is_feasible = problem.is_feasible(record);
                    candidate.penalty = if is_feasible { 0.0 } else { 1.0 + candidate.penalty };
                }
            }
        }
        // Of the trials at one point, the one that measured most stands for it, and the others fill in.
        sort_by_key(&mut candidates, |own| {
            own.measured.iter().filter(|value| value.is_none()).count()
        });
        let mut places = HashMap::new();
        let mut distinct: Vec<Candidate> = Vec::new();
        for candidate in candidates {
            let place = *places.entry(key(&candidate.parameters)).or_insert(distinct.len());
            match (distinct.get_mut(place), candidate.trial) {
                (None, _) => distinct.push(candidate),
                (Some(first), Some(trial)) if basis != Basis::Model => {
                    self.take_measurements(first, trial);
                }
                _ => {}
            }
        }
        Ok(distinct)
    }

    fn take_measurements(&self, candidate: &mut Candidate, trial: u64) {
        for (index, aim) in self.answers.aims.iter().enumerate() {
            let Beliefs { problem, models, .. } = &self.answers.of(index).whole;
            let is_true =
                |record: &&Record| models.is_exact(problem) && models.objective.believes(record);
            if let Some(record) = aim.record(trial).filter(is_true) {
                candidate.measured[index] = Some(record.value);
                candidate.losses[index] = aim.loss(record.value);
            }
        }
    }

    /// The models' best points along rays that fan out across the front of `known`.
    pub(super) fn optima(&self, known: &[Candidate]) -> Result<Vec<Candidate>, Error> {
        let aims = &self.answers.aims;
        let problem = &self.answers.carried().problem;
        let random = self.of_points(&problem.domain.sample(STARTS_AMONG, problem.seed), false)?;
        let all: Vec<&Candidate> = known.iter().chain(&random).collect();
        let losses: Vec<f64> = all.iter().flat_map(|own| &own.losses).copied().collect();
        let worst = self.answers.thresholds(&losses)?;
        let best: Vec<f64> =
            (0..aims.len()).map(|aim| ends(all.iter().map(|own| own.losses[aim])).0).collect();
        let along = |ray: usize| {
            // The first rays run along the edges, to the ends of the front.
            let weights = match ray.checked_sub(aims.len()) {
                None => (0..aims.len()).map(|aim| f64::from(aim == ray)).collect(),
                Some(index) => aims::weights(aims.len(), index, problem.seed),
            };
            let chebyshev = Chebyshev { judge: self, best: &best, worst: &worst, weights };
            let start = all.iter().min_by(|a, b| chebyshev.of(a).total_cmp(&chebyshev.of(b)));
            let start = &start.ok_or(Error::NoResults)?.parameters;
            let search = Search::new(derive_seed(problem.seed, ray as u64)).hints(start.clone());
            let search = search.samples(STARTS_AMONG).starts(1);
            let optimum = search.minimize(&chebyshev, &problem.domain)?.swap_remove(0).x;
            let way =
                self.of_points(&on_the_way(&problem.domain, start, optimum).concat(), false)?;
            let best = way.into_iter().min_by(|a, b| chebyshev.of(a).total_cmp(&chebyshev.of(b)));
            best.ok_or(Error::NoResults)
        };
        let rays = aims.len() + (RAYS * (aims.len() - 1)).min(MOST_RAYS);
        let found = (0..rays).into_par_iter().map(along).collect::<Result<Vec<_>, Error>>()?;
        let mut seen: HashSet<_> = known.iter().map(|own| key(&own.parameters)).collect();
        Ok(found.into_iter().filter(|own| seen.insert(key(&own.parameters))).collect())
    }
}

/// The greatest weighted loss, in shares of the way from the best to the worst of interest.
struct Chebyshev<'a> {
    judge: &'a Judge<'a>,
    best: &'a [f64],
    worst: &'a [f64],
    weights: Vec<f64>,
}

impl Chebyshev<'_> {
    fn of(&self, candidate: &Candidate) -> f64 {
        self.of_losses(&candidate.losses) + candidate.penalty
    }

    /// By the posterior means, which cost far less than their errors.
    fn at(&self, x: &[f64]) -> Result<f64, Error> {
        let Judge { answers, targets, .. } = self.judge;
        let mut losses = Vec::new();
        let mut penalty = 0.0;
        for (index, (aim, targets)) in answers.aims.iter().zip(targets).enumerate() {
            let (mean, own_penalty) = targets.mean_and_penalty(x)?;
            losses.push(aim.loss(answers.of(index).whole.models.objective.warp.invert(mean)));
            penalty += own_penalty;
        }
        Ok(self.of_losses(&losses) + penalty)
    }

    fn of_losses(&self, losses: &[f64]) -> f64 {
        let mut greatest = f64::NEG_INFINITY;
        let mut sum = 0.0;
        for (aim, loss) in losses.iter().enumerate() {
            // A threshold may be better than anything yet.
            let extent = (self.worst[aim] - self.best[aim]).abs().max(f64::MIN_POSITIVE.sqrt());
            let share = (loss - self.best[aim]) / extent;
            if self.weights[aim] > 0.0 {
                greatest = greatest.max(self.weights[aim] * share);
            }
            sum += share;
        }
        greatest + TIE_BREAK * sum
    }
}

/// An error shows as NaN here, and in full when the result is judged.
impl Objective for Chebyshev<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.at(x).unwrap_or(f64::NAN)
    }
}
