//! The points among which the least mean is sought.

use slopewise_numerics::dense::{Cholesky, View, diagonal};

use super::starts::starts;
use crate::posterior::closed_forms::positive_sd;
use crate::posterior::normals::Normals;
use crate::situation::{Scales, Task, distinct};
use crate::{Error, Situation, TargetPosterior};

/// A finite domain up to this size is taken whole, which makes the inner minimum exact.
const SMALL_DOMAIN: usize = 256;
/// A proposal looks at no more of a finite set than this, which bounds its time and memory.
const FINITE_KEPT: usize = 512;
/// The points at which the process is drawn jointly, to sample its minimizer.
const CONTENDERS: usize = 384;

/// Over which set the least posterior mean is taken.
#[derive(Clone, Debug)]
pub(super) enum Scope {
    /// The whole domain.
    Domain,
    /// These points alone.
    Finite(Vec<f64>),
    /// The measured points, and the new ones once they are measured.
    Measured,
    /// This many draws of the posterior's minimizer, the measured points and the new ones.
    Minimizers(usize),
}

/// How many points to keep as starts, and how many to choose them from.
#[derive(Clone, Copy)]
pub(super) struct Breadth {
    pub(super) kept: usize,
    pub(super) sampled: usize,
    /// Whether acquisition values must be accurate, and not only good enough to rank.
    pub(super) careful: bool,
}

/// The points of a finite scope, or the starts of descents in the whole domain.
pub(super) struct Discretization {
    pub(super) points: Vec<f64>,
    /// Further points at which the mean may well be least, best first: good places to measure.
    pub(super) promising: Vec<f64>,
}

impl Scope {
    pub(super) fn discretize(
        &self,
        situation: &Situation<'_>,
        target: &TargetPosterior<'_>,
        scales: &Scales,
        breadth: Breadth,
    ) -> Result<Discretization, Error> {
        let measured = situation.measured_points(target)?;
        let inside = || measured.ranked().into_iter().filter(|x| situation.domain.contains(x));
        let only = |points| Ok(Discretization { points, promising: Vec::new() });
        match self {
            Self::Finite(points) if breadth.careful => only(points.clone()),
            Self::Finite(points) => only(likeliest_minimizers(target, points)?),
            Self::Measured if inside().next().is_some() => {
                only(distinct(inside(), usize::MAX).concat())
            }
            Self::Minimizers(count) => {
                let mut minima =
                    starts(situation, target, &measured, scales, Breadth { kept: 0, ..breadth })?;
                minima.points.extend(sampled_minimizers(situation, target, *count)?);
                let all = minima.points.chunks(target.dimension()).chain(inside());
                Ok(Discretization { points: distinct(all, usize::MAX).concat(), ..minima })
            }
            _ => match situation.domain.points(SMALL_DOMAIN) {
                Some(all) => only(all),
                None => starts(situation, target, &measured, scales, breadth),
            },
        }
    }
}

/// The [`FINITE_KEPT`] of `points` that are the fewest standard deviations above the least mean.
/// It works through them in blocks, so its memory does not depend on their number.
fn likeliest_minimizers(target: &TargetPosterior<'_>, points: &[f64]) -> Result<Vec<f64>, Error> {
    let dimension = target.dimension();
    if points.len() <= FINITE_KEPT * dimension {
        return Ok(points.to_vec());
    }
    let mut least = f64::INFINITY;
    for block in points.chunks(FINITE_KEPT * dimension) {
        least = target.means(block)?.into_iter().fold(least, f64::min);
    }
    let mut kept = Vec::new();
    for block in points.chunks(FINITE_KEPT * dimension) {
        let beliefs = target.predict_many(block)?.into_iter();
        let gaps = beliefs.map(|belief| (belief.mean - least) / positive_sd(belief.variance));
        kept.extend(gaps.zip(block.chunks(dimension)));
        kept.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        kept.truncate(FINITE_KEPT);
    }
    Ok(kept.into_iter().flat_map(|(_, x)| x).copied().collect())
}

/// Where each of `count` joint draws at the contenders is least (Wu and Frazier 2016, §5.3).
fn sampled_minimizers(
    situation: &Situation<'_>,
    target: &TargetPosterior<'_>,
    count: usize,
) -> Result<Vec<f64>, Error> {
    let contenders = situation.contenders(&target.posterior, CONTENDERS)?;
    let (beliefs, whitened) = target.whitened(&contenders)?;
    let points: Vec<&[f64]> = contenders.chunks(target.dimension()).collect();
    let size = points.len();
    let mut covariance = vec![0.0; size * size];
    for i in 0..size {
        for j in 0..=i {
            covariance[i * size + j] = target.target.covariance(points[i], points[j])?;
            covariance[j * size + i] = covariance[i * size + j];
        }
    }
    let prior_variances = diagonal(&covariance);
    let whitened = View::new(&whitened, size, target.rows());
    whitened.add_times(whitened.transposed(), -1.0, &mut covariance);
    let factor = Cholesky::new(&covariance, &prior_variances, target.posterior.jitter())?;

    let mut minimizers = Vec::new();
    for block in Normals::new(size, count, situation.task_seed(Task::Fantasies)).blocks() {
        for deviations in factor.colour(&block).chunks(size) {
            let value = |i: usize| beliefs[i].mean + deviations[i];
            let least = (0..size).min_by(|&i, &j| value(i).total_cmp(&value(j)));
            minimizers.extend(least.map(|i| points[i]));
        }
    }
    Ok(distinct(minimizers.into_iter(), count).concat())
}
