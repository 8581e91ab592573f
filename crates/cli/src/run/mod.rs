//! `slopewise run`: keeps some jobs busy until the budget is spent.

mod children;
mod job;
mod signals;
mod template;

use std::sync::mpsc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use slopewise::{Basis, Budget, Outcome, Stop, Study, Trial};
use slopewise_store::{Error, Next, Stored, Worker};

use crate::arguments::Run;
use crate::output::say;
use job::Job;

/// How often to look again while other processes hold the last trials.
const POLL: Duration = Duration::from_millis(250);

pub(crate) fn run(arguments: &Run) -> Result<()> {
    let stored = Stored::open(&arguments.study)?;
    template::check(&arguments.command, stored.definition())?;
    signals::on_end(|| {
        children::end_all();
        say("\ninterrupted; the same command carries on from here");
        std::process::exit(130);
    })?;
    let budget = Budget::evaluations(arguments.budget)
        .max_cost(arguments.max_cost)
        .max_time(arguments.max_time)
        .target(arguments.target)
        .min_gain(arguments.min_gain);
    let stop = keep_busy(arguments, &stored, &budget)?;
    say(format_args!("stopped: {stop}"));
    crate::best(&stored, Basis::Auto, Some(stop), arguments.json)
}

/// Whatever goes wrong, it only returns once the jobs under way have finished.
fn keep_busy(arguments: &Run, stored: &Stored, budget: &Budget) -> Result<Stop> {
    let (worker, started, (sender, finished)) = (stored.worker()?, Instant::now(), mpsc::channel());
    let (mut progress, mut running, mut failures) = (Progress::new(arguments.budget), 0, 0);
    progress.show(&stored.load_without_pool()?, budget, None);
    let start = |trial: Trial| -> Result<()> {
        let job = Job::start(&arguments.command, &trial)?;
        let (stored, sender, timeout) = (stored.clone(), sender.clone(), arguments.timeout);
        // Each job stores its own result, so that none waits unsaved while the next trial is chosen.
        std::thread::spawn(move || {
            let (outcome, remarks) = job.finish(timeout, stored.definition().objective());
            sender.send(record(&stored, trial.id(), &outcome, &remarks))
        });
        Ok(())
    };
    // A job that could not be started or stored ends the run. The worker's errors may pass, as
    // when a slow job succeeds after quick ones have failed, so it is asked again.
    let (mut fatal, mut has_waited) = (None, false);
    loop {
        if let Some(error) = fatal.take_if(|_| running == 0) {
            return Err(error);
        }
        let next = if running < arguments.jobs && fatal.is_none() {
            worker.next(budget, started.elapsed(), failures, 1)
        } else {
            Ok(Next::Wait)
        };
        match next {
            Ok(Next::Evaluate(asked)) => {
                progress.note(&asked.notes);
                for trial in asked.trials {
                    match start(trial) {
                        Ok(()) => running += 1,
                        Err(error) => fatal = Some(error),
                    }
                }
                continue;
            }
            Ok(Next::Stop(stop)) if running == 0 => return Ok(stop),
            Err(error) if running == 0 => return Err(error.into()),
            Ok(Next::Wait) if running == 0 => {
                if !std::mem::replace(&mut has_waited, true) {
                    progress.say(format_args!("note: {}", Worker::WAITING));
                }
                std::thread::sleep(POLL);
                continue;
            }
            Err(error) => progress.say(format_args!(
                "note: no trial starts until one of those under way ends, since {error}"
            )),
            Ok(_) => {}
        }
        for recorded in [finished.recv()?].into_iter().chain(finished.try_iter()) {
            running -= 1;
            // A study that cannot be loaded is the worker's to report.
            match (recorded, stored.load_without_pool()) {
                (Ok(id), Ok(study)) => {
                    // A trial may have been cancelled while it ran.
                    let trial = study.trial(id).ok();
                    failures += usize::from(trial.is_some_and(|trial| trial.value().is_none()));
                    progress.show(&study, budget, trial);
                }
                (Ok(_), Err(_)) => {}
                (Err(error), _) if fatal.is_none() => fatal = Some(error),
                (Err(error), _) => progress.say(format_args!("error: {error:#}")),
            }
        }
    }
}

/// Stores a job's result, or else names it.
fn record(stored: &Stored, id: u64, outcome: &Outcome, remarks: &str) -> Result<u64> {
    let lost = || format!("the result of trial {id}, {outcome}, is not stored");
    match stored.record(id, outcome.clone(), remarks) {
        Err(Error::Study(told @ slopewise::Error::AlreadyTold { .. })) => {
            say(format_args!("note: {}: {told}", lost()))
        }
        other => drop(other.with_context(lost)?),
    }
    Ok(id)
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

    fn say(&self, text: impl std::fmt::Display) {
        self.bar.suspend(|| say(text));
    }

    /// Each kind of note, once.
    fn note(&mut self, notes: &[slopewise::Note]) {
        for note in notes {
            if !self.noted.contains(&std::mem::discriminant(note)) {
                self.noted.push(std::mem::discriminant(note));
                self.say(format_args!("note: {note}"));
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
            Err(message) => self.say(format_args!(
                "trial {id} failed: {}",
                message.lines().next().unwrap_or_default()
            )),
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
