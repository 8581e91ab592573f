//! Models of the whole space.

use std::borrow::Cow;

use super::kernel::Axes;
use super::recipe::{GLOBAL, Recipe, Rows};
use super::subject::Subject;
use super::{Memory, Models, Trials, classifier, crashes, fit_objective, refits};
use crate::diagnosis::{Series, View};
use crate::problem::subset::{self, SEARCH_TRIALS};
use crate::problem::{Derivatives, Error, Record};

impl Models {
    /// Models of the whole space, which hold at most `most` trials each.
    pub(crate) fn global(
        view: View<'_>,
        recipe: &Recipe,
        most: usize,
        memory: &Memory,
    ) -> Result<Self, Error> {
        let view = view.whole();
        let axes = Axes::new(view.space, &view.space.domain);
        let rows: Vec<_> = view.all_series().map(|series| rows(view, recipe, series)).collect();
        let mut objectives = Vec::new();
        let mut all_held = Vec::new();
        let mut all_training = Vec::new();
        for (series, (records, derivatives)) in view.all_series().zip(&rows) {
            let mut subject = Subject::objective(view, recipe, &axes, series.quality);
            subject.derivatives.clone_from(derivatives);
            let held = view.spread(records, most);
            let training = view.spread(refits::training(view.space, records, usize::MAX), most);
            let process = fit_objective(
                view,
                recipe,
                &subject,
                subset::cloned(&held),
                subset::cloned(&training),
                memory,
            );
            objectives.push(process?);
            all_held.push(held);
            all_training.push(training);
        }
        let merged = |lists: &[Vec<&Record>]| {
            let all: Vec<Record> =
                subset::union(lists).into_iter().map(Record::value_alone).collect();
            if all.len() <= most { all } else { subset::cloned(&view.spread(&all, most)) }
        };
        let failed = view.data.failed.clone();
        let trials = Trials { held: merged(&all_held), training: merged(&all_training), failed };
        Self::beside(objectives, view, recipe, &axes, trials, memory)
    }

    /// The same models, but a trial counts as failed unless it measured every objective. An objective
    /// that goes unmeasured somewhere stays unknown there, and would draw one trial after another.
    ///
    /// Trials before the first complete one do not count: they may date from before an objective did.
    pub(crate) fn avoiding_gaps(self, view: View<'_>) -> Result<Self, Error> {
        let data = view.data;
        if !view.definition.learn_failures || data.objectives.len() == 1 {
            return Ok(self);
        }
        let is_complete = |record: &&Record| data.all_records(record.trial).is_some();
        let all = subset::union(&[data.records().collect()]);
        let since = all.into_iter().skip_while(|record| !is_complete(record));
        let (complete, gaps): (Vec<&Record>, Vec<&Record>) = since.partition(is_complete);
        if gaps.is_empty() {
            return Ok(self);
        }
        let succeeded = subset::cloned(&complete[complete.len().saturating_sub(SEARCH_TRIALS)..]);
        let mut failed = crashes(&data.failed);
        failed.extend(gaps.iter().map(|record| &*record.x));
        let whole = &view.definition.space;
        let axes = Axes::new(whole, &whole.domain);
        let success = classifier::of_success(&GLOBAL, &axes, &succeeded, &failed)?;
        Ok(Self { success: Some(success), ..self })
    }
}

/// An objective's records as the recipe takes them, and the derivatives that new ones would have.
fn rows<'a>(
    view: View<'a>,
    recipe: &Recipe,
    series: Series<'a>,
) -> (Cow<'a, [Record]>, Derivatives) {
    let derivatives = &series.quality.derivatives;
    if recipe.rows == Rows::SpreadValues && matches!(derivatives, Derivatives::Partials(_)) {
        let held = view.spread(series.records, SEARCH_TRIALS);
        if held.iter().map(|record| record.rows()).sum::<usize>() > SEARCH_TRIALS {
            return (held.into_iter().map(Record::value_alone).collect(), Derivatives::None);
        }
    }
    (Cow::Borrowed(series.records), derivatives.clone())
}
