//! Expected improvement for batches, pending measurements and noise.

mod gain;
mod pathwise;

use slopewise_gp_core::Posterior;
use slopewise_kernels::Functionals;

use crate::ascent::{Ascent, best_of};
use crate::batch::one_at_a_time;
use crate::estimator::Mixture;
use crate::search::Effort;
use crate::situation::believing_constraints;
use crate::situation::{Task, distinct};
use crate::{
    Batch, Error, Estimate, Estimator, MeanScore, Situation, Strategy, TargetPosterior, evaluate,
};
pub use gain::LogImprovement;
use pathwise::Pathwise;

/// q-EI: the expected improvement of a batch's least value, E max(best − minᵢ f(xᵢ), 0) (Frazier
/// 2018, eq. 14). On a model with gradients it is d-EI.
///
/// A batch is built one point at a time on [`LogImprovement`], which weighs in the constraints, and
/// then improved as a whole by ascent along pathwise gradients.
#[derive(Clone, Copy, Debug, Default)]
pub struct ExpectedImprovement {
    noisy: bool,
}

impl ExpectedImprovement {
    /// Improves on the situation's [incumbent](Situation::incumbent), taken as known.
    pub fn new() -> Self {
        Self { noisy: false }
    }

    /// Noisy EI (Letham et al. 2019): the true values at the measured points are uncertain too, and
    /// the batch must improve on the least of them.
    pub fn noisy() -> Self {
        Self { noisy: true }
    }

    /// The log of what one more point adds to the pending ones.
    pub fn score<'a>(
        &self,
        situation: &Situation<'a>,
    ) -> Result<MeanScore<LogImprovement<'a>>, Error> {
        situation.check_plain("expected improvement")?;
        let score = |posterior| {
            LogImprovement::new(
                posterior,
                &self.rivals(situation, posterior)?,
                situation.task_seed(Task::Fantasies),
            )
        };
        MeanScore::new(situation.posteriors.iter().map(score).collect::<Result<_, _>>()?)
    }

    /// What a batch adds to the pending points, with pathwise gradients. It leaves constraints out.
    pub fn estimator<'a>(
        &self,
        situation: &Situation<'a>,
    ) -> Result<impl Estimator + use<'a>, Error> {
        situation.check_plain("expected improvement")?;
        let estimator =
            |posterior| Ok(Pathwise { posterior, rivals: self.rivals(situation, posterior)? });
        Ok(Mixture(situation.posteriors.iter().map(estimator).collect::<Result<_, Error>>()?))
    }

    /// The [estimator](Self::estimator)'s value for `batch`, from 65,536 samples.
    pub fn evaluate(&self, situation: &Situation<'_>, batch: &Batch) -> Result<Estimate, Error> {
        evaluate(&self.estimator(situation)?, batch, 1 << 16, situation.task_seed(Task::Ranking))
    }

    fn rivals(&self, situation: &Situation<'_>, posterior: &Posterior) -> Result<Rivals, Error> {
        /// Measured points beyond this many are too unlikely to be the best to be worth their cost.
        const MOST_MEASURED: usize = 24;
        let (dimension, pending) = (situation.dimension(), situation.pending_points());
        let (mut points, mut best) = (Vec::new(), f64::INFINITY);
        if self.noisy {
            let target = TargetPosterior::new(posterior, None)?;
            let landmarks = situation.landmarks(&target)?;
            let eligible = landmarks.iter().filter(|mark| mark.eligible).map(|mark| mark.x);
            points = distinct(eligible, MOST_MEASURED).concat();
        }
        if points.is_empty() {
            best = situation.incumbent(posterior)?;
        }
        let counts =
            [vec![true; points.len() / dimension], situation.likely_feasible(&pending)?].concat();
        Ok(Rivals {
            rows: Functionals::values(dimension, &[points, pending].concat())?,
            counts,
            best,
        })
    }
}

/// What a new point must improve on: a known value, and uncertain ones.
struct Rivals {
    rows: Functionals,
    /// For each row, whether it is feasible and so can be the best.
    counts: Vec<bool>,
    best: f64,
}

impl Rivals {
    /// The value to improve on, given one draw of the rows.
    fn least(&self, means: &[f64], deviations: &[f64]) -> f64 {
        let values = means.iter().zip(deviations).zip(&self.counts).filter(|(_, counts)| **counts);
        values.fold(self.best, |least, ((mean, deviation), _)| least.min(mean + deviation))
    }
}

impl Strategy for ExpectedImprovement {
    fn name(&self) -> String {
        if self.noisy { "noisy-ei" } else { "ei" }.into()
    }

    fn propose(&self, situation: &Situation<'_>, count: usize) -> Result<Batch, Error> {
        situation.check_plain("expected improvement")?;
        let (posterior, domain) = (&situation.posteriors[0], &situation.domain);
        let target = TargetPosterior::new(posterior, None)?;
        let landmarks = situation.landmarks(&target)?;
        let centres: Vec<&[f64]> = landmarks.iter().map(|mark| mark.x).collect();
        // A point's gain only falls as the batch grows, so earlier peaks make good starts.
        let mut peaks = Vec::new();
        let greedy = one_at_a_time(situation, count, |now, index| {
            let (effort, hints) = if index == 0 {
                (Effort::THOROUGH, 192)
            } else {
                (Effort { samples: 192, starts: 4, iterations: 20 }, 64)
            };
            let hints = [now.hints(&centres, domain, hints)?, peaks.clone()].concat();
            let mut found = believing_constraints(now, |then| {
                effort.search(&self.score(then)?, then, &then.constraints, hints)
            })?;
            peaks.extend(found.iter().skip(1).flat_map(|peak| &peak.x));
            Ok(found.swap_remove(0).x)
        })?;
        let movable = (0..domain.dimension()).any(|axis| domain.is_continuous(axis));
        if count < 2 || !movable || !situation.constraints.is_empty() || situation.cost.is_some() {
            return Ok(greedy);
        }
        let (estimator, scales) = (self.estimator(situation)?, situation.lengthscales(posterior)?);
        let ascent = Ascent {
            steps: 40,
            samples: 256,
            reach: scales.iter().map(|scale| 0.3 * scale).collect(),
        };
        let polished =
            ascent.run(&estimator, situation, &greedy, situation.task_seed(Task::Ascent))?;
        Ok(best_of(&estimator, situation, vec![greedy.clone(), polished], 2048)?.unwrap_or(greedy))
    }
}
