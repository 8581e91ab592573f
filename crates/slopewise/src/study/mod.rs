//! A study: its definition and its trials.

mod answers;
mod ask;
mod builder;
mod model;
mod outline;
mod records;
pub mod run;
mod save;

use std::fmt;
use std::sync::Arc;

use crate::definition::Definition;
use crate::encoding::{Encoded, Encoding, Purpose};
use crate::error::require;
use crate::{
    Derivatives, Error, Goal, Note, Objective, Outcome, Parameter, Params, Space, State, Trial,
    limits,
};
pub use answers::{Basis, Estimate, Front, HeldOut, Prediction, Recommendation, Summary};
pub use builder::StudyBuilder;
pub use model::Model;
pub use run::{Budget, Finished, Stop};
pub use save::Loader;

/// One optimization: [`ask`](Self::ask) for trials, [`tell`](Self::tell) their results, and take the
/// [recommendation](Self::recommend).
///
/// A suggestion is a pure function of its definition and its trials; the fits that it remembers
/// only save time. So a study that is saved and loaded goes on exactly as it would have.
#[derive(Clone)]
pub struct Study {
    definition: Arc<Definition>,
    encoding: Arc<Encoding>,
    /// The trials, ordered by number.
    trials: Vec<Trial>,
    notes: Vec<Note>,
    /// The counts that a loop reads, kept from the start of a loop, by [`put`](Self::put).
    tally: Option<run::Tally>,
}

impl Study {
    /// Starts building a study in which less is better.
    pub fn minimize(space: Space) -> StudyBuilder {
        StudyBuilder::new(space, Goal::Minimize)
    }

    /// Starts building a study in which more is better.
    pub fn maximize(space: Space) -> StudyBuilder {
        StudyBuilder::new(space, Goal::Maximize)
    }

    /// Starts building a study with several objectives, or with a value to match.
    pub fn with_objectives(
        space: Space,
        objectives: impl IntoIterator<Item = Objective>,
    ) -> StudyBuilder {
        StudyBuilder::with_objectives(space, objectives.into_iter().collect())
    }

    pub(crate) fn new(mut definition: Definition) -> Result<Self, Error> {
        if definition.kernel.is_some() || definition.strategy.is_some() {
            definition.space.inner = definition.space.inner.with_declared_axes()?;
        } else if definition.pool.is_some() {
            // A pool's rows are given, so the rules judge them by the declared ranges' tolerance.
            definition.space.inner = definition.space.inner.unnarrowed()?;
        }
        let encoding = Encoding::new(&definition)?;
        slopewise_policy::check(&encoding.encode(&definition, &[])?.definition)?;
        Ok(Self {
            definition: Arc::new(definition),
            encoding: Arc::new(encoding),
            trials: Vec::new(),
            notes: Vec::new(),
            tally: None,
        })
    }

    /// Records a pending trial's result. Telling the same result again does nothing, and a different
    /// one is an error: see [`correct`](Self::correct).
    pub fn tell(&mut self, id: u64, outcome: impl Into<Outcome>) -> Result<(), Error> {
        let (index, told) = self.revised(id, outcome.into())?;
        let old = &self.trials[index];
        match (old.state(), old.outcome().zip(told.outcome())) {
            (State::Pending, _) => self.put(told),
            (State::Done | State::Failed, Some((old, new))) if old.agrees_with(new) => {}
            (state, _) => return Err(Error::AlreadyTold { trial: id, state, value: old.value() }),
        }
        Ok(())
    }

    /// Replaces a trial's result, whatever it was. A cancelled trial then counts again.
    pub fn correct(&mut self, id: u64, outcome: impl Into<Outcome>) -> Result<(), Error> {
        let (_, told) = self.revised(id, outcome.into())?;
        self.put(told);
        Ok(())
    }

    /// Cancels a pending trial.
    pub fn cancel(&mut self, id: u64) -> Result<(), Error> {
        self.trial(id)?.check_cancel()?;
        self.withdraw(id)
    }

    /// Cancels a trial in any state. It keeps its [outcome](Trial::outcome), but no longer counts
    /// for the model or a budget. [`correct`](Self::correct) brings it back.
    pub fn withdraw(&mut self, id: u64) -> Result<(), Error> {
        self.put(self.trial(id)?.clone().cancelled());
        Ok(())
    }

    /// Records a result that was never asked for, and returns its number. It may lie outside the
    /// ranges: it then informs the model, but is not recommended.
    pub fn add(&mut self, params: Params, outcome: impl Into<Outcome>) -> Result<u64, Error> {
        let id = self.next_id();
        let trial = Trial::new(id, params).finished(outcome.into());
        self.put(self.encoding.checked_new(&self.definition, trial)?);
        Ok(id)
    }

    /// Adds a trial as it was stored elsewhere, in any state. Numbers must increase. A choice that
    /// the space does not have counts as one that was removed, with a [note](Note::RemovedChoices).
    pub fn restore(&mut self, trial: Trial) -> Result<(), Error> {
        let id = trial.id;
        let next = self.next_id();
        require((next..1 << 53).contains(&id), || {
            format!("trial {id} must have a number from {next} to 2⁵³")
        })?;
        self.mirror(trial)
    }

    /// Takes a trial as it is now stored elsewhere, in place of any with its number.
    #[doc(hidden)]
    pub fn mirror(&mut self, trial: Trial) -> Result<(), Error> {
        let id = trial.id;
        let checked = self.encoding.checked(&self.definition, trial, false);
        self.put(checked.map_err(|error| error.about(format_args!("trial {id}")))?);
        Ok(())
    }

    /// Fits the model, to ask it many questions.
    pub fn model(&self) -> Result<Model, Error> {
        self.model_fixed(&Params::new())
    }

    /// Fits a model whose recommendation, front and expected gain keep the settings of `fix`. With
    /// a condition or the fidelity among them, its answers and predictions are for that value.
    pub fn model_fixed(&self, fix: &Params) -> Result<Model, Error> {
        Model::new(self, self.encoded_with(fix, Purpose::Answers)?)
    }

    /// The best settings: the best trial if values are exact, else the model's
    /// [cautious optimum](Basis::Auto). With several objectives, a balanced one of the [front](Self::front).
    pub fn recommend(&self) -> Result<Recommendation, Error> {
        self.model()?.recommend(Basis::Auto)
    }

    /// The best settings among those that have the settings of `fix`, by all trials. Even on exact
    /// values it is an untried point, unless a trial that has them is as good as the model can promise.
    pub fn recommend_fixed(&self, fix: &Params) -> Result<Recommendation, Error> {
        self.model_fixed(fix)?.recommend(Basis::Auto)
    }

    /// The best trade-offs between the objectives.
    pub fn front(&self) -> Result<Front, Error> {
        self.model()?.front()
    }

    /// What the model expects of the objective at `params`.
    pub fn predict(&self, params: &Params) -> Result<Prediction, Error> {
        self.model()?.predict(params)
    }

    /// What came up in the latest [`ask`](Self::ask).
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// All trials, by number.
    pub fn trials(&self) -> &[Trial] {
        &self.trials
    }

    /// The trial of this number.
    pub fn trial(&self, id: u64) -> Result<&Trial, Error> {
        self.index(id).map(|index| &self.trials[index])
    }

    /// The cost of all trials, pending ones included: each one's own, or else its fidelity's, or else 1.
    pub fn cost(&self) -> f64 {
        self.trials.iter().filter(|trial| !trial.cancelled).map(|trial| self.cost_of(trial)).sum()
    }

    /// What one trial adds to the [cost](Self::cost).
    #[doc(hidden)]
    pub fn cost_of(&self, trial: &Trial) -> f64 {
        let told = trial.outcome().and_then(|told| told.measurements().cost);
        told.or_else(|| self.encoding.cost_of(trial)).unwrap_or(1.0)
    }

    /// The parameters and their rules.
    pub fn space(&self) -> &Space {
        &self.definition.space
    }

    /// All that a trial sets: the parameters, then the environment's conditions, then the fidelity.
    pub fn variables(&self) -> &[Parameter] {
        self.encoding.codec.variables()
    }

    /// The objectives, of which there is at least one.
    pub fn objectives(&self) -> &[Objective] {
        &self.definition.objectives
    }

    /// Whether less or more of the first objective is better.
    pub fn goal(&self) -> Goal {
        self.objectives()[0].goal
    }

    /// The first objective's name.
    pub fn objective(&self) -> &str {
        self.objectives()[0].name()
    }

    /// The names of the measured constraints.
    pub fn constraint_names(&self) -> impl Iterator<Item = &str> {
        self.definition.constraint_names()
    }

    /// The derivatives that evaluations report.
    pub fn derivatives(&self) -> &Derivatives {
        &self.definition.derivatives
    }

    /// The variables that a [gradient](Outcome::gradient) or a direction has entries for, in order.
    pub fn partial_names(&self) -> &[String] {
        &self.encoding.partial_names
    }

    /// The rows of the pool, if there is one, each with its active parameters.
    #[doc(hidden)]
    pub fn pool_rows(&self) -> Option<impl Iterator<Item = Params>> {
        let space = self.space();
        let named = move |row: &[f64]| {
            let mut row = row.to_vec();
            space.inner.blank_inactive(&mut row);
            self.encoding.named(&row)
        };
        Some(self.definition.pool.as_ref()?.chunks(space.parameters().len()).map(named))
    }

    /// The first setting in which the two studies' definitions differ, by its key in a study file.
    #[doc(hidden)]
    pub fn difference_from(&self, other: &Self) -> Option<&'static str> {
        self.definition.difference_from(&other.definition)
    }

    /// How many trials are in this state.
    pub fn count(&self, state: State) -> usize {
        self.trials.iter().filter(|trial| trial.state() == state).count()
    }

    /// Keeps a trial that has been checked, in place of any with its number. Every change goes through here.
    fn put(&mut self, trial: Trial) {
        self.update_tally(&trial);
        match self.trials.binary_search_by_key(&trial.id, Trial::id) {
            Ok(index) => self.trials[index] = trial,
            Err(index) => self.trials.insert(index, trial),
        }
    }

    fn next_id(&self) -> u64 {
        self.trials.last().map_or(1, |trial| trial.id + 1)
    }

    fn index(&self, id: u64) -> Result<usize, Error> {
        self.trials.binary_search_by_key(&id, Trial::id).map_err(|_| Error::UnknownTrial(id))
    }

    fn revised(&self, id: u64, outcome: Outcome) -> Result<(usize, Trial), Error> {
        let index = self.index(id)?;
        let told = self.encoding.checked(
            &self.definition,
            self.trials[index].clone().finished(outcome),
            true,
        );
        Ok((index, told.map_err(|error| error.about(format_args!("trial {id}")))?))
    }

    fn encoded(&self) -> Result<Encoded, Error> {
        limits::check("trials with results", self.count(State::Done), limits::RESULTS)?;
        self.encoding.encode(&self.definition, &self.trials)
    }

    fn encoded_with(&self, fix: &Params, purpose: Purpose) -> Result<Encoded, Error> {
        let mut encoded = self.encoded()?;
        self.encoding.hold(&self.definition, &mut encoded, fix, purpose)?;
        Ok(encoded)
    }
}

impl fmt::Debug for Study {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Study")
            .field("variables", &self.variables())
            .field("trials", &self.trials)
            .finish_non_exhaustive()
    }
}
