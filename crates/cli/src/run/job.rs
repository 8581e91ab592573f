//! One evaluation: a command, and what it printed.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use serde_json::Value;
use slopewise::names::COST;
use slopewise::{Outcome, Trial};
use slopewise_store::{export, parse_number};

use super::{children, template};

/// How much of the end of the output is searched for the result, and how much of the error output is kept.
const OUTPUT: u64 = 1 << 20;
const ERRORS: u64 = 4_000;
/// How much of the last line a failure keeps: enough for a gradient in the most variables.
const LINE: usize = 32_000;

/// Its output goes to files, since a full pipe would block it.
pub(super) struct Job {
    child: Child,
    output: File,
    errors: File,
    started: Instant,
}

impl Job {
    pub(super) fn start(words: &[String], trial: &Trial) -> Result<Self> {
        let words: Vec<String> = words.iter().map(|word| template::fill(word, trial)).collect();
        let file = || tempfile::tempfile().context("a temporary file cannot be made");
        let (output, errors, mut command) = (file()?, file()?, Command::new(&words[0]));
        command.args(&words[1..]).env("SLOPEWISE_TRIAL", export::asked_json(trial));
        command.stdin(Stdio::null()).stdout(output.try_clone()?).stderr(errors.try_clone()?);
        let child = children::spawn(&mut command)
            .with_context(|| format!("`{}` cannot be started", words[0]))?;
        Ok(Self { child, output, errors, started: Instant::now() })
    }

    /// Waits for the outcome. Also returns what a failure should keep: the last line, and the end of the error output.
    pub(super) fn finish(
        mut self,
        timeout: Option<Duration>,
        objective: &str,
    ) -> (Outcome, String) {
        let ended = self.wait(timeout);
        let (output, errors) = (tail(&mut self.output, OUTPUT), tail(&mut self.errors, ERRORS));
        let line = output
            .rsplit(['\n', '\r'])
            .map(|line| line.trim_start_matches('\u{feff}').trim())
            .find(|line| !line.is_empty());
        let outcome = line
            .map_or_else(|| Outcome::failed("it printed nothing"), |line| parse(line, objective));
        let kept = line.map_or(String::new(), |line| {
            format!("its last line was: {}\n", line.chars().take(LINE).collect::<String>())
        });
        (
            ended.map_or_else(|reason| outcome.to_failure(reason), |()| outcome.clone()),
            kept + errors.trim(),
        )
    }

    fn wait(&mut self, timeout: Option<Duration>) -> Result<(), String> {
        let mut late = None;
        while let Some(timeout) =
            timeout.filter(|_| late.is_none() && matches!(self.child.try_wait(), Ok(None)))
        {
            std::thread::sleep(Duration::from_millis(5));
            if self.started.elapsed() > timeout {
                children::end(&[self.child.id()]);
                late = Some(format!("it timed out after {} s", timeout.as_secs_f64()));
            }
        }
        let status = self.child.wait();
        children::forget(&self.child);
        match (late, status) {
            (Some(message), _) => Err(message),
            (None, Ok(status)) if status.success() => Ok(()),
            (None, Ok(status)) => Err(format!("it ended with {status}")),
            (None, Err(error)) => Err(format!("it was lost: {error}")),
        }
    }
}

fn tail(file: &mut File, most: u64) -> String {
    let (mut bytes, length) = (Vec::new(), file.metadata().map_or(0, |file| file.len()));
    match file
        .seek(SeekFrom::Start(length.saturating_sub(most)))
        .and_then(|_| file.take(most).read_to_end(&mut bytes))
    {
        Ok(_) => String::from_utf8_lossy(&bytes).into(),
        Err(error) => format!("(the output cannot be read: {error})"),
    }
}

/// The last line is the value, or a JSON object in which it goes by `value` or by the objective's name.
fn parse(line: &str, objective: &str) -> Outcome {
    if let Some(value) = parse_number(line) {
        return Outcome::value(value);
    }
    let unreadable = |why: &str| {
        format!("its last line, `{}`, {why}", line.chars().take(200).collect::<String>())
    };
    // Python writes these, though they are not JSON.
    let tolerant = || {
        serde_json::from_str(
            &line.replace("-Infinity", "null").replace("Infinity", "null").replace("NaN", "null"),
        )
    };
    let Ok(Value::Object(mut entries)) = serde_json::from_str(line).or_else(|_| tolerant()) else {
        return Outcome::failed(unreadable("is neither a number nor a JSON object"));
    };
    let number = |value: &Value| {
        if value.is_null() {
            Ok(f64::NAN)
        } else {
            value
                .as_f64()
                .ok_or_else(|| unreadable(&format!("has {value} where a number is needed")))
        }
    };
    let value = entries.remove(objective).or_else(|| entries.remove("value"));
    let read = || {
        let value =
            value.ok_or_else(|| unreadable(&format!("has no \"{objective}\" and no \"value\"")))?;
        entries.iter().try_fold(Outcome::value(number(&value)?), |outcome, (name, value)| {
            Ok(outcome.with(name, number(value)?))
        })
    };
    let cost = entries.get(COST).and_then(Value::as_f64);
    read().unwrap_or_else(|reason: String| {
        cost.into_iter().fold(Outcome::failed(reason), Outcome::cost)
    })
}
