//! One evaluation: a command, and how it ended.

use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};
use process_wrap::std::ChildWrapper;
use slopewise::names::COST;
use slopewise::run::Loss;
use slopewise::{Outcome, Study, Trial};
use slopewise_store::export;

use super::capture::Capture;
use super::children::{self, Order, Stopwatch};
use super::line;

/// How much of the end of the output is searched for the result, and how much of the error output is kept.
const OUTPUT: usize = 1 << 20;
const ERRORS: usize = 4_000;
/// How much of the last line a failure keeps: enough for a gradient in the most variables.
const LINE: usize = 32_000;
/// A scheduler signals a job's processes one after another. A failure is held back for this long,
/// in case it is only how the command took the signal that is about to end the run.
const SIGNAL_DELAY: Duration = Duration::from_millis(250);

/// What came of a command.
pub(super) enum Ending {
    /// The outcome, and what a failure should keep: the last line, and the end of the error output.
    Evaluated(Outcome, String),
    /// The command was ended from outside.
    Lost(Loss),
}

pub(super) struct Job {
    child: Box<dyn ChildWrapper>,
    output: Capture,
    errors: Capture,
    stopwatch: Stopwatch,
}

/// A command's exit status, or minus the signal that ended it.
fn status_number(status: ExitStatus) -> Option<i32> {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return Some(-signal);
    }
    status.code()
}

impl Job {
    pub(super) fn start(words: &[String], trial: &Trial) -> Result<Self> {
        let capture = |most| Capture::new(most).context("the command's output cannot be captured");
        let (output, output_end) = capture(OUTPUT)?;
        let (errors, errors_end) = capture(ERRORS)?;
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]).env("SLOPEWISE_TRIAL", export::asked_json(trial));
        command.stdin(Stdio::null()).stdout(output_end).stderr(errors_end);
        let child = children::spawn(command)
            .with_context(|| format!("`{}` cannot be started", words[0]))?;
        Ok(Self { child, output, errors, stopwatch: Stopwatch::start() })
    }

    /// Waits for the command to end, and reads its result.
    pub(super) fn finish(mut self, timeout: Option<Duration>, study: &Study) -> Result<Ending> {
        let status = self.wait(timeout)?;
        let output = self.output.finish();
        let errors = self.errors.finish();
        let mut lines =
            output.rsplit(['\n', '\r']).map(|line| line.trim_start_matches('\u{feff}').trim());
        let last = lines.find(|line| !line.is_empty());
        let printed = last
            .map_or_else(|| Outcome::failed("it printed nothing"), |last| line::parse(last, study));
        let outcome = match status {
            Some(status) if status.success() => printed,
            Some(status) => printed.to_failure(format!("it ended with {status}")),
            None => printed.to_failure(format!(
                "it timed out after {} s",
                timeout.unwrap_or_default().as_secs_f64()
            )),
        };
        if outcome.result().is_err() {
            hold_back();
        }
        let kept = last.map_or(String::new(), |last| {
            format!("its last line was: {}\n", last.chars().take(LINE).collect::<String>())
        });
        let remarks = kept + errors.trim();
        let loss = status
            .and_then(|status| slopewise_store::loss_of_program(status_number(status)?, &errors));
        Ok(match loss {
            Some(mut loss) => {
                if outcome.result().is_ok() {
                    loss.how += &format!(", so the {outcome} that it had printed is not trusted");
                }
                Ending::Lost(Loss { cost: outcome.get(COST), remarks, ..loss })
            }
            None => Ending::Evaluated(outcome, remarks),
        })
    }

    /// Waits for the command's exit status, which is None if it timed out.
    fn wait(&mut self, timeout: Option<Duration>) -> Result<Option<ExitStatus>> {
        let lost = "the command was lost";
        let status = loop {
            // Reading comes after the look, so that it gets all that an ended command has printed.
            let status = self.child.try_wait().context(lost)?;
            self.output.read().and_then(|()| self.errors.read()).context(lost)?;
            if status.is_some() {
                break status;
            }
            if timeout.is_some_and(|timeout| self.stopwatch.elapsed() > timeout) {
                children::end(&[self.child.id()], Order::End);
                self.child.wait().context(lost)?;
                self.output.read().and_then(|()| self.errors.read()).context(lost)?;
                break None;
            }
            Capture::wait([&self.output, &self.errors]);
        };
        children::forget(self.child.id());
        Ok(status)
    }
}

/// Waits for [`SIGNAL_DELAY`], and does not return if the run is ended meanwhile.
fn hold_back() {
    std::thread::sleep(SIGNAL_DELAY);
    children::block_if_ending();
}
