//! The choice of a kernel, a warp and their hyperparameters, by evidence.

use rayon::prelude::*;
use slopewise_gp_core::{Fit, Model};

use super::data::{self, NoiseLayout};
use super::prior::{self, Family};
use super::warp::Warp;
use crate::Error;
use crate::problem::{NoiseModel, Problem, Record};

/// A warp's shape is taken from the data, so it must gain this much log evidence to be chosen.
const WARP_HANDICAP: f64 = 2.0;

/// And on exact data this much for each row. Trials crowd where a log is steepest, which earns it
/// evidence there even if it turns a smooth floor into a sharp one.
const EXACT_HANDICAP: f64 = 0.3;

/// Hyperparameters are fitted on this many rows, or on more in large studies.
const FITTED_ROWS: usize = 160;

pub(super) struct Candidate {
    pub(super) family: Family,
    pub(super) warp: Warp,
    pub(super) model: Model,
    /// The log posterior density on the user's scale, less any handicap.
    pub(super) evidence: f64,
}

impl Candidate {
    fn or_better(self, other: Self) -> Self {
        if other.evidence > self.evidence { other } else { self }
    }

    /// Ascends from the present hyperparameters.
    fn fit(
        self,
        problem: &Problem,
        records: &[Record],
        layout: &NoiseLayout,
        adjust: impl Fn(Fit) -> Fit,
    ) -> Result<Self, Error> {
        let (observations, log_jacobian) =
            data::observations(records, problem.dimension(), &self.warp, layout)?;
        let fitted =
            adjust(prior::fit(problem, &self.model, layout)).run(&self.model, &observations)?;
        let per_row = if problem.noise == NoiseModel::Exact { EXACT_HANDICAP } else { 0.0 };
        let handicap = if self.warp.is_affine() {
            0.0
        } else {
            WARP_HANDICAP + per_row * observations.len() as f64
        };
        Ok(Self {
            model: fitted.model,
            evidence: fitted.log_posterior + log_jacobian - handicap,
            ..self
        })
    }
}

/// The best candidate, and the records that it was fitted to.
///
/// Fitting is cubic in the rows. Where trials are many, the candidates first run on a part of them,
/// and only the best goes on. The unwarped squared exponential is spared that: on a polynomial it
/// loses until it has enough rows, and then wins by far.
pub(super) fn choose(
    problem: &Problem,
    records: &[Record],
    warps: &[Warp],
    layout: &NoiseLayout,
) -> Result<(Candidate, Vec<Record>), Error> {
    let most = (8 * problem.dimension()).max(records.len() / 4).clamp(FITTED_ROWS, 600);
    let subset = data::for_fitting(records, most, problem.seed);
    // The priors of a user's kernel lie around its starting values, so those must not move.
    let staged = subset.len() >= FITTED_ROWS && problem.kernel.is_none();
    let alike = records.iter().all(|record| record.value == records[0].value);
    let adjust = |fit: Fit| match (alike, staged) {
        // Equal values would drive the variance to zero, and leave nothing to explore.
        (true, _) => fit.max_iterations(0),
        // So many trials pin the hyperparameters down, and the last hundredths of evidence move nothing.
        (_, true) => fit.tolerance(0.05),
        _ => fit,
    };
    let best = |candidates: Vec<Candidate>, subset: &[Record]| {
        let fitted = candidates
            .into_par_iter()
            .with_max_len(1)
            .map(|candidate| candidate.fit(problem, subset, layout, adjust));
        let fitted = fitted.collect::<Result<Vec<_>, _>>()?;
        fitted.into_iter().reduce(Candidate::or_better).ok_or(Error::NoResults)
    };
    let mut candidates = Vec::new();
    for &warp in warps {
        for &family in Family::candidates(problem) {
            let model = prior::model(problem, family, layout)?;
            candidates.push(Candidate { family, warp, model, evidence: f64::NEG_INFINITY });
        }
    }
    if !staged {
        return Ok((best(candidates, &subset)?, subset));
    }
    let (spared, others) = candidates.into_iter().partition(|candidate| {
        candidate.family == Family::SquaredExponential && candidate.warp.is_affine()
    });
    let part = data::for_fitting(&subset, 2 * subset.len() / 5, problem.seed);
    let (spared, other) =
        rayon::join(|| best(spared, &subset), || best(vec![best(others, &part)?], &subset));
    Ok((other?.or_better(spared?), subset))
}
