//! The settings that have the best prospect of beating the present answer.

use std::collections::HashSet;

use slopewise_inner_optimizers::{Stream, derive_seed};
use slopewise_numerics::normal;
use slopewise_numerics::order::sort_by;

use super::front::losses;
use super::{Answers, Estimate, Front, Prediction};
use crate::problem::{Error, key};

/// The search starts from this many space-filling settings, or from all of a smaller space.
const SAMPLES: usize = 1024;
/// It then takes this many random steps, from the answer and from the best of those.
const STEPS: usize = 512;
const ORIGINS: usize = 32;
/// The steps' standard deviations on an axis. The longest reach the corners, where a model knows
/// least, and the shortest the last digits of a smooth optimum.
const SCALES: [f64; 6] = [1.0, 0.3, 0.1, 0.03, 0.01, 0.003];

/// A setting, and the log of how much it promises.
struct Contender {
    setting: Vec<f64>,
    promise: f64,
}

impl Answers {
    /// At most `most` distinct settings that are not on `front`.
    ///
    /// They are drawn in proportion to their promise. The very best would all lie in one basin,
    /// and miss what is to be gained in the others.
    pub(super) fn contenders(&self, front: &Front, most: usize) -> Result<Vec<Vec<f64>>, Error> {
        let domain = &self.space.domain;
        let seed = self.definition.seed;
        let mut seen: HashSet<_> =
            front.choices.iter().map(|choice| key(&choice.setting)).collect();
        let mut contenders = Vec::new();
        let mut enter = |contenders: &mut Vec<Contender>, settings: Vec<f64>| {
            let unseen = settings.chunks(domain.dimension()).filter(|x| seen.insert(key(x)));
            contenders.extend(self.scored(front, &unseen.flatten().copied().collect::<Vec<_>>())?);
            sort_by(contenders, |a, b| b.promise.total_cmp(&a.promise));
            Ok::<(), Error>(())
        };

        let mut settings = domain.points(SAMPLES).unwrap_or_else(|| domain.sample(SAMPLES, seed));
        let tried = self.beliefs().candidates().filter(|record| self.space.contains(record));
        settings.extend(tried.flat_map(|record| self.space.setting(&record.x)));
        enter(&mut contenders, settings)?;
        // The nearest row of a pool is found by reading all of them.
        if !domain.has_pool() {
            let answers = front.choices.iter().map(|choice| &choice.setting);
            let best = contenders.iter().take(ORIGINS).map(|contender| &contender.setting);
            let stream = &mut Stream::new(derive_seed(seed, 1));
            let mut steps = self.steps_from(&answers.collect::<Vec<_>>(), stream);
            steps.extend(self.steps_from(&best.collect::<Vec<_>>(), stream));
            enter(&mut contenders, steps)?;
        }
        // The greatest sums with Gumbel's noise are a draw without replacement.
        let mut stream = Stream::new(derive_seed(seed, 2));
        for contender in &mut contenders {
            contender.promise -= (-stream.uniform().ln()).ln();
        }
        sort_by(&mut contenders, |a, b| b.promise.total_cmp(&a.promise));
        Ok(contenders.into_iter().take(most).map(|contender| contender.setting).collect())
    }

    /// Half of the random steps, from `origins`, laid end to end.
    fn steps_from(&self, origins: &[&Vec<f64>], stream: &mut Stream) -> Vec<f64> {
        let mut steps = Vec::new();
        for scale in SCALES.iter().cycle().take(if origins.is_empty() { 0 } else { STEPS / 2 }) {
            let origin = origins[stream.below(origins.len())];
            let x: Vec<f64> = origin.iter().map(|entry| entry + scale * stream.normal()).collect();
            steps.extend(self.space.domain.nearest(&x).into_iter().flatten());
        }
        steps
    }

    fn scored(&self, front: &Front, settings: &[f64]) -> Result<Vec<Contender>, Error> {
        if settings.is_empty() {
            return Ok(Vec::new());
        }
        let objectives = &self.definition.objectives;
        let rivals: Vec<Vec<f64>> =
            front.choices.iter().map(|choice| losses(objectives, choice)).collect();
        let score = |(setting, prediction): (&[f64], Prediction)| Contender {
            setting: setting.to_vec(),
            promise: prediction.feasibility.ln()
                + self.promise(&prediction, &rivals, &front.thresholds),
        };
        let each = settings.chunks(self.space.domain.dimension());
        Ok(each.zip(self.predict(settings)?).map(score).collect())
    }

    /// The log of the expected improvement on the rival that is hardest to beat, each in the
    /// objective where that is easiest. Among several objectives it must be within the thresholds.
    fn promise(&self, prediction: &Prediction, rivals: &[Vec<f64>], thresholds: &[f64]) -> f64 {
        let loss = |index: usize| {
            let Estimate { mean, sd } = prediction.objectives[index];
            (self.definition.objectives[index].loss(mean), sd.max(f64::MIN_POSITIVE.sqrt()))
        };
        let improvement = |(index, rival): (usize, &f64)| {
            let (mean, sd) = loss(index);
            let scale = self.global.models.objectives[index].warp.slope_at_best();
            normal::log_improvement((rival - mean) / sd).0 + (sd * scale).ln()
        };
        let on =
            |rival: &Vec<f64>| rival.iter().enumerate().map(improvement).fold(f64::MIN, f64::max);
        let is_within = |(index, threshold): (usize, &f64)| {
            let (mean, sd) = loss(index);
            if thresholds.len() > 1 { normal::log_cdf((threshold - mean) / sd) } else { 0.0 }
        };
        let within: f64 = thresholds.iter().enumerate().map(is_within).sum();
        within + rivals.iter().map(on).fold(f64::MAX, f64::min)
    }
}
