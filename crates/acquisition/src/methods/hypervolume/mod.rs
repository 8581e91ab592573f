//! Expected hypervolume improvement, for several objectives or a value to match.

mod averaged;
mod baseline;
mod chebyshev;
mod gain;
mod improvement;
mod objective;
mod region;

use slopewise_inner_optimizers::Axis;

use crate::search::one_at_a_time;
use crate::search::point::Effort;
use crate::situation::believing_constraints;
use crate::{Batch, Error, MeanScore, Situation};
use baseline::{Points, Tried};
pub use gain::LogHypervolumeImprovement;
pub use objective::Aim;

/// The search for one point. Every gap in the front has a peak of its own, so the starts are many
/// and the ascents short.
const EFFORT: Effort = Effort { samples: 512, starts: 8, iterations: 30 };
/// The points near the front that are screened as well.
const HINTS: usize = 256;

/// Noisy expected hypervolume improvement (Daulton et al. 2021), in logs (Ament et al. 2023).
///
/// Each [`Aim`] has a process of its own, and they may have been measured at different points. Their
/// true values at the tried and the pending points are drawn jointly; a point that is infeasible in a
/// draw, or outside the domain's bounds, is not on that draw's front. The new point's gain in each
/// of the front's [boxes](crate::pareto::boxes) is then exact. If all values are exact and nothing
/// is pending there is one draw, and with one objective as well this is expected improvement.
///
/// With more than four objectives, one box stands for all: that below the point where a ray with random
/// Chebyshev weights meets the front. The weights follow the seed, and are new for each point of a batch.
///
/// If the situations [average](Situation::averaging), so do the losses. The point is chosen for its
/// averages, and then the trailing coordinates that remove most of their variance for the cost.
#[derive(Clone, Debug, Default)]
#[doc(alias("EHVI", "NEHVI", "qNEHVI", "qLogNEHVI", "ParEGO", "multi-objective"))]
pub struct ExpectedHypervolumeImprovement {
    beside: Vec<f64>,
}

impl ExpectedHypervolumeImprovement {
    /// The method that improves on the tried and the pending points.
    pub const fn new() -> Self {
        Self { beside: Vec::new() }
    }

    /// The posterior means at these `points` of the domain, laid end to end, join the front as if they
    /// were known. That suits a slice of the space in which little or nothing has been tried.
    #[must_use]
    pub fn beside(self, points: impl Into<Vec<f64>>) -> Self {
        Self { beside: points.into() }
    }

    /// The log of what one more point adds to the pending ones. The chance that it is feasible and
    /// its cost are left to [`WeightedScore`](crate::WeightedScore).
    pub fn score<'a>(
        &self,
        objectives: &[Aim<'a>],
    ) -> Result<MeanScore<LogHypervolumeImprovement<'a>>, Error> {
        let situation = Aim::check_all(objectives)?;
        let points = Points::new(objectives, &self.beside)?;
        let samples = samples(objectives, &points)?;
        let scores = samples
            .iter()
            .map(|tried| LogHypervolumeImprovement::new(objectives, tried, situation));
        MeanScore::new(scores.collect::<Result<_, _>>()?)
    }

    /// Proposes `count` points, each with the greatest gain over those before it, or fewer if a
    /// finite domain runs out.
    pub fn propose(&self, objectives: &[Aim<'_>], count: usize) -> Result<Batch, Error> {
        let situation = Aim::check_all(objectives)?;
        let points = Points::new(objectives, &self.beside)?;
        let samples = samples(objectives, &points)?;
        let front = samples[0].expected_front();
        one_at_a_time(situation, count, |now, _| {
            let scores = samples.iter().map(|tried| {
                LogHypervolumeImprovement::new(objectives, tried, now)
                    .map(|score| score.screening_roughly())
            });
            let score = MeanScore::new(scores.collect::<Result<_, _>>()?)?;
            let hints = hints(now, &front)?;
            believing_constraints(now, |then| {
                if then.average.is_some() {
                    return averaged::next_measurement(objectives, then, &score, EFFORT, &hints);
                }
                Ok(EFFORT.search(&score, then, &then.constraints, hints)?.swap_remove(0).x)
            })
        })
    }
}

/// The beliefs at the tried `points` under each sample of the hyperparameters.
fn samples<'a, 'b>(
    objectives: &'b [Aim<'a>],
    points: &'b Points,
) -> Result<Vec<Tried<'a, 'b>>, Error> {
    let count =
        objectives.iter().map(|objective| objective.situation.posteriors.len()).max().unwrap_or(0);
    (0..count).map(|sample| Tried::new(objectives, points, sample)).collect()
}

/// Points near those of the `front`, and near the middles between neighbours on it.
fn hints(situation: &Situation<'_>, front: &[&[f64]]) -> Result<Vec<f64>, Error> {
    let domain = &situation.domain;
    let middle = |pair: &[&[f64]]| -> Vec<f64> {
        let between = |axis: usize| match domain.axes()[axis] {
            Axis::Categories(_) => pair[0][axis],
            _ => 0.5 * (pair[0][axis] + pair[1][axis]),
        };
        (0..domain.dimension()).map(between).collect()
    };
    let middles: Vec<Vec<f64>> = front.windows(2).map(middle).collect();
    let centres: Vec<&[f64]> =
        front.iter().copied().chain(middles.iter().map(Vec::as_slice)).collect();
    situation.hints_around(&centres, domain, HINTS, |_, stream| stream.below(centres.len()))
}
