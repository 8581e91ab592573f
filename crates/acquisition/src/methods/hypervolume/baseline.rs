//! The tried and pending points that may be on the front, and joint draws of their outcomes.

use std::collections::HashSet;
use std::ops::{Range, RangeInclusive};

use slopewise_gp_core::Belief;

use super::Aim;
use crate::error::require;
use crate::pareto::{beats, covers, undominated};
use crate::posterior::conditional::{Conditional, Given};
use crate::{Error, Situation, TargetPosterior};

/// An outcome is taken to lie surely within this many standard deviations of its mean.
const SURE: f64 = 3.0;
/// At a tried point, a variance below this share of the prior's is an exact value's nugget, and is
/// not drawn. A pending point is drawn down to the least variance that rounding leaves, since
/// otherwise the next point of the batch would gain by repeating it.
const KNOWN: f64 = 1e-8;
const KNOWN_IF_PENDING: f64 = 1e-13;
/// Jitter passes for noise, so a variance must be this many times greater to count.
const ABOVE_JITTER: f64 = 4.0;
/// The most pivots beside the pending points. The other tried points follow them as their means do.
const MOST_PIVOTS: usize = 64;

/// The points that may be on the front, laid end to end.
pub(super) struct Points {
    all: Vec<f64>,
    /// How many of the points were tried. The rest count with their posterior means.
    tried: usize,
}

impl Points {
    /// The distinct points within the bounds at which any objective has a value, and then those `beside` them.
    pub(super) fn new(objectives: &[Aim<'_>], beside: &[f64]) -> Result<Self, Error> {
        let situation = &objectives[0].situation;
        let dimension = situation.domain.dimension();
        require(beside.len().is_multiple_of(dimension), || {
            format!("each point beside the tried ones needs {dimension} coordinates")
        })?;
        let mut seen = HashSet::new();
        let mut all = Vec::new();
        for objective in objectives {
            let rows = objective.situation.posteriors[0].observations().functionals().iter();
            for x in rows.filter(|row| row.order() == 0).map(|row| &row.x()[..dimension]) {
                let bits: Vec<u64> = x.iter().map(|v| v.to_bits()).collect();
                if situation.bounds_hold(x) && seen.insert(bits) {
                    all.extend(x);
                }
            }
        }
        all.extend(beside);
        Ok(Self { all, tried: seen.len() })
    }
}

/// What is believed of the objectives and the measured constraints at the tried points, one by one.
pub(super) struct Tried<'a, 'b> {
    objectives: &'b [Aim<'a>],
    points: &'b [f64],
    tried: usize,
    dimension: usize,
    /// The processes of the objectives, and then of the constraints.
    processes: Vec<TargetPosterior<'a>>,
    beliefs: Vec<Vec<Belief>>,
    ranges: Vec<RangeInclusive<f64>>,
}

impl<'a, 'b> Tried<'a, 'b> {
    /// The beliefs under one `sample` of the hyperparameters. An objective that has fewer goes round its
    /// own.
    pub(super) fn new(
        objectives: &'b [Aim<'a>],
        points: &'b Points,
        sample: usize,
    ) -> Result<Self, Error> {
        let situation = &objectives[0].situation;
        let mut processes = Vec::new();
        for Aim { situation: modelled, .. } in objectives {
            let posterior = &modelled.posteriors[sample % modelled.posteriors.len()];
            processes.push(TargetPosterior::new(posterior, modelled.measure())?);
        }
        let mut ranges = Vec::new();
        for constraint in &situation.constraints {
            if let Some(range) = constraint.range() {
                processes.push(TargetPosterior::new(constraint.posterior, situation.measure())?);
                ranges.push(range);
            }
        }
        let beliefs = processes.iter().map(|process| process.predict_many(&points.all));
        let mut beliefs: Vec<Vec<Belief>> = beliefs.collect::<Result<_, _>>()?;
        for belief in beliefs.iter_mut().flat_map(|process| &mut process[points.tried..]) {
            belief.variance = 0.0;
        }
        Ok(Self {
            objectives,
            points: &points.all,
            tried: points.tried,
            dimension: situation.domain.dimension(),
            processes,
            beliefs,
            ranges,
        })
    }

    fn point(&self, index: usize) -> &'b [f64] {
        &self.points[index * self.dimension..][..self.dimension]
    }

    /// A point's losses if each is `deviations` standard deviations worse than expected.
    fn losses(&self, index: usize, deviations: f64) -> Vec<f64> {
        let loss = |(objective, beliefs): (&Aim<'_>, &Vec<Belief>)| {
            objective.loss(beliefs[index].mean) + deviations * beliefs[index].sd()
        };
        self.objectives.iter().zip(&self.beliefs).map(loss).collect()
    }

    /// The points that meet the constraints if each is `deviations` standard deviations worse than expected.
    fn feasible(&self, deviations: f64) -> Vec<usize> {
        let constraints = self.ranges.iter().zip(&self.beliefs[self.objectives.len()..]);
        let is_feasible = |&index: &usize| {
            constraints.clone().all(|(range, beliefs)| {
                let margin = deviations * beliefs[index].sd();
                (range.start() + margin..=range.end() - margin).contains(&beliefs[index].mean)
            })
        };
        (0..self.points.len() / self.dimension).filter(is_feasible).collect()
    }

    fn front_among(&self, indices: &[usize], deviations: f64) -> Vec<usize> {
        let losses: Vec<f64> =
            indices.iter().flat_map(|&index| self.losses(index, deviations)).collect();
        undominated(&losses, self.objectives.len())
            .into_iter()
            .map(|place| indices[place])
            .collect()
    }

    fn thresholds(&self) -> Vec<f64> {
        self.objectives.iter().map(|objective| objective.threshold).collect()
    }

    /// The front of the posterior means, in the order of the first objective. It is that of the feasible
    /// points if there are any, and of those that beat the thresholds if any do.
    pub(super) fn expected_front(&self) -> Vec<&'b [f64]> {
        let mut indices = self.feasible(0.0);
        if indices.is_empty() {
            indices = (0..self.points.len() / self.dimension).collect();
        }
        let mut front = self.front_among(&indices, 0.0);
        let thresholds = self.thresholds();
        let counts = |index: &usize| beats(&self.losses(*index, 0.0), &thresholds);
        if front.iter().any(counts) {
            front.retain(counts);
        }
        front.into_iter().map(|index| self.point(index)).collect()
    }

    /// Each objective's least expected loss at a feasible point that beats the thresholds, if there is one.
    pub(super) fn ideal(&self) -> Option<Vec<f64>> {
        let thresholds = self.thresholds();
        let losses = self.feasible(0.0).into_iter().map(|index| self.losses(index, 0.0));
        losses
            .filter(|losses| beats(losses, &thresholds))
            .reduce(|a, b| a.iter().zip(b).map(|(a, b)| a.min(b)).collect())
    }

    /// The points that are not surely infeasible, dominated or beyond a threshold.
    fn contenders(&self) -> Vec<usize> {
        let sure = self.front_among(&self.feasible(SURE), SURE);
        let at_worst: Vec<Vec<f64>> = sure.iter().map(|&index| self.losses(index, SURE)).collect();
        let thresholds = self.thresholds();
        let may_count = |index: &usize| {
            let at_best = self.losses(*index, -SURE);
            beats(&at_best, &thresholds)
                && (sure.contains(index) || !at_worst.iter().any(|other| covers(other, &at_best)))
        };
        self.feasible(-SURE).into_iter().filter(may_count).collect()
    }

    /// The contenders and the points that are pending in `situation`.
    pub(super) fn baseline(&self, situation: &Situation<'_>) -> Result<Baseline<'a>, Error> {
        let mut points = Vec::new();
        let mut fixed = Vec::new();
        for index in self.contenders() {
            if index < self.tried {
                points.extend(self.point(index));
            } else {
                fixed.extend(
                    self.beliefs[..self.objectives.len()].iter().map(|process| process[index].mean),
                );
            }
        }
        let mut tolerances = vec![KNOWN; points.len() / self.dimension];
        for pending in &situation.pending {
            let x = &pending.x[..self.dimension];
            if situation.bounds_hold(x) {
                points.extend(x);
                tolerances.push(KNOWN_IF_PENDING);
            }
        }
        let most = MOST_PIVOTS + situation.pending.len();
        let mut outcomes: Vec<Outcome<'a>> = Vec::new();
        for process in &self.processes {
            let jitter = ABOVE_JITTER * process.posterior.jitter();
            let tolerances: Vec<f64> =
                tolerances.iter().map(|tolerance| tolerance.max(jitter)).collect();
            let process = Conditional::pivoted(process.clone(), &points, &tolerances, most)?;
            let first = outcomes.last().map_or(0, |outcome| outcome.scores.end);
            let scores = first..first + process.rank();
            outcomes.push(Outcome { at_baseline: process.at(&points)?, process, scores });
        }
        let constraints = outcomes.split_off(self.objectives.len());
        let constraints = constraints.into_iter().zip(self.ranges.iter().cloned()).collect();
        Ok(Baseline { count: tolerances.len(), fixed, objectives: outcomes, constraints })
    }
}

/// One process, ready for draws at the baseline.
pub(super) struct Outcome<'a> {
    pub(super) process: Conditional<'a>,
    /// Where the process's pivots' scores stand in a draw.
    pub(super) scores: Range<usize>,
    at_baseline: Given,
}

impl Outcome<'_> {
    fn value(&self, index: usize, draw: &[f64]) -> f64 {
        self.at_baseline.mean(index, &draw[self.scores.clone()])
    }
}

/// The points that a new one must improve on.
pub(super) struct Baseline<'a> {
    count: usize,
    /// The objectives' values at further points, which are the same in every draw.
    fixed: Vec<f64>,
    pub(super) objectives: Vec<Outcome<'a>>,
    constraints: Vec<(Outcome<'a>, RangeInclusive<f64>)>,
}

impl Baseline<'_> {
    /// The number of standard normal scores in a draw.
    pub(super) fn draw_size(&self) -> usize {
        let outcomes =
            self.objectives.iter().chain(self.constraints.iter().map(|(outcome, _)| outcome));
        outcomes.map(|outcome| outcome.scores.len()).sum()
    }

    /// The objectives' values at the points that are feasible in `draw`, laid end to end.
    pub(super) fn feasible_values(&self, draw: &[f64]) -> Vec<f64> {
        let is_feasible = |&index: &usize| {
            self.constraints
                .iter()
                .all(|(outcome, range)| range.contains(&outcome.value(index, draw)))
        };
        let values = |index| self.objectives.iter().map(move |outcome| outcome.value(index, draw));
        (0..self.count)
            .filter(is_feasible)
            .flat_map(values)
            .chain(self.fixed.iter().copied())
            .collect()
    }
}
