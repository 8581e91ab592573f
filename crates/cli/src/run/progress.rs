//! What `run` says as it goes.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use slopewise::run::{Notice, Standing};
use slopewise::{Study, Trial};

use crate::output::{by_objective, legible, say};

/// The display of a run's progress: a bar on a terminal, and a line for each trial elsewhere.
pub(super) struct Progress {
    bar: ProgressBar,
    noted: Vec<std::mem::Discriminant<slopewise::Note>>,
}

impl Progress {
    /// The display of a run toward a `total` of finished trials, if that is known.
    pub(super) fn new(total: Option<usize>) -> Self {
        let (bar, template) = match total {
            Some(total) => (ProgressBar::new(total as u64), "{bar:30} {pos}/{len} {elapsed} {msg}"),
            None => (ProgressBar::no_length(), "{pos} trials {elapsed} {msg}"),
        };
        bar.set_style(
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        bar.enable_steady_tick(Duration::from_secs(1));
        Self { bar, noted: Vec::new() }
    }

    fn say(&self, text: impl std::fmt::Display) {
        self.bar.suspend(|| say(text));
    }

    pub(super) fn note(&self, text: impl std::fmt::Display) {
        self.say(format_args!("note: {text}"));
    }

    /// Shows a notice. The model's notes come with every trial, so each kind of those is shown once.
    pub(super) fn notice(&mut self, notice: &Notice) {
        match notice {
            Notice::Model(note) if self.noted.contains(&std::mem::discriminant(note)) => {}
            Notice::Model(note) => {
                self.noted.push(std::mem::discriminant(note));
                self.note(note);
            }
            Notice::FurtherError(error) => self.say(format_args!("error: {error}")),
            other => self.note(other),
        }
    }

    /// Updates the display. `study` only gives the objectives. If the `standing` is not known, the
    /// last one stays.
    pub(super) fn show(&self, study: &Study, standing: Option<Standing>, latest: Option<&Trial>) {
        let total = self.bar.length();
        let is_alone = study.objectives().len() == 1;
        if let Some(Standing { finished, best }) = standing {
            self.bar.set_position(total.unwrap_or(u64::MAX).min(finished as u64));
            self.bar.set_message(
                best.map_or(String::new(), |best| format!("best so far {}", legible(best))),
            );
        }
        let Some((id, outcome)) = latest.and_then(|trial| Some((trial.id(), trial.outcome()?)))
        else {
            return;
        };
        match outcome.result() {
            Err(message) => self.say(format_args!(
                "trial {id} failed: {}",
                message.lines().next().unwrap_or_default()
            )),
            Ok(value) if self.bar.is_hidden() => {
                let values =
                    study.objectives().iter().map(|objective| outcome.get(objective.name()));
                let result = if is_alone {
                    format!("{}  {}", legible(value), self.bar.message())
                } else {
                    by_objective(study, values.map(|value| legible(value.unwrap_or(f64::NAN))))
                };
                let of_total = total.map_or(String::new(), |total| format!("/{total}"));
                say(format_args!("[{}{of_total}] trial {id}: {result}", self.bar.position()));
            }
            Ok(_) => {}
        }
    }
}
