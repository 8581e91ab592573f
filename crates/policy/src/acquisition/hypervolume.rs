//! Expected hypervolume improvement over a study's objectives, in the user's units.

use slopewise_acquisition::{
    self as acquisition, Aim, Batch, ExpectedHypervolumeImprovement, Situation, Strategy,
    TargetPosterior,
};
use slopewise_inner_optimizers::Objective as _;

use super::Modelled;
use crate::model::Process;
use crate::problem::subset::SEARCH_TRIALS;
use crate::problem::{Error, Objective, ends, front};

/// Losses between this and its inverse can be multiplied and squared as they are.
const USUAL_SIZES: f64 = 1e30;

/// Expected hypervolume improvement, as a strategy for the situation of its
/// [first objective](Self::first). That situation brings the constraints and the pending trials.
#[derive(Clone)]
pub(crate) struct Hypervolume<'a> {
    terms: Vec<Term<'a>>,
    projected: Vec<Vec<f64>>,
}

/// One objective's part in a hypervolume.
#[derive(Clone)]
struct Term<'a> {
    index: usize,
    objective: &'a Objective,
    process: &'a Process,
    situation: Situation<'a>,
    threshold: f64,
    /// The unit in which the loss is counted: 1, unless volumes would then underflow or overflow.
    unit: f64,
    /// The least and the greatest loss of the trials so far.
    losses: (f64, f64),
}

impl<'a> Hypervolume<'a> {
    /// The hypervolume in the objectives with these indices.
    pub(crate) fn new(modelled: Modelled<'a>, indices: &[usize]) -> Result<Self, Error> {
        let all = &modelled.view.definition.objectives;
        let objectives: Vec<Objective> = indices.iter().map(|&index| all[index].clone()).collect();
        let projected = modelled.projected()?;
        let losses = smoothed_losses(modelled, indices, &projected)?;
        let thresholds = front::thresholds(&objectives, &losses)?;
        let mut terms = Vec::new();
        for (place, (&index, threshold)) in indices.iter().zip(thresholds).enumerate() {
            let size = modelled.models.objectives[index].warp.slope_at_best().recip();
            terms.push(Term {
                index,
                objective: &all[index],
                process: &modelled.models.objectives[index],
                situation: modelled.unconstrained_situation(index)?,
                threshold,
                unit: if (1.0 / USUAL_SIZES..USUAL_SIZES).contains(&size) { 1.0 } else { size },
                losses: ends(losses.chunks(indices.len()).map(|point| point[place])),
            });
        }
        Ok(Self { terms, projected })
    }

    /// The index of the objective whose situation it takes.
    pub(crate) fn first(&self) -> usize {
        self.terms[0].index
    }

    /// The same hypervolume, with each inferred threshold moved out beyond the worst loss so far.
    /// Close ones would never let the search find a far better yield at a far higher cost.
    pub(crate) fn with_far_thresholds(mut self) -> Self {
        for term in self.terms.iter_mut().filter(|term| term.objective.threshold.is_none()) {
            let (best, worst) = term.losses;
            term.threshold = term.threshold.max(worst + front::MARGIN * (worst - best));
        }
        self
    }

    /// The volume, in the user's units, of what the [method](Self::method) counts as 1.
    pub(crate) fn unit(&self) -> f64 {
        self.terms.iter().map(|term| term.unit).product()
    }

    pub(crate) fn method(&self) -> ExpectedHypervolumeImprovement {
        ExpectedHypervolumeImprovement::new().beside(self.projected.concat())
    }

    /// The objectives as the [method](Self::method) takes them, given the first one's situation.
    pub(crate) fn objectives<'b>(&'b self, first: &Situation<'b>) -> Vec<Aim<'b>> {
        let mut objectives = Vec::new();
        for (place, term) in self.terms.iter().enumerate() {
            let situation = if place == 0 { first } else { &term.situation }.clone();
            let warp = term.process.warp;
            let unit = term.unit;
            objectives.push(match term.objective.target {
                // Near its target, where it matters, any warp is a straight line.
                Some(target) => {
                    let slope = warp.slope(target);
                    Aim::new(situation, slope * term.threshold)
                        .matching(warp.apply(target))
                        .scaled(move |miss| miss / (slope * unit))
                }
                None => Aim::new(situation, warp.apply(term.threshold))
                    .scaled(move |value| warp.invert(value) / unit),
            });
        }
        objectives
    }
}

impl Strategy for Hypervolume<'_> {
    fn name(&self) -> String {
        "expected hypervolume improvement".into()
    }

    fn propose(&self, first: &Situation<'_>, count: usize) -> Result<Batch, acquisition::Error> {
        self.method().propose(&self.objectives(first), count)
    }
}

/// The losses of the `projected` trials, or else of the eligible ones, or else of all, laid end to
/// end. They are the posterior means of their settings' averages: a slip, a lucky reading or a rough
/// fidelity must not set a threshold.
fn smoothed_losses(
    modelled: Modelled<'_>,
    indices: &[usize],
    projected: &[Vec<f64>],
) -> Result<Vec<f64>, Error> {
    let Modelled { view, models } = modelled;
    let mut held = view.spread(&models.held, SEARCH_TRIALS);
    if held.iter().any(|record| view.space.is_eligible(record)) {
        held.retain(|record| view.space.is_eligible(record));
    }
    let points: Vec<&Vec<f64>> = match projected {
        [] => held.iter().map(|record| &record.x).collect(),
        _ => projected.iter().collect(),
    };
    let mut losses = vec![0.0; points.len() * indices.len()];
    for (place, &index) in indices.iter().enumerate() {
        let process = &models.objectives[index];
        let measure = modelled.average(index)?.measure;
        let target = [TargetPosterior::new(&process.posteriors[0], measure.as_ref())?];
        let mean = TargetPosterior::mixture_mean(&target)?;
        for (point, x) in losses.chunks_mut(indices.len()).zip(&points) {
            let value = process.warp.invert(mean.value(view.space.setting(x)));
            point[place] = view.definition.objectives[index].loss(value);
        }
    }
    Ok(losses)
}
