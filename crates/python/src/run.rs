//! The study's side of a loop: which trials to start, and what became of them.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use slopewise::{Budget, Note, State, Stop, Trial};
use slopewise_store::{Error, Next, Worker, export};

use crate::background;
use crate::convert::{self, Told, raise};
use crate::study::{Handed, Home, Study, handed, take_back};

/// Trials to start, with their notes; or why to start none.
type Step = ControlFlow<Stop, (Vec<Trial>, Vec<Note>)>;

#[pyclass(module = "slopewise._native")]
pub(crate) struct Loop {
    budget: Budget,
    started: Instant,
    failures: usize,
    /// Kept here, so that no interruption on Python's side can lose track of one.
    untold: Vec<u64>,
    /// For a study on disk.
    worker: Option<Arc<Worker>>,
}

impl Loop {
    fn step(&self, py: Python<'_>, home: &mut Home, most: usize) -> PyResult<Step> {
        let (budget, elapsed, failures, under_way) =
            (self.budget, self.started.elapsed(), self.failures, self.untold.len());
        match (home.clone(), self.worker.clone()) {
            (Home::Memory(mut study), _) => {
                let (step, study) = background::run(py, move || {
                    let step = match study.room(&budget, elapsed, failures, under_way)? {
                        ControlFlow::Break(stop) => Step::Break(stop),
                        ControlFlow::Continue(0) => Step::Continue(Default::default()),
                        ControlFlow::Continue(room) => match study.ask_batch(room.min(most)) {
                            Err(slopewise::Error::Exhausted) => Step::Break(Stop::Exhausted),
                            asked => Step::Continue((asked?, study.notes().to_vec())),
                        },
                    };
                    Ok((step, study))
                })?;
                *home = Home::Memory(study);
                Ok(step)
            }
            (Home::Disk(stored), Some(worker)) => {
                let undo = move |next| {
                    if let Next::Evaluate(asked) = next {
                        take_back(&stored, &asked);
                    }
                };
                let next = move || worker.next(&budget, elapsed, failures, most);
                Ok(match background::run_or_undo(py, next, undo)? {
                    Next::Evaluate(asked) => Step::Continue((asked.trials, asked.notes)),
                    Next::Wait => Step::Continue(Default::default()),
                    Next::Stop(stop) => Step::Break(stop),
                })
            }
            (Home::Disk(_), None) => Err(convert::Error::new_err("the loop has been closed")),
        }
    }
}

#[pymethods]
impl Loop {
    #[classattr]
    const WAITING: &'static str = Worker::WAITING;

    #[new]
    fn new(
        study: &Bound<'_, Study>,
        budget: usize,
        max_cost: Option<f64>,
        max_time: Option<f64>,
        target: Option<f64>,
        min_gain: Option<f64>,
    ) -> PyResult<Self> {
        let max_time = max_time.map(Duration::try_from_secs_f64).transpose().map_err(|_| {
            convert::Error::new_err("a time must be a number of seconds, at least 0")
        })?;
        let budget = Budget::evaluations(budget)
            .max_cost(max_cost)
            .max_time(max_time)
            .target(target)
            .min_gain(min_gain);
        let worker = match &study.try_borrow()?.0 {
            Home::Memory(_) => None,
            Home::Disk(stored) => {
                let stored = stored.clone();
                Some(Arc::new(background::run(study.py(), move || stored.worker())?))
            }
        };
        Ok(Self { budget, started: Instant::now(), failures: 0, untold: Vec::new(), worker })
    }

    /// A pending trial at the user's own point.
    fn begin(&mut self, study: &mut Study, params: &Bound<'_, PyAny>) -> PyResult<String> {
        let Home::Memory(study) = &mut study.0 else {
            return Err(convert::Error::new_err("only a study in memory takes a first point"));
        };
        let id = study.trials().last().map_or(1, |last| last.id() + 1);
        study.restore(Trial::new(id, convert::params(params)?)).map_err(raise)?;
        self.untold.push(id);
        Ok(export::trial_json(study.trial(id).map_err(raise)?))
    }

    /// Up to `most` trials to start; and if the loop should stop, the reason's name and its words.
    fn next(
        &mut self,
        py: Python<'_>,
        study: &mut Study,
        most: usize,
    ) -> PyResult<(Handed, Option<(&'static str, String)>)> {
        Ok(match self.step(py, &mut study.0, most)? {
            Step::Continue((trials, notes)) => {
                self.untold.extend(trials.iter().map(Trial::id));
                (handed(&trials, &notes), None)
            }
            Step::Break(stop) => (Handed::default(), Some((stop.name(), stop.to_string()))),
        })
    }

    /// The trial as it is now; or a note, if it was told or cancelled from elsewhere while it ran.
    fn record(
        &mut self,
        py: Python<'_>,
        study: &mut Study,
        trial: u64,
        told: Told,
    ) -> PyResult<Handed> {
        self.untold.retain(|&id| id != trial);
        let outcome = convert::outcome(told);
        let lost = format!("the result of trial {trial}, {outcome}, is not stored");
        let recorded = study.change(
            py,
            (trial, outcome),
            |study, (id, outcome)| {
                study.record(id, outcome, "").and_then(|()| study.trial(id).cloned())
            },
            |stored, (id, outcome)| stored.record(id, outcome, ""),
        )?;
        match recorded {
            Ok(trial) => {
                self.failures += usize::from(trial.state() == State::Failed);
                Ok((vec![export::trial_json(&trial)], Vec::new()))
            }
            Err(Error::Study(told @ slopewise::Error::AlreadyTold { .. })) => {
                Ok((Vec::new(), vec![format!("{lost}: {told}")]))
            }
            Err(error) => Err(convert::Error::new_err(format!("{lost}: {error}"))),
        }
    }

    /// Cancels the trials that are still untold.
    fn close(&mut self, py: Python<'_>, study: &mut Study) -> PyResult<()> {
        let _worker = self.worker.take();
        for id in std::mem::take(&mut self.untold) {
            match study
                .change(py, id, slopewise::Study::cancel, |stored, id| stored.cancel(&[id]))?
            {
                // It has been told from elsewhere.
                Err(Error::Study(slopewise::Error::Invalid(_))) => {}
                other => other.map_err(raise)?,
            }
        }
        Ok(())
    }
}
