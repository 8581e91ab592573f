//! Several aims as the acquisition crate sees them, which both the search and the answer need.

use slopewise_acquisition::{self as acquisition, Batch, ExpectedHypervolumeImprovement};
use slopewise_acquisition::{Situation, Strategy};
use slopewise_inner_optimizers::Objective;

use super::ends;
use super::model::{Models, aims, subset};
use crate::Error;
use crate::problem::{Aim, Problem};

/// An aim with its own problem and models.
#[derive(Clone, Copy)]
pub(super) struct Fitted<'a> {
    pub(super) aim: &'a Aim,
    pub(super) problem: &'a Problem,
    pub(super) models: &'a Models,
}

/// Expected hypervolume improvement, in the user's units, as a strategy for the first aim's situation.
#[derive(Clone)]
pub(super) struct Hypervolume<'a> {
    fitted: Vec<Fitted<'a>>,
    situations: Vec<Situation<'a>>,
    thresholds: Vec<f64>,
    /// Of the trials, laid end to end.
    losses: Vec<f64>,
    stand_ins: Vec<Vec<f64>>,
}

impl<'a> Hypervolume<'a> {
    /// The first of `fitted` models the constraints and the failures.
    pub(super) fn new(fitted: Vec<Fitted<'a>>) -> Result<Self, Error> {
        let situations = fitted.iter().map(|own| own.models.situation(own.problem));
        let situations = situations.collect::<Result<_, _>>()?;
        let aims: Vec<&Aim> = fitted.iter().map(|own| own.aim).collect();
        let stand_ins = fitted[0].models.stand_ins(fitted[0].problem)?;
        let losses = smoothed_losses(&fitted, &stand_ins)?;
        let thresholds = aims::thresholds(&aims, &losses)?;
        Ok(Self { fitted, situations, thresholds, losses, stand_ins })
    }

    /// With each inferred threshold moved out beyond the worst loss so far. Close ones would never let
    /// the search find a far better yield at a far higher cost.
    pub(super) fn with_far_thresholds(&self) -> Self {
        let mut far = self.clone();
        for (index, own) in self.fitted.iter().enumerate() {
            let losses = self.losses.chunks(self.fitted.len()).map(|point| point[index]);
            let (best, worst) = ends(losses);
            if own.aim.threshold.is_none() {
                let beyond = worst + aims::MARGIN * (worst - best);
                far.thresholds[index] = far.thresholds[index].max(beyond);
            }
        }
        far
    }

    pub(super) fn method(&self) -> ExpectedHypervolumeImprovement {
        ExpectedHypervolumeImprovement::new().beside(self.stand_ins.concat())
    }

    /// With `first` in place of the first aim's own situation, if it is given.
    pub(super) fn aims<'b>(&'b self, first: Option<&Situation<'b>>) -> Vec<acquisition::Aim<'b>> {
        let mut aims = Vec::new();
        for (index, (own, &threshold)) in self.fitted.iter().zip(&self.thresholds).enumerate() {
            let situation = first.filter(|_| index == 0).unwrap_or(&self.situations[index]).clone();
            let warp = own.models.objective.warp;
            aims.push(match own.aim.target {
                // Near its target, where it matters, any warp is a straight line.
                Some(target) => {
                    let slope = warp.slope(target);
                    let aim = acquisition::Aim::new(situation, slope * threshold);
                    aim.matching(warp.apply(target)).scaled(move |miss| miss / slope)
                }
                None => {
                    let aim = acquisition::Aim::new(situation, warp.apply(threshold));
                    aim.scaled(move |value| warp.invert(value))
                }
            });
        }
        aims
    }
}

impl Strategy for Hypervolume<'_> {
    fn name(&self) -> String {
        "expected hypervolume improvement".into()
    }

    fn propose(&self, first: &Situation<'_>, count: usize) -> Result<Batch, acquisition::Error> {
        self.method().propose(&self.aims(Some(first)), count)
    }
}

/// The losses of the eligible trials or their stand-ins, or else of all trials, by the posterior
/// means: a slip or a lucky reading must not set a threshold.
fn smoothed_losses(fitted: &[Fitted<'_>], stand_ins: &[Vec<f64>]) -> Result<Vec<f64>, Error> {
    let problem = fitted[0].problem;
    let mut held = subset::at_most(problem, &problem.records, subset::SEARCH_TRIALS);
    if held.iter().any(|record| problem.is_eligible(record)) {
        held.retain(|record| problem.is_eligible(record));
    }
    let points: Vec<&Vec<f64>> = match stand_ins {
        [] => held.iter().map(|record| &record.x).collect(),
        _ => stand_ins.iter().collect(),
    };
    let mut losses = vec![0.0; points.len() * fitted.len()];
    for (index, own) in fitted.iter().enumerate() {
        let process = &own.models.objective;
        let mean = process.posteriors[0].mean()?;
        for (point, x) in losses.chunks_mut(fitted.len()).zip(&points) {
            point[index] = own.aim.loss(process.warp.invert(mean.value(x)));
        }
    }
    Ok(losses)
}
