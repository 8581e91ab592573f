//! How long a fit of the hyperparameters lasts.

use crate::diagnosis::surprises::{most_among, standing_out};
use crate::problem::{Record, Space, ends};

/// Up to this many trials, a study in few dimensions is fitted anew for each: that is cheap, and
/// each one counts.
const ALWAYS_REFITTED: usize = 100;
/// Later, a fit lasts until one in this many of the model's trials is new.
const REFIT_SHARE: usize = 10;
/// Gradients make a fit far dearer, and pin its few hyperparameters down sooner.
const REFIT_SHARE_WITH_GRADIENTS: usize = 4;

/// The first of `records`, on which a model that holds `held` trials is fitted. They grow in steps,
/// so that most suggestions find their fit [remembered](super::Memory).
pub(super) fn training<'a>(space: &Space, records: &'a [Record], held: usize) -> &'a [Record] {
    let is_high_dimensional = space.is_high_dimensional();
    // Under several conditions each trial says less, and there are more hyperparameters to fit.
    let is_dear = is_high_dimensional || !space.conditions.is_single();
    let mut count = if is_dear { 0 } else { ALWAYS_REFITTED.min(records.len()) };
    let is_sloped =
        is_high_dimensional && records.first().is_some_and(|first| space.has_gradient(first));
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
    // So does a result that may be a surprise.
    if count < records.len() {
        let newest = standing_out(records, most_among(records.len()))
            .into_iter()
            .map(|record| record.trial)
            .max();
        count = count.max(records.partition_point(|record| Some(record.trial) <= newest));
    }
    &records[..count]
}
