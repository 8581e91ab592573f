//! What `run` says as it goes.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use slopewise::{Budget, Study, Trial};

use crate::output::{by_objective, legible, say};

/// A bar on a terminal, and a line for each trial elsewhere.
pub(super) struct Progress {
    bar: ProgressBar,
    noted: Vec<std::mem::Discriminant<slopewise::Note>>,
}

impl Progress {
    pub(super) fn new(total: usize) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {elapsed} {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(total as u64).with_style(style);
        bar.enable_steady_tick(Duration::from_secs(1));
        Self { bar, noted: Vec::new() }
    }

    pub(super) fn say(&self, text: impl std::fmt::Display) {
        self.bar.suspend(|| say(text));
    }

    /// Each kind of note, once.
    pub(super) fn note(&mut self, notes: &[slopewise::Note]) {
        for note in notes {
            if !self.noted.contains(&std::mem::discriminant(note)) {
                self.noted.push(std::mem::discriminant(note));
                self.say(format_args!("note: {note}"));
            }
        }
    }

    pub(super) fn show(&self, study: &Study, budget: &Budget, latest: Option<&Trial>) {
        let total = self.bar.length().unwrap_or(0);
        let is_alone = study.objectives().len() == 1;
        let best = study.records().pop().and_then(Trial::value).filter(|_| is_alone);
        let best = best.map_or(String::new(), |best| format!("best so far {}", legible(best)));
        self.bar.set_position(total - budget.remaining(study) as u64);
        let Some((id, outcome)) = latest.and_then(|trial| Some((trial.id(), trial.outcome()?)))
        else {
            return self.bar.set_message(best);
        };
        match outcome.result() {
            Err(message) => self.say(format_args!(
                "trial {id} failed: {}",
                message.lines().next().unwrap_or_default()
            )),
            Ok(value) if self.bar.is_hidden() => {
                let values = study.objectives().iter().map(|own| outcome.get(own.name()));
                let result = if is_alone {
                    format!("{}  {best}", legible(value))
                } else {
                    by_objective(study, values.map(|value| legible(value.unwrap_or(f64::NAN))))
                };
                say(format_args!("[{}/{total}] trial {id}: {result}", self.bar.position()));
            }
            Ok(_) => {}
        }
        self.bar.set_message(best);
    }
}
