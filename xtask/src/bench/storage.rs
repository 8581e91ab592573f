//! What a study on disk costs as its trials pile up, beside what its model does.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use slopewise::optimizers::latin_hypercube;
use slopewise::run::{Action, Event, Loop, Plan};
use slopewise::{Budget, Params};
use slopewise_store::Stored;

use super::{Case, timed};
use crate::runs::median;

/// A study that never leaves its design, since the variation in a model's time would hide the store's.
const STUDY: &str = "initial_trials = 100000\n[objective]\ngoal = 'minimize'\n[parameters]\n\
    a = { low = 0, high = 1 }\nb = { low = 0, high = 1 }";
/// The median of so many is taken, since syncing a disk now and then takes far longer than usual.
const STEPS: usize = 21;

pub(super) fn cases() -> Vec<(String, Case)> {
    let mut cases: Vec<(String, Case)> = Vec::new();
    for count in [200, 20_000] {
        let name = format!("stored: open and tell, n = {count}");
        cases.push((name, Box::new(move |seed| tell(count, seed))));
    }
    for count in [200, 20_000] {
        let name = format!("stored: a step of a loop, less its suggestion, n = {count}");
        cases.push((name, Box::new(move |seed| step(count, seed))));
    }
    cases
}

/// Writes a study with `count` results, and returns its file.
fn filled(folder: &Path, count: usize, seed: u64) -> Result<PathBuf> {
    let path = folder.join("study.toml");
    let sheet = folder.join("data.csv");
    let row = |x: &[f64]| format!("{},{},{}\n", x[0], x[1], x[0] * x[1]);
    let rows: String = latin_hypercube(count, 2, seed).chunks(2).map(row).collect();
    std::fs::write(&sheet, format!("a,b,value\n{rows}"))?;
    Stored::create(&path, STUDY, Some(&sheet), &[])?;
    Ok(path)
}

/// All that `slopewise tell` does once it has started.
fn tell(count: usize, seed: u64) -> Result<f64> {
    let folder = tempfile::tempdir()?;
    let path = filled(folder.path(), count, seed)?;
    let trials = Stored::open(&path)?.ask(STEPS)?.trials;
    let mut seconds = Vec::new();
    for trial in &trials {
        seconds.push(timed(|| {
            let stored = Stored::open(&path)?;
            stored.quick_remarks();
            stored.tell(trial.id(), 0.5)
        })?);
    }
    Ok(median(&seconds))
}

/// Taking a trial and storing its result, less the time of the same suggestion in memory.
fn step(count: usize, seed: u64) -> Result<f64> {
    let folder = tempfile::tempdir()?;
    let stored = Stored::open(filled(folder.path(), count, seed)?)?;
    let worker = stored.worker()?;
    let plan = Plan::new(Budget::evaluations(2 * count), Params::new());
    let mut machine = Loop::<anyhow::Error>::new(plan);
    // What `slopewise run` does, but for running a command and printing.
    let mut step = || -> Result<()> {
        loop {
            match machine.step(Duration::ZERO) {
                Action::Ask(request) => {
                    worker.follow_edit();
                    machine.handle(Event::Offered(worker.offer(&request)?));
                }
                Action::Start(trial) => machine.handle(worker.record(&trial, 0.5.into(), "")),
                Action::Report(_) => return Ok(worker.standing().map(drop)?),
                Action::Say(_) => {}
                other => bail!("the loop has not gone on: {other:?}"),
            }
        }
    };
    // The first step reads all trials, as it must.
    step()?;
    let mut in_memory = stored.load()?;
    let mut seconds = Vec::new();
    for _ in 0..STEPS {
        let whole = timed(&mut step)?;
        let started = Instant::now();
        let trial = in_memory.ask()?;
        seconds.push(whole - started.elapsed().as_secs_f64());
        in_memory.tell(trial.id(), 0.5)?;
    }
    Ok(median(&seconds))
}
