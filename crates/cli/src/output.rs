//! What is printed.

use std::fmt::Display;
use std::io::{ErrorKind, IsTerminal, Write};

use anyhow::Result;
use slopewise::{Estimate, Front, Labels, Note, Params, Recommendation, Study, Trial, Value};
use slopewise_store::export::{self, Leading, Table, printable};

use crate::arguments::Format;

/// The significant digits of a result in text for people.
pub(crate) const RESULT_DIGITS: usize = 6;

/// Prints text for people, or JSON. Nothing in it can give orders to a terminal.
pub(crate) fn print(text: &str) -> Result<()> {
    print_exactly(&printable(text))
}

/// Prints text without escaping it. A reader that has seen enough, as `head` does, is no error.
fn print_exactly(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(anyhow::Error::new(error).context("the output cannot be written"))
        }
        _ => Ok(()),
    }
}

/// Prints a line to standard error, whose failure leaves nowhere to report it.
pub(crate) fn say(text: impl Display) {
    drop(writeln!(std::io::stderr(), "{}", printable(&text.to_string().replace("\r\n", "\n"))));
}

pub(crate) fn note(text: impl Display) {
    say(format_args!("note: {text}"));
}

/// The reasons why an ask gave only so many trials.
pub(crate) const FEW_LEFT: &str = "points were left";
pub(crate) const FEW_AFFORDABLE: &str =
    "trials can start now within --max-cost: tell them, and ask again";

/// Prints the notes of an ask for `wanted` trials, and the `shortage` if it gave fewer.
pub(crate) fn remarks(trials: &[Trial], wanted: usize, notes: &[impl Display], shortage: &str) {
    notes.iter().for_each(note);
    if trials.len() < wanted {
        note(format_args!("only {} {shortage}", trials.len()));
    }
}

pub(crate) fn asked_json(trials: &[Trial], notes: &[Note], leading: Leading) -> Result<()> {
    print(
        &trials
            .iter()
            .map(|trial| export::suggestion_json(trial, notes, leading) + "\n")
            .collect::<String>(),
    )
}

/// A result, rounded for people to read.
pub(crate) fn legible(value: f64) -> Value {
    Value::Real(slopewise::rounded(value, RESULT_DIGITS))
}

pub(crate) fn table(
    study: &Study,
    trials: &[Trial],
    leading: Leading,
    format: Format,
) -> Result<()> {
    print_table(study, export::table(study, trials, leading), format)
}

/// Prints a table as CSV with every digit, or in columns with the digits that matter.
pub(crate) fn print_table(study: &Study, mut table: Table, format: Format) -> Result<()> {
    if format.csv {
        // CSV has no escapes, and a file must give back the very choices that it was made of.
        let csv = export::csv(&table);
        return if std::io::stdout().is_terminal() { print(&csv) } else { print_exactly(&csv) };
    }
    for column in 0..table[0].len() {
        let name = table[0][column].as_ref().map(Value::to_string).unwrap_or_default();
        let variable = study.variables().iter().find(|variable| variable.name() == name);
        let digits =
            telling_digits(table[1..].iter().filter_map(|row| row[column].as_ref()?.as_real()));
        for cell in table[1..].iter_mut().filter_map(|row| row[column].as_mut()) {
            match (variable, &*cell) {
                (Some(variable), _) => *cell = variable.legible(cell),
                (None, Value::Real(x)) => *cell = Value::Real(slopewise::rounded(*x, digits)),
                _ => {}
            }
        }
    }
    print(&aligned(&table))
}

/// The significant digits to show of `values`: more than usual if they differ only in their last ones.
fn telling_digits(values: impl Iterator<Item = f64> + Clone) -> usize {
    let spread = values.clone().fold(f64::MIN, f64::max) - values.clone().fold(f64::MAX, f64::min);
    let size = values.map(f64::abs).fold(0.0, f64::max);
    let shared = if spread > 0.0 { (size / spread).log10().max(0.0) } else { 0.0 };
    RESULT_DIGITS + shared as usize
}

/// Printable text, with spaces for line breaks and tabs.
pub(crate) fn on_one_line(text: &str) -> String {
    printable(&text.replace(['\n', '\r', '\t'], " "))
}

/// A table as text in aligned columns, without the columns that are empty.
fn aligned(table: &[Vec<Option<Value>>]) -> String {
    let text = |cell: &Option<Value>| {
        on_one_line(&cell.as_ref().map(Value::to_string).unwrap_or_default())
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

pub(crate) fn recommendation(study: &Study, mut best: Recommendation) -> Result<()> {
    let setting = |variable: &slopewise::Parameter| {
        Some((variable.name().to_owned(), variable.legible(best.params.get(variable.name())?)))
    };
    best.params = study.variables().iter().filter_map(setting).collect::<Params>();
    for (index, estimate) in best.prediction.objectives.iter_mut().enumerate() {
        let values = study.trials().iter().filter_map(|trial| study.value_of(trial, index));
        estimate.mean = slopewise::rounded(estimate.mean, telling_digits(values));
    }
    let estimates = &best.prediction.objectives;
    let expected = match &estimates[..] {
        [only] => only.to_string(),
        _ => by_objective(study, estimates),
    };
    let mut line = format!("{}: {expected}", best.params);
    if best.prediction.feasibility < 1.0 {
        line += &format!(", feasible with probability {:.2}", best.prediction.feasibility);
    }
    if !best.feasible {
        line += " (nothing is feasible yet)";
    }
    print(&(on_one_line(&line) + "\n"))
}

/// Each objective's name with its entry, such as `yield = 61, cost = 3.2`.
pub(crate) fn by_objective(
    study: &Study,
    entries: impl IntoIterator<Item = impl Display>,
) -> String {
    let named = study.objectives().iter().zip(entries);
    named
        .map(|(objective, entry)| format!("{} = {entry}", objective.name()))
        .collect::<Vec<_>>()
        .join(", ")
}

pub(crate) fn front(
    study: &Study,
    labels: &Labels,
    mut front: Front,
    format: Format,
) -> Result<()> {
    front.notes.iter().for_each(note);
    if front.trade_offs.iter().all(|trade_off| !trade_off.feasible) {
        note("nothing is feasible yet, and these are the likeliest to be");
    }
    if study.objectives().len() > 1 {
        let thresholds = by_objective(study, front.thresholds.iter().copied().map(legible));
        say(format_args!(
            "hypervolume {}, up to the thresholds {thresholds}",
            legible(front.hypervolume)
        ));
    }
    if format.json {
        let mut lines = String::new();
        for mut trade_off in front.trade_offs {
            trade_off.notes.clone_from(&front.notes);
            lines += &(export::recommendation_json(study.objectives(), &trade_off, None) + "\n");
        }
        return print(&lines);
    }
    if !format.csv {
        for prediction in front.trade_offs.iter_mut().map(|trade_off| &mut trade_off.prediction) {
            prediction.feasibility = slopewise::rounded(prediction.feasibility, 2);
            prediction.objectives.iter_mut().chain(&mut prediction.constraints).for_each(shorten);
        }
    }
    let table = export::front_table(study, &front);
    if !format.csv {
        crate::terms::front(study, labels, &front);
    }
    print_table(study, table, format)
}

/// Rounds an estimate to two digits of the uncertainty, and as many of the mean as those support.
fn shorten(estimate: &mut Estimate) {
    let digits = estimate.mean.abs().log10().floor() - estimate.sd.log10().floor() + 2.0;
    estimate.mean = slopewise::rounded(estimate.mean, digits as usize);
    estimate.sd = slopewise::rounded(estimate.sd, 2);
}
