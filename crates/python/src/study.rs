use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use pyo3::prelude::*;
use slopewise::{Budget, Note, State, Trial};
use slopewise_store::{Error, Stored, StudyFile, export};

use crate::background;
use crate::convert::{self, Told, many_params, raise};
use crate::model::Model;

/// The evaluations, the cost, the target, the seconds and the expected gain at which a loop stops.
type Limits = (usize, Option<f64>, Option<f64>, Option<f64>, Option<f64>);

#[derive(Clone)]
enum Home {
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
pub(crate) struct Study(Home);

/// Calls the method of this name wherever the study lives.
macro_rules! at_home {
    ($study:ident, $py:ident, $method:ident($($argument:expr),*)) => {
        $py.detach(|| match &mut $study.0 {
            Home::Memory(study) => study.$method($($argument),*).map_err(raise),
            Home::Disk(stored) => stored.$method($($argument),*).map_err(raise),
        })
    };
}

impl Study {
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

#[pymethods]
impl Study {
    #[new]
    fn new(definition: &str, pool: Option<&Bound<'_, PyAny>>) -> PyResult<Self> {
        let builder = StudyFile::parse(definition, "the study")
            .and_then(|file| file.builder())
            .map_err(|error| match error {
                // The caller never sees the text whose lines the message counts.
                Error::Input { message, .. } if message.starts_with("line ") => {
                    convert::Error::new_err(
                        message
                            .trim_start_matches("line ")
                            .trim_start_matches(|c: char| c.is_ascii_digit() || ",: ".contains(c))
                            .to_owned(),
                    )
                }
                other => raise(other),
            })?;
        let builder = pool
            .map(many_params)
            .transpose()?
            .into_iter()
            .fold(builder, |builder, rows| builder.pool(rows));
        builder.build().map(|study| Self(Home::Memory(study))).map_err(raise)
    }

    #[staticmethod]
    fn open(path: PathBuf) -> PyResult<Self> {
        Stored::open(std::path::absolute(path)?)
            .map(|stored| Self(Home::Disk(stored.into())))
            .map_err(raise)
    }

    #[staticmethod]
    fn from_json(text: &str) -> PyResult<Self> {
        slopewise::Study::from_json(text).map(|study| Self(Home::Memory(study))).map_err(raise)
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

    fn ask(&mut self, py: Python<'_>, count: usize) -> PyResult<(Vec<String>, Vec<String>)> {
        let (trials, notes): (Vec<Trial>, Vec<Note>) = match self.0.clone() {
            Home::Memory(mut study) => {
                let (trials, study) =
                    background::run(py, move || Ok((study.ask_batch(count)?, study)))?;
                let notes = study.notes().to_vec();
                self.0 = Home::Memory(study);
                (trials, notes)
            }
            Home::Disk(stored) => {
                let again = stored.clone();
                // Nobody is left to hear of a failure to cancel, and the trials are then merely pending.
                let undo = move |asked: slopewise_store::Asked| {
                    asked.trials.iter().for_each(|trial| drop(again.cancel(trial.id())))
                };
                background::run_or_undo(py, move || stored.ask(count), undo)
                    .map(|asked| (asked.trials, asked.notes))?
            }
        };
        Ok((
            trials.iter().map(export::trial_json).collect(),
            notes.iter().map(Note::to_string).collect(),
        ))
    }

    fn tell(&mut self, py: Python<'_>, trial: u64, told: Told) -> PyResult<()> {
        at_home!(self, py, tell(trial, convert::outcome(told)))
    }

    fn correct(&mut self, py: Python<'_>, trial: u64, told: Told) -> PyResult<()> {
        at_home!(self, py, correct(trial, convert::outcome(told)))
    }

    fn cancel(&mut self, py: Python<'_>, trial: u64) -> PyResult<()> {
        at_home!(self, py, cancel(trial))
    }

    fn add(&mut self, py: Python<'_>, params: &Bound<'_, PyAny>, told: Told) -> PyResult<u64> {
        let params = convert::params(params)?;
        at_home!(self, py, add(params, convert::outcome(told)))
    }

    fn trials(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.with(py, |study| {
            Ok(study
                .trials()
                .iter()
                .filter(|trial| trial.state() != State::Cancelled)
                .map(export::trial_json)
                .collect())
        })
    }

    fn model(&self, py: Python<'_>) -> PyResult<Model> {
        self.with(py, |study| study.surrogate()).map(|model| Model(Arc::new(model)))
    }

    fn report(&self, py: Python<'_>, title: String) -> PyResult<String> {
        self.with(py, move |study| slopewise_report::render(&study, &title))
    }

    /// Why a loop should stop, if it should, and how many more trials may finish.
    fn progress(
        &self,
        py: Python<'_>,
        limits: Limits,
        elapsed: f64,
        failures: usize,
    ) -> PyResult<(Option<String>, usize)> {
        let seconds = |seconds: f64| {
            Duration::try_from_secs_f64(seconds).map_err(|_| {
                convert::Error::new_err("a time must be a number of seconds, at least 0")
            })
        };
        let budget = limits.1.into_iter().fold(Budget::evaluations(limits.0), Budget::cost);
        let budget = limits
            .4
            .into_iter()
            .fold(limits.2.into_iter().fold(budget, Budget::target), Budget::expected_gain);
        let (budget, elapsed) = (
            limits.3.map(seconds).transpose()?.into_iter().fold(budget, Budget::time),
            seconds(elapsed)?,
        );
        self.with(py, move |study| {
            study.check_failures(&budget, failures)?;
            Ok((
                study.should_stop(&budget, elapsed)?.map(|stop| stop.to_string()),
                budget.remaining(&study),
            ))
        })
    }
}
