//! The strategy and the score that each method names, for the minimum of one objective.

use std::sync::Arc;

use slopewise_acquisition::{
    ConfidenceBound, ExpectedImprovement, KnowledgeGradient, Lie, Pointwise, Score, Sequential,
    Situation, Strategy, Thompson, boundary_probability,
};
use slopewise_gp_core::{Belief, Posterior};
use slopewise_inner_optimizers::{Objective, Search};

use super::Modelled;
use crate::problem::subset::SEARCH_TRIALS;
use crate::problem::{Error, Finding, Method, Noise};

/// The width of the plain lower confidence bound, in standard deviations.
const BOUND_WIDTH: f64 = 2.0;
/// The draws of the minimizer in discrete KG. Wu and Frazier (2016) take 1,000; the cost grows with the different ones among them.
const MINIMIZER_DRAWS: usize = 200;
/// The least gain that counts for the probability of improvement, on the model's scale.
const LEAST_IMPROVEMENT: f64 = 0.01;

/// The method that `method` stands for, which is another only if it is `auto`.
pub(crate) fn resolve(method: Method, modelled: Modelled<'_>) -> Result<Method, Error> {
    let Modelled { view, models } = modelled;
    Ok(match method {
        Method::Auto if !view.space.conditions.is_single() => Method::Kg,
        Method::Auto if models.look_exact() => Method::Ei,
        Method::Auto if view.definition.chooses_direction() => Method::Kg,
        // Where the model cannot reach between the points, or may be wrong about what is feasible,
        // the answer should be a point that was tried.
        Method::Auto
            if view.space.domain.is_box()
                && models.constraints.is_empty()
                && view.data.failed.is_empty()
                && !gain_is_in_sight(modelled)? =>
        {
            Method::Kg
        }
        Method::Auto => Method::NoisyEi,
        named => named,
    })
}

/// Whether the model expects, downhill of the best trial, a gain that would stand out from the noise.
///
/// KG would not go there, since it learns more from around an optimum than from at it. If the values
/// then turned out to be exact, no trial would be a good answer.
fn gain_is_in_sight(modelled: Modelled<'_>) -> Result<bool, Error> {
    let noise = modelled.models.objectives[0].relative_noise;
    Ok(gain_downhill(modelled)?.is_none_or(|gain| gain.mean > 2.0 * noise))
}

/// Whether the model is sure of a gain downhill of the best trial.
pub(crate) fn gain_is_certain(modelled: Modelled<'_>) -> Result<bool, Error> {
    /// On the model's scale, a gain below this is rounding error.
    const LEAST_GAIN: f64 = 1e-9;
    Ok(gain_downhill(modelled)?.is_some_and(|gain| gain.mean > 2.0 * gain.sd() + LEAST_GAIN))
}

/// How far the posterior mean falls below the best trial's in a short descent from it.
fn gain_downhill(modelled: Modelled<'_>) -> Result<Option<Belief>, Error> {
    const ITERATIONS: usize = 15;
    let Modelled { view, models } = modelled;
    let domain = &view.space.domain;
    let posterior = &models.objectives[0].posteriors[0];
    let mean = posterior.mean()?;
    let held = view.spread(&models.held, SEARCH_TRIALS);
    let pending = view.data.pending.iter().map(|planned| &planned.x);
    let tried = held.iter().map(|record| &record.x).chain(pending);
    let best = tried
        .filter(|x| domain.contains(x))
        .map(|x| (mean.value(x), x))
        .min_by(|a, b| a.0.total_cmp(&b.0));
    let Some((least, start)) = best else { return Ok(None) };
    let search = Search::new(view.seed()).samples(1).starts(1).max_iterations(ITERATIONS);
    let found = search.hints(start.clone()).minimize(&mean, domain)?.swap_remove(0);
    Ok(Some(Belief::new(least - found.value, posterior.predict(&found.x)?.variance)))
}

/// The user's strategy if there is one, or else the one that `method` names.
pub(crate) fn strategy(
    method: Method,
    modelled: Modelled<'_>,
    findings: &mut Vec<Finding>,
) -> Result<Arc<dyn Strategy>, Error> {
    if let Some(custom) = &modelled.view.definition.strategy {
        return Ok(custom.clone());
    }
    Ok(match resolve(method, modelled)? {
        Method::Auto | Method::Ei => Arc::new(ExpectedImprovement::new()),
        Method::NoisyEi if modelled.view.series(0).quality.noise == Noise::Exact => {
            Arc::new(ExpectedImprovement::new())
        }
        Method::NoisyEi => Arc::new(ExpectedImprovement::noisy()),
        Method::Pi => Arc::new(Sequential::probability_of_improvement(LEAST_IMPROVEMENT)),
        Method::Lcb => Arc::new(ConfidenceBound::bucb().width(BOUND_WIDTH)),
        Method::Kg => Arc::new(KnowledgeGradient::new()),
        Method::DiscreteKg => Arc::new(KnowledgeGradient::discretized(MINIMIZER_DRAWS)),
        Method::Kgcp => Arc::new(KnowledgeGradient::kgcp()),
        Method::ConstantLiar => Arc::new(Sequential::constant_liar(Lie::Best)),
        Method::Bucb => Arc::new(ConfidenceBound::bucb()),
        Method::UcbPe => Arc::new(ConfidenceBound::ucb_pe()),
        Method::Thompson => Arc::new(Thompson::new()),
        Method::DerivEi => match boundary_probability(&modelled.situation(0)?)? {
            probability if probability > 0.5 => {
                findings.push(Finding::OptimumOnBoundary { probability });
                Arc::new(ExpectedImprovement::new())
            }
            _ => Arc::new(Sequential::derivative_improvement(1)),
        },
        Method::EntropySearch => Arc::new(Sequential::entropy_search()),
        Method::PredictiveEntropySearch => Arc::new(Sequential::predictive_entropy_search()),
        Method::MaxValueEntropySearch => Arc::new(Sequential::max_value_entropy_search()),
        Method::TwoStep => Arc::new(Sequential::two_step()),
    })
}

/// A method's acquisition function, for plotting, and whether it is in the units of the objective.
pub(crate) fn score<'a>(
    method: Method,
    situation: &Situation<'a>,
) -> Result<(Box<dyn Score + 'a>, bool), Error> {
    let averaged =
        |score: &dyn Fn(&'a Posterior) -> Result<Pointwise<'a>, Error>| -> Result<_, Error> {
            Ok(Box::new(slopewise_acquisition::MeanScore::new(
                situation.posteriors().iter().map(score).collect::<Result<_, _>>()?,
            )?))
        };
    Ok(match method {
        Method::Auto | Method::Ei | Method::ConstantLiar => {
            (Box::new(ExpectedImprovement::new().score(situation)?), true)
        }
        Method::NoisyEi => (Box::new(ExpectedImprovement::noisy().score(situation)?), true),
        Method::Kg => (Box::new(KnowledgeGradient::new().score(situation)?), true),
        Method::DiscreteKg => {
            (Box::new(KnowledgeGradient::discretized(MINIMIZER_DRAWS).score(situation)?), true)
        }
        Method::Kgcp => (Box::new(KnowledgeGradient::kgcp().score(situation)?), true),
        Method::Pi => (
            averaged(&|posterior| {
                Ok(Pointwise::log_probability_of_improvement(
                    posterior,
                    situation.incumbent(posterior)?,
                ))
            })?,
            false,
        ),
        Method::Lcb if situation.measure().is_none() => {
            let below_best = |posterior| {
                let best = situation.incumbent(posterior)?;
                Ok(Pointwise::new(posterior, move |mean, sd| {
                    [best - mean + BOUND_WIDTH * sd, -1.0, BOUND_WIDTH]
                }))
            };
            (averaged(&below_best)?, true)
        }
        other => {
            return Err(Error::Unsupported(format!(
                "the method {} has no value to plot here; ei and kg have",
                other.name()
            )));
        }
    })
}
