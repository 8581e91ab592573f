//! What is worth saying of an answer, though nothing is wrong with the model.

use slopewise_inner_optimizers::Axis;

use super::{Answers, Prediction};
use crate::problem::{Error, Finding, ends};

/// A setting within this share of its range from an end is at that end.
const AT_THE_END: f64 = 0.002;
/// An end is compared with the setting this share of the range further in.
const INWARD: f64 = 0.2;
/// An end matters if going inward costs this share of an objective's range. A parameter that does
/// nothing often lies at an end too.
const MATTERS: f64 = 0.005;
/// A value to match is sought among the answers, and this many space-filling settings.
const SAMPLES: usize = 512;
/// A value is within reach of a setting whose prediction is within this many standard deviations.
const REACH: f64 = 2.0;

impl Answers {
    /// The remarks on an answer, or on all the trade-offs of a front, whose settings are laid end to end.
    pub fn remarks(&self, settings: &[f64]) -> Result<Vec<Finding>, Error> {
        let mut findings = Vec::new();
        // The objectives that a wider range could serve: not a match that is within reach already.
        let mut unmet = Vec::new();
        for (index, objective) in self.definition.objectives.iter().enumerate() {
            findings.extend(self.drift(index));
            let beyond = match objective.target {
                Some(target) => self.out_of_reach(index, target, settings)?,
                None => None,
            };
            if objective.target.is_none() || beyond.is_some() {
                unmet.push(index);
            }
            findings.extend(beyond);
        }
        findings.extend(self.ends_of_ranges(settings, &unmet)?);
        Ok(findings)
    }

    /// That all results and all predictions lie well to one side of a value to match, if they do.
    fn out_of_reach(
        &self,
        objective: usize,
        target: f64,
        answers: &[f64],
    ) -> Result<Option<Finding>, Error> {
        let samples = self.space.domain.sample(SAMPLES, self.definition.seed);
        let predictions = self.predict(&[answers, &samples].concat())?;
        let estimates = || predictions.iter().map(|prediction| prediction.objectives[objective]);
        let bounds = estimates().flat_map(|at| [at.mean - REACH * at.sd, at.mean + REACH * at.sd]);
        // With several conditions, a result is not one of the objective itself.
        let results = self.data.objectives[objective]
            .iter()
            .filter(|record| self.space.conditions.is_single() && self.space.contains(record));
        let (low, high) = ends(bounds.chain(results.map(|record| record.value)));
        let (least, greatest) = ends(estimates().map(|at| at.mean));
        let nearest = target.max(least).min(greatest);
        Ok((target < low || target > high).then_some(Finding::OutOfReach { objective, nearest }))
    }

    /// Each axis on which all `settings` lie at one end, where one of `objectives` is the better for it.
    fn ends_of_ranges(
        &self,
        settings: &[f64],
        objectives: &[usize],
    ) -> Result<Vec<Finding>, Error> {
        let domain = &self.space.domain;
        let points = || settings.chunks(domain.dimension());
        let at_the_answers = self.predict(settings)?;
        let mut findings = Vec::new();
        for axis in (0..domain.dimension()).filter(|&axis| self.has_ends(axis)) {
            let low = domain.bounds().low()[axis];
            let high = domain.bounds().high()[axis];
            for (end, other_end) in [(low, high), (high, low)] {
                let is_at_end = |x: &[f64]| {
                    domain.is_active(axis, x) && (x[axis] - end).abs() <= AT_THE_END * (high - low)
                };
                if !points().all(is_at_end) {
                    continue;
                }
                let mut inward = settings.to_vec();
                for x in inward.chunks_mut(domain.dimension()) {
                    x[axis] = end + INWARD * (other_end - end);
                }
                let further_in = self.predict(&inward)?;
                let is_worse = |(at, inside): (&Prediction, &Prediction)| {
                    objectives.iter().any(|&objective| self.is_worse(objective, inside, at))
                };
                if at_the_answers.iter().zip(&further_in).any(is_worse) {
                    findings.push(Finding::AtTheEnd { axis, is_upper: end == high });
                }
            }
        }
        Ok(findings)
    }

    /// Whether an axis is ordered, does not go round, and has values between its ends.
    fn has_ends(&self, axis: usize) -> bool {
        let kind = &self.space.domain.axes()[axis];
        !matches!(kind, Axis::Categories(_))
            && kind.count().is_none_or(|count| count > 2)
            && self.space.held().iter().all(|&(held, _)| held != axis)
            && self.space.geometry.circles.iter().all(|circle| circle.axis != axis)
    }

    /// Whether one prediction of an objective is worse than another by enough to matter.
    fn is_worse(&self, objective: usize, one: &Prediction, other: &Prediction) -> bool {
        let target = self.definition.objectives[objective].target;
        let loss = |prediction: &Prediction| {
            let mean = prediction.objectives[objective].mean;
            target.map_or(mean, |target| (mean - target).abs())
        };
        let (least, greatest) = ends(self.data.objectives[objective].iter().map(|of| of.value));
        loss(one) - loss(other) > MATTERS * (greatest - least)
    }
}
