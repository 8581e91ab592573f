//! Carries out the [loop's](slopewise::run) actions on the study, and hands the others to Python.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use slopewise::run::{self, Action, Cause, Event, Offer, Others, Plan, Request};
use slopewise::{Budget, Outcome, Params, Stop, Trial};
use slopewise_store::{Error, Stored, Worker, export, recorded};

use crate::background;
use crate::convert::{self, Told, raise};
use crate::home::{Home, Memory, append};
use crate::study::Study;

/// What can end a loop.
enum Fault {
    Study(Error),
    /// An executor's error.
    Raised(PyErr),
}

impl<E: Into<Error>> From<E> for Fault {
    fn from(error: E) -> Self {
        Self::Study(error.into())
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Study(error) => error.fmt(f),
            Self::Raised(error) => error.fmt(f),
        }
    }
}

/// An evaluation that ended without a result.
#[pyclass(frozen, module = "slopewise._native")]
pub(crate) struct Loss(run::Loss);

#[pymethods]
impl Loss {
    #[new]
    fn new(cause: &str, how: String) -> PyResult<Self> {
        let cause = match cause {
            "elsewhere" => Cause::Elsewhere,
            "executor" => Cause::Executor,
            "breakdown" => Cause::Breakdown,
            "settings" => Cause::Settings,
            other => {
                return Err(convert::Error::new_err(format!("`{other}` is no cause of a loss")));
            }
        };
        Ok(Self(run::Loss::new(cause, how)))
    }

    #[staticmethod]
    fn of_program(status: i32, errors: &str) -> Option<Self> {
        slopewise_store::loss_of_program(status, errors).map(Self)
    }
}

#[pyclass(module = "slopewise._native")]
pub(crate) struct Loop {
    /// The loop's state. It knows every untold trial, so that no interruption on Python's side can
    /// lose track of one.
    machine: run::Loop<Fault>,
    started: Instant,
    study: Py<Study>,
    /// The loop's worker, for a study on disk, until the loop is closed.
    worker: Option<Arc<Worker>>,
    /// The ask that Python is taking its turn for.
    request: Option<Request>,
    /// The settings that all of the loop's trials have.
    fix: Params,
    stop: Option<Stop>,
}

/// Where a loop's trials are kept.
enum Place<'a> {
    Memory(&'a Memory),
    Disk(Arc<Worker>),
}

impl Loop {
    fn place(&self) -> PyResult<Place<'_>> {
        match (&self.study.get().0, &self.worker) {
            (Home::Memory(memory), _) => Ok(Place::Memory(memory)),
            (Home::Disk(_), Some(worker)) => Ok(Place::Disk(worker.clone())),
            (Home::Disk(_), None) => Err(convert::Error::new_err("the loop has been closed")),
        }
    }

    /// The study's answer to a request for trials. The outer error is a signal's, which leaves no
    /// trial pending.
    fn offer(&self, py: Python<'_>, request: Request) -> PyResult<Result<Offer, Error>> {
        match self.place()? {
            Place::Memory(memory) => {
                memory.change(py, slopewise::Study::keep_tally);
                let study = memory.snapshot(py);
                let offer =
                    background::compute(py, move || Ok(study.offer(&request, &Others::default())))?;
                Ok(offer
                    .map(|offer| memory.change(py, |study| study.accept(offer)))
                    .map_err(Error::from))
            }
            Place::Disk(worker) => {
                let undoing = worker.clone();
                let undo = move |offer: Result<Offer, Error>| {
                    for trial in offer.iter().flat_map(Offer::trials) {
                        // Nobody would hear of a failure, and the next loop then takes the trial over.
                        drop(undoing.set_aside(trial));
                    }
                };
                background::compute_or_undo(py, move || Ok(worker.offer(&request)), undo)
            }
        }
    }

    fn store(
        &mut self,
        py: Python<'_>,
        trial: Trial,
        outcome: Outcome,
        remarks: String,
    ) -> PyResult<()> {
        let id = trial.id();
        let event = match self.place()? {
            Place::Memory(memory) => {
                let told = memory.change(py, |study| study.record(id, outcome.clone(), &remarks));
                Ok(recorded(id, &outcome, told.map_err(Error::from)))
            }
            Place::Disk(worker) => {
                background::wait(py, move || Ok(worker.record(&trial, outcome, &remarks)))
            }
        };
        match event {
            Ok(event) => self.machine.handle(event),
            // The result is still being stored, so closing the loop must not cancel its trial.
            Err(signal) => {
                self.machine.handle(Event::NotStored(id, Fault::Raised(signal.clone_ref(py))));
                return Err(signal);
            }
        }
        Ok(())
    }

    fn set_aside(&self, py: Python<'_>, trial: Trial) -> PyResult<Result<(), Error>> {
        match self.place()? {
            Place::Memory(memory) => Ok(memory.change(py, |study| Ok(study.set_aside(&trial)?))),
            Place::Disk(worker) => background::wait(py, move || Ok(worker.set_aside(&trial))),
        }
    }
}

#[pymethods]
impl Loop {
    #[classattr]
    const PAUSE: f64 = run::Loop::<Fault>::PAUSE.as_secs_f64();

    /// A loop over `study`. `limits` are the cost, the seconds, the target and the gain.
    #[new]
    fn new(
        study: Bound<'_, Study>,
        budget: Option<usize>,
        limits: [Option<f64>; 4],
        fix: &Bound<'_, PyAny>,
        jobs: usize,
    ) -> PyResult<Self> {
        let fix = convert::params(fix)?;
        let [max_cost, max_time, target, min_gain] = limits;
        let max_time = max_time.map(Duration::try_from_secs_f64).transpose().map_err(|_| {
            convert::Error::new_err("a time must be a number of seconds, at least 0")
        })?;
        let budget = budget
            .map_or(Budget::cost(f64::INFINITY), Budget::evaluations)
            .max_cost(max_cost)
            .max_time(max_time)
            .target(target)
            .min_gain(min_gain);
        let worker = match &study.get().0 {
            Home::Memory(_) => None,
            Home::Disk(stored) => {
                let stored = stored.clone();
                Some(Arc::new(background::compute(study.py(), move || stored.worker())?))
            }
        };
        let plan = Plan { budget, fix: fix.clone(), jobs, asked_at_once: jobs };
        Ok(Self {
            machine: run::Loop::new(plan),
            started: Instant::now(),
            study: study.unbind(),
            worker,
            request: None,
            fix,
            stop: None,
        })
    }

    /// Makes the user's own point the first trial.
    fn begin(&mut self, params: &Bound<'_, PyAny>) -> PyResult<()> {
        let Place::Memory(memory) = self.place()? else {
            return Err(convert::Error::new_err("only a study in memory takes a first point"));
        };
        let first = Trial::new(0, convert::params(params)?);
        let trial = memory.change(params.py(), |study| append(study, &first)).map_err(raise)?;
        self.machine.handle(Event::Offered(Offer::New(vec![trial], Vec::new())));
        Ok(())
    }

    /// The next action that needs Python, with its text: a trial as JSON, or words for the user.
    /// It raises the error that ends the loop.
    fn step(&mut self, py: Python<'_>) -> PyResult<(&'static str, String)> {
        loop {
            match self.machine.step(self.started.elapsed()) {
                Action::Ask(request) => {
                    self.request = Some(request);
                    return Ok(("ask", String::new()));
                }
                Action::Start(trial) => return Ok(("start", export::trial_json(&trial))),
                Action::Fail { trial, outcome, remarks } => {
                    self.store(py, trial, outcome, remarks)?
                }
                Action::SetAside(trial) => {
                    let id = trial.id();
                    if let Err(error) = self.set_aside(py, trial)? {
                        self.machine.handle(Event::NotStored(id, error.into()));
                    }
                }
                Action::Report(trial) => return Ok(("report", export::trial_json(&trial))),
                Action::Say(notice) => return Ok(("say", notice.to_string())),
                Action::Wait => return Ok(("wait", String::new())),
                Action::Pause => return Ok(("pause", String::new())),
                Action::Finish(Ok(stop)) => {
                    self.stop = Some(stop);
                    return Ok(("finish", String::new()));
                }
                Action::Finish(Err(Fault::Study(error))) => return Err(raise(error)),
                Action::Finish(Err(Fault::Raised(error))) => return Err(error),
            }
        }
    }

    /// Carries out an `ask`. Returns any remark on an edit of the study file.
    fn ask(&mut self, py: Python<'_>) -> PyResult<Option<String>> {
        let Some(request) = self.request.take() else { return Ok(None) };
        let remark = match self.place()? {
            Place::Memory(_) => None,
            Place::Disk(worker) => background::compute(py, move || Ok(worker.follow_edit()))?,
        };
        let offer = self.offer(py, request)?.map_err(Fault::from);
        self.machine.handle(offer.map_or_else(Event::Refused, Event::Offered));
        Ok(remark)
    }

    /// Stores the result of a trial that is under way.
    fn record(&mut self, py: Python<'_>, trial: u64, told: Told) -> PyResult<()> {
        let running = self.machine.running(trial).cloned();
        let trial = running.ok_or_else(|| raise(slopewise::Error::UnknownTrial(trial)))?;
        self.store(py, trial, convert::outcome(told), String::new())
    }

    /// Stores a result that has already come in when an exception ends the loop.
    fn salvage(
        &mut self,
        py: Python<'_>,
        trial: u64,
        told: Told,
        has_raised: bool,
    ) -> PyResult<()> {
        match self.machine.salvageable(trial, has_raised).cloned() {
            Some(trial) => self.store(py, trial, convert::outcome(told), String::new()),
            None => Ok(()),
        }
    }

    fn lose(&mut self, trial: u64, loss: &Loss, error: Bound<'_, PyAny>) {
        let fault = Fault::Raised(PyErr::from_value(error));
        self.machine.handle(Event::Lost(trial, loss.0.clone(), Some(fault)));
    }

    fn not_started(&mut self, trial: u64, error: Bound<'_, PyAny>) {
        self.machine.handle(Event::NotStarted(trial, Fault::Raised(PyErr::from_value(error))));
    }

    /// Ends the loop at the callback's wish, once no trial is under way.
    fn halt(&mut self) {
        self.machine.handle(Event::Halt(Ok(Stop::Callback)));
    }

    /// How many trials the study has finished, and its best value if it has one objective. None if
    /// it cannot be read, which is for the next ask to report.
    fn standing(&self, py: Python<'_>) -> PyResult<Option<(usize, Option<f64>)>> {
        let standing = match self.place()? {
            Place::Memory(memory) => Some(memory.snapshot(py).standing()),
            Place::Disk(worker) => background::wait(py, move || Ok(worker.standing().ok()))?,
        };
        Ok(standing.map(|standing| (standing.finished, standing.best)))
    }

    /// After `finish`: the study to ask for the answer, which has any edit that the loop has followed.
    fn latest(&self, py: Python<'_>) -> PyResult<Py<Study>> {
        match self.place()? {
            Place::Memory(_) => Ok(self.study.clone_ref(py)),
            Place::Disk(worker) => {
                Py::new(py, Study(Home::Disk(py.detach(|| worker.stored()).into())))
            }
        }
    }

    /// The name of the reason to stop, its words, and the answer of the `latest` study as JSON.
    fn conclude(&self, py: Python<'_>, latest: &Study) -> PyResult<(&'static str, String, String)> {
        let stop = self.stop.ok_or_else(|| convert::Error::new_err("the loop has not finished"))?;
        let fix = self.fix.clone();
        latest.0.with(py, Stored::load, move |study| {
            let (finished, _) = study.conclude(&fix, stop)?;
            let best = export::recommendation_json(study.objectives(), &finished.best, None);
            Ok((stop.name(), finished.message, best))
        })
    }

    /// Sets aside the trials that are still untold. Returns the study's errors that the user has
    /// not heard of, and raises only a signal's.
    fn close(&mut self, py: Python<'_>) -> PyResult<Vec<String>> {
        let (fault, notices) = self.machine.last_words();
        let fault = fault.filter(|fault| matches!(fault, Fault::Study(_)));
        let mut errors: Vec<String> = fault.iter().map(Fault::to_string).collect();
        errors.extend(notices.iter().map(ToString::to_string));
        let closed = self.machine.unfinished().into_iter().try_for_each(|trial| {
            let id = trial.id();
            if let Err(error) = self.set_aside(py, trial)? {
                errors.push(format!("trial {id} could not be set aside: {error}"));
            }
            Ok(())
        });
        let worker = self.worker.take();
        // This waits for any fork, which needs the interpreter's lock.
        py.detach(|| drop(worker));
        closed.map(|()| errors)
    }
}
