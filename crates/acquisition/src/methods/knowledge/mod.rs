//! The knowledge gradient: how far will the least posterior mean fall if these measurements are taken?
//!
//! | Module | Job |
//! |---|---|
//! | `scope`, `starts` | The points among which the least mean is sought, or from which descents start |
//! | `engine`, `fantasies`, `descent`, `simulation` | The Monte Carlo knowledge gradient of any batch, and its gradient |
//! | `single`, `envelope`, `constrained` | The exact knowledge gradient of one value |
//! | `proposal`, `schedule` | The search for the best batch |
//! | `effort` | The setting that scales all their counts |

mod constrained;
mod descent;
mod effort;
mod engine;
mod envelope;
mod fantasies;
mod proposal;
mod schedule;
mod scope;
mod simulation;
mod single;
mod starts;

use std::sync::Arc;

use rayon::prelude::*;

use crate::error::require;
use crate::search::in_pool;
use crate::situation::Task;
use crate::traits::estimator::Mixture;
use crate::{Batch, Error, Estimate, Estimator, MeanScore, Score, Situation, Strategy, evaluate};
use effort::Factor;
use engine::Engine;
use fantasies::Depth;
use proposal::Proposal;
use scope::{Breadth, Scope};
use simulation::{Gain, Simulation};
pub use single::LogKnowledgeGradient;
use single::Refinement;

/// The breadth of an evaluation, where accuracy matters more than time.
const CAREFUL_BREADTH: Breadth = Breadth { kept: 256, sampled: 4096, careful: true };
const CAREFUL_DEPTH: Depth = Depth { starts: 3, steps: 60, tolerance: 1e-9 };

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
///
/// The [front page](crate#from-the-papers-to-the-calls) has an example of each.
#[derive(Clone, Debug)]
#[doc(alias("KG", "q-KG", "qKG", "d-KG", "dKG", "BQO", "multi-fidelity", "MF-KG"))]
pub struct KnowledgeGradient {
    scope: Scope,
    samples: usize,
    effort: Factor,
}

impl Default for KnowledgeGradient {
    fn default() -> Self {
        Self::new()
    }
}

impl KnowledgeGradient {
    /// The knowledge gradient whose minimum is over the whole domain, without discretization.
    pub fn new() -> Self {
        Self { scope: Scope::Domain, samples: 8192, effort: Factor(1.0) }
    }

    /// The knowledge gradient whose minimum is over `points` of the domain, laid end to end. A
    /// proposal keeps only the 512 that are likeliest to become the best; scores and evaluations
    /// keep all.
    pub fn finite(points: impl Into<Vec<f64>>) -> Self {
        Self { scope: Scope::Finite(points.into()), ..Self::new() }
    }

    /// KGCP (Scott et al. 2011): the minimum is over the measured points, joined afterwards by the
    /// new ones. Without noise it equals expected improvement.
    pub fn kgcp() -> Self {
        Self { scope: Scope::Measured, ..Self::new() }
    }

    /// The knowledge gradient whose minimum is over `draws` draws of the posterior's minimizer, the
    /// measured points and the new ones (Wu and Frazier 2016, §5.3).
    pub fn discretized(draws: usize) -> Self {
        Self { scope: Scope::Minimizers(draws), ..Self::new() }
    }

    /// The number of fantasies that [`evaluate`](Self::evaluate) takes; 8,192 by default.
    #[must_use]
    pub fn samples(self, samples: usize) -> Self {
        Self { samples, ..self }
    }

    /// How hard to search, from 0.1 to 100; 1 by default. With more, proposals converge to the best
    /// batch, and scores and evaluations to the true knowledge gradient.
    ///
    /// The numbers of starts, steps and fantasies, for the batch and for each fantasy's minimum, all
    /// grow as its square root, and tolerances fall in proportion to it. Only the fantasies of
    /// [`evaluate`](Self::evaluate) are set apart, by [`samples`](Self::samples).
    #[must_use]
    pub fn effort(self, effort: f64) -> Self {
        Self { effort: Factor(effort), ..self }
    }

    /// What `batch` adds to the pending measurements, and its Monte Carlo error. With nothing pending,
    /// one value over a finite set is exact. Constraints and costs play no part.
    pub fn evaluate(&self, situation: &Situation<'_>, batch: &Batch) -> Result<Estimate, Error> {
        let situation = unconstrained(situation);
        let engines = self.engines(&situation, CAREFUL_BREADTH)?;
        let rows = situation.rows(situation.posteriors[0].model(), batch)?;
        if rows.len() == 1 && situation.pending.is_empty() && engines.first().descent.is_none() {
            let value = engines.score(&situation, Refinement::CAREFUL)?.value(&batch.points)?.exp();
            return Ok(Estimate { value, standard_error: 0.0 });
        }
        let seed = situation.task_seed(Task::Ranking);
        evaluate(&engines.gain(CAREFUL_DEPTH), batch, self.samples, seed)
    }

    /// The Monte Carlo estimate behind [`evaluate`](Self::evaluate), with the envelope gradient.
    pub fn estimator<'a>(
        &self,
        situation: &Situation<'a>,
    ) -> Result<impl Estimator + use<'a>, Error> {
        Ok(self.engines(&unconstrained(situation), CAREFUL_BREADTH)?.gain(CAREFUL_DEPTH))
    }

    /// The log of what one more value adds to the pending measurements: without sampling
    /// noise, and cheap enough to plot on a grid with [`Score::value`].
    pub fn score<'a>(
        &self,
        situation: &Situation<'a>,
    ) -> Result<MeanScore<LogKnowledgeGradient<'a>>, Error> {
        self.engines(situation, CAREFUL_BREADTH)?.score(situation, Refinement::CAREFUL)
    }

    fn engines<'a>(
        &self,
        situation: &Situation<'a>,
        breadth: Breadth,
    ) -> Result<Engines<'a>, Error> {
        situation.check()?;
        self.effort.check()?;
        let breadth = self.effort.breadth(breadth);
        if let Scope::Finite(points) = &self.scope {
            require(!points.is_empty(), || "the finite set has no points".into())?;
            for x in points.chunks(situation.domain.dimension()) {
                require(situation.domain.contains(x), || {
                    format!("the finite set's point {x:?} is not in the domain")
                })?;
            }
        }
        let engine =
            |posterior| Engine::new(situation, posterior, &self.scope, breadth).map(Arc::new);
        let all = situation.posteriors.par_iter().map(engine).collect::<Result<_, _>>()?;
        Ok(Engines { all, effort: self.effort })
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
        in_pool(|| {
            let engines = self.engines(situation, proposal::breadth(situation))?;
            Proposal::new(&engines, situation, count)?.search()
        })
    }
}

fn unconstrained<'a>(situation: &Situation<'a>) -> Situation<'a> {
    let mut situation = situation.clone();
    situation.constraints.clear();
    situation
}

/// An engine for each sample of the hyperparameters.
struct Engines<'a> {
    all: Vec<Arc<Engine<'a>>>,
    /// Scales each depth and refinement that the engines are given.
    effort: Factor,
}

impl<'a> Engines<'a> {
    fn first(&self) -> &Engine<'a> {
        &self.all[0]
    }

    fn simulations(&self, depth: Depth) -> impl Iterator<Item = Simulation<'a>> {
        let depth = self.effort.depth(depth);
        self.all.iter().map(move |engine| Simulation { engine: Arc::clone(engine), depth })
    }

    /// The knowledge gradient of a batch together with the pending measurements.
    fn simulation(&self, depth: Depth) -> Mixture<Simulation<'a>> {
        Mixture(self.simulations(depth).collect())
    }

    /// What a batch adds to the knowledge gradient of the pending measurements.
    fn gain(&self, depth: Depth) -> Mixture<Gain<'a>> {
        Mixture(self.simulations(depth).map(Gain).collect())
    }

    /// What one value adds to the measurements that are pending in `situation`.
    fn score(
        &self,
        situation: &Situation<'a>,
        refinement: Refinement,
    ) -> Result<MeanScore<LogKnowledgeGradient<'a>>, Error> {
        let refinement = self.effort.refinement(refinement);
        let score = |engine| {
            LogKnowledgeGradient::new(Arc::clone(engine), situation, refinement, self.effort)
        };
        MeanScore::new(self.all.iter().map(score).collect::<Result<_, _>>()?)
    }
}
