//! A sheet's rows that have results, and how far rounding may have moved their numbers.

use std::ops::RangeInclusive;

use slopewise::{Outcome, Parameter, Params, Study, Trial, Value};

use crate::Error;
use crate::sheet::{Columns, Row, Sheet, ends};

/// Spreadsheets save about ten digits of a number, so those that agree this far are the same.
const SAME: f64 = 1e-8;
/// Where a failure and the lack of a result stand among the values of trials.
const FAILED: f64 = f64::INFINITY;
pub(super) const NO_RESULT: f64 = f64::NEG_INFINITY;

/// The share of its range by which a number may have been rounded, and still be the same number.
#[derive(Clone, Copy)]
pub(super) struct Slack(f64);

impl Slack {
    pub(super) const NONE: Self = Self(0.0);
    /// For a row that has only its settings in common with a trial.
    pub(super) const SMALL: Self = Self(0.01);
    /// For one that has the result too, which is much less likely to be chance.
    pub(super) const WIDE: Self = Self(0.05);
}

/// A number in a sheet, or the index of a choice.
#[derive(Clone, Copy)]
struct Rounded {
    number: f64,
    /// Half of its last digit.
    rounding: f64,
    /// The width of its range.
    width: f64,
}

impl Rounded {
    fn exact(number: f64) -> Self {
        Self { number, rounding: 0.0, width: 0.0 }
    }

    /// The numbers that it may stand for.
    fn interval(self, slack: Slack) -> RangeInclusive<f64> {
        let mut saving = if self.rounding > 0.0 { SAME * self.number.abs() } else { 0.0 };
        if self.width > 0.0 {
            saving = saving.min(Slack::SMALL.0 * self.width);
        }
        let reach = self.rounding.min(slack.0 * self.width) + saving;
        self.number - reach..=self.number + reach
    }
}

/// A trial's settings and then its value, as numbers. None if it does not fit the study.
pub(super) fn coordinates(trial: &Trial, variables: &[Parameter]) -> Option<Vec<f64>> {
    let setting = |variable: &Parameter| number_of(trial.params().get(variable.name())?, variable);
    let value = trial.outcome().map_or(NO_RESULT, |outcome| outcome.result().unwrap_or(FAILED));
    (trial.params().iter().len() == variables.len()).then_some(())?;
    variables.iter().map(setting).chain([Some(value)]).collect()
}

fn number_of(value: &Value, variable: &Parameter) -> Option<f64> {
    match variable.range().choices() {
        Some(choices) => {
            choices.iter().position(|choice| choice == value).map(|index| index as f64)
        }
        None => value.as_real(),
    }
}

/// A row that has a result.
pub(super) struct Entry<'a> {
    pub(super) row: &'a Row,
    /// The number in its `trial` cell.
    pub(super) id: Option<u64>,
    pub(super) label: Option<&'a str>,
    pub(super) outcome: Outcome,
    /// For each variable, if the row gives it.
    settings: Vec<Option<(Value, Rounded)>>,
    value: Rounded,
    /// The other results that are numbers.
    results: Vec<(String, Rounded)>,
}

/// One for each of `rows`, or an error that lists the cells that should be numbers and are not.
pub(super) fn read<'a>(
    sheet: &Sheet,
    columns: &Columns,
    study: &Study,
    rows: &[&'a Row],
) -> Result<Vec<Entry<'a>>, Error> {
    let mut cells = columns.result_cells(rows);
    for (variable, column) in study.variables().iter().zip(&columns.variables) {
        if let (None, Some(column)) = (variable.range().choices(), *column) {
            cells.extend(
                rows.iter().filter(|row| !row.lacks_number(column)).map(|&row| (row, column)),
            );
        }
    }
    cells.sort_by_key(|(row, column)| (row.line, *column));
    sheet.check_numbers(cells.into_iter())?;
    let read = |&row: &&'a Row| Entry::read(sheet, columns, study, row);
    let mut entries = rows.iter().map(read).collect::<Result<Vec<_>, _>>()?;

    // A result's range is that of its column. It has been rounded no more than the column's other
    // cells have, so that a 44.2 which becomes 44 among cells with a decimal is seen to have changed.
    let mut values: Vec<&mut Rounded> = entries
        .iter_mut()
        .map(|entry| &mut entry.value)
        .filter(|value| value.number != FAILED)
        .collect();
    values.sort_by(|a, b| a.rounding.total_cmp(&b.rounding));
    let usual = values.get(values.len().saturating_sub(1) / 2).map_or(0.0, |value| value.rounding);
    let numbers = || values.iter().map(|value| value.number);
    let width = numbers().fold(f64::MIN, f64::max) - numbers().fold(f64::MAX, f64::min);
    for value in values {
        *value = Rounded { rounding: value.rounding.min(usual), width, ..*value };
    }
    Ok(entries)
}

impl<'a> Entry<'a> {
    fn read(sheet: &Sheet, columns: &Columns, study: &Study, row: &'a Row) -> Result<Self, Error> {
        let id = columns.id(sheet, row);
        let rounded = |column: usize, width: f64| {
            let cell = sheet.number(row, column)?;
            Ok::<_, Error>(Rounded { number: cell.value, rounding: 0.5 * cell.resolution, width })
        };
        // A row that names a trial may leave out all its settings; otherwise an empty choice is "none".
        let gives_settings = id.is_none()
            || columns.variables.iter().flatten().any(|&column| !row.cell(column).is_empty());
        let mut settings = Vec::new();
        for (variable, column) in study.variables().iter().zip(&columns.variables) {
            settings.push(match (*column, variable.range().choices()) {
                (Some(column), Some(_)) => {
                    let choice = sheet.setting(row, column, variable);
                    let choice = if row.cell(column).is_empty() {
                        choice.ok().filter(|_| gives_settings)
                    } else {
                        Some(choice?)
                    };
                    choice.and_then(|choice| {
                        number_of(&choice, variable).map(|index| (choice, Rounded::exact(index)))
                    })
                }
                (Some(column), None) if !row.lacks_number(column) => {
                    let value = sheet.setting(row, column, variable)?;
                    let width = width_at(value.as_real().unwrap_or_default(), variable);
                    Some((value, rounded(column, width)?))
                }
                _ => None,
            });
        }
        let outcome = columns.outcome(sheet, row)?;
        let value = match outcome.result() {
            Ok(_) => rounded(columns.objective, 0.0)?,
            Err(_) => Rounded::exact(FAILED),
        };
        let mut results = Vec::new();
        for (name, number) in outcome.results().filter(|(_, number)| number.is_finite()) {
            if let Some(column) = columns.of_result(name) {
                results.push((name.to_owned(), rounded(column, number.abs())?));
            }
        }
        Ok(Self { row, id, label: columns.label(row), outcome, settings, value, results })
    }

    /// The indices of the variables that it does not give.
    pub(super) fn gaps(&self) -> impl Iterator<Item = usize> {
        self.settings
            .iter()
            .enumerate()
            .filter(|(_, given)| given.is_none())
            .map(|(index, _)| index)
    }

    /// For each of a trial's [`coordinates`], those that agree with the row. A gap agrees with any.
    pub(super) fn intervals(&self, slack: Slack) -> Vec<RangeInclusive<f64>> {
        let settings = self
            .settings
            .iter()
            .map(|given| given.as_ref().map_or(ANY, |(_, own)| own.interval(slack)));
        settings.chain([self.value.interval(slack)]).collect()
    }

    /// Whether the trial has the row's other results too.
    pub(super) fn has_results_of(&self, trial: &Trial) -> bool {
        self.results.iter().all(|(name, own)| {
            let stored = trial.outcome().and_then(|outcome| outcome.get(name));
            stored.is_some_and(|stored| own.interval(Slack::SMALL).contains(&stored))
        })
    }

    /// The settings that it gives.
    pub(super) fn params(&self, variables: &[Parameter]) -> Params {
        let named = variables.iter().zip(&self.settings);
        named
            .filter_map(|(variable, given)| Some((variable.name(), given.as_ref()?.0.clone())))
            .collect()
    }

    /// Those of them that are not merely the rounded settings of a trial at `coordinates`.
    pub(super) fn differences(
        &self,
        coordinates: &[f64],
        variables: &[Parameter],
        slack: Slack,
    ) -> Params {
        let cells = variables.iter().zip(&self.settings).zip(coordinates);
        let differing = cells.filter_map(|((variable, given), stored)| {
            let (value, own) = given.as_ref()?;
            (!own.interval(slack).contains(stored)).then(|| (variable.name(), value.clone()))
        });
        differing.collect()
    }
}

pub(super) const ANY: RangeInclusive<f64> = f64::NEG_INFINITY..=f64::INFINITY;

/// On a log scale, the width that a linear range would have if it were as steep as this is at `number`.
fn width_at(number: f64, variable: &Parameter) -> f64 {
    let (low, high) = ends(variable).into_inner();
    if variable.range().is_log() { number.abs() * (high / low).ln() } else { high - low }
}
