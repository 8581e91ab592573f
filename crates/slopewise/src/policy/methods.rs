//! Which strategy each method names, and which problems it can take.

use std::sync::Arc;

use slopewise_acquisition::{
    ConfidenceBound, ExpectedImprovement, Feature, KnowledgeGradient, Lie, Pointwise, Score,
    Sequential, Situation, Strategy, Thompson, boundary_probability,
};
use slopewise_gp_core::{Belief, Posterior};
use slopewise_inner_optimizers::{Objective, Search};

use crate::policy::Finding;
use crate::policy::model::{Models, subset};
use crate::problem::{NoiseModel, Problem, Reported};
use crate::{Error, Method, Note};

/// The width of the plain lower confidence bound, in standard deviations.
const BOUND_WIDTH: f64 = 2.0;
/// Wu and Frazier (2016) take 1,000; the cost grows with the different ones among them.
const MINIMIZER_DRAWS: usize = 200;

impl Method {
    /// Whether it values a trial for what it teaches, and not for its result.
    pub(super) fn only_learns(self) -> bool {
        matches!(
            self,
            Self::Kg
                | Self::DiscreteKg
                | Self::EntropySearch
                | Self::PredictiveEntropySearch
                | Self::MaxValueEntropySearch
        )
    }

    fn takes_averages(self) -> bool {
        matches!(self, Self::Auto | Self::Kg | Self::DiscreteKg | Self::Kgcp)
    }

    pub(super) fn takes_a_match(self) -> bool {
        matches!(self, Self::Auto | Self::Ei | Self::NoisyEi)
    }

    fn takes_constraints(self) -> bool {
        self.takes_averages()
            || matches!(
                self,
                Self::Ei | Self::NoisyEi | Self::Pi | Self::ConstantLiar | Self::DerivEi
            )
    }
}

/// Refuses what the method, the strategy or the kernel cannot take.
pub(crate) fn check(problem: &Problem) -> Result<(), Error> {
    let refuse = |message: String| Err(Error::Unsupported(message));
    let method = if problem.strategy.is_some() { Method::Auto } else { problem.method };
    let need = |feature: &str, takes: fn(Method) -> bool| {
        let able: Vec<&str> = Method::ALL
            .iter()
            .filter(|method| takes(**method))
            .map(|method| method.name())
            .collect();
        if takes(method) {
            Ok(())
        } else {
            refuse(format!(
                "the method {} cannot take {feature}; these can: {}",
                method.name(),
                able.join(", ")
            ))
        }
    };
    if problem.domain.dimension() == 0 {
        return refuse("every parameter is fixed, so there is nothing to optimize: give one of them a range or several choices".into());
    }
    if let Some(strategy) = &problem.strategy {
        let needs = [
            (Feature::MixedDomains, !problem.domain.is_box()),
            (Feature::Constraints, !problem.constraints.is_empty()),
            (Feature::Costs, problem.fidelity.is_some()),
            (Feature::Averages, problem.is_indirect()),
        ];
        if let Some((feature, _)) =
            needs.into_iter().find(|&(feature, is_needed)| is_needed && !strategy.supports(feature))
        {
            return refuse(format!("the strategy {} cannot take {feature}", strategy.name()));
        }
    }
    if !problem.aims.is_empty() && problem.strategy.is_some() {
        return refuse(
            "a strategy of your own takes one objective, to minimize or maximize".into(),
        );
    }
    if problem.aims.iter().any(|aim| aim.target.is_some()) {
        need("a value to match", Method::takes_a_match)?;
    } else if !problem.aims.is_empty() {
        need("several objectives", |method| method.takes_a_match() || method == Method::Kg)?;
    }
    if problem.is_indirect() {
        need("an environment or a fidelity", Method::takes_averages)?;
    }
    if !problem.constraints.is_empty() {
        need("measured constraints", Method::takes_constraints)?;
    }
    if method == Method::DerivEi && !(problem.domain.is_box() && problem.geometry.shared.is_empty())
    {
        need(
            "pools, rules, `when`, `fix`, `per_batch` or parameters that are not real, since it seeks a point where the gradient vanishes",
            |method| method != Method::DerivEi,
        )?;
    }
    let Some(kernel) = &problem.kernel else { return Ok(()) };
    if kernel.dimension() != problem.dimension() {
        let axes =
            "one for each parameter that is not fixed, then the environment's, then the fidelity's";
        return refuse(format!(
            "the kernel has {} axes, but the study needs {}: {axes}",
            kernel.dimension(),
            problem.dimension()
        ));
    }
    let needed = if method == Method::DerivEi {
        4
    } else {
        2 * usize::from(problem.reported != Reported::Nothing)
    };
    kernel.check_order(needed).or_else(|error| {
        refuse(format!("{error}; Matérn 5/2 and the squared exponential would work"))
    })
}

/// The method that `auto` stands for.
pub(crate) fn resolve(method: Method, problem: &Problem, models: &Models) -> Result<Method, Error> {
    Ok(match method {
        Method::Auto if problem.is_indirect() => Method::Kg,
        Method::Auto if models.is_exact(problem) => Method::Ei,
        Method::Auto if problem.chooses_direction() => Method::Kg,
        // Where the model cannot reach between the points, or may be wrong about what is feasible,
        // the answer should be a point that was tried.
        Method::Auto
            if problem.domain.is_box()
                && problem.constraints.is_empty()
                && problem.failed.is_empty()
                && !gain_is_in_sight(problem, models)? =>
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
fn gain_is_in_sight(problem: &Problem, models: &Models) -> Result<bool, Error> {
    let gain = gain_downhill(problem, models)?;
    Ok(gain.is_none_or(|gain| gain.mean > 2.0 * models.relative_noise))
}

/// Whether it is sure of a gain there.
pub(super) fn gain_is_certain(problem: &Problem, models: &Models) -> Result<bool, Error> {
    /// On the model's scale, a gain below this is rounding error.
    const LEAST_GAIN: f64 = 1e-9;
    let gain = gain_downhill(problem, models)?;
    Ok(gain.is_some_and(|gain| gain.mean > 2.0 * gain.sd() + LEAST_GAIN))
}

/// How far the posterior mean falls below the best trial's in a short descent from it.
fn gain_downhill(problem: &Problem, models: &Models) -> Result<Option<Belief>, Error> {
    let posterior = &models.objective.posteriors[0];
    let mean = posterior.mean()?;
    let held = subset::at_most(problem, &problem.records, subset::SEARCH_TRIALS);
    let pending = problem.pending.iter().map(|trial| &trial.x);
    let tried = held.iter().map(|record| &record.x).chain(pending);
    let best = tried
        .filter(|x| problem.domain.contains(x))
        .map(|x| (mean.value(x), x))
        .min_by(|a, b| a.0.total_cmp(&b.0));
    let Some((least, start)) = best else { return Ok(None) };
    let search = Search::new(problem.step_seed()).samples(1).starts(1).max_iterations(15);
    let found = search.hints(start.clone()).minimize(&mean, &problem.domain)?.swap_remove(0);
    Ok(Some(Belief::new(least - found.value, posterior.predict(&found.x)?.variance)))
}

pub(super) fn strategy(
    problem: &Problem,
    models: &Models,
    findings: &mut Vec<Finding>,
) -> Result<Arc<dyn Strategy>, Error> {
    if let Some(own) = &problem.strategy {
        return Ok(own.clone());
    }
    Ok(match resolve(problem.method, problem, models)? {
        Method::Auto | Method::Ei => Arc::new(ExpectedImprovement::new()),
        Method::NoisyEi if problem.noise == NoiseModel::Exact => {
            Arc::new(ExpectedImprovement::new())
        }
        Method::NoisyEi => Arc::new(ExpectedImprovement::noisy()),
        Method::Pi => Arc::new(Sequential::probability_of_improvement(0.01)),
        Method::Lcb => Arc::new(ConfidenceBound::bucb().width(BOUND_WIDTH)),
        Method::Kg => Arc::new(KnowledgeGradient::new()),
        Method::DiscreteKg => Arc::new(KnowledgeGradient::discretized(MINIMIZER_DRAWS)),
        Method::Kgcp => Arc::new(KnowledgeGradient::kgcp()),
        Method::ConstantLiar => Arc::new(Sequential::constant_liar(Lie::Best)),
        Method::Bucb => Arc::new(ConfidenceBound::bucb()),
        Method::UcbPe => Arc::new(ConfidenceBound::ucb_pe()),
        Method::Thompson => Arc::new(Thompson::new()),
        Method::DerivEi => match boundary_probability(&models.situation(problem)?)? {
            probability if probability > 0.5 => {
                findings.push(Finding::Plain(Note::OptimumOnBoundary { probability }));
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

/// A method's worth of one point, for plotting, and whether it is in the units of the objective.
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
