//! The choice of a kernel, a warp and their hyperparameters, by evidence.

use rayon::prelude::*;
use slopewise_gp_core::{Fit, Model};

use super::kernel::{Axes, Family, Lengthscales};
use super::observations::{self, NoiseLayout, isotropic_trials};
use super::prior;
use super::recipe::{Lengthscale, Metric, Recipe};
use super::scales::Scales;
use super::surprises::{self, Response, Surprise};
use super::warp::{self, Warp, Warps};
use crate::problem::{Error, Noise, Record};

/// A warp's shape is taken from the data, so it must gain this much log evidence to be chosen.
const WARP_HANDICAP: f64 = 2.0;

/// On exact data a warp must also gain this much for each row. Trials crowd where a log is steepest,
/// which earns it evidence there even if it turns a smooth floor into a sharp one.
const EXACT_HANDICAP: f64 = 0.3;

/// Scales are read from the data too, and a group in which trials have gathered looks small.
const SCALES_HANDICAP: f64 = 5.0;

/// Values have a plain log only if each lies this many standard errors above 0.
const CLEAR_OF_ZERO: f64 = 10.0;

/// Hyperparameters are fitted on this many rows, or on more in large studies.
const FITTED_ROWS: usize = 160;
/// Hyperparameters are never fitted on more rows than this, since the cost is their cube.
const MOST_FITTED_ROWS: usize = 600;
/// An isotropic model, whose rows are nearly all partials, is fitted on this many.
const ISOTROPIC_FITTED_ROWS: usize = 250;

/// A fit is checked against this many rows at most.
const CHECKED_ROWS: usize = 700;
/// Rows contradict a model if the mean square of their standardized residuals is this, and not 1.
const MISFIT: f64 = 2.0;

/// The tolerance of a fit on [`FITTED_ROWS`] or more. They pin the hyperparameters down, and
/// the last tenths of log evidence move nothing.
const STAGED_TOLERANCE: f64 = 0.15;

/// The rows from which hyperparameters are learned, with all that is known of them.
#[derive(Clone, PartialEq)]
pub(super) struct Training {
    pub(super) axes: Axes,
    pub(super) layout: NoiseLayout,
    /// Whether the outcome is exact, so that any noise in `layout` is a nugget.
    pub(super) is_known_exact: bool,
    pub(super) response: Response,
    pub(super) allows_warps: bool,
    /// Whether a fit to part of the rows will not do, even if the others seem to agree with it.
    pub(super) needs_all_rows: bool,
    /// The seed of the choice among too many rows.
    pub(super) seed: u64,
    pub(super) records: Vec<Record>,
}

/// The best candidate, the records that it was fitted to, and the results that surprise it.
#[derive(Clone)]
pub(super) struct Fitted {
    pub(super) best: Candidate,
    pub(super) records: Vec<Record>,
    pub(super) surprises: Vec<Surprise>,
    /// The scales of the groups, if the candidate has any.
    pub(super) scales: Option<Scales>,
}

/// One kernel under one warp.
#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) family: Family,
    pub(super) warp: Warp,
    pub(super) model: Model,
    pub(super) lengthscales: Lengthscales,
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
        recipe: &Recipe,
        training: &Training,
        records: &[Record],
        adjust: impl Fn(Fit) -> Fit,
    ) -> Result<Self, Error> {
        let Training { axes, layout, .. } = training;
        let (observations, log_jacobian) =
            observations::observations(records, axes.dimension(), &self.warp, layout)?;
        let fit = adjust(prior::fit(recipe, axes, layout, &self.model, &self.lengthscales));
        let mut fitted = fit.run(&self.model, &observations)?;
        if let Some(levels) = layout.second_start() {
            let again = fit.run(&self.model.clone().with_noise_levels(&levels), &observations)?;
            if again.log_posterior > fitted.log_posterior {
                fitted = again;
            }
        }
        let per_row = if layout.is_exact() { EXACT_HANDICAP } else { 0.0 };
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

/// The model that a recipe makes of some rows. It depends on nothing else, so it can be remembered.
pub(super) fn fit(recipe: &Recipe, training: &Training) -> Result<Fitted, Error> {
    let alike = |training: &Training| {
        surprises::choose_among(training, |records| {
            checked(recipe, training, records, choose(recipe, training, records)?)
        })
    };
    let is_free = recipe.lengthscale == Lengthscale::OfBox && !training.axes.has_custom_kernel();
    let Some(scales) = Scales::of(&training.axes, &training.records).filter(|_| is_free) else {
        return alike(training);
    };
    // Scales do a warp's work. The two are compared on the same rows, before any is left out.
    let mut scaled = Training { allows_warps: false, ..training.clone() };
    scaled.axes.scales = Some(scales.clone());
    scaled.layout.scales = Some(scales);
    let evidence = |training: &Training| {
        choose(recipe, training, &training.records).map(|fitted| fitted.best.evidence)
    };
    let (with, without) = rayon::join(|| evidence(&scaled), || evidence(training));
    alike(if with? - SCALES_HANDICAP > without? { &scaled } else { training })
}

/// A fit to part of `records`, unless the others contradict it. Its kernel and warp are then
/// fitted anew, on more.
///
/// A part may lack the close pairs that show the noise, or the gradients that show how rough the
/// function is. Held to all rows, such a model swings wildly, and is sure of optima that are not there.
fn checked(
    recipe: &Recipe,
    training: &Training,
    records: &[Record],
    fitted: Fitted,
) -> Result<Fitted, Error> {
    let Training { axes, layout, seed, .. } = training;
    let rows = |records: &[Record]| records.iter().map(Record::rows).sum::<usize>();
    if recipe.metric == Metric::Isotropic || rows(&fitted.records) == rows(records) {
        return Ok(fitted);
    }
    let more = observations::for_fitting(records, CHECKED_ROWS, *seed);
    let (all, _) = observations::observations(&more, axes.dimension(), &fitted.best.warp, layout)?;
    let parts = fitted.best.model.condition(&all)?.likelihood();
    let misfit = (parts.within.quadratic_form + parts.across.quadratic_form) / all.len() as f64;
    if (misfit < MISFIT && !training.needs_all_rows) || all.len() <= rows(&fitted.records) {
        return Ok(fitted);
    }
    let tolerance = STAGED_TOLERANCE * all.len() as f64 / FITTED_ROWS as f64;
    // Not from where it ended: next to no noise is an optimum that an ascent does not leave.
    let Candidate { family, ref lengthscales, .. } = fitted.best;
    let start = Candidate {
        model: prior::model(recipe, axes, layout, family, lengthscales)?,
        ..fitted.best
    };
    let best = start.fit(recipe, training, &more, |fit| fit.tolerance(tolerance))?;
    Ok(Fitted { best, records: more, surprises: Vec::new(), scales: axes.scales.clone() })
}

/// The warps among which the evidence chooses for `records`.
fn warps(recipe: &Recipe, training: &Training, records: &[Record]) -> Vec<Warp> {
    let Training { layout, allows_warps, .. } = training;
    let warps_noise = recipe.warps_noise && layout.value_levels > 0 && !training.is_known_exact;
    // Near 0 the log of a reading is no reading of the log.
    let could_be_zero = |record: &Record| {
        let declared = if let Noise::Known(sd) = layout.noise { sd } else { 0.0 };
        record.value < CLEAR_OF_ZERO * record.noise.unwrap_or(declared)
    };
    let warps = match recipe.warps {
        _ if !allows_warps => Warps::None,
        Warps::AndLog if records.iter().any(could_be_zero) => Warps::Objective,
        warps => warps,
    };
    warp::candidates(records, warps, warps_noise)
}

/// Fits each family under each warp, to some of the training's `records`.
///
/// Fitting is cubic in the rows. Where trials are many, the candidates first run on a part of them,
/// and only the best goes on. The unwarped squared exponential is spared that: on a polynomial it
/// loses until it has enough rows, and then wins by far.
fn choose(recipe: &Recipe, training: &Training, records: &[Record]) -> Result<Fitted, Error> {
    let Training { axes, layout, seed, .. } = training;
    let families = axes.families(recipe);
    let most = (8 * axes.dimension()).max(records.len() / 4).clamp(FITTED_ROWS, MOST_FITTED_ROWS);
    let subset = match recipe.metric {
        // A gradient must be whole to be cheap. The older trials are the farther, and show the curvature.
        Metric::Isotropic => {
            let count =
                isotropic_trials(axes.dimension(), ISOTROPIC_FITTED_ROWS).min(records.len());
            (1..=count).map(|i| records[i * records.len() / count - 1].clone()).collect()
        }
        _ => observations::for_fitting(records, most, *seed),
    };
    // The priors of a user's kernel lie around its starting values, so those must not move.
    let staged = subset.len() >= FITTED_ROWS && families.len() > 1;
    let alike = records.iter().all(|record| record.value == records[0].value);
    let adjust = |fit: Fit| match (alike, staged) {
        // Equal values would drive the variance to zero, and leave nothing to explore.
        (true, _) => fit.max_iterations(0),
        (_, true) => fit.tolerance(STAGED_TOLERANCE),
        _ => fit,
    };
    let best = |candidates: Vec<Candidate>, subset: &[Record]| {
        let fitted = candidates
            .into_par_iter()
            .with_max_len(1)
            .map(|candidate| candidate.fit(recipe, training, subset, adjust));
        let fitted = fitted.collect::<Result<Vec<_>, _>>()?;
        fitted.into_iter().reduce(Candidate::or_better).ok_or(Error::NoResults)
    };
    let mut candidates = Vec::new();
    let lengthscales = Lengthscales::typical(recipe, axes, records);
    for warp in warps(recipe, training, records) {
        // Noise that grows with the value goes with rough ground, so it needs no smooth rival.
        for &family in if warp.warps_noise { &families[..1] } else { families } {
            let model = prior::model(recipe, axes, layout, family, &lengthscales)?;
            candidates.push(Candidate {
                family,
                warp,
                model,
                lengthscales: lengthscales.clone(),
                evidence: f64::NEG_INFINITY,
            });
        }
    }
    if !staged {
        return Ok(Fitted {
            best: best(candidates, &subset)?,
            records: subset,
            surprises: Vec::new(),
            scales: axes.scales.clone(),
        });
    }
    let (spared, others) = candidates.into_iter().partition(|candidate| {
        candidate.family == Family::SquaredExponential && candidate.warp.is_affine()
    });
    let part = observations::for_fitting(&subset, 2 * subset.len() / 5, *seed);
    let (spared, other) =
        rayon::join(|| best(spared, &subset), || best(vec![best(others, &part)?], &subset));
    Ok(Fitted {
        best: other?.or_better(spared?),
        records: subset,
        surprises: Vec::new(),
        scales: axes.scales.clone(),
    })
}
