use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use slopewise::{Derivatives, Note, Params, State, Trial, Value};
use slopewise_store::{Error, Stored, StudyFile, export};

use crate::background;
use crate::convert::{self, Told, many_params, raise};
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
    objective: String,
    maximizes: bool,
    variables: Vec<String>,
    /// How many of the variables are parameters.
    parameters: usize,
    partials: Vec<String>,
    has_derivatives: bool,
    constraints: Vec<String>,
}

impl Outline {
    fn of(study: &slopewise::Study) -> Self {
        Self {
            objective: study.objective().into(),
            maximizes: study.goal() == slopewise::Goal::Maximize,
            variables: study.variables().iter().map(|variable| variable.name().into()).collect(),
            parameters: study.space().parameters().len(),
            partials: study.partial_names().to_vec(),
            has_derivatives: *study.derivatives() != Derivatives::None,
            constraints: study.constraint_names().map(String::from).collect(),
        }
    }
}

/// The caller never sees the text whose lines a message counts.
fn without_line(error: Error) -> Error {
    let Error::Input { message, .. } = &error else { return error };
    let rest = message.strip_prefix("line ").map_or(message.as_str(), |rest| {
        rest.trim_start_matches(|c: char| c.is_ascii_digit() || ",: ".contains(c))
    });
    slopewise::Error::Invalid(rest.into()).into()
}

/// Rows that set every one of `names`, as a sheet.
#[pyfunction]
pub(crate) fn pool_csv(names: Vec<String>, rows: &Bound<'_, PyAny>) -> PyResult<String> {
    let cells = |row: &Params| names.iter().map(|name| row.get(name).cloned()).collect();
    let mut table = vec![names.iter().map(|name| Some(Value::from(name.as_str()))).collect()];
    table.extend(many_params(rows)?.iter().map(cells));
    Ok(export::csv(&table))
}

#[pymethods]
impl Study {
    #[new]
    fn new(py: Python<'_>, definition: String, pool: Option<&Bound<'_, PyAny>>) -> PyResult<Self> {
        let pool = pool.map(many_params).transpose()?;
        background::compute(py, move || {
            let file = StudyFile::parse(&definition, "the study").map_err(without_line)?;
            let builder =
                pool.into_iter().fold(file.builder()?, |builder, rows| builder.pool(rows));
            Ok(Self(Home::Memory(Memory::new(builder.build()?))))
        })
    }

    /// The study, and a remark if its file's encoding had to be guessed.
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<(Self, Option<String>)> {
        let stored = background::compute(py, move || Stored::open(path))?;
        let remark = stored.remark().map(String::from);
        Ok((Self(Home::Disk(stored.into())), remark))
    }

    #[staticmethod]
    fn create(py: Python<'_>, path: PathBuf, definition: String) -> PyResult<Self> {
        let stored = background::compute(py, move || Stored::create(path, &definition, None, &[]))?;
        Ok(Self(Home::Disk(stored.into())))
    }

    #[staticmethod]
    fn from_json(py: Python<'_>, text: String) -> PyResult<Self> {
        let study = background::compute(py, move || Ok(slopewise::Study::from_json(&text)?))?;
        Ok(Self(Home::Memory(Memory::new(study))))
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

    fn ask(&self, py: Python<'_>, count: usize) -> PyResult<Handed> {
        match &self.0 {
            Home::Memory(memory) => {
                let ask = move |study: &mut slopewise::Study| {
                    study.ask_batch(count)?;
                    Ok(study.notes().to_vec())
                };
                memory.ask(py, ask).map(|(trials, notes)| handed(&trials, &notes))
            }
            Home::Disk(stored) => {
                let asking = stored.clone();
                let undoing = stored.clone();
                let undo = move |asked| take_back(&undoing, &asked);
                let asked = background::compute_or_undo(py, move || asking.ask(count), undo)?;
                Ok(handed(&asked.trials, &asked.notes))
            }
        }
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

    /// Those that were cancelled, or the others.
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

    /// The latest record.
    fn best_trial(&self, py: Python<'_>) -> PyResult<Option<String>> {
        let best = |study: &slopewise::Study| Ok(study.records().pop().map(export::trial_json));
        self.0.with(py, Stored::load_without_pool, best)
    }

    fn model(&self, py: Python<'_>) -> PyResult<Model> {
        self.0.with(py, Stored::load, slopewise::Study::model).map(|model| Model(Arc::new(model)))
    }

    fn page(&self, py: Python<'_>, title: String) -> PyResult<String> {
        self.0.with(py, Stored::load, move |study| slopewise_report::render(study, &title))
    }

    fn report(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let page = self.page(py, path.file_stem().unwrap_or_default().to_string_lossy().into())?;
        py.detach(|| slopewise_report::save(&page, &path)).map_err(|error| {
            convert::Error::new_err(format!("{} cannot be written: {error}", path.display()))
        })
    }
}
