//! The knowledge gradient: how far will the least posterior mean fall if these measurements are taken?

mod constrained;
mod descent;
mod engine;
mod envelope;
mod proposal;
mod simulation;
mod single;
mod targets;

use std::sync::Arc;

use rayon::prelude::*;

use crate::error::require;
use crate::estimator::Mixture;
use crate::situation::Task;
use crate::{Batch, Error, Estimate, Estimator, MeanScore, Score, Situation, Strategy, evaluate};
use engine::{Depth, Engine};
use simulation::{Gain, Simulation};
pub use single::LogKnowledgeGradient;
use targets::{Breadth, Scope};

/// KG = min μ − E min μ′, where μ′ is the posterior mean after the measurements (Frazier 2018, §4.2).
///
/// The [`Situation`] decides which method this is:
///
/// | With | It is |
/// |---|---|
/// | several points | q-KG (Wu and Frazier 2016) |
/// | [partials](Situation::partials) or a [direction](Situation::chosen_direction) | d-KG (Wu et al. 2017) |
/// | an [average](Situation::averaging) | BQO (Toscano-Palmerin and Frazier 2018) |
/// | a point measure and a [cost](Situation::cost) | multi-fidelity KG for each unit of cost |
/// | [constraints](Situation::constraint) | KG of the best recommendation, whose value is poor unless it is feasible |
#[derive(Clone, Debug)]
pub struct KnowledgeGradient {
    scope: Scope,
    samples: usize,
}

impl Default for KnowledgeGradient {
    fn default() -> Self {
        Self::new()
    }
}

impl KnowledgeGradient {
    /// For evaluation, where accuracy matters more than time.
    const CAREFUL: (Breadth, Depth) = (
        Breadth { kept: 256, sampled: 4096, careful: true },
        Depth { starts: 3, steps: 60, tolerance: 1e-9 },
    );

    /// The minimum is over the whole domain, without discretization.
    pub fn new() -> Self {
        Self { scope: Scope::Domain, samples: 8192 }
    }

    /// The minimum is over `points` of the domain, laid end to end.
    pub fn finite(points: impl Into<Vec<f64>>) -> Self {
        Self { scope: Scope::Finite(points.into()), ..Self::new() }
    }

    /// KGCP (Scott et al. 2011): the minimum is over the measured points, joined afterwards by the
    /// new ones. Without noise it equals expected improvement.
    pub fn kgcp() -> Self {
        Self { scope: Scope::Measured, ..Self::new() }
    }

    /// The minimum is over `draws` draws of the posterior's minimizer, the measured points and the
    /// new ones (Wu and Frazier 2016, §5.3).
    pub fn discretized(draws: usize) -> Self {
        Self { scope: Scope::Minimizers(draws), ..Self::new() }
    }

    /// The number of fantasies that [`evaluate`](Self::evaluate) takes; 8,192 by default.
    #[must_use]
    pub fn samples(self, samples: usize) -> Self {
        Self { samples, ..self }
    }

    /// What `batch` adds to the pending measurements, and its Monte Carlo error. With nothing pending,
    /// one value over a finite set is exact. Constraints and costs play no part.
    pub fn evaluate(&self, situation: &Situation<'_>, batch: &Batch) -> Result<Estimate, Error> {
        let situation = unconstrained(situation);
        let engines = self.engines(&situation, Self::CAREFUL.0)?;
        let one_value = situation.rows(situation.posteriors[0].model(), batch)?.noise.len() == 1
            && situation.pending.is_empty();
        if one_value && engines[0].descent.is_none() {
            return Ok(Estimate {
                value: score(&engines, &situation)?.value(&batch.points)?.exp(),
                standard_error: 0.0,
            });
        }
        evaluate(
            &gain(&engines, Self::CAREFUL.1),
            batch,
            self.samples,
            situation.task_seed(Task::Ranking),
        )
    }

    /// The Monte Carlo estimate behind [`evaluate`](Self::evaluate), with the envelope gradient.
    pub fn estimator<'a>(
        &self,
        situation: &Situation<'a>,
    ) -> Result<impl Estimator + use<'a>, Error> {
        Ok(gain(&self.engines(&unconstrained(situation), Self::CAREFUL.0)?, Self::CAREFUL.1))
    }

    /// The log of what one more value adds to the pending measurements: smooth, without sampling
    /// noise, and cheap enough to plot on a grid with [`Score::value`].
    pub fn score<'a>(
        &self,
        situation: &Situation<'a>,
    ) -> Result<MeanScore<LogKnowledgeGradient<'a>>, Error> {
        score(&self.engines(situation, Self::CAREFUL.0)?, situation)
    }

    fn engines<'a>(
        &self,
        situation: &Situation<'a>,
        breadth: Breadth,
    ) -> Result<Vec<Arc<Engine<'a>>>, Error> {
        situation.check()?;
        if let Scope::Finite(points) = &self.scope {
            require(!points.is_empty(), || "the finite set has no points".into())?;
            let outside =
                points.chunks(situation.domain.dimension()).find(|x| !situation.domain.contains(x));
            require(outside.is_none(), || {
                format!(
                    "the finite set's point {:?} is not in the domain",
                    outside.unwrap_or_default()
                )
            })?;
        }
        situation
            .posteriors
            .par_iter()
            .map(|posterior| Engine::new(situation, posterior, &self.scope, breadth).map(Arc::new))
            .collect()
    }
}

impl Strategy for KnowledgeGradient {
    fn name(&self) -> String {
        let name = match self.scope {
            Scope::Domain => "kg",
            Scope::Finite(_) => "finite-kg",
            Scope::Minimizers(_) => "discrete-kg",
            Scope::Measured => "kgcp",
        };
        name.into()
    }

    fn propose(&self, situation: &Situation<'_>, count: usize) -> Result<Batch, Error> {
        proposal::propose(&self.engines(situation, proposal::BREADTH)?, situation, count)
    }
}

fn unconstrained<'a>(situation: &Situation<'a>) -> Situation<'a> {
    let mut situation = situation.clone();
    situation.constraints.clear();
    situation
}

fn simulation<'a>(engines: &[Arc<Engine<'a>>], depth: Depth) -> Mixture<Simulation<'a>> {
    Mixture(engines.iter().map(|engine| Simulation { engine: engine.clone(), depth }).collect())
}

fn gain<'a>(engines: &[Arc<Engine<'a>>], depth: Depth) -> Mixture<Gain<'a>> {
    Mixture(simulation(engines, depth).0.into_iter().map(Gain).collect())
}

fn score<'a>(
    engines: &[Arc<Engine<'a>>],
    situation: &Situation<'a>,
) -> Result<MeanScore<LogKnowledgeGradient<'a>>, Error> {
    MeanScore::new(
        engines
            .iter()
            .map(|engine| LogKnowledgeGradient::new(engine.clone(), situation))
            .collect::<Result<_, _>>()?,
    )
}
