//! Whether an outcome is exact. Nothing else decides it.
//!
//! It is known to be if it was declared so, or if repeats agree. Otherwise it may look exact: by
//! its gradients, or by the noise that a model of all trials or of a neighbourhood learns.

use super::slopes::Step;
use super::{Models, constraint_problem, neighbourhood, subset};
use crate::policy::length;
use crate::problem::{NoiseModel, Problem, Record};
use crate::{Error, rounded};

/// Noise below this share of all values' spread is no noise that matters.
const NEGLIGIBLE_NOISE: f64 = 1e-4;
/// The same for the spread in a neighbourhood, which is far smaller.
const QUIET: f64 = 3e-3;
/// Sums taken in another order may differ by this share.
const ROUNDING: f64 = 1e-12;
/// A value with no more significant digits than this may be a rounded reading.
const READING_DIGITS: usize = 5;
/// Readings, counts and entries of a table can agree by chance, so this many repeats of them must.
const COARSE_REPEATS: usize = 6;

/// What the repeats of a point say, among values that do not come with their own noise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Replicates {
    None,
    /// They agree, but that could be chance.
    TooFew,
    Agree,
    /// With this pooled standard deviation.
    Disagree {
        sd: f64,
    },
}

impl Replicates {
    pub(super) fn of(problem: &Problem) -> Self {
        let untold = problem.records.iter().filter(|record| record.noise.is_none());
        let mut sorted: Vec<&Record> = untold.collect();
        sorted.sort_by(|a, b| a.x.partial_cmp(&b.x).unwrap_or(std::cmp::Ordering::Equal));
        let repeats: Vec<&[&Record]> =
            sorted.windows(2).filter(|pair| pair[0].x == pair[1].x).collect();
        if repeats.is_empty() {
            return Self::None;
        }
        let gap = |pair: &&[&Record]| pair[0].value - pair[1].value;
        if repeats.iter().any(|pair| gap(pair).abs() > ROUNDING * pair[0].value.abs()) {
            let gaps: Vec<f64> = repeats.iter().map(gap).collect();
            return Self::Disagree { sd: length(&gaps) / (2.0 * gaps.len() as f64).sqrt() };
        }
        let is_settled = if repeats.len() < COARSE_REPEATS {
            repeats.iter().any(|pair| one_repeat_settles(problem, pair[0]))
        } else {
            // Where a chance is near 0 or 1, any number of repeats agree.
            problem
                .records
                .iter()
                .any(|record| record.value.abs() != 0.0 && record.value.abs() != 1.0)
        };
        if is_settled && sorted.len() == problem.records.len() { Self::Agree } else { Self::TooFew }
    }
}

/// Whether a repeat could not give this record's value again by chance. A value that another point
/// has too is a count or a penalty, and a finite space may be a table of a few runs for each point.
pub(crate) fn one_repeat_settles(problem: &Problem, record: &Record) -> bool {
    let is_shared = |other: &Record| other.value == record.value && other.x != record.x;
    record.noise.is_none()
        && rounded(record.value, READING_DIGITS) != record.value
        && problem.has_real_axes()
        && !problem.records.iter().any(is_shared)
}

impl Problem {
    /// A global model may still learn some noise for a function that is only known to be exact by
    /// its repeats, where it stands for detail too fine to follow.
    pub(crate) fn is_known_exact(&self) -> bool {
        match self.noise {
            NoiseModel::Exact => true,
            NoiseModel::Learned => self.replicates == Replicates::Agree,
            NoiseModel::Known(_) | NoiseModel::Varying => false,
        }
    }

    /// Whether, by declaration, a trial measures the objective itself and every constraint exactly.
    pub(crate) fn is_measured_exactly(&self) -> bool {
        let constraints = self.constraints.iter().map(|constraint| constraint.noise);
        self.environment.is_empty()
            && constraints.chain([self.noise]).all(|noise| noise == NoiseModel::Exact)
    }
}

impl Models {
    /// Whether the objective is known to be exact, or looks it to this model.
    pub(crate) fn is_exact(&self, problem: &Problem) -> bool {
        (problem.is_known_exact() && self.told_noise.is_none())
            || self.relative_noise < NEGLIGIBLE_NOISE
    }

    /// The same near `best`. A rough function can look noisy as a whole.
    pub(crate) fn is_exact_near(&self, problem: &Problem, best: &Record) -> Result<bool, Error> {
        if self.is_exact(problem) {
            return Ok(true);
        }
        if problem.is_wide() {
            return Ok(is_quiet_around(problem, best));
        }
        Ok(quiet_neighbourhood(problem, best)?.is_some())
    }

    /// Whether a trial's own measurements say if it is feasible.
    pub(crate) fn constraints_are_exact(&self, problem: &Problem) -> Result<bool, Error> {
        for (index, process) in self.constraints.iter().enumerate() {
            let is_known = constraint_problem(problem, &problem.records, index).is_known_exact();
            if !is_known && process.noise_sd(&self.reference, None)? >= QUIET {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

/// In a narrow study, the problem around `centre` and its model, if values there look exact.
pub(crate) fn quiet_neighbourhood(
    problem: &Problem,
    centre: &Record,
) -> Result<Option<(Problem, Models)>, Error> {
    Ok(neighbourhood::narrow(problem, centre)?.filter(|(_, models)| models.relative_noise < QUIET))
}

/// Whether noise is too small to mislead a descent from `centre`, judged without a model.
pub(crate) fn is_quiet_around(problem: &Problem, centre: &Record) -> bool {
    if problem.is_known_exact() && centre.noise.is_none() {
        return true;
    }
    if problem.has_gradient(centre) {
        return slopes_look_exact(problem, centre);
    }
    let sd = match (centre.noise, problem.noise, problem.replicates) {
        (Some(sd), ..) | (_, NoiseModel::Known(sd), _) | (.., Replicates::Disagree { sd }) => sd,
        _ => return false,
    };
    let near = subset::nearest(&problem.records, &centre.x, problem.dimension());
    let spread = near.iter().map(|record| (record.value - centre.value).abs()).fold(0.0, f64::max);
    sd < QUIET * spread
}

/// The shortest few steps among this many trials vote on whether slopes are exact.
const VOTING_TRIALS: usize = 12;
const VOTING_STEPS: usize = 5;
/// A step is smooth if the trapezoid rule errs by less than these shares of the change in slope
/// and in value. On a convex function the first is never above a half.
const SMOOTH_BEND: f64 = 0.25;
const SMOOTH_CHANGE: f64 = 0.02;

/// Whether `centre` has a gradient, and the values and gradients near it fit together as exact ones
/// do. They count as exact until shown not to be: noise does not shrink with the step, so a descent
/// that takes it for signal soon shows it.
pub(crate) fn slopes_look_exact(problem: &Problem, centre: &Record) -> bool {
    if !problem.has_gradient(centre) || problem.noise == NoiseModel::Exact {
        return problem.has_gradient(centre);
    }
    let near =
        subset::nearest(neighbourhood::with_gradients(problem, centre), &centre.x, VOTING_TRIALS);
    let mut steps = Vec::new();
    for (index, to) in near.iter().enumerate() {
        steps.extend(near[..index].iter().map(|from| Step::new(from, to)));
    }
    steps.sort_by(|a, b| a.square_length.total_cmp(&b.square_length));
    steps.truncate(VOTING_STEPS);
    let rounding =
        1e-9 * (problem.records[0].value - centre.value).abs() + ROUNDING * centre.value.abs();
    let is_rough = |step: &&Step<'_>| {
        step.error().abs() > SMOOTH_BEND * step.bend + SMOOTH_CHANGE * step.change.abs() + rounding
    };
    2 * steps.iter().filter(is_rough).count() <= steps.len().max(2)
}
