//! What is left to gain from any number of trials: the expected value of perfect information.
//!
//! The models are drawn jointly at the answer and its [contenders](super::contenders). In each draw
//! the gain is how far the best feasible one is ahead of the answer.

#[cfg(test)]
mod tests;

use slopewise_acquisition::{TargetPosterior, pareto};
use slopewise_gp_core::Belief;
use slopewise_inner_optimizers::{Objective, Stream, interrupt};

use super::scorer::Scorer;
use super::{Answers, Basis};
use crate::problem::{Error, ends};

/// So many contenders hold most of the gain, and take a few milliseconds to draw.
const CONTENDERS: usize = 384;
/// Pairs of draws, which leave an error of a few percent.
const PAIRS: usize = 512;
/// A front's gain is a sum over many points, so it varies less, and each draw costs far more.
const PAIRS_FOR_A_FRONT: usize = 64;
/// Of the samples of the hyperparameters, at most this many are drawn from. It divides the pairs.
const MOST_SAMPLES: usize = 8;
/// With more objectives than this, a hypervolume is estimated from [`VOLUME_SAMPLES`] points.
const EXACT_OBJECTIVES: usize = 3;
const VOLUME_SAMPLES: usize = 512;

/// For each draw, an entry for each setting.
type Draws<T> = Vec<Vec<T>>;

impl Answers {
    /// How much better than the answer the true optimum is expected to be: in the objective's units,
    /// or for a front in hypervolume. Only some hundreds of settings are compared, so in many
    /// dimensions it is too low.
    pub fn remaining_gain(&self) -> Result<f64, Error> {
        let front = self.front(Basis::Auto)?;
        let answers = front.choices.len();
        let mut settings: Vec<f64> =
            front.choices.iter().flat_map(|choice| &choice.setting).copied().collect();
        settings.extend(self.contenders(&front, CONTENDERS)?.concat());

        let objectives = self.definition.objectives.len();
        let pairs = if objectives == 1 { PAIRS } else { PAIRS_FOR_A_FRONT };
        let stream = &mut Stream::new(self.definition.seed);
        let feasible = self.draw_feasibility(&settings, pairs, stream)?;
        let mut losses = Vec::new();
        for objective in 0..objectives {
            losses.push(self.draw_losses(objective, &settings, pairs, stream)?);
        }

        let mut total = 0.0;
        for (draw, feasible) in feasible.iter().enumerate() {
            interrupt::poll();
            let of_the_first = |count: usize| -> Vec<f64> {
                let points = (0..count).filter(|&point| feasible[point]);
                points.flat_map(|point| losses.iter().map(move |of| of[draw][point])).collect()
            };
            let all = of_the_first(feasible.len());
            total += if objectives == 1 {
                // An answer that is not feasible is no better than the worst of them all.
                let answer = if front.choices[0].is_feasible {
                    losses[0][draw][0]
                } else {
                    ends(losses[0][draw].iter().copied()).1
                };
                answer - all.into_iter().fold(answer, f64::min)
            } else {
                let seed = stream.seed();
                hypervolume(&all, &front.thresholds, seed)?
                    - hypervolume(&of_the_first(answers), &front.thresholds, seed)?
            };
        }
        Ok((total / feasible.len() as f64).max(0.0))
    }

    /// Joint draws of what is minimized of an objective, in the user's units.
    fn draw_losses(
        &self,
        index: usize,
        settings: &[f64],
        pairs: usize,
        stream: &mut Stream,
    ) -> Result<Draws<f64>, Error> {
        let beliefs = self.beliefs();
        let objective = &self.definition.objectives[index];
        let posteriors = &beliefs.process(index).posteriors;
        let average = beliefs.modelled().average(index)?;
        let each = || settings.chunks(self.space.domain.dimension());
        let samples = if posteriors.len() == 1 { 1 } else { MOST_SAMPLES };
        let mut draws = Vec::new();
        for sample in 0..samples {
            let posterior = &posteriors[sample * posteriors.len() / samples];
            let target = TargetPosterior::new(posterior, average.measure.as_ref())?;
            let linear = target.mean()?;
            let mut of_sample = target.draws(settings, pairs / samples, stream.seed())?;
            for (point, setting) in each().enumerate() {
                let mean = linear.value(setting);
                let correction = average.corrected(setting, mean)? - mean;
                for draw in &mut of_sample {
                    draw[point] += correction;
                }
            }
            draws.extend(of_sample);
        }
        for draw in &mut draws {
            for (value, setting) in draw.iter_mut().zip(each()) {
                let belief = beliefs.with_nugget(index, setting, Belief::new(*value, 0.0));
                let drawn = Belief::new(belief.mean + belief.sd() * stream.normal(), 0.0);
                *value = objective.loss(beliefs.restored(index, drawn).mean);
            }
        }
        Ok(draws)
    }

    /// Joint draws of whether each setting meets the constraints and runs. The first is the answer.
    fn draw_feasibility(
        &self,
        settings: &[f64],
        pairs: usize,
        stream: &mut Stream,
    ) -> Result<Draws<bool>, Error> {
        let scorer = Scorer::new(self.beliefs())?;
        // Failures that strike at random lower all chances alike, and rule nothing out.
        let chances = scorer.chances_to_run(settings)?;
        let runs: Vec<bool> = chances.iter().map(|&chance| chance >= 0.5 * chances[0]).collect();
        let mut feasible = vec![runs; 2 * pairs];
        for (constraint, target) in &scorer.constraints {
            let draws = target.draws(settings, pairs, stream.seed())?;
            for (holds, &value) in feasible.iter_mut().flatten().zip(draws.iter().flatten()) {
                *holds &= constraint.probability(Belief::new(value, 0.0)) >= 0.5;
            }
        }
        Ok(feasible)
    }
}

fn hypervolume(losses: &[f64], thresholds: &[f64], seed: u64) -> Result<f64, Error> {
    Ok(if thresholds.len() <= EXACT_OBJECTIVES {
        pareto::hypervolume(losses, thresholds)?
    } else {
        pareto::estimate_hypervolume(losses, thresholds, VOLUME_SAMPLES, seed)?.value
    })
}
