//! Checks of the data against what the user declared.

use std::borrow::Cow;
use std::collections::HashMap;

use super::square_distance;
use crate::Note;
use crate::problem::{NoiseModel, Problem, Record};

/// The problem as it will be modelled, and what the user should know of it. Data that contradict
/// their being exact get learned noise, since no exact model could explain them.
pub(super) fn review(problem: &Problem) -> (Cow<'_, Problem>, Vec<Note>) {
    let mut notes = Vec::new();
    let exact = problem.noise == NoiseModel::Exact;
    if exact && repeats_disagree(&problem.records) {
        notes.push(Note::LooksNoisy);
    }
    if slopes_contradict_values(&problem.records) {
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
    (reviewed, notes)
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

/// Between near neighbours, the change in value should be about the step times the mean of the two
/// gradients. They contradict each other if the two are correlated negatively beyond doubt.
fn slopes_contradict_values(records: &[Record]) -> bool {
    /// Only the newest are compared, which bounds the cost.
    const MOST: usize = 200;
    /// Student's t of the correlation. Slopes that say nothing reach it in about one study of 200.
    const BEYOND_DOUBT: f64 = 4.5;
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
    let (mut cross, mut of_values, mut of_slopes) = (0.0, 0.0, 0.0);
    for (a, b) in pairs.iter().map(|&(i, j)| (sloped[i], sloped[j])) {
        let step: Vec<f64> = b.x.iter().zip(&a.x).map(|(b, a)| b - a).collect();
        let (change, predicted) = (b.value - a.value, 0.5 * (rise(a, &step) + rise(b, &step)));
        let size = change.hypot(predicted).max(f64::MIN_POSITIVE);
        cross += change / size * predicted / size;
        of_values += (change / size).powi(2);
        of_slopes += (predicted / size).powi(2);
    }
    let correlation = cross / (of_values * of_slopes).sqrt();
    pairs.len() >= 4
        && -correlation * (pairs.len() as f64 - 1.0).sqrt()
            > BEYOND_DOUBT * (1.0 - correlation * correlation).max(0.0).sqrt()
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
