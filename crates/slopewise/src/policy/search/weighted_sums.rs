//! The knowledge gradient for several objectives.
//!
//! Under fixed weights their sum is one more outcome, and its average over an environment is the
//! sum of their averages. So each step draws new weights, and is a global step on that sum.

use std::sync::Arc;

use slopewise_acquisition::Batch;

use super::{design, global};
use crate::policy::model::{aims, review};
use crate::policy::{ends, length};
use crate::problem::{NoiseModel, Planned, Problem, Record, find};
use crate::{Error, Method};

/// Each set of weights needs a fit, so a large batch shares this many.
const MOST_SETS: usize = 8;

/// `whole` has every finished trial, and `problems` one objective each.
pub(super) fn step(whole: &Problem, problems: &[Problem], count: usize) -> Result<Batch, Error> {
    let problems: Vec<&Problem> = problems.iter().filter(|own| !own.records.is_empty()).collect();
    let mut whole = whole.clone();
    let mut batch = Batch::default();
    // A batch has one direction.
    let sets = if whole.chooses_direction() { 1 } else { count.min(MOST_SETS) };
    for set in 0..sets {
        let share = (count + set) / sets;
        let (sum, _) = review(summed(&whole, &problems))?;
        // What is suspect in a sum names no objective, so it gets no note.
        let found = if design::applies(&sum) {
            design::next(&whole, share)
        } else {
            global::step(&sum, share, &mut Vec::new())
        };
        let found = match found {
            Err(Error::Exhausted) if set > 0 => break,
            found => found?,
        };
        let planned = |x: &[f64]| Planned { x: x.to_vec(), direction: None };
        whole.pending.extend(found.points.chunks(sum.dimension()).map(planned));
        batch.points.extend(found.points);
        batch.direction = found.direction;
    }
    Ok(batch)
}

/// The problem of the next weighted sum. Each objective counts in shares of its range.
fn summed(whole: &Problem, problems: &[&Problem]) -> Problem {
    let mut weights = aims::weights(problems.len(), whole.trial_count(), whole.seed);
    for (weight, own) in weights.iter_mut().zip(problems) {
        let (low, high) = ends(own.records.iter().map(|record| record.value));
        *weight = if high > low { *weight / (high - low) } else { 0.0 };
    }
    let mut sums = Vec::new();
    let mut failed = whole.failed.clone();
    for record in &whole.records {
        let records: Option<Vec<&Record>> =
            problems.iter().map(|own| find(&own.records, record.trial)).collect();
        match records {
            Some(records) => sums.push(summed_record(&records, &weights)),
            // Otherwise a fidelity that never gives some objective would be tried for ever.
            None => failed.push(record.x.clone()),
        }
    }
    Problem {
        limits: (f64::NEG_INFINITY, f64::INFINITY),
        noise: summed_noise(problems, &weights),
        method: Method::Kg,
        failed,
        unmeasured: Arc::default(),
        left_out: whole.left_out,
        ..whole.with_records(sums)
    }
}

/// It has those derivatives that every objective has, and a noise if each tells its own.
fn summed_record(records: &[&Record], weights: &[f64]) -> Record {
    let weighted = |part: &dyn Fn(&Record) -> Option<f64>| -> Option<Vec<f64>> {
        records.iter().zip(weights).map(|(own, weight)| Some(weight * part(own)?)).collect()
    };
    let sum = |part: &dyn Fn(&Record) -> Option<f64>| Some(weighted(part)?.iter().sum::<f64>());
    let partial = |&(axis, _): &(usize, f64)| {
        let along = |own: &Record| Some(own.partials.iter().find(|own| own.0 == axis)?.1);
        Some((axis, sum(&along)?))
    };
    let first = records[0];
    let direction = first.slope.as_ref().map(|(direction, _)| direction.clone());
    Record {
        value: records.iter().zip(weights).map(|(own, weight)| weight * own.value).sum(),
        noise: weighted(&|own| own.noise).map(|sds| length(&sds)),
        partials: first.partials.iter().filter_map(partial).collect(),
        slope: direction.zip(sum(&|own| Some(own.slope.as_ref()?.1))),
        ..first.value_alone()
    }
}

fn summed_noise(problems: &[&Problem], weights: &[f64]) -> NoiseModel {
    if problems.iter().any(|own| own.noise == NoiseModel::Varying) {
        return NoiseModel::Varying;
    }
    let mut sds = Vec::new();
    for (own, weight) in problems.iter().zip(weights) {
        match own.noise {
            NoiseModel::Exact => {}
            NoiseModel::Known(sd) => sds.push(weight * sd),
            NoiseModel::Learned | NoiseModel::Varying => return NoiseModel::Learned,
        }
    }
    if length(&sds) > 0.0 { NoiseModel::Known(length(&sds)) } else { NoiseModel::Exact }
}
