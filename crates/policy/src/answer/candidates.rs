//! The settings that may be on a front, and their losses.
//!
//! An objective that trials measure exactly counts as measured. Any other counts by its posterior
//! mean plus a margin for its error, so that a point is not on the front for being little known.

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;
use slopewise_inner_optimizers::{Objective, Search, derive_seed};
use slopewise_numerics::order::sort_by_key;

use super::beliefs::Beliefs;
use super::optimum::on_the_way;
use super::scorer::Scorer;
use super::{Basis, Estimate};
use crate::problem::{Error, Record, ends, find, front, key};

/// The models' front is sought along this many rays for each objective after the first, up to a limit.
const RAYS: usize = 16;
const MOST_RAYS: usize = 48;
/// Each search starts from the best of the trials and of this many random points.
const STARTS_AMONG: usize = 64;
/// The share of the weighted sum in a Chebyshev loss, without which it is flat in all objectives but one.
pub(super) const TIE_BREAK: f64 = 0.01;

/// A setting that may be on the front.
pub(super) struct Candidate {
    pub(super) setting: Vec<f64>,
    pub(super) trial: Option<u64>,
    /// For each objective, its value if a trial has measured it exactly.
    pub(super) measured: Vec<Option<f64>>,
    pub(super) losses: Vec<f64>,
    /// Above 0 unless the setting is likely enough to be feasible, and to run.
    pub(super) penalty: f64,
}

impl Candidate {
    pub(super) fn is_measured(&self) -> bool {
        !self.measured.contains(&None)
    }
}

/// The source of a front's candidates.
pub(super) struct Candidates<'a> {
    beliefs: Beliefs<'a>,
    scorer: Scorer<'a>,
    basis: Basis,
}

impl<'a> Candidates<'a> {
    pub(super) fn new(beliefs: Beliefs<'a>, basis: Basis) -> Result<Self, Error> {
        let space = beliefs.view.space;
        let tried: Vec<f64> =
            beliefs.candidates().flat_map(|record| space.setting(&record.x)).copied().collect();
        Ok(Self { beliefs, scorer: Scorer::new(beliefs)?.demanding_the_safety_of(&tried)?, basis })
    }

    /// Settings, laid end to end, as the models see them. `has_run` says, by index, which
    /// are known to run.
    fn at(
        &self,
        settings: &[f64],
        has_run: impl Fn(usize) -> bool,
    ) -> Result<Vec<Candidate>, Error> {
        let view = self.beliefs.view;
        let objectives = &view.definition.objectives;
        let each = settings.chunks(view.space.domain.dimension());
        let mut candidates = Vec::new();
        for (setting, penalties) in each.zip(self.scorer.penalties(settings)?) {
            candidates.push(Candidate {
                setting: setting.to_vec(),
                trial: None,
                measured: vec![None; objectives.len()],
                losses: Vec::new(),
                penalty: penalties.infeasible
                    + if has_run(candidates.len()) { 0.0 } else { penalties.failing },
            });
        }
        for (index, objective) in objectives.iter().enumerate() {
            for (candidate, belief) in
                candidates.iter_mut().zip(self.scorer.beliefs(index, settings)?)
            {
                let Estimate { mean, sd } = self.beliefs.restored(index, belief);
                candidate.losses.push(objective.loss(mean) + self.basis.caution() * sd);
            }
        }
        Ok(candidates)
    }

    /// The trials' settings, each once, with what they have measured exactly.
    pub(super) fn of_trials(&self, tried: &[&Record]) -> Result<Vec<Candidate>, Error> {
        let space = self.beliefs.view.space;
        let settings: Vec<f64> =
            tried.iter().flat_map(|record| space.setting(&record.x)).copied().collect();
        let mut candidates = self.at(&settings, |index| space.shows_success(&tried[index].x))?;
        // With several conditions, a trial measures only one part of each objective.
        if space.conditions.is_single() {
            let takes_readings = self.basis != Basis::Model && self.beliefs.constraints_are_exact();
            for (candidate, record) in candidates.iter_mut().zip(tried) {
                candidate.trial = Some(record.trial);
                self.take_measurements(candidate, record.trial);
                if takes_readings && !record.constraints.contains(&None) {
                    candidate.penalty =
                        if record.is_feasible { 0.0 } else { 1.0 + candidate.penalty };
                }
            }
        }
        // Of the trials at one point, the one that measured most stands for it, and the others fill in.
        sort_by_key(&mut candidates, |candidate| {
            candidate.measured.iter().filter(|value| value.is_none()).count()
        });
        let mut places = HashMap::new();
        let mut distinct: Vec<Candidate> = Vec::new();
        for candidate in candidates {
            let place = *places.entry(key(&candidate.setting)).or_insert(distinct.len());
            match (distinct.get_mut(place), candidate.trial) {
                (None, _) => distinct.push(candidate),
                (Some(first), Some(trial)) => self.take_measurements(first, trial),
                (Some(_), None) => {}
            }
        }
        Ok(distinct)
    }

    /// Gives a candidate the exact values of a trial, unless the models alone are asked.
    fn take_measurements(&self, candidate: &mut Candidate, trial: u64) {
        let view = self.beliefs.view;
        for (index, objective) in view.definition.objectives.iter().enumerate() {
            let process = self.beliefs.process(index);
            let is_true = |record: &&Record| process.looks_exact() && process.believes(record);
            let record = find(view.series(index).records, trial).filter(is_true);
            if let Some(record) = record.filter(|_| self.basis != Basis::Model) {
                candidate.measured[index] = Some(record.value);
                candidate.losses[index] = objective.loss(record.value);
            }
        }
    }

    /// The models' best settings along rays that fan out across the front of `known`.
    pub(super) fn optima(&self, known: &[Candidate]) -> Result<Vec<Candidate>, Error> {
        let definition = self.beliefs.view.definition;
        let domain = &self.beliefs.view.space.domain;
        let count = definition.objectives.len();
        let random = self.at(&domain.sample(STARTS_AMONG, definition.seed), |_| false)?;
        let all: Vec<&Candidate> = known.iter().chain(&random).collect();
        let losses: Vec<f64> =
            all.iter().flat_map(|candidate| &candidate.losses).copied().collect();
        let worst = front::thresholds(&definition.objectives, &losses)?;
        let least = |index: usize| ends(all.iter().map(|candidate| candidate.losses[index])).0;
        let best: Vec<f64> = (0..count).map(least).collect();
        let along = |ray: usize| {
            // The first rays run along the edges, to the ends of the front.
            let weights = match ray.checked_sub(count) {
                None => (0..count).map(|objective| f64::from(objective == ray)).collect(),
                Some(index) => front::weights(count, index, definition.seed),
            };
            let chebyshev = Chebyshev { source: self, best: &best, worst: &worst, weights };
            let start = all.iter().min_by(|a, b| chebyshev.of(a).total_cmp(&chebyshev.of(b)));
            let start = &start.ok_or(Error::NoResults)?.setting;
            let search = Search::new(derive_seed(definition.seed, ray as u64)).hints(start.clone());
            let search = search.samples(STARTS_AMONG).starts(1);
            let optimum = search.minimize(&chebyshev, domain)?.swap_remove(0).x;
            let way = self.at(&on_the_way(domain, start, optimum).concat(), |_| false)?;
            let best = way.into_iter().min_by(|a, b| chebyshev.of(a).total_cmp(&chebyshev.of(b)));
            best.ok_or(Error::NoResults)
        };
        let rays = count + (RAYS * (count - 1)).min(MOST_RAYS);
        let found = (0..rays).into_par_iter().map(along).collect::<Result<Vec<_>, Error>>()?;
        let mut seen: HashSet<_> = known.iter().map(|candidate| key(&candidate.setting)).collect();
        Ok(found.into_iter().filter(|candidate| seen.insert(key(&candidate.setting))).collect())
    }
}

/// The greatest weighted loss, in shares of the way from the best to the worst of interest.
struct Chebyshev<'a> {
    source: &'a Candidates<'a>,
    best: &'a [f64],
    worst: &'a [f64],
    weights: Vec<f64>,
}

impl Chebyshev<'_> {
    fn of(&self, candidate: &Candidate) -> f64 {
        self.of_losses(&candidate.losses) + candidate.penalty
    }

    /// The loss at a setting, by the posterior means.
    fn at(&self, setting: &[f64]) -> Result<f64, Error> {
        let Candidates { beliefs, scorer, .. } = self.source;
        let mut losses = Vec::new();
        for (index, objective) in beliefs.view.definition.objectives.iter().enumerate() {
            losses.push(
                objective.loss(beliefs.process(index).warp.invert(scorer.mean(index, setting)?)),
            );
        }
        let penalties = scorer.penalties(setting)?[0];
        Ok(self.of_losses(&losses) + (penalties.infeasible + penalties.failing))
    }

    fn of_losses(&self, losses: &[f64]) -> f64 {
        let mut greatest = f64::NEG_INFINITY;
        let mut sum = 0.0;
        for (index, loss) in losses.iter().enumerate() {
            // A threshold may be better than anything yet.
            let extent = (self.worst[index] - self.best[index]).abs().max(f64::MIN_POSITIVE.sqrt());
            let share = (loss - self.best[index]) / extent;
            if self.weights[index] > 0.0 {
                greatest = greatest.max(self.weights[index] * share);
            }
            sum += share;
        }
        greatest + TIE_BREAK * sum
    }
}

/// An error shows as NaN here, and in full when the result is scored.
impl Objective for Chebyshev<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.at(x).unwrap_or(f64::NAN)
    }
}
