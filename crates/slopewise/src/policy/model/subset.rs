//! Which trials a model holds, and from which it learns its hyperparameters.

use slopewise_inner_optimizers::derive_seed;
use slopewise_numerics::order::sort_by_key;
use slopewise_numerics::vector::square_distance;

use crate::policy::ends;
use crate::problem::{Problem, Record};

/// A model for a suggestion holds at most this many trials, which bounds its cost.
pub(crate) const SEARCH_TRIALS: usize = 600;

/// Up to this many trials, a narrow study is fitted anew for each: it is cheap, and each one counts.
const ALWAYS_REFITTED: usize = 100;
/// Otherwise a fit lasts until one in this many of the model's trials is new.
const REFIT_SHARE: usize = 10;
/// Gradients make a fit far dearer, and pin its few hyperparameters down sooner.
const REFIT_SHARE_WITH_GRADIENTS: usize = 4;

/// At most `most` of `records`, oldest first: a third are the newest, a third the nearest to the
/// best, and the others are spread over the whole run.
///
/// None but the best is picked for its value, since with noise the best values are the luckiest.
pub(crate) fn at_most<'a>(
    problem: &Problem,
    records: &'a [Record],
    most: usize,
) -> Vec<&'a Record> {
    let third = most / 3;
    if records.len() <= most {
        return records.iter().collect();
    }
    let best = problem.best_of(records).unwrap_or(&records[records.len() - 1]);
    let (older, newest) = records.split_at(records.len() - third);
    let distance = |record: &Record| match problem.favoured.binary_search(&record.trial) {
        // Among too many, the newer ones are the better placed.
        Ok(place) => -(place as f64),
        Err(_) => square_distance(&record.x, &best.x),
    };
    let mut older: Vec<(f64, &Record)> =
        older.iter().map(|record| (distance(record), record)).collect();
    older.select_nth_unstable_by(third, |a, b| a.0.total_cmp(&b.0).then(a.1.trial.cmp(&b.1.trial)));
    let spread = most - 2 * third;
    older[third..].select_nth_unstable_by_key(spread, |(_, record)| derive_seed(0, record.trial));
    let mut kept: Vec<&Record> = older[..third + spread].iter().map(|pair| pair.1).collect();
    sort_by_key(&mut kept, |record| record.trial);
    kept.extend(newest);
    kept
}

/// The first records, on which a model that holds `held` trials is fitted. They grow in steps, so
/// that most suggestions find their fit [remembered](super::Memory).
pub(super) fn settled(problem: &Problem, held: usize) -> &[Record] {
    let records = &problem.records;
    let mut count = if problem.is_wide() { 0 } else { ALWAYS_REFITTED.min(records.len()) };
    let is_sloped =
        problem.is_wide() && records.first().is_some_and(|first| problem.has_gradient(first));
    let share = if is_sloped { REFIT_SHARE_WITH_GRADIENTS } else { REFIT_SHARE };
    let step = |count: usize| (count.min(held) / share).max(1);
    while count + step(count) <= records.len() {
        count += step(count);
    }
    // A value far outside the range so far, such as a penalty or a slip, calls for a new fit at once.
    let (mut low, mut high) = ends(records[..count].iter().map(|record| record.value));
    for (index, record) in records.iter().enumerate().skip(count) {
        let range = high - low;
        if record.value < low - range || record.value > high + range {
            count = index + 1;
            low = low.min(record.value);
            high = high.max(record.value);
        }
    }
    &records[..count]
}

/// The `count` records nearest to `centre`, oldest first.
pub(super) fn nearest<'a>(
    records: impl IntoIterator<Item = &'a Record>,
    centre: &[f64],
    count: usize,
) -> Vec<&'a Record> {
    let mut near: Vec<(f64, &Record)> =
        records.into_iter().map(|record| (square_distance(&record.x, centre), record)).collect();
    if near.len() > count {
        near.select_nth_unstable_by(count, |a, b| {
            a.0.total_cmp(&b.0).then(b.1.trial.cmp(&a.1.trial))
        });
        near.truncate(count);
    }
    sort_by_key(&mut near, |(_, record)| record.trial);
    near.into_iter().map(|(_, record)| record).collect()
}

pub(crate) fn cloned(records: Vec<&Record>) -> Vec<Record> {
    records.into_iter().cloned().collect()
}
