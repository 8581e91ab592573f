use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use slopewise::{Note, State, Trial};
use slopewise_store::{Asked, Error, Stored, StudyFile, export};

use crate::background;
use crate::convert::{self, Told, many_params, raise};
use crate::model::Model;

/// Trials as JSON, and the notes that came with them.
pub(crate) type Handed = (Vec<String>, Vec<String>);

pub(crate) fn handed(trials: &[Trial], notes: &[Note]) -> Handed {
    (trials.iter().map(export::trial_json).collect(), notes.iter().map(Note::to_string).collect())
}

/// For an ask whose caller has left. Nobody would hear of a failure, and the trials are then merely pending.
pub(crate) fn take_back(stored: &Stored, asked: &Asked) {
    drop(stored.cancel(&asked.trials.iter().map(Trial::id).collect::<Vec<_>>()));
}

#[derive(Clone)]
pub(crate) enum Home {
    Memory(slopewise::Study),
    Disk(Box<Stored>),
}

impl Home {
    fn load(self) -> Result<slopewise::Study, Error> {
        match self {
            Self::Memory(study) => Ok(study),
            Self::Disk(stored) => stored.load(),
        }
    }
}

/// The Python class that wraps this takes a lock around every call.
#[pyclass(module = "slopewise._native")]
pub(crate) struct Study(pub(crate) Home);

impl Study {
    /// Makes a change wherever the study lives. In memory that is instant. On disk it may have to
    /// wait, and still takes place if Ctrl-C makes the caller leave.
    pub(crate) fn change<I: Send + 'static, T: Send + 'static>(
        &mut self,
        py: Python<'_>,
        input: I,
        in_memory: fn(&mut slopewise::Study, I) -> Result<T, slopewise::Error>,
        on_disk: fn(&Stored, I) -> Result<T, Error>,
    ) -> PyResult<Result<T, Error>> {
        match &mut self.0 {
            Home::Memory(study) => Ok(in_memory(study, input).map_err(Error::from)),
            Home::Disk(stored) => {
                let stored = stored.clone();
                background::run(py, move || Ok(on_disk(&stored, input)))
            }
        }
    }

    /// Works on a copy, so that an interrupted call changes nothing.
    fn with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        question: impl FnOnce(slopewise::Study) -> Result<T, slopewise::Error> + Send + 'static,
    ) -> PyResult<T> {
        let home = self.0.clone();
        background::run(py, move || Ok(question(home.load()?)?))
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

#[pymethods]
impl Study {
    #[new]
    fn new(py: Python<'_>, definition: String, pool: Option<&Bound<'_, PyAny>>) -> PyResult<Self> {
        let pool = pool.map(many_params).transpose()?;
        background::run(py, move || {
            let file = StudyFile::parse(&definition, "the study").map_err(without_line)?;
            let builder =
                pool.into_iter().fold(file.builder()?, |builder, rows| builder.pool(rows));
            Ok(Self(Home::Memory(builder.build()?)))
        })
    }

    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        background::run(py, move || Ok(Self(Home::Disk(Stored::open(path)?.into()))))
    }

    #[staticmethod]
    fn from_json(py: Python<'_>, text: String) -> PyResult<Self> {
        background::run(py, move || Ok(Self(Home::Memory(slopewise::Study::from_json(&text)?))))
    }

    fn to_json(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |study| study.to_json())
    }

    /// The objective's name; the names of the variables, of the partials and of the constraints; and the number of parameters.
    fn names(&self) -> (String, Vec<String>, Vec<String>, Vec<String>, usize) {
        let study = match &self.0 {
            Home::Memory(study) => study,
            Home::Disk(stored) => stored.definition(),
        };
        let (variables, constraints) = (
            study.variables().iter().map(|variable| variable.name().into()),
            study.constraint_names().map(String::from),
        );
        (
            study.objective().into(),
            variables.collect(),
            study.partial_names().to_vec(),
            constraints.collect(),
            study.space().parameters().len(),
        )
    }

    fn ask(&mut self, py: Python<'_>, count: usize) -> PyResult<Handed> {
        match self.0.clone() {
            Home::Memory(mut study) => {
                let (trials, study) =
                    background::run(py, move || Ok((study.ask_batch(count)?, study)))?;
                let handed = handed(&trials, study.notes());
                self.0 = Home::Memory(study);
                Ok(handed)
            }
            Home::Disk(stored) => {
                let again = stored.clone();
                background::run_or_undo(
                    py,
                    move || stored.ask(count),
                    move |asked| take_back(&again, &asked),
                )
                .map(|asked| handed(&asked.trials, &asked.notes))
            }
        }
    }

    fn tell(&mut self, py: Python<'_>, trial: u64, told: Told) -> PyResult<()> {
        self.change(
            py,
            (trial, convert::outcome(told)),
            |study, (id, told)| study.tell(id, told),
            |stored, (id, told)| stored.tell(id, told),
        )?
        .map_err(raise)
    }

    fn correct(&mut self, py: Python<'_>, trial: u64, told: Told) -> PyResult<()> {
        self.change(
            py,
            (trial, convert::outcome(told)),
            |study, (id, told)| study.correct(id, told),
            |stored, (id, told)| stored.correct(id, told),
        )?
        .map_err(raise)
    }

    fn cancel(&mut self, py: Python<'_>, trial: u64) -> PyResult<()> {
        self.change(py, trial, slopewise::Study::cancel, |stored, id| stored.cancel(&[id]))?
            .map_err(raise)
    }

    fn withdraw(&mut self, py: Python<'_>, trial: u64) -> PyResult<()> {
        self.change(py, trial, slopewise::Study::withdraw, |stored, id| stored.withdraw(&[id]))?
            .map_err(raise)
    }

    fn add(&mut self, py: Python<'_>, params: &Bound<'_, PyAny>, told: Told) -> PyResult<u64> {
        let input = (convert::params(params)?, convert::outcome(told));
        self.change(
            py,
            input,
            |study, (at, told)| study.add(at, told),
            |stored, (at, told)| stored.add(at, told),
        )?
        .map_err(raise)
    }

    /// Those that were cancelled, or the others.
    fn trials(&self, py: Python<'_>, cancelled: bool) -> PyResult<Vec<String>> {
        let home = self.0.clone();
        background::run(py, move || {
            let trials = match home {
                Home::Memory(study) => study.trials().to_vec(),
                Home::Disk(stored) => stored.all_trials()?,
            };
            let wanted = |trial: &&Trial| (trial.state() == State::Cancelled) == cancelled;
            Ok(trials.iter().filter(wanted).map(export::trial_json).collect())
        })
    }

    fn model(&self, py: Python<'_>) -> PyResult<Model> {
        self.with(py, |study| study.model()).map(|model| Model(Arc::new(model)))
    }

    fn report(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        let title = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let page = self.with(py, move |study| slopewise_report::render(&study, &title))?;
        py.detach(|| slopewise_report::save(&page, &path)).map_err(|error| {
            convert::Error::new_err(format!("{} cannot be written: {error}", path.display()))
        })
    }
}
