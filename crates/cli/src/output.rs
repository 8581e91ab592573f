//! What is printed.

use std::io::{ErrorKind, Write};

use anyhow::Result;
use slopewise::{Recommendation, Stop, Study, Trial, Value};
use slopewise_store::export::{self, Leading};

use crate::arguments::Format;

/// A reader that has seen enough, as `head` does, is no error.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(anyhow::Error::new(error).context("the output cannot be written"))
        }
        _ => Ok(()),
    }
}

/// To standard error, whose failure leaves nowhere to report it.
pub(crate) fn say(text: impl std::fmt::Display) {
    drop(writeln!(std::io::stderr(), "{text}"));
}

pub(crate) fn notes(notes: &[slopewise::Note]) {
    notes.iter().for_each(|note| say(format_args!("note: {note}")));
}

/// What came up in an ask for `wanted` trials.
pub(crate) fn remarks(trials: &[Trial], wanted: usize, arisen: &[slopewise::Note]) {
    notes(arisen);
    if trials.len() < wanted {
        say(format_args!("note: only {} points were left", trials.len()));
    }
}

pub(crate) fn trials(
    study: &Study,
    trials: &[Trial],
    leading: Leading,
    format: Format,
) -> Result<()> {
    if format.json {
        let line = |trial: &Trial| match leading {
            Leading::Nothing => format!("{{\"params\":{}}}\n", export::params_json(trial.params())),
            Leading::Trial => export::asked_json(trial) + "\n",
            _ => export::trial_json(trial) + "\n",
        };
        return print(&trials.iter().map(line).collect::<String>());
    }
    let table = export::table(study, trials, leading);
    print(&if format.csv { export::csv(&table) } else { aligned(&table) })
}

/// In columns, without those that are empty.
fn aligned(table: &[Vec<Option<Value>>]) -> String {
    let text = |cell: &Option<Value>| {
        cell.as_ref().map(Value::to_string).unwrap_or_default().replace(char::is_control, " ")
    };
    let shown = (0..table[0].len())
        .filter(|&column| table.len() == 1 || table[1..].iter().any(|row| row[column].is_some()));
    let widths: Vec<(usize, usize)> = shown
        .map(|column| {
            (column, table.iter().map(|row| text(&row[column]).chars().count()).max().unwrap_or(0))
        })
        .collect();
    let padded = |cell: String, width: usize| {
        format!("{cell}{}", " ".repeat(width + 2 - cell.chars().count()))
    };
    let line = |row: &Vec<Option<Value>>| {
        widths
            .iter()
            .map(|&(column, width)| padded(text(&row[column]), width))
            .collect::<String>()
            .trim_end()
            .to_owned()
            + "\n"
    };
    table.iter().map(line).collect()
}

pub(crate) fn recommendation(best: &Recommendation, stop: Option<Stop>, json: bool) -> Result<()> {
    print(&(if json { export::recommendation_json(best, stop) } else { best.to_string() } + "\n"))
}
