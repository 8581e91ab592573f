//! One objective of a study, as the charts of the model see it.

use slopewise::{Error, Estimate, Model, Objective, Parameter, Params, Study, Trial};

#[derive(Clone, Copy)]
pub(crate) struct Focus<'a> {
    pub(crate) study: &'a Study,
    pub(crate) model: &'a Model,
    /// The objective's index among the study's objectives.
    pub(crate) index: usize,
}

impl<'a> Focus<'a> {
    pub(crate) fn objective(self) -> &'a Objective {
        &self.study.objectives()[self.index]
    }

    pub(crate) fn name(self) -> &'a str {
        self.objective().name()
    }

    pub(crate) fn value(self, trial: &Trial) -> Option<f64> {
        self.study.value_of(trial, self.index)
    }

    pub(crate) fn predict(self, points: &[Params]) -> Result<Vec<Estimate>, Error> {
        let predictions = self.model.predict_many(points)?.into_iter();
        Ok(predictions
            .map(|mut prediction| prediction.objectives.swap_remove(self.index))
            .collect())
    }

    /// Whether `parameter` is active in a trial, which may keep a setting from before it had a condition.
    pub(crate) fn is_active(self, parameter: &Parameter, trial: &Trial) -> bool {
        self.study.space().is_active(parameter.name(), trial.params())
    }

    /// The best of the trials in which `parameter` is active, and whose choices are still on offer.
    pub(crate) fn best_with(self, parameter: &Parameter) -> Option<&'a Trial> {
        let is_on_offer = |trial: &&Trial| {
            self.study.variables().iter().all(|variable| {
                let chosen = variable.range().choices().zip(trial.params().get(variable.name()));
                chosen.is_none_or(|(choices, choice)| choices.contains(choice))
            })
        };
        let trials = self.study.trials().iter().filter(is_on_offer);
        let active = trials.filter(|trial| self.is_active(parameter, trial));
        let losses =
            active.filter_map(|trial| Some((trial, self.objective().loss(self.value(trial)?))));
        losses.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(trial, _)| trial)
    }

    /// `params` with a setting for each inactive parameter too, for the points of a chart at which
    /// it is active: that of its best trial, or else the middle of its range.
    pub(crate) fn completed(self, params: &Params) -> Params {
        let mut completed = params.clone();
        for parameter in self.study.space().parameters() {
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
