//! The points among which the least mean is sought, or from which its search starts.

use slopewise_gp_core::linalg::{Cholesky, View};
use slopewise_inner_optimizers::Search;

use super::descent::Descent;
use crate::normals::Normals;
use crate::situation::{Landmark, Task, distinct};
use crate::{Error, Situation, TargetPosterior};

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

/// A finite domain up to this size is taken whole, which makes the inner minimum exact.
const SMALL_DOMAIN: usize = 256;

/// Starts that are nearer than this, in lengthscales, lead to the same minima.
const SPACING: f64 = 0.5;

/// How many points to keep as starts, and how many to choose them from.
#[derive(Clone, Copy)]
pub(super) struct Breadth {
    pub(super) kept: usize,
    pub(super) sampled: usize,
    /// Whether worths must be accurate, and not only good enough to rank.
    pub(super) careful: bool,
}

/// The points of a scope.
pub(super) struct Targets {
    pub(super) points: Vec<f64>,
    /// Further points at which the mean may well be least, best first: good places to measure.
    pub(super) promising: Vec<f64>,
}

impl Scope {
    pub(super) fn targets(
        &self,
        situation: &Situation<'_>,
        target: &TargetPosterior<'_>,
        breadth: Breadth,
    ) -> Result<Targets, Error> {
        let landmarks = situation.landmarks(target)?;
        let inside =
            || landmarks.iter().map(|mark| mark.x).filter(|x| situation.domain.contains(x));
        let only = |points| Ok(Targets { points, promising: Vec::new() });
        match self {
            Self::Finite(points) => only(points.clone()),
            Self::Measured if inside().next().is_some() => {
                only(distinct(inside(), usize::MAX).concat())
            }
            Self::Minimizers(count) => {
                let Targets { mut points, promising } =
                    starts(situation, target, &landmarks, Breadth { kept: 0, ..breadth })?;
                points.extend(sampled_minimizers(situation, target, *count)?);
                points = distinct(points.chunks(target.dimension()).chain(inside()), usize::MAX)
                    .concat();
                Ok(Targets { points, promising })
            }
            _ => match situation.domain.points(SMALL_DOMAIN) {
                Some(all) => only(all),
                None => starts(situation, target, &landmarks, breadth),
            },
        }
    }
}

/// The mean's local minima, and the points with the lowest μ − 2σ.
fn starts(
    situation: &Situation<'_>,
    target: &TargetPosterior<'_>,
    landmarks: &[Landmark<'_>],
    breadth: Breadth,
) -> Result<Targets, Error> {
    let (domain, dimension, seed) =
        (&situation.domain, target.dimension(), situation.task_seed(Task::Candidates));
    let mut points = domain.sample(breadth.sampled, seed);
    if domain.is_box() {
        // Uncertainty is greatest on the faces and in the corners, where uniform points never fall.
        let (low, high) = (domain.bounds().low(), domain.bounds().high());
        for x in points.chunks_mut(dimension).step_by(2) {
            (0..dimension).for_each(|i| x[i] += 0.6 * (x[i] - 0.5 * (low[i] + high[i])));
            domain.bounds().clamp(x);
        }
    }
    let centres: Vec<&[f64]> = landmarks.iter().map(|mark| mark.x).collect();
    points.extend(situation.hints(&centres, domain, breadth.sampled / 8)?);
    points.extend(centres.iter().filter(|x| domain.contains(x)).take(16).copied().flatten());
    let beliefs = target.predict_many(&points)?;
    let penalties = super::constrained::penalties(situation, target, landmarks, &points)?;
    let ranked = |width: f64| {
        let bounds = beliefs
            .iter()
            .zip(&penalties)
            .map(|(belief, penalty)| penalty.apply(belief.mean - width * belief.sd()));
        let mut ranked: Vec<(f64, &[f64])> = bounds.zip(points.chunks(dimension)).collect();
        ranked.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        ranked.into_iter().map(|(_, x)| x)
    };
    let width = |i: usize| domain.bounds().width(i);
    let scales = situation.lengthscales(&target.posterior)?;
    let inverse_scales: Vec<f64> =
        (0..dimension).map(|i| scales[i].min(width(i)).max(f64::MIN_POSITIVE).recip()).collect();
    let apart = |a: &[f64], b: &[f64], gap: f64| {
        (0..dimension).map(|i| ((a[i] - b[i]) * inverse_scales[i]).powi(2)).sum::<f64>() > gap * gap
    };

    let mut minima = Vec::new();
    if situation.constraints.is_empty() {
        let (mean, mut descent, mut begun) = (
            target.mean_function()?,
            Descent::new(situation, &target.posterior)?,
            Vec::<&[f64]>::new(),
        );
        if !domain.is_box() {
            let search =
                Search::new(seed).samples(256).starts(2).hints(distinct(ranked(0.0), 8).concat());
            minima.extend(search.minimize(&mean, domain)?.into_iter().map(|found| found.x));
        }
        let tolerance = 1e-9 * situation.prior_sd(&target.posterior);
        for start in ranked(0.0).take(breadth.sampled / 4) {
            if begun.len() < 4 + breadth.kept / 8
                && begun.iter().all(|other| apart(start, other, 0.7))
            {
                begun.push(start);
                let mut x = start.to_vec();
                descent.run(&mean, &mut x, 40, tolerance);
                if minima.iter().all(|other: &Vec<f64>| apart(&x, other, 1e-3)) {
                    minima.push(x);
                }
            }
        }
    } else {
        minima.push(super::constrained::best_recommendation(
            situation,
            target,
            landmarks,
            distinct(ranked(0.0), 8).concat(),
        )?);
        minima.extend(distinct(ranked(0.0), 8).into_iter().map(<[f64]>::to_vec));
    }
    // The lowest bounds crowd into one basin, so two places in three go to points that stand apart.
    let (mut spread, mut crowded, count) = (Vec::<&[f64]>::new(), Vec::new(), breadth.kept.max(32));
    for x in ranked(2.0) {
        if spread.len() == count {
            break;
        }
        if spread.iter().all(|other| apart(x, other, SPACING)) {
            spread.push(x)
        } else {
            crowded.push(x)
        }
    }
    let turns = (0..count).flat_map(|i| [spread.get(2 * i), spread.get(2 * i + 1), crowded.get(i)]);
    let promising = distinct(turns.flatten().chain(&crowded).copied(), 2 * count).concat();
    Ok(Targets {
        points: [&minima.concat(), &promising[..promising.len().min(breadth.kept * dimension)]]
            .concat(),
        promising,
    })
}

/// Where each of `count` joint draws at the contenders is least (Wu and Frazier 2016, §5.3).
fn sampled_minimizers(
    situation: &Situation<'_>,
    target: &TargetPosterior<'_>,
    count: usize,
) -> Result<Vec<f64>, Error> {
    let points = situation.contenders(&target.posterior, 384)?;
    let (list, (beliefs, whitened)) =
        (points.chunks(target.dimension()).collect::<Vec<_>>(), target.whitened(&points)?);
    let size = list.len();
    let mut covariance = vec![0.0; size * size];
    for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        covariance[i * size + j] = target.target.covariance(list[i], list[j])?;
        covariance[j * size + i] = covariance[i * size + j];
    }
    let (scales, view) = (
        slopewise_gp_core::linalg::diagonal(&covariance),
        View::new(&whitened, size, target.posterior.weights().len()),
    );
    view.add_times(view.transposed(), -1.0, &mut covariance);
    let (factor, mut minimizers) =
        (Cholesky::new(&covariance, &scales, target.posterior.jitter())?, Vec::new());
    for block in Normals::new(size, count, situation.task_seed(Task::Fantasies)).blocks() {
        for draw in factor.colour(&block).chunks(size) {
            let least = (0..size).min_by(|&i, &j| {
                (beliefs[i].mean + draw[i]).total_cmp(&(beliefs[j].mean + draw[j]))
            });
            minimizers.extend(least.map(|i| list[i]));
        }
    }
    Ok(distinct(minimizers.into_iter(), count).concat())
}
