//! Expected improvement for batches, pending measurements and noise.

mod gain;
mod pathwise;

use slopewise_gp_core::Posterior;
use slopewise_kernels::Functionals;

use crate::search::ascent::{Ascent, best_of};
use crate::search::point::Effort;
use crate::search::{in_pool, one_at_a_time};
use crate::situation::{Task, believing_constraints, distinct};
use crate::traits::estimator::Mixture;
use crate::{
    Batch, Error, Estimate, Estimator, Feature, MeanScore, Situation, Strategy, TargetPosterior,
    evaluate,
};
pub use gain::LogImprovement;
use pathwise::Pathwise;

/// Measured points beyond this many are too unlikely to be the best to repay their cost.
const MOST_MEASURED: usize = 24;
const EVALUATION_SAMPLES: usize = 1 << 16;

/// The search for each point after the first, which earlier peaks have done most of.
const LATER_EFFORT: Effort = Effort { samples: 192, starts: 4, iterations: 20 };
/// The search for each point after the first, if the whole batch is then ascended, which finishes
/// what these ascents begin.
const BEFORE_POLISH: Effort = Effort { samples: 96, iterations: 8, ..LATER_EFFORT };
const LATER_HINTS: usize = 64;

/// The ascent of a whole batch. It starts near a maximum, so it reaches only a share of a lengthscale.
const POLISH_STEPS: usize = 32;
const POLISH_SAMPLES: usize = 128;
const POLISH_REACH: f64 = 0.4;
/// The samples on which the batch is compared with its polished self.
const RANKING_SAMPLES: usize = 1024;

/// q-EI: the expected improvement of a batch's least value, E max(best − minᵢ f(xᵢ), 0) (Frazier
/// 2018, eq. 14). On a model with gradients it is d-EI.
///
/// A batch is built one point at a time on [`LogImprovement`], which weighs in the constraints, and
/// then improved as a whole by ascent along pathwise gradients.
#[derive(Clone, Copy, Debug, Default)]
#[doc(alias("EI", "q-EI", "qEI", "d-EI", "dEI", "EGO"))]
pub struct ExpectedImprovement {
    noisy: bool,
}

impl ExpectedImprovement {
    /// q-EI that improves on the situation's [incumbent](Situation::incumbent), taken as known.
    pub fn new() -> Self {
        Self { noisy: false }
    }

    /// Noisy EI (Letham et al. 2019): the true values at the measured points are uncertain too, and
    /// the batch must improve on the least of them.
    #[doc(alias("noisy EI", "NoisyEI", "NEI", "qNEI"))]
    pub fn noisy() -> Self {
        Self { noisy: true }
    }

    /// The log of what one more point adds to the pending ones.
    pub fn score<'a>(
        &self,
        situation: &Situation<'a>,
    ) -> Result<MeanScore<LogImprovement<'a>>, Error> {
        situation.check_plain("expected improvement")?;
        let seed = situation.task_seed(Task::Fantasies);
        let score =
            |posterior| LogImprovement::new(posterior, &self.baseline(situation, posterior)?, seed);
        MeanScore::new(situation.posteriors.iter().map(score).collect::<Result<_, _>>()?)
    }

    /// What a batch adds to the pending points, with pathwise gradients. It leaves constraints out.
    pub fn estimator<'a>(
        &self,
        situation: &Situation<'a>,
    ) -> Result<impl Estimator + use<'a>, Error> {
        situation.check_plain("expected improvement")?;
        let estimator =
            |posterior| Ok(Pathwise { posterior, baseline: self.baseline(situation, posterior)? });
        Ok(Mixture(situation.posteriors.iter().map(estimator).collect::<Result<_, Error>>()?))
    }

    /// The [estimator](Self::estimator)'s value for `batch`, from 65,536 samples.
    pub fn evaluate(&self, situation: &Situation<'_>, batch: &Batch) -> Result<Estimate, Error> {
        let seed = situation.task_seed(Task::Ranking);
        evaluate(&self.estimator(situation)?, batch, EVALUATION_SAMPLES, seed)
    }

    fn baseline(
        &self,
        situation: &Situation<'_>,
        posterior: &Posterior,
    ) -> Result<Baseline, Error> {
        let mut points = Vec::new();
        if self.noisy {
            let target = TargetPosterior::new(posterior, None)?;
            let measured = situation.measured_points(&target)?;
            points = distinct(measured.eligible().map(|point| point.x), MOST_MEASURED).concat();
        }
        let best = if points.is_empty() { situation.incumbent(posterior)? } else { f64::INFINITY };
        let pending = situation.pending_points();
        let mut feasible = vec![true; points.len() / situation.dimension()];
        feasible.extend(situation.likely_feasible(&pending)?);
        points.extend(pending);
        Ok(Baseline { rows: Functionals::values(situation.dimension(), &points)?, feasible, best })
    }

    /// A batch that is built point by point, each with the greatest gain over those before it.
    fn greedy(
        &self,
        situation: &Situation<'_>,
        count: usize,
        later: Effort,
    ) -> Result<Batch, Error> {
        let target = TargetPosterior::new(&situation.posteriors[0], None)?;
        let centres = situation.measured_points(&target)?.ranked();
        // A point's gain only falls as the batch grows, so earlier peaks make good starts.
        let mut peaks = Vec::new();
        one_at_a_time(situation, count, |now, index| {
            let effort = if index == 0 { Effort::THOROUGH } else { later };
            let hint_count = if index == 0 { Effort::THOROUGH_HINTS } else { LATER_HINTS };
            let mut hints = now.hints(&centres, &situation.domain, hint_count)?;
            hints.extend(&peaks);
            let mut found = believing_constraints(now, |then| {
                effort.search(&self.score(then)?, then, &then.constraints, hints)
            })?;
            peaks.extend(found.iter().skip(1).flat_map(|peak| peak.x.iter().copied()));
            Ok(found.swap_remove(0).x)
        })
    }

    /// `batch` after an ascent of all its points together, if that is better.
    fn polish(&self, situation: &Situation<'_>, batch: Batch) -> Result<Batch, Error> {
        let estimator = self.estimator(situation)?;
        let scales = situation.scales(&situation.posteriors[0])?.lengthscales;
        let reach = scales.iter().map(|scale| POLISH_REACH * scale).collect();
        let ascent = Ascent { steps: POLISH_STEPS, samples: POLISH_SAMPLES, reach };
        let polished =
            ascent.run(&estimator, situation, &batch, situation.task_seed(Task::Ascent))?;
        let finalists = vec![batch.clone(), polished];
        Ok(best_of(&estimator, situation, finalists, RANKING_SAMPLES)?.unwrap_or(batch))
    }
}

/// What a new point must improve on: a known value, and uncertain ones.
struct Baseline {
    best: f64,
    rows: Functionals,
    /// For each row, whether it is feasible and so can be the best.
    feasible: Vec<bool>,
}

impl Baseline {
    /// The value to improve on, given one draw of the rows.
    fn least(&self, means: &[f64], deviations: &[f64]) -> f64 {
        let rows = (0..self.feasible.len()).filter(|&i| self.feasible[i]);
        rows.fold(self.best, |least, i| least.min(means[i] + deviations[i]))
    }
}

impl Strategy for ExpectedImprovement {
    fn name(&self) -> String {
        if self.noisy { "noisy-ei" } else { "ei" }.into()
    }

    fn propose(&self, situation: &Situation<'_>, count: usize) -> Result<Batch, Error> {
        situation.check_plain("expected improvement")?;
        in_pool(|| {
            if count > 1 && situation.moves_jointly(&situation.domain) {
                self.polish(situation, self.greedy(situation, count, BEFORE_POLISH)?)
            } else {
                self.greedy(situation, count, LATER_EFFORT)
            }
        })
    }

    fn supports(&self, feature: Feature) -> bool {
        feature != Feature::Averages
    }
}
