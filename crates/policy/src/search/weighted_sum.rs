//! The knowledge gradient for several objectives.
//!
//! Under fixed weights their sum is one more outcome, and its average over an environment is the
//! sum of their averages. So each step draws new weights, and is a global step on that sum.

use std::cell::OnceCell;

use slopewise_acquisition::Batch;

use super::execute::Context;
use super::{design, global};
use crate::diagnosis::start::has_few_results;
use crate::diagnosis::{Series, View};
use crate::model::diagnose;
use crate::problem::{
    Data, Error, Failure, Method, Noise, Planned, Record, ends, find, front, length, subset,
};

/// Each set of weights needs a fit, so a large batch shares this many.
const MOST_SETS: usize = 8;

pub(super) fn step(context: Context<'_>) -> Result<Batch, Error> {
    let view = context.view;
    let mut batch = Batch::default();
    // A batch has one direction.
    let sets = if view.definition.chooses_direction() { 1 } else { context.count.min(MOST_SETS) };
    for set in 0..sets {
        let found = match for_one_sum(&context, &batch.points, (context.count + set) / sets) {
            Err(Error::Exhausted) if set > 0 => break,
            found => found?,
        };
        batch.points.extend(found.points);
        batch.direction = found.direction;
    }
    Ok(batch)
}

/// `count` points for the next weighted sum, beside those that were `chosen` for other sums.
fn for_one_sum(context: &Context<'_>, chosen: &[f64], count: usize) -> Result<Batch, Error> {
    let Context { view, stage, repeats, memory, .. } = *context;
    let View { definition, space, .. } = view;
    let planned = |x: &[f64]| Planned { x: x.to_vec(), direction: None };
    let (mut data, noise) = summed(view, chosen.len() / space.dimension());
    data.pending.extend(chosen.chunks(space.dimension()).map(planned));
    let diagnosis = &diagnose(definition, &mut data, &[noise], memory)?;
    let sum = View { definition, space, data: &data, diagnosis };
    if has_few_results(sum, sum.series(0), data.count(), false) {
        return design::next(sum, count, repeats);
    }
    // What is suspect in a sum names no objective, so it gets no note.
    let findings = &mut Vec::new();
    let global = &OnceCell::new();
    let first =
        Context { view: sum, stage, count: 1, remaining: count, repeats, memory, global, findings };
    let mut batch = global::exploit(first)?.unwrap_or_default();
    let count = count - batch.points.len() / space.dimension();
    if count > 0 {
        data.pending.extend(batch.points.chunks(space.dimension()).map(planned));
        let view = View { definition, space, data: &data, diagnosis };
        let rest =
            Context { view, stage, count, remaining: count, repeats, memory, global, findings };
        let rest = global::maximize(rest, Method::Kg)?;
        batch.points.extend(rest.points);
        batch.direction = rest.direction;
    }
    Ok(batch)
}

/// The data of the weighted sum that is due after `chosen` more trials, and its noise. Each
/// objective that has been measured counts, in shares of its range.
fn summed(view: View<'_>, chosen: usize) -> (Data, Noise) {
    let data = view.data;
    let measured: Vec<Series<'_>> =
        data.measured_objectives().into_iter().map(|index| view.series(index)).collect();
    let mut weights = front::weights(measured.len(), data.count() + chosen, view.definition.seed);
    for (weight, series) in weights.iter_mut().zip(&measured) {
        let (low, high) = ends(series.records.iter().map(|record| record.value));
        *weight = if high > low { *weight / (high - low) } else { 0.0 };
    }
    let mut sums = Vec::new();
    let mut failed = data.failed.clone();
    for record in subset::union(&[data.records().collect()]) {
        let records: Option<Vec<&Record>> =
            measured.iter().map(|series| find(series.records, record.trial)).collect();
        match records {
            Some(records) => sums.push(summed_record(&records, &weights)),
            // Otherwise a fidelity that never gives some objective would be tried for ever.
            None => failed.push(Failure {
                trial: record.trial,
                x: record.x.clone(),
                constraints: record.constraints.clone(),
                is_screened_out: view.definition.is_broken(&record.constraints),
            }),
        }
    }
    let finished = data.finished - (failed.len() - data.failed.len());
    let summed = Data { objectives: vec![sums], finished, failed, pending: data.pending.clone() };
    (summed, summed_noise(&measured, &weights))
}

/// One trial's sum. It has the derivatives that every objective has, and a standard error if each
/// tells one.
fn summed_record(records: &[&Record], weights: &[f64]) -> Record {
    let weighted = |part: &dyn Fn(&Record) -> Option<f64>| -> Option<Vec<f64>> {
        records.iter().zip(weights).map(|(record, weight)| Some(weight * part(record)?)).collect()
    };
    let sum = |part: &dyn Fn(&Record) -> Option<f64>| Some(weighted(part)?.iter().sum::<f64>());
    let partial = |&(axis, _): &(usize, f64)| {
        let along =
            |record: &Record| Some(record.partials.iter().find(|partial| partial.0 == axis)?.1);
        Some((axis, sum(&along)?))
    };
    let first = records[0];
    let direction = first.slope.as_ref().map(|(direction, _)| direction.clone());
    Record {
        value: records.iter().zip(weights).map(|(record, weight)| weight * record.value).sum(),
        noise: weighted(&|record| record.noise).map(|sds| length(&sds)),
        partials: first.partials.iter().filter_map(partial).collect(),
        slope: direction.zip(sum(&|record| Some(record.slope.as_ref()?.1))),
        ..first.value_alone()
    }
}

fn summed_noise(measured: &[Series<'_>], weights: &[f64]) -> Noise {
    if measured.iter().any(|series| series.quality.noise == Noise::Varying) {
        return Noise::Varying;
    }
    let mut sds = Vec::new();
    for (series, weight) in measured.iter().zip(weights) {
        match series.quality.noise {
            Noise::Exact => {}
            Noise::Known(sd) => sds.push(weight * sd),
            Noise::Learned | Noise::Varying => return Noise::Learned,
        }
    }
    if length(&sds) > 0.0 { Noise::Known(length(&sds)) } else { Noise::Exact }
}
