//! The best trade-offs between several aims.
//!
//! An aim that trials measure exactly counts as measured. Any other counts by its posterior mean
//! plus a margin for its error, so that a point is not on the front for being little known.

use std::collections::HashSet;

use rayon::prelude::*;
use slopewise_acquisition::pareto;
use slopewise_inner_optimizers::{Objective, Search, derive_seed};

use super::beliefs::Beliefs;
use super::choice::{CAUTION, Choice};
use super::targets::Targets;
use super::{Answers, TradeOffs};
use crate::policy::model::aims;
use crate::policy::{ends, key};
use crate::problem::{Aim, Record};
use crate::{Basis, Error, Estimate, Note};

/// The models' own front is sought along this many rays for each aim after the first, up to a limit.
const RAYS: usize = 16;
const MOST_RAYS: usize = 48;
/// Each search starts from the best of this many points of the front so far, and as many random ones.
const STARTS_AMONG: usize = 64;
/// The share of the weighted sum in a Chebyshev loss, without which it is flat in all aims but one.
const TIE_BREAK: f64 = 0.01;

/// A point that may be on the front.
struct Candidate {
    parameters: Vec<f64>,
    trial: Option<u64>,
    /// For each aim, its value if a trial has measured it exactly.
    measured: Vec<Option<f64>>,
    losses: Vec<f64>,
    /// Above 0 unless it is likely enough to be feasible, and to run.
    penalty: f64,
}

/// Judges points by all of the models.
struct Judge<'a> {
    answers: &'a Answers,
    targets: Vec<Targets<'a>>,
    caution: f64,
}

impl Answers {
    fn carried(&self) -> &Beliefs {
        &self.of(self.carrier).whole
    }

    pub(super) fn trade_offs(&self, basis: Basis) -> Result<TradeOffs, Error> {
        if self.aims.iter().any(|aim| aim.records.is_empty()) {
            return Err(Error::NoResults);
        }
        let problem = &self.carried().problem;
        let dimension = problem.domain.dimension();
        let trials = self.candidates();
        let mut tried: Vec<&Record> = trials.iter().filter_map(|&id| self.record(id)).collect();
        let judge = Judge::new(self, basis, &tried)?;
        let is_inside = |record: &&Record| problem.domain.contains(&record.x[..dimension]);
        let any_inside = tried.iter().any(is_inside);
        if any_inside || basis != Basis::Evaluated {
            tried.retain(is_inside);
        }
        let mut candidates = judge.of_trials(&tried, basis)?;
        let is_measured = |own: &Candidate| !own.measured.contains(&None);
        // A slice may have been tried far less than the models know it.
        let needs_models = problem.is_sliced() || !candidates.iter().any(is_measured);
        if basis != Basis::Evaluated && needs_models {
            candidates.extend(judge.optima(&candidates)?);
        }

        let least_penalty = candidates.iter().map(|own| own.penalty).fold(f64::INFINITY, f64::min);
        candidates.retain(|own| own.penalty == least_penalty);
        let thresholds = self.thresholds(&losses_of(&candidates))?;
        let mut choices = self.choices(&front_of(&candidates, self.aims.len())?)?;
        let is_within = |choice: &Choice| aims::is_within(&*self.aims, &losses(&self.aims, choice));
        let any_within = choices.iter().any(is_within);
        choices.retain(|choice| is_within(choice) || !any_within);
        // The error bars' second opinion may have moved one trade-off behind another.
        let shown: Vec<f64> = choices.iter().flat_map(|own| losses(&self.aims, own)).collect();
        let kept = pareto::front(&shown, self.aims.len())?;
        let each = choices.into_iter().enumerate();
        let mut choices: Vec<Choice> =
            each.filter(|(index, _)| kept.contains(index)).map(|(_, choice)| choice).collect();
        choices.sort_by(|a, b| losses(&self.aims, a)[0].total_cmp(&losses(&self.aims, b)[0]));
        Ok(TradeOffs { choices, thresholds, note: (!any_within).then_some(Note::BeyondThresholds) })
    }

    fn thresholds(&self, losses: &[f64]) -> Result<Vec<f64>, Error> {
        aims::thresholds(&self.aims.iter().collect::<Vec<_>>(), losses)
    }

    /// One aim's record of a trial.
    fn record_of(&self, aim: usize, trial: u64) -> Option<&Record> {
        Some(aims::records_of([&self.aims[aim].records[..]], trial)?[0])
    }

    /// Any aim's.
    fn record(&self, trial: u64) -> Option<&Record> {
        (0..self.aims.len()).find_map(|aim| self.record_of(aim, trial))
    }

    fn choices(&self, front: &[&Candidate]) -> Result<Vec<Choice>, Error> {
        let Beliefs { problem, models, .. } = self.carried();
        let constraints_are_exact =
            !problem.is_indirect() && models.constraints_are_exact(problem)?;
        let points: Vec<f64> = front.iter().flat_map(|own| &own.parameters).copied().collect();
        let mut choices = Vec::new();
        for (candidate, mut belief) in front.iter().zip(self.predict(&points)?) {
            for (aim, estimate) in belief.objectives.iter_mut().enumerate() {
                if let Some(value) = candidate.measured[aim] {
                    *estimate = self.of(aim).whole.estimate_from(value, estimate);
                }
            }
            let record = candidate.trial.and_then(|trial| self.record(trial));
            let mut choice =
                Choice::predicted(problem, candidate.parameters.clone(), record, belief);
            if let Some(record) = record.filter(|_| constraints_are_exact) {
                choice.take_constraints(problem, record);
            }
            choices.push(choice);
        }
        Ok(choices)
    }
}

impl<'a> Judge<'a> {
    fn new(answers: &'a Answers, basis: Basis, tried: &[&Record]) -> Result<Self, Error> {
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
    fn of_trials(&self, tried: &[&Record], basis: Basis) -> Result<Vec<Candidate>, Error> {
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
        // Of the trials at one point, the one that measured most stands for it.
        candidates.sort_by_key(|own| own.measured.iter().filter(|value| value.is_none()).count());
        let mut seen = HashSet::new();
        candidates.retain(|own| seen.insert(key(&own.parameters)));
        Ok(candidates)
    }

    fn take_measurements(&self, candidate: &mut Candidate, trial: u64) {
        for (index, aim) in self.answers.aims.iter().enumerate() {
            let Beliefs { problem, models, .. } = &self.answers.of(index).whole;
            let is_true =
                |record: &&Record| models.is_exact(problem) && models.objective.believes(record);
            if let Some(record) = self.answers.record_of(index, trial).filter(is_true) {
                candidate.measured[index] = Some(record.value);
                candidate.losses[index] = aim.loss(record.value);
            }
        }
    }

    /// The models' best points along rays that fan out across the front of `known`.
    fn optima(&self, known: &[Candidate]) -> Result<Vec<Candidate>, Error> {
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
            let mut starts = all.clone();
            starts.sort_by(|a, b| chebyshev.of(a).total_cmp(&chebyshev.of(b)));
            let hints: Vec<f64> =
                starts.iter().take(2).flat_map(|own| &own.parameters).copied().collect();
            let search = Search::new(derive_seed(problem.seed, ray as u64)).hints(hints);
            let search = search.samples(STARTS_AMONG).starts(1);
            Ok(search.minimize(&chebyshev, &problem.domain)?.swap_remove(0).x)
        };
        let rays = aims.len() + (RAYS * (aims.len() - 1)).min(MOST_RAYS);
        let found = (0..rays).into_par_iter().map(along).collect::<Result<Vec<_>, Error>>()?;
        let mut seen: HashSet<_> = known.iter().map(|own| key(&own.parameters)).collect();
        let fresh = found.into_iter().filter(|x| seen.insert(key(x)));
        self.of_points(&fresh.flatten().collect::<Vec<f64>>(), false)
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
        let mut greatest = f64::NEG_INFINITY;
        let mut sum = 0.0;
        for (aim, loss) in candidate.losses.iter().enumerate() {
            // A threshold may be better than anything yet.
            let extent = (self.worst[aim] - self.best[aim]).abs().max(f64::MIN_POSITIVE.sqrt());
            let share = (loss - self.best[aim]) / extent;
            if self.weights[aim] > 0.0 {
                greatest = greatest.max(self.weights[aim] * share);
            }
            sum += share;
        }
        greatest + TIE_BREAK * sum + candidate.penalty
    }
}

/// An error shows as NaN here, and in full when the result is judged.
impl Objective for Chebyshev<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        let mut value = [0.0];
        self.values(x, &mut value);
        value[0]
    }

    fn values(&self, points: &[f64], out: &mut [f64]) {
        let Ok(candidates) = self.judge.of_points(points, false) else { return out.fill(f64::NAN) };
        for (out, candidate) in out.iter_mut().zip(&candidates) {
            *out = self.of(candidate);
        }
    }
}

fn losses_of(candidates: &[Candidate]) -> Vec<f64> {
    candidates.iter().flat_map(|own| &own.losses).copied().collect()
}

fn front_of(candidates: &[Candidate], aims: usize) -> Result<Vec<&Candidate>, Error> {
    let front = pareto::front(&losses_of(candidates), aims)?;
    Ok(front.into_iter().map(|index| &candidates[index]).collect())
}

fn losses(aims: &[Aim], choice: &Choice) -> Vec<f64> {
    aims.iter().zip(&choice.belief.objectives).map(|(aim, own)| aim.loss(own.mean)).collect()
}

/// The trade-off whose worst aim is nearest to its best, in shares of the front's extent.
pub(super) fn balanced(aims: &[Aim], mut front: Vec<Choice>) -> Result<Choice, Error> {
    let all: Vec<Vec<f64>> = front.iter().map(|choice| losses(aims, choice)).collect();
    let extents: Vec<(f64, f64)> =
        (0..aims.len()).map(|aim| ends(all.iter().map(|losses| losses[aim]))).collect();
    let imbalance = |index: &usize| {
        let share = |(loss, (best, worst)): (&f64, &(f64, f64))| {
            if worst > best { (loss - best) / (worst - best) } else { 0.0 }
        };
        let shares = || all[*index].iter().zip(&extents).map(share);
        shares().fold(0.0, f64::max) + TIE_BREAK * shares().sum::<f64>()
    };
    let best = (0..all.len()).min_by(|a, b| imbalance(a).total_cmp(&imbalance(b)));
    Ok(front.swap_remove(best.ok_or(Error::NoResults)?))
}
