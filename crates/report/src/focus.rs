//! One objective of a study, as the charts of the model see it.

use slopewise::{Model, Objective, Parameter, Params, Trial};

use crate::history::is_on_offer;
use crate::page::Page;

#[derive(Clone, Copy)]
pub(crate) struct Focus<'a> {
    pub(crate) page: &'a Page<'a>,
    pub(crate) model: &'a Model,
    /// The objective's index among the study's objectives.
    pub(crate) index: usize,
}

impl<'a> Focus<'a> {
    pub(crate) fn objective(self) -> &'a Objective {
        &self.page.study.objectives()[self.index]
    }

    pub(crate) fn name(self) -> &'a str {
        self.objective().name()
    }

    /// The end of a caption's first sentence on a chart of the model, and any further ones that it needs.
    pub(crate) fn holding(self) -> String {
        let mut text = self.page.scope().map(|scope| scope + ", ").unwrap_or_default();
        text += "with the other parameters as recommended.";
        if !self.page.study.space().rules().is_empty() {
            text += " The rules are not applied here.";
        }
        text
    }

    /// Whether `parameter` is active in a trial, which may keep a setting from before it had a condition.
    pub(crate) fn is_active(self, parameter: &Parameter, trial: &Trial) -> bool {
        self.page.study.space().is_active(parameter.name(), trial.params())
    }

    /// The best of the trials in which `parameter` is active, and whose choices are still on offer.
    pub(crate) fn best_with(self, parameter: &Parameter) -> Option<&'a Trial> {
        let study = self.page.study;
        let trials = study.trials().iter().filter(|trial| is_on_offer(study, trial));
        let active = trials.filter(|trial| self.is_active(parameter, trial));
        let losses = active.filter_map(|trial| {
            Some((trial, self.objective().loss(study.value_of(trial, self.index)?)))
        });
        losses.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(trial, _)| trial)
    }

    /// `params` with a setting for each inactive parameter too, for the points of a chart at which
    /// it is active: that of its best trial, or else the middle of its range.
    pub(crate) fn completed(self, params: &Params) -> Params {
        let mut completed = params.clone();
        for parameter in self.page.study.space().parameters() {
            let name = parameter.name();
            if params.get(name).is_none() {
                let tried = self.best_with(parameter).and_then(|trial| trial.params().get(name));
                let spread = parameter.spread(3);
                completed =
                    completed.with(name, tried.unwrap_or(&spread[spread.len() / 2]).clone());
            }
        }
        completed
    }
}
