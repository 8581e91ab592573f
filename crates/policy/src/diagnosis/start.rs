//! Whether a study has too few results to model.

use slopewise_numerics::vector::square_distance;

use super::{Series, View};
use crate::problem::{Derivatives, Failure, Record};

/// However many parameters there are, a model is better used than a larger design.
const MOST_TRIALS: usize = 20;
const MOST_TRIALS_WITH_GRADIENTS: usize = 6;
/// A local model of exact values needs this many results. Until then, steps around a start are random.
pub(super) const LOCAL_RESULTS: usize = 4;

/// Whether the trial that follows `count` others comes from the design, as far as one objective is
/// concerned. The design goes on while most of it is pending, and while results are all alike.
pub(crate) fn has_few_results(
    view: View<'_>,
    series: Series<'_>,
    count: usize,
    takes_local_steps: bool,
) -> bool {
    let records = series.records;
    let differs = |record: &Record| {
        let sloped = record.partials.iter().any(|partial| partial.1 != 0.0)
            || record.slope.as_ref().is_some_and(|slope| slope.1 != 0.0);
        sloped || record.value != records[0].value || record.constraints != records[0].constraints
    };
    let size = design_size(view, series, takes_local_steps);
    // The first steps around a start need no model, so they need not wait for results that differ.
    let just_started =
        size == 1 && (1..LOCAL_RESULTS).contains(&records.len()) && view.is_mostly_local();
    // Trials that were screened out are results too: their readings lead to the feasible ones.
    let screened: Vec<&Failure> = view.data.screened_out().collect();
    let readings_differ = screened
        .iter()
        .any(|failure| !records.is_empty() || failure.constraints != screened[0].constraints);
    let has_signal = just_started || readings_differ || records.iter().any(differs);
    count < size || 2 * (records.len() + screened.len()) < size || !has_signal
}

/// How many trials the first design has, if its results come in and differ.
pub(crate) fn design_size(view: View<'_>, series: Series<'_>, takes_local_steps: bool) -> usize {
    if let Some(chosen) = view.definition.initial_trials {
        return chosen;
    }
    let space = view.space;
    let dimension = space.dimension();
    let with_gradients = matches!(
        &series.quality.derivatives,
        Derivatives::Partials(axes) if 2 * axes.len() > dimension
    );
    let usual = if with_gradients {
        (2 + dimension / 2).min(MOST_TRIALS_WITH_GRADIENTS)
    } else {
        (2 + 3 * dimension / 2).min(MOST_TRIALS)
    };
    // A descent begins at once from a trial that the user gave. In many dimensions it does so from
    // the centre too, unless there is only noise to go by, or the start would settle which
    // ingredients are used.
    let begins_at_once = takes_local_steps
        && if space.is_high_dimensional() {
            let is_guided = with_gradients || series.quality.is_known_exact();
            (is_guided || starts_from_given(view, series)) && !space.domain.is_sparse()
        } else {
            with_gradients && starts_from_given(view, series)
        };
    let size = if begins_at_once { 1 } else { usual };
    // Any size is past long before this, so a long run need not count its branches again.
    if !space.domain.has_conditions() || series.records.len() >= MOST_TRIALS {
        return size;
    }
    size.max(view.design().branches().min(MOST_TRIALS))
}

/// Whether the first result is one that the user gave, and not one of the design's points.
fn starts_from_given(view: View<'_>, series: Series<'_>) -> bool {
    /// A square distance far above what a trip through the user's units can cause.
    const SAME: f64 = 1e-12;
    let Some(first) = series.records.first().filter(|first| view.space.contains(first)) else {
        return false;
    };
    let count = MOST_TRIALS + view.data.failed.len().min(MOST_TRIALS);
    let design = view.design().points(&view.space.domain, count);
    design.chunks(first.x.len()).all(|x| square_distance(x, &first.x) > SAME)
}
