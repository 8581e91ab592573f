//! What the user is told: the recommendation, the front, predictions and the expected gain.

mod beliefs;
mod candidates;
mod checks;
mod contenders;
mod drift;
mod front;
mod gain;
mod in_full;
mod nugget;
mod optimum;
mod remaining;
mod remarks;
mod scorer;
mod slice;
mod types;

use std::sync::Arc;

use crate::diagnosis::noise::is_locally_noise_free;
use crate::diagnosis::{Diagnosis, View, good_region};
use crate::model::recipe::{NOISY_DESCENT, NOISY_REGION, Recipe};
use crate::model::{Memory, Models, diagnose};
use crate::problem::front::is_within;
use crate::problem::{Data, Definition, Error, Finding, Record, Space, subset};
use beliefs::{Beliefs, Surrogate};
pub use types::{Basis, Choice, Estimate, Front, HeldOut, Prediction, Summary};

/// An answer is asked for far less often than a suggestion, so its models hold more trials.
const MOST_TRIALS: usize = 2_000;

/// The fitted models of a study, to be asked many questions.
pub struct Answers {
    definition: Arc<Definition>,
    space: Space,
    data: Data,
    diagnosis: Diagnosis,
    memory: Memory,
    global: Surrogate,
    /// After a descent on noisy gradients, the neighbourhood that it has reached. Far trials, with
    /// their huge values and noise, would blur the last of the way.
    local: Option<Surrogate>,
}

impl Answers {
    /// Fits the models, for answers in `space`, which is the definition's or a slice of it. Also
    /// returns what the user should know.
    pub fn fit(
        definition: Arc<Definition>,
        space: Space,
        mut data: Data,
        memory: Memory,
    ) -> Result<(Self, Vec<Finding>), Error> {
        let diagnosis = diagnose(&definition, &mut data, &definition.declared_noise(), &memory)?;
        Self::diagnosed(definition, space, data, diagnosis, memory)
    }

    /// The answers of a study that a step is looking at.
    pub(crate) fn of(view: View<'_>, memory: &Memory) -> Result<Self, Error> {
        let View { definition, space, data, diagnosis } = view;
        let definition = Arc::new(definition.clone());
        let fitted = Self::diagnosed(
            definition,
            space.clone(),
            data.clone(),
            diagnosis.clone(),
            memory.clone(),
        );
        Ok(fitted?.0)
    }

    fn diagnosed(
        definition: Arc<Definition>,
        space: Space,
        data: Data,
        diagnosis: Diagnosis,
        memory: Memory,
    ) -> Result<(Self, Vec<Finding>), Error> {
        let view =
            View { definition: &definition, space: &space, data: &data, diagnosis: &diagnosis };
        let models =
            Models::global(view, Recipe::of_the_whole(&definition.space), MOST_TRIALS, &memory)?;
        let findings = [diagnosis.findings.clone(), models.findings()].concat();
        // In a long run, the models may have no room for all of the front.
        let mut trials: Vec<Vec<&Record>> =
            view.all_series().map(|series| view.spread(series.records, MOST_TRIALS)).collect();
        trials.push(diagnosis.front.iter().filter_map(|&trial| data.record(trial)).collect());
        let candidates = subset::union(&trials).into_iter().map(|record| record.trial).collect();
        let global = Surrogate::new(view, models, candidates);
        let local = end_of_a_noisy_descent(view, &memory)?;
        Ok((Self { definition, space, data, diagnosis, memory, global, local }, findings))
    }

    fn view(&self) -> View<'_> {
        let Self { definition, space, data, diagnosis, .. } = self;
        View { definition, space, data, diagnosis }
    }

    /// What the models of the whole space believe.
    fn beliefs(&self) -> Beliefs<'_> {
        Beliefs { view: self.view(), surrogate: &self.global }
    }

    /// The models that recommend: the local ones, if there are any.
    fn recommending(&self) -> &Surrogate {
        self.local.as_ref().unwrap_or(&self.global)
    }

    /// An objective that no trial has measured, though others have been.
    pub fn unmeasured(&self) -> Option<usize> {
        let has_results = self.data.records().next().is_some();
        self.data.objectives.iter().position(|records| has_results && records.is_empty())
    }

    /// The numbers of the trials that can be recommended, in order.
    pub fn candidates(&self) -> &[u64] {
        &self.recommending().candidates
    }

    /// The best setting, or a balanced one of the front, and whether that lies beyond the thresholds.
    pub fn recommend(&self, basis: Basis) -> Result<(Choice, bool), Error> {
        if basis == Basis::Evaluated
            && let Some(best) = self.best_in_full()?
        {
            return Ok(best);
        }
        let Front { choices, is_beyond_thresholds, .. } = self.front(basis)?;
        Ok((front::balanced(&self.definition.objectives, choices)?, is_beyond_thresholds))
    }

    /// The best trade-offs. The front of one objective to minimize is its optimum.
    pub fn front(&self, basis: Basis) -> Result<Front, Error> {
        self.check_basis(basis)?;
        if !self.definition.seeks_a_minimum() {
            return self.beliefs().trade_offs(basis);
        }
        let mut choice = self.optimum_in_slice(basis)?;
        if basis == Basis::Auto {
            choice = self.as_good_in_full(&choice)?.unwrap_or(choice);
        }
        let loss = choice.prediction.objectives[0].mean;
        let values = self.beliefs().candidates().map(|record| record.value);
        Ok(Front {
            choices: vec![choice],
            thresholds: vec![values.fold(loss, f64::max)],
            is_beyond_thresholds: !is_within(&self.definition.objectives, &[loss]),
        })
    }

    /// The predictions at settings of the parameters, laid end to end.
    pub fn predict(&self, settings: &[f64]) -> Result<Vec<Prediction>, Error> {
        self.beliefs().predict(settings)
    }

    /// The [predictions](Self::predict) if the condition or the fidelity on `axis` is at `coordinate`.
    pub fn predict_given(
        &self,
        settings: &[f64],
        axis: usize,
        coordinate: f64,
    ) -> Result<Vec<Prediction>, Error> {
        let slice = self.space.slice_of(&self.space.domain, &[(axis, coordinate)])?;
        let view = View { space: &slice.given_its_conditions(), ..self.view() };
        Beliefs { view, surrogate: &self.global }.predict(settings)
    }
}

/// The models of where a descent on noisy gradients has got to, if the study is one.
fn end_of_a_noisy_descent(view: View<'_>, memory: &Memory) -> Result<Option<Surrogate>, Error> {
    let space = view.space;
    let series = view.series(0);
    let has_gradient = |record: &Record| record.partials.len() == space.dimension();
    let is_noisy =
        |best: &Record| has_gradient(best) && !is_locally_noise_free(space, series, best);
    if !view.is_mostly_local() || !space.best(series.records).is_some_and(is_noisy) {
        return Ok(None);
    }
    let Some(centre) = good_region(space, series.records) else { return Ok(None) };
    let recipe = if has_gradient(centre) { &NOISY_DESCENT } else { &NOISY_REGION };
    let models = Models::neighbourhood(view, recipe, centre, memory)?;
    let candidates = models.held.iter().map(|record| record.trial).collect();
    Ok(Some(Surrogate::new(view, models, candidates)))
}
