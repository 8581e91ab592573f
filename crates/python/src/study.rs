use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use slopewise::{Basis, Budget, Derivatives, Note, State, Trial, Value};
use slopewise_store::{Stored, export};

use crate::background;
use crate::convert::{self, Told, raise};
use crate::draft::Draft;
use crate::home::{Home, Memory, take_back};
use crate::model::Model;

/// Trials as JSON, and the notes that came with them.
pub(crate) type Handed = (Vec<String>, Vec<String>);

pub(crate) fn handed(trials: &[Trial], notes: &[Note]) -> Handed {
    (trials.iter().map(export::trial_json).collect(), notes.iter().map(Note::to_string).collect())
}

#[pyclass(frozen, module = "slopewise._native")]
pub(crate) struct Study(pub(crate) Home);

/// What Python needs to know of a study's definition.
#[pyclass(frozen, get_all, module = "slopewise._native")]
pub(crate) struct Outline {
    objectives: Vec<String>,
    /// What is sought, in words.
    goals: String,
    variables: Vec<String>,
    /// How many of the variables are parameters.
    parameters: usize,
    partials: Vec<String>,
    has_derivatives: bool,
    constraints: Vec<String>,
}

fn in_words(objective: &slopewise::Objective) -> String {
    let name = objective.name();
    match (objective.value_to_match(), objective.goal()) {
        (Some(target), _) => format!("match {name} to {}", Value::Real(target)),
        (None, slopewise::Goal::Minimize) => format!("minimize {name}"),
        (None, slopewise::Goal::Maximize) => format!("maximize {name}"),
    }
}

impl Outline {
    fn of(study: &slopewise::Study) -> Self {
        Self {
            objectives: study
                .objectives()
                .iter()
                .map(|objective| objective.name().into())
                .collect(),
            goals: study.objectives().iter().map(in_words).collect::<Vec<_>>().join(" and "),
            variables: study.variables().iter().map(|variable| variable.name().into()).collect(),
            parameters: study.space().parameters().len(),
            partials: study.partial_names().to_vec(),
            has_derivatives: *study.derivatives() != Derivatives::None,
            constraints: study.constraint_names().map(String::from).collect(),
        }
    }
}

#[pymethods]
impl Study {
    #[new]
    fn new(draft: &Draft) -> PyResult<Self> {
        // A study in memory has no results to keep yet, and a copy of it would forget the refusal.
        draft.0.study().check_can_suggest().map_err(raise)?;
        Ok(Self(Home::Memory(Memory::new(draft.0.study().clone()))))
    }

    /// The study, and any remarks on its files.
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<(Self, Vec<String>)> {
        background::compute(py, move || {
            let stored = Stored::open(path)?;
            let remarks = stored.remarks();
            Ok((Self(Home::Disk(stored.into())), remarks))
        })
    }

    #[staticmethod]
    fn create(py: Python<'_>, path: PathBuf, text: String) -> PyResult<Self> {
        let stored = background::compute(py, move || Stored::create(path, &text, None, &[]))?;
        Ok(Self(Home::Disk(stored.into())))
    }

    #[staticmethod]
    fn from_json(py: Python<'_>, text: String) -> PyResult<Self> {
        let study = background::compute(py, move || Ok(slopewise::Study::from_json(&text)?))?;
        Ok(Self(Home::Memory(Memory::new(study))))
    }

    /// The first key in which its study file differs from `draft`.
    fn difference_from(&self, py: Python<'_>, draft: &Draft) -> PyResult<Option<&'static str>> {
        let Home::Disk(stored) = &self.0 else {
            return Err(convert::Error::new_err("a study in memory has no study file"));
        };
        let stored = stored.clone();
        let draft = draft.0.clone();
        background::compute(py, move || draft.difference_from(stored.study_file()))
    }

    fn to_json(&self, py: Python<'_>) -> PyResult<String> {
        self.0.with(py, Stored::load_all, slopewise::Study::to_json)
    }

    fn outline(&self, py: Python<'_>) -> Outline {
        match &self.0 {
            Home::Memory(memory) => Outline::of(&memory.snapshot(py)),
            Home::Disk(stored) => Outline::of(stored.definition()),
        }
    }

    fn ask(
        &self,
        py: Python<'_>,
        count: usize,
        fix: &Bound<'_, PyAny>,
        max_cost: Option<f64>,
    ) -> PyResult<Handed> {
        let fixed = convert::params(fix)?;
        let budget = max_cost.map(Budget::cost);
        match &self.0 {
            Home::Memory(memory) => {
                let ask = move |study: &mut slopewise::Study| {
                    match &budget {
                        Some(budget) => study.ask_within(count, &fixed, budget)?,
                        None => study.ask_fixed(count, &fixed)?,
                    };
                    Ok(study.notes().to_vec())
                };
                memory.ask(py, ask).map(|(trials, notes)| handed(&trials, &notes))
            }
            Home::Disk(stored) => {
                let asking = stored.clone();
                let undoing = stored.clone();
                let undo = move |asked| take_back(&undoing, &asked);
                let ask = move || match &budget {
                    Some(budget) => asking.ask_within(count, &fixed, budget),
                    None => asking.ask_fixed(count, &fixed),
                };
                let asked = background::compute_or_undo(py, ask, undo)?;
                let (trials, notes) = handed(&asked.trials, &asked.notes);
                Ok((trials, [py.detach(|| stored.notices()), notes].concat()))
            }
        }
    }

    /// Refuses a trial from a former file, whose number has been handed out again.
    fn check_not_superseded(
        &self,
        py: Python<'_>,
        trial: u64,
        params: &Bound<'_, PyAny>,
    ) -> PyResult<()> {
        let Home::Disk(stored) = &self.0 else { return Ok(()) };
        // What cannot be converted has been edited by the caller, and is known by its number alone.
        let Ok(params) = convert::params(params) else { return Ok(()) };
        py.detach(|| stored.check_not_superseded(trial, &params)).map_err(raise)
    }

    fn tell(&self, py: Python<'_>, trial: u64, told: Told) -> PyResult<()> {
        let told = self.0.change(
            py,
            (trial, convert::outcome(told)),
            |study, (id, told)| Ok(study.tell(id, told)?),
            |stored, (id, told)| stored.tell(id, told),
        );
        told?.map_err(raise)
    }

    fn correct(&self, py: Python<'_>, trial: u64, told: Told) -> PyResult<()> {
        let corrected = self.0.change(
            py,
            (trial, convert::outcome(told)),
            |study, (id, told)| Ok(study.correct(id, told)?),
            |stored, (id, told)| stored.correct(id, told),
        );
        corrected?.map_err(raise)
    }

    fn cancel(&self, py: Python<'_>, trial: u64) -> PyResult<()> {
        self.0.cancel(py, trial)?.map_err(raise)
    }

    fn withdraw(&self, py: Python<'_>, trial: u64) -> PyResult<()> {
        let withdrawn = self.0.change(
            py,
            trial,
            |study, id| Ok(study.withdraw(id)?),
            |stored, id| stored.withdraw(&[id]),
        );
        withdrawn?.map_err(raise)
    }

    fn add(&self, py: Python<'_>, params: &Bound<'_, PyAny>, told: Told) -> PyResult<u64> {
        let added = self.0.change(
            py,
            (convert::params(params)?, convert::outcome(told)),
            |study, (at, told)| Ok(study.add(at, told)?),
            |stored, (at, told)| stored.add(at, told),
        );
        added?.map_err(raise)
    }

    /// The cancelled trials as JSON, or all the others.
    fn trials(&self, py: Python<'_>, cancelled: bool) -> PyResult<Vec<String>> {
        let listed = move |trials: &[Trial]| {
            let wanted = |trial: &&Trial| (trial.state() == State::Cancelled) == cancelled;
            trials.iter().filter(wanted).map(export::trial_json).collect()
        };
        match &self.0 {
            Home::Memory(memory) => Ok(listed(memory.snapshot(py).trials())),
            Home::Disk(stored) => {
                let stored = stored.clone();
                background::wait(py, move || Ok(listed(&stored.all_trials()?)))
            }
        }
    }

    /// The latest record; with several objectives, a balanced trade-off among the trials.
    fn best_trial(&self, py: Python<'_>) -> PyResult<Option<String>> {
        self.0.with(py, Stored::load_without_pool, |study| {
            let latest = study.records().pop();
            if study.objectives().len() == 1 || latest.is_none() {
                return Ok(latest.map(export::trial_json));
            }
            let balanced = study.model()?.recommend(Basis::Evaluated)?.trial;
            balanced.map(|id| study.trial(id).map(export::trial_json)).transpose()
        })
    }

    fn model(&self, py: Python<'_>, fix: &Bound<'_, PyAny>) -> PyResult<Model> {
        let fixed = convert::params(fix)?;
        self.0.with(py, Stored::load, move |study| {
            Ok(Model {
                model: Arc::new(study.model_fixed(&fixed)?),
                objectives: study.objectives().to_vec(),
            })
        })
    }

    fn page(&self, py: Python<'_>, title: String) -> PyResult<String> {
        let labels = self.0.labels(py)?;
        self.0.with(py, Stored::load, move |study| {
            slopewise_report::render_labelled(study, &title, &labels)
        })
    }

    fn report(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let page = self.page(py, path.file_stem().unwrap_or_default().to_string_lossy().into())?;
        py.detach(|| slopewise_report::save(&page, &path)).map_err(|error| {
            convert::Error::new_err(format!("{} cannot be written: {error}", path.display()))
        })
    }
}
