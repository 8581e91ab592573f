//! `slopewise run`: keeps some jobs busy until the budget is spent.

mod children;
mod job;
mod template;

use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use slopewise::{Basis, Budget, Outcome, Stop, Study, Trial};
use slopewise_store::{Error, Next, Stored};

use crate::arguments::Run;
use crate::output::say;
use job::Job;

/// How often to look again while other processes hold the last trials.
const POLL: Duration = Duration::from_millis(250);

pub(crate) fn run(arguments: &Run) -> Result<()> {
    let stored = Stored::open(&arguments.study)?;
    template::check(&arguments.command, stored.definition())?;
    ctrlc::set_handler(|| {
        children::end_all();
        say("\ninterrupted; the same command carries on from here");
        std::process::exit(130);
    })?;
    let mut budget = Budget::evaluations(arguments.budget);
    budget = arguments.max_cost.into_iter().fold(budget, Budget::cost);
    budget = arguments.max_time.into_iter().fold(budget, Budget::time);
    budget = arguments.target.into_iter().fold(budget, Budget::target);
    budget = arguments.min_gain.into_iter().fold(budget, Budget::expected_gain);
    let stop = keep_busy(arguments, &stored, &budget).inspect_err(|_| children::end_all())?;
    say(format_args!("stopped: {stop}"));
    crate::best(&stored, Basis::Auto, arguments.json)
}

fn keep_busy(arguments: &Run, stored: &Stored, budget: &Budget) -> Result<Stop> {
    let (worker, started, (sender, finished)) = (stored.worker()?, Instant::now(), mpsc::channel());
    let (mut progress, mut running, mut failures) = (Progress::new(arguments.budget), 0, 0);
    progress.show(&stored.load_without_pool()?, budget, None);
    loop {
        let next = if running < arguments.jobs {
            worker.next(budget, started.elapsed())?
        } else {
            Next::Wait
        };
        match next {
            Next::Evaluate(trial, notes) => {
                progress.note(&notes);
                let (job, stored, sender, timeout) = (
                    Job::start(&arguments.command, &trial)?,
                    stored.clone(),
                    sender.clone(),
                    arguments.timeout,
                );
                // Each job stores its own result, so that none waits unsaved while the next trial is chosen.
                std::thread::spawn(move || {
                    sender.send(record(
                        &stored,
                        &trial,
                        job.finish(timeout, stored.definition().objective()),
                    ))
                });
                running += 1;
            }
            Next::Stop(stop) if running == 0 => return Ok(stop),
            _ if running == 0 => std::thread::sleep(POLL),
            _ => {
                for id in [finished.recv()?].into_iter().chain(finished.try_iter()) {
                    let (id, study) = (id?, stored.load_without_pool()?);
                    // A trial may have been cancelled while it ran.
                    let trial = study.trial(id).ok();
                    (running, failures) = (
                        running - 1,
                        failures + usize::from(trial.is_some_and(|trial| trial.value().is_none())),
                    );
                    progress.show(&study, budget, trial);
                    study.check_failures(budget, failures)?;
                }
            }
        }
    }
}

/// Tells a job's result. One that the study refuses makes a failed trial, as does no result.
fn record(
    stored: &Stored,
    trial: &Trial,
    (result, errors): (Result<Outcome, String>, String),
) -> Result<u64> {
    let fail = |reason: &str| {
        stored.tell(trial.id(), Outcome::failed(format!("{reason}\n{errors}").trim_end()))
    };
    let told = match result {
        Ok(outcome) => {
            outcome.result().map_or_else(fail, |_| stored.tell(trial.id(), outcome.clone()))
        }
        Err(reason) => fail(&reason),
    };
    match told {
        Err(Error::Study(slopewise::Error::Invalid(message))) => {
            fail(&format!("its result was refused: {message}"))?
        }
        Err(Error::Study(told @ slopewise::Error::AlreadyTold { .. })) => {
            say(format_args!("note: a command's result is dropped: {told}"))
        }
        other => other?,
    }
    Ok(trial.id())
}

/// A bar on a terminal, and a line for each trial elsewhere.
struct Progress {
    bar: ProgressBar,
    noted: Vec<std::mem::Discriminant<slopewise::Note>>,
}

impl Progress {
    fn new(total: usize) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(total as u64).with_style(style);
        bar.enable_steady_tick(Duration::from_secs(1));
        Self { bar, noted: Vec::new() }
    }

    /// Each kind of note, once.
    fn note(&mut self, notes: &[slopewise::Note]) {
        for note in notes {
            if !self.noted.contains(&std::mem::discriminant(note)) {
                self.noted.push(std::mem::discriminant(note));
                self.bar.suspend(|| say(format_args!("note: {note}")));
            }
        }
    }

    fn show(&self, study: &Study, budget: &Budget, latest: Option<&Trial>) {
        let (total, best) = (
            self.bar.length().unwrap_or(0),
            study.records().last().and_then(|trial| trial.value()),
        );
        let best = best
            .map_or(String::new(), |best| format!("best so far {}", slopewise::Value::Real(best)));
        self.bar.set_position(total - budget.remaining(study) as u64);
        let Some((id, result)) =
            latest.and_then(|trial| Some((trial.id(), trial.outcome()?.result())))
        else {
            return self.bar.set_message(best);
        };
        match result {
            Err(message) => self.bar.suspend(|| {
                say(format_args!(
                    "trial {id} failed: {}",
                    message.lines().next().unwrap_or_default()
                ))
            }),
            Ok(value) if self.bar.is_hidden() => say(format_args!(
                "[{}/{total}] trial {id}: {}  {best}",
                self.bar.position(),
                slopewise::Value::Real(value)
            )),
            Ok(_) => {}
        }
        self.bar.set_message(best);
    }
}
