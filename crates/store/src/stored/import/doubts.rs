//! Rows that can be read, but do not look like the study's other trials.

use slopewise::Study;

use super::entry::Entry;
use crate::sheet::{Columns, LARGEST_FRACTION, PERCENT, Sheet, ends, listed};
use crate::stored::{Record, check_fraction};
use crate::{Error, StudyFile};

/// The fewest results from which it says something that all of them are fractions.
const FEWEST_FRACTIONS: usize = 3;
/// A result above this, after nothing but fractions, is remarked on.
const SURPRISING: f64 = 10.0;

/// Refuses columns in other units than the study file's.
pub(super) fn check_units(
    sheet: &Sheet,
    columns: &Columns,
    file: &StudyFile,
) -> Result<Vec<String>, Error> {
    let variables = file.light.variables().iter().zip(&columns.variables);
    let numeric = variables.filter(|(variable, _)| variable.range().choices().is_none());
    let named = numeric.filter_map(|(variable, column)| Some((variable.name(), (*column)?)));
    let mut remarks = Vec::new();
    let objectives = file.light.objectives().iter().enumerate();
    let measured = objectives
        .filter_map(|(index, objective)| Some((objective.name(), columns.of_objective(index)?)));
    for (name, column) in named.chain(measured) {
        remarks.extend(sheet.check_unit(column, file.unit(name))?);
    }
    Ok(remarks)
}

/// Refuses `12%`, which means 0.12, where an objective's results so far look like 12; and the other way round.
pub(super) fn check_results(
    sheet: &Sheet,
    columns: &Columns,
    fresh: &[&Entry<'_>],
    study: &Study,
    file: &StudyFile,
    objective: usize,
) -> Result<Option<String>, Error> {
    let Some(column) = columns.of_objective(objective) else { return Ok(None) };
    let size = |entry: &Entry<'_>| entry.value(objective).map_or(0.0, f64::abs);
    let stored: Vec<f64> =
        study.trials().iter().filter_map(|trial| study.value_of(trial, objective)).collect();
    let largest = stored.iter().map(|value| value.abs()).reduce(f64::max);
    let Some((entry, largest)) =
        fresh.iter().max_by(|a, b| size(a).total_cmp(&size(b))).zip(largest)
    else {
        return Ok(None);
    };
    let fault = |message: String| sheet.fault_at(entry.row, column, message);
    let in_percent = file.unit(study.objectives()[objective].name()) == Some(PERCENT);
    if sheet.in_percent(column)? {
        if size(entry) <= 1.0 && largest > if in_percent { SURPRISING } else { 2.0 } {
            return Err(fault(format!(
                "a percentage means its fraction, but the study has results such as {largest}: leave out the % signs"
            )));
        }
        return Ok(None);
    }
    if in_percent {
        check_fraction(entry.value(objective).unwrap_or(0.0), largest).map_err(fault)?;
        let remark = "the study's results are percentages, and those without a % sign are read as fractions: 0.5 is 50%";
        return Ok((size(entry) > 0.0).then(|| remark.into()));
    }
    let surprises = stored.len() >= FEWEST_FRACTIONS && largest <= 1.0 && size(entry) > SURPRISING;
    Ok(surprises.then(|| format!(
        "row {}: {} follows results of at most {largest}; if those are fractions and this is a percentage, add its % sign and import it again with --correct",
        entry.row.line,
        entry.row.cell(column)
    )))
}

/// Remarks on settings outside their ranges, and refuses those that are percentages without their sign.
pub(super) fn check_settings(
    sheet: &Sheet,
    columns: &Columns,
    fresh: &[&Entry<'_>],
    file: &StudyFile,
) -> Result<Vec<String>, Error> {
    let mut remarks = Vec::new();
    for (variable, column) in file.light.space().parameters().iter().zip(&columns.variables) {
        let (None, Some(column)) = (variable.range().choices(), *column) else { continue };
        let range = ends(variable);
        let cells = fresh
            .iter()
            .filter_map(|entry| Some((entry.row, sheet.number(entry.row, column).ok()?)));
        let outside: Vec<_> = cells.filter(|(_, cell)| !range.contains(&cell.value)).collect();
        let name = variable.name();
        let low = range.start();
        let high = range.end();
        let expects_fractions = file.unit(name) == Some(PERCENT) && *high <= LARGEST_FRACTION;
        if let Some((row, cell)) = outside
            .iter()
            .find(|(_, cell)| expects_fractions && !cell.percent && cell.value > LARGEST_FRACTION)
        {
            let message = format!(
                "it is {0}, but the study has percentages there, as fractions: write {0}%",
                cell.value
            );
            return Err(sheet.fault_at(row, column, message));
        }
        if let Some((_, first)) = outside.first() {
            let lines: Vec<u64> = outside.iter().map(|(row, _)| row.line).collect();
            let others = if lines.len() > 1 { " and the like" } else { "" };
            remarks.push(format!(
                "{}: `{name}` is {}{others}, outside its range of {low} to {high}. It is stored all the same; if it is a mistake, mend it and import the sheet again with --correct",
                listed(&lines),
                first.value
            ));
        }
    }
    Ok(remarks)
}

/// Remarks on new rows that leave out a parameter, and so are taken to be from before it was added.
pub(super) fn from_before(added: &[&Entry<'_>], study: &Study) -> Vec<String> {
    let mut remarks = Vec::new();
    for (index, variable) in study.variables().iter().enumerate() {
        let Some(before) = variable.before() else { continue };
        let entries = added.iter().filter(|entry| entry.is_from_before(index));
        let lines: Vec<u64> = entries.map(|entry| entry.row.line).collect();
        if !lines.is_empty() {
            let name = variable.name();
            remarks.push(format!(
                "{}: no `{name}`, so it is {before}, as before it was added",
                listed(&lines)
            ));
        }
    }
    remarks
}

/// Remarks on new rows that have the very settings and value of a trial from another sheet, or of any
/// trial if the user `has_declared` them new.
pub(super) fn replicates<'a>(
    added: &[&Entry<'_>],
    twin: impl Fn(&Entry<'_>) -> Option<&'a Record>,
    has_declared: bool,
) -> Option<String> {
    let repeats: Vec<(u64, &Record)> =
        added.iter().filter_map(|entry| Some((entry.row.line, twin(entry)?))).collect();
    let lines: Vec<u64> = repeats.iter().map(|(line, _)| *line).collect();
    let first = repeats.first()?.1.trial.id();
    let others = if lines.len() > 1 { " and others" } else { "" };
    if has_declared {
        return Some(format!(
            "{} of the {} added rows have the settings and result of a stored trial ({}: trial {first}{others}); if those were not run again, `withdraw` takes back the copies",
            lines.len(),
            added.len(),
            listed(&lines)
        ));
    }
    Some(format!(
        "{}: the same as trial {first}{others}, but added as a replicate, since this is another sheet; `withdraw` takes back what is a copy",
        listed(&lines)
    ))
}
