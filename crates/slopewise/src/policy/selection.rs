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

/// From this many rows on, two fifths of them are enough to rule out the poorer candidates.
const MANY_ROWS: usize = 120;

pub(super) struct Candidate {
    pub(super) family: Family,
    pub(super) warp: Warp,
    pub(super) model: Model,
    /// The log posterior density on the user's scale, less any handicap.
    pub(super) evidence: f64,
}

impl Candidate {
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
/// Fitting is cubic in the rows. Where they are many, all candidates first run on a part of them,
/// and only the best two go on, from where they ended.
pub(super) fn choose(
    problem: &Problem,
    records: &[Record],
    warps: &[Warp],
    layout: &NoiseLayout,
) -> Result<(Candidate, Vec<Record>), Error> {
    let most = (8 * problem.dimension()).max(records.len() / 4).clamp(160, 600);
    let subset = data::for_fitting(records, most, problem.seed);
    let rows: usize = subset.iter().map(data::rows).sum();
    let alike = records.iter().all(|record| record.value == records[0].value);
    let adjust = |fit: Fit| match rows {
        // Equal values would drive the variance to zero, and leave nothing to explore.
        _ if alike => fit.max_iterations(0),
        // So many rows pin the hyperparameters down, and the last hundredths of evidence move nothing.
        MANY_ROWS.. => fit.tolerance(0.05),
        _ => fit,
    };
    let ranked = |candidates: Vec<Candidate>, subset: &[Record]| -> Result<_, Error> {
        let fitted = candidates
            .into_par_iter()
            .with_max_len(1)
            .map(|candidate| candidate.fit(problem, subset, layout, adjust));
        let mut fitted = fitted.collect::<Result<Vec<_>, _>>()?;
        fitted.sort_by(|a, b| b.evidence.total_cmp(&a.evidence));
        Ok(fitted)
    };
    let mut candidates = Vec::new();
    for &warp in warps {
        for &family in Family::candidates(problem) {
            let model = prior::model(problem, family, layout)?;
            candidates.push(Candidate { family, warp, model, evidence: f64::NEG_INFINITY });
        }
    }
    // The priors of a user's kernel lie around its starting values, so those must not move.
    if rows >= MANY_ROWS && problem.kernel.is_none() {
        candidates = ranked(candidates, &data::for_fitting(&subset, 2 * rows / 5, problem.seed))?;
        candidates.truncate(2);
    }
    Ok((ranked(candidates, &subset)?.swap_remove(0), subset))
}
