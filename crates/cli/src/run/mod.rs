//! `slopewise run`: carries out the [loop's](slopewise::run) actions with commands.

mod capture;
mod children;
mod descriptors;
mod job;
mod line;
mod progress;
mod signals;
mod template;
mod watcher;

use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::time::Instant;

use anyhow::{Context, Error, Result};
use slopewise::run::{Action, Event, Loop, Plan};
use slopewise::{Budget, Labels, Stop, Trial};
use slopewise_store::Worker;

use crate::arguments::Run;
use crate::output::{note, say};
use job::{Ending, Job};
use progress::Progress;

pub(crate) fn run(arguments: &Run) -> Result<()> {
    let stored = crate::open_to_add(&arguments.study)?;
    template::check(&arguments.command, stored.definition())?;
    let fix = arguments.fix.params(stored.definition().variables())?;
    let worker = Arc::new(stored.worker()?);
    let retiring = Arc::downgrade(&worker);
    signals::pass_on(move || retiring.upgrade().iter().for_each(|worker| retire(worker)))?;
    if let Err(error) = children::watch() {
        note(format_args!(
            "if this run is killed its commands will go on, since /bin/sh cannot be started: {error}"
        ));
    }
    let budget = arguments
        .budget
        .map_or(Budget::cost(f64::INFINITY), Budget::evaluations)
        .max_cost(arguments.max_cost)
        .max_time(arguments.max_time)
        .target(arguments.target)
        .min_gain(arguments.min_gain);
    let plan = Plan { jobs: jobs(arguments), ..Plan::new(budget, fix.clone()) };
    let ending = drive(Loop::new(plan), &worker, arguments);
    retire(&worker);
    let stop = ending?;
    let concluded = worker.stored().load().map_err(Error::from).and_then(|study| {
        let (finished, model) = study.conclude(&fix, stop)?;
        Ok((study, finished, model))
    });
    // A study that has no answer has still stopped for a reason.
    let (study, finished, model) =
        concluded.inspect_err(|_| say(format_args!("stopped: {stop}")))?;
    say(format_args!("stopped: {}", finished.message));
    // A run is often part of a script, so its output stays one line, without units.
    crate::answer(&study, &Labels::default(), &model, finished.best, Some(stop), arguments.json)
}

/// Keeps an orderly end from counting against the trials that stay pending. If the study cannot be
/// written, that end looks like a kill, of which one does no harm.
fn retire(worker: &Worker) {
    drop(worker.retire());
}

/// How many commands can run at once.
fn jobs(arguments: &Run) -> usize {
    let wanted = usize::from(arguments.jobs).min(arguments.budget.unwrap_or(usize::MAX).max(1));
    let jobs = descriptors::make_room(wanted);
    if jobs < wanted {
        note(format_args!(
            "only {jobs} commands run at once, since the limit on open files (`ulimit -Hn`) allows no more"
        ));
    }
    jobs
}

fn drive(mut machine: Loop<Error>, worker: &Arc<Worker>, arguments: &Run) -> Result<Stop> {
    let started = Instant::now();
    let (sender, ended) = mpsc::channel();
    let mut progress = Progress::new(arguments.budget);
    progress.show(worker.stored().definition(), Some(worker.standing()?), None);
    loop {
        for event in ended.try_iter() {
            machine.handle(event);
        }
        match machine.step(started.elapsed()) {
            Action::Ask(request) => {
                worker.follow_edit().inspect(|remark| progress.note(remark));
                let offer = worker.offer(&request).map_err(Error::from);
                machine.handle(offer.map_or_else(Event::Refused, Event::Offered));
            }
            Action::Start(trial) => {
                let id = trial.id();
                if let Err(error) = start(trial, worker.clone(), arguments, sender.clone()) {
                    machine.handle(Event::NotStarted(id, error));
                }
            }
            Action::Fail { trial, outcome, remarks } => {
                machine.handle(worker.record(&trial, outcome, &remarks));
            }
            Action::SetAside(trial) => {
                if let Err(error) = worker.set_aside(&trial) {
                    machine.handle(Event::NotStored(trial.id(), error.into()));
                }
            }
            Action::Report(trial) => {
                // A study that cannot be read is for the next ask to report.
                progress.show(worker.stored().definition(), worker.standing().ok(), Some(&trial));
            }
            Action::Say(notice) => progress.notice(&notice),
            Action::Wait => machine.handle(ended.recv()?),
            Action::Pause => std::thread::sleep(Loop::<Error>::PAUSE),
            Action::Finish(ending) => return ending,
        }
    }
}

/// Starts a trial's command, and a thread that waits for it. That stores the result itself, so that
/// none waits unsaved while the next trial is chosen.
fn start(
    trial: Trial,
    worker: Arc<Worker>,
    arguments: &Run,
    ended: Sender<Event<Error>>,
) -> Result<()> {
    let stored = worker.stored();
    let job = Job::start(&template::fill(&arguments.command, &trial, stored.definition()), &trial)?;
    let timeout = arguments.timeout;
    let finish = move || {
        let event = match job.finish(timeout, stored.definition()) {
            Ok(Ending::Evaluated(outcome, remarks)) => worker.record(&trial, outcome, &remarks),
            Ok(Ending::Lost(loss)) => Event::Lost(trial.id(), loss, None),
            Err(error) => Event::NotStored(trial.id(), error),
        };
        // The worker's file is removed with its last owner, which must not be a thread that outlives the run.
        drop(worker);
        drop(ended.send(event));
    };
    std::thread::Builder::new().spawn(finish).context("no thread can be started for a command")?;
    Ok(())
}
