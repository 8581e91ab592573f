//! Checks of the data against what the user declared.

use std::borrow::Cow;
use std::collections::HashMap;

use super::process::Process;
use crate::policy::square_distance;
use crate::problem::{NoiseModel, Problem, Record};
use crate::{Error, Note};

/// The problem as it will be modelled, and what the user should know of it. Data that contradict
/// their being exact get learned noise, since no exact model could explain them.
pub(crate) fn review(problem: &Problem) -> Result<(Cow<'_, Problem>, Vec<Note>), Error> {
    let mut notes = Vec::new();
    let exact = problem.noise == NoiseModel::Exact;
    if exact && repeats_disagree(&problem.records) {
        notes.push(Note::LooksNoisy);
    }
    if slopes_are_suspect(&problem.records) && negated_slopes_fit_better(problem)? {
        notes.push(Note::GradientsContradictValues);
    }
    let reviewed = if exact && !notes.is_empty() {
        Cow::Owned(Problem { noise: NoiseModel::Learned, repeats: false, ..problem.clone() })
    } else {
        Cow::Borrowed(problem)
    };
    if !problem.records.is_empty()
        && !problem.records.iter().any(|record| problem.is_feasible(record))
    {
        notes.push(Note::NothingFeasibleYet);
    }
    Ok((reviewed, notes))
}

fn repeats_disagree(records: &[Record]) -> bool {
    let mut seen = HashMap::new();
    records.iter().filter(|record| record.noise.is_none()).any(|record| {
        let first = *seen
            .entry(record.x.iter().map(|x| x.to_bits()).collect::<Vec<_>>())
            .or_insert(record.value);
        // Sums taken in another order may differ in their last digits.
        (first - record.value).abs() > 1e-12 * first.abs()
    })
}

/// Whether the data are far likelier with every slope's sign turned, allowing for noise both times.
fn negated_slopes_fit_better(problem: &Problem) -> Result<bool, Error> {
    /// The log of a Bayes factor of about 150.
    const DECISIVE: f64 = 5.0;
    let (noisy, mut negated) =
        (Problem { noise: NoiseModel::Learned, ..problem.clone() }, problem.records.clone());
    for record in &mut negated {
        let slopes = record
            .partials
            .iter_mut()
            .map(|partial| &mut partial.1)
            .chain(record.slope.iter_mut().map(|slope| &mut slope.1));
        slopes.for_each(|slope| *slope = -*slope);
    }
    let evidence =
        |records| Process::fit(&noisy, records, true, None).map(|process| process.evidence);
    Ok(evidence(negated)? > evidence(problem.records.clone())? + DECISIVE)
}

/// Between near neighbours, the change in value should be about the step times the mean of the two
/// gradients. This cheap test asks whether the two disagree more than they agree.
fn slopes_are_suspect(records: &[Record]) -> bool {
    /// Only the newest are compared, which bounds the cost.
    const MOST: usize = 200;
    let sloped: Vec<&Record> = records
        .iter()
        .rev()
        .filter(|record| !record.partials.is_empty() || record.slope.is_some())
        .take(MOST)
        .collect();
    let mut pairs = Vec::new();
    for (i, record) in sloped.iter().enumerate() {
        let mut others: Vec<(f64, usize)> = sloped
            .iter()
            .map(|other| square_distance(&record.x, &other.x))
            .zip(0..)
            .filter(|other| other.0 > 0.0)
            .collect();
        others.sort_by(|a, b| a.0.total_cmp(&b.0));
        pairs.extend(others.iter().take(2).map(|&(_, j)| (i.min(j), i.max(j))));
    }
    pairs.sort_unstable();
    pairs.dedup();
    let agreement = |&(i, j): &(usize, usize)| {
        let step: Vec<f64> = sloped[j].x.iter().zip(&sloped[i].x).map(|(b, a)| b - a).collect();
        let (change, predicted) = (
            sloped[j].value - sloped[i].value,
            0.5 * (rise(sloped[i], &step) + rise(sloped[j], &step)),
        );
        let size = change.hypot(predicted).max(f64::MIN_POSITIVE);
        change / size * predicted / size
    };
    pairs.iter().map(agreement).sum::<f64>() < 0.0
}

/// How far the value would rise over `step`, by the slopes that `record` has.
fn rise(record: &Record, step: &[f64]) -> f64 {
    match &record.slope {
        Some((along, slope)) if record.partials.is_empty() => {
            slope * along.iter().zip(step).map(|(u, step)| u * step).sum::<f64>()
        }
        _ => record.partials.iter().map(|&(axis, partial)| partial * step[axis]).sum(),
    }
}
