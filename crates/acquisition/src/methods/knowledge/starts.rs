//! Where the descents of the fantasies' means start: the present mean's local minima, and the points
//! with the lowest confidence bounds.

use slopewise_gp_core::Belief;
use slopewise_inner_optimizers::Search;

use super::constrained::{Loss, Penalty};
use super::descent::Descent;
use super::scope::{Breadth, Discretization};
use crate::situation::{MeasuredPoints, Scales, Task, distinct};
use crate::{Error, Situation, TargetPosterior};

/// Every other candidate moves outward by this share of its distance from the centre. Uncertainty
/// is greatest on the faces and in the corners, where uniform points never fall.
const OUTWARD: f64 = 0.6;
/// The best measured points that are candidates, and the best candidates that are hints to a search.
const MEASURED_CANDIDATES: usize = 16;
const SEARCH_HINTS: usize = 8;

/// In lengthscales: descents that start nearer than the first end in the same minimum, and minima
/// that are nearer than the second are one.
const SAME_BASIN: f64 = 0.7;
const SAME_MINIMUM: f64 = 1e-3;
/// The steps and the tolerance of descents of the present mean, whose minimum every gain is
/// measured from. The tolerance is a share of the prior standard deviation.
const DESCENT_STEPS: usize = 40;
const DESCENT_TOLERANCE: f64 = 1e-9;

/// Promising points have the lowest bounds of this many standard deviations.
const BOUND_WIDTH: f64 = 2.0;
const LEAST_PROMISING: usize = 32;
/// Promising points that are nearer than this, in lengthscales, lead to the same minima.
const SPACING: f64 = 0.5;

pub(super) fn starts(
    situation: &Situation<'_>,
    target: &TargetPosterior<'_>,
    measured: &MeasuredPoints<'_>,
    scales: &Scales,
    breadth: Breadth,
) -> Result<Discretization, Error> {
    let loss = Loss::new(situation, target, measured)?;
    let candidates = Candidates::new(situation, target, measured, &loss, scales, breadth)?;
    let mut points = if situation.constraints.is_empty() {
        candidates.local_minima(situation, target, scales, breadth)?
    } else {
        let likeliest = candidates.search_hints();
        let tried = loss.best_tried(situation, measured)?;
        let best = loss.best_recommendation(situation, likeliest.clone())?;
        [tried.unwrap_or_default(), &best, &likeliest].concat()
    };
    let promising = candidates.promising(breadth.kept.max(LEAST_PROMISING));
    points.extend(promising.iter().take(breadth.kept * target.dimension()));
    Ok(Discretization { points, promising })
}

struct Candidates {
    points: Vec<f64>,
    beliefs: Vec<Belief>,
    penalties: Vec<Penalty>,
    /// For each axis, the inverse of its lengthscale or its width, whichever is shorter.
    inverse_scales: Vec<f64>,
}

impl Candidates {
    fn new(
        situation: &Situation<'_>,
        target: &TargetPosterior<'_>,
        measured: &MeasuredPoints<'_>,
        loss: &Loss<'_>,
        scales: &Scales,
        breadth: Breadth,
    ) -> Result<Self, Error> {
        let domain = &situation.domain;
        let bounds = domain.bounds();
        let mut points = domain.sample(breadth.sampled, situation.task_seed(Task::Candidates));
        if domain.is_box() {
            for x in points.chunks_mut(domain.dimension()).step_by(2) {
                for (axis, x) in x.iter_mut().enumerate() {
                    *x += OUTWARD * (*x - 0.5 * (bounds.low()[axis] + bounds.high()[axis]));
                }
                bounds.clamp(x);
            }
        }
        let centres = measured.ranked();
        points.extend(situation.hints(&centres, domain, breadth.sampled / 8)?);
        points.extend(
            centres.into_iter().filter(|x| domain.contains(x)).take(MEASURED_CANDIDATES).flatten(),
        );
        let inverse_scale = |axis: usize| {
            scales.lengthscales[axis].min(bounds.width(axis)).max(f64::MIN_POSITIVE).recip()
        };
        Ok(Self {
            beliefs: target.predict_many(&points)?,
            penalties: loss.penalties(&points)?,
            inverse_scales: (0..domain.dimension()).map(inverse_scale).collect(),
            points,
        })
    }

    /// The candidates, ranked by μ − `width` σ, with the penalty for infeasibility.
    fn ranked(&self, width: f64) -> impl Iterator<Item = &[f64]> {
        let bound = |(belief, penalty): (&Belief, &Penalty)| {
            penalty.apply(belief.mean - width * belief.sd())
        };
        let bounds = self.beliefs.iter().zip(&self.penalties).map(bound);
        let mut ranked: Vec<_> =
            bounds.zip(self.points.chunks(self.inverse_scales.len())).collect();
        ranked.sort_unstable_by(|(a, _), (b, _)| a.total_cmp(b));
        ranked.into_iter().map(|(_, x)| x)
    }

    fn search_hints(&self) -> Vec<f64> {
        distinct(self.ranked(0.0), SEARCH_HINTS).concat()
    }

    /// Whether `x` is more than `gap` lengthscales from all `others`.
    fn is_apart(&self, x: &[f64], others: &[impl AsRef<[f64]>], gap: f64) -> bool {
        let square_distance = |other: &[f64]| -> f64 {
            (0..x.len()).map(|i| ((x[i] - other[i]) * self.inverse_scales[i]).powi(2)).sum()
        };
        others.iter().all(|other| square_distance(other.as_ref()) > gap * gap)
    }

    /// Local minima of the present mean, from the lowest candidates of a few different basins.
    fn local_minima(
        &self,
        situation: &Situation<'_>,
        target: &TargetPosterior<'_>,
        scales: &Scales,
        breadth: Breadth,
    ) -> Result<Vec<f64>, Error> {
        let mean = target.mean_function()?;
        let mut minima = Vec::new();
        // A descent moves only the real axes, so the others need a search.
        if !situation.domain.is_box() {
            let search = Search::new(situation.task_seed(Task::Candidates)).samples(256).starts(2);
            let found = search.hints(self.search_hints()).minimize(&mean, &situation.domain)?;
            minima.extend(found.into_iter().map(|minimum| minimum.x));
        }
        let mut descent = Descent::new(&situation.domain, scales);
        let tolerance = DESCENT_TOLERANCE * scales.sd;
        let most_descents = 4 + breadth.kept / 8;
        let mut begun = Vec::new();
        for start in self.ranked(0.0).take(breadth.sampled / 4) {
            if begun.len() < most_descents && self.is_apart(start, &begun, SAME_BASIN) {
                begun.push(start);
                let mut x = start.to_vec();
                descent.run(&mean, &mut x, DESCENT_STEPS, tolerance);
                if self.is_apart(&x, &minima, SAME_MINIMUM) {
                    minima.push(x);
                }
            }
        }
        Ok(minima.concat())
    }

    /// Up to twice `count` points with low bounds. The lowest crowd into one basin, so two places
    /// in three go to points that stand apart, until there are `count` of those.
    fn promising(&self, count: usize) -> Vec<f64> {
        let mut spread = Vec::new();
        let mut crowded = Vec::new();
        for x in self.ranked(BOUND_WIDTH) {
            if spread.len() == count {
                break;
            }
            if self.is_apart(x, &spread, SPACING) {
                spread.push(x);
            } else {
                crowded.push(x);
            }
        }
        let turns =
            (0..count).flat_map(|i| [spread.get(2 * i), spread.get(2 * i + 1), crowded.get(i)]);
        distinct(turns.flatten().chain(&crowded).copied(), 2 * count).concat()
    }
}
