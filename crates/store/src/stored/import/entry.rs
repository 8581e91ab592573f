//! A sheet's rows that have results.

use std::ops::RangeInclusive;

use slopewise::{Outcome, Parameter, Params, State, Study, Trial};

use super::index::holds;
use super::rounding::{ANY, Rounded, Slack, share_rounding};
use super::settings::{Setting, known_params, number_of, read_settings};
use crate::Error;
use crate::sheet::{Columns, Row, Sheet};

/// Where a failure, a result without the key objective, and no result stand among the values of trials.
const FAILED: f64 = f64::INFINITY;
const UNMEASURED: f64 = f64::MAX;
pub(super) const NO_RESULT: f64 = f64::NEG_INFINITY;
/// Where an inactive parameter stands among settings.
const INACTIVE: f64 = f64::NEG_INFINITY;

/// The objective by which rows are recognized: the first of those that most `trials` have measured.
/// One that was added later would make each old row look new.
pub(super) fn key_objective(study: &Study, trials: &[Trial]) -> usize {
    let lacking = |&index: &usize| {
        trials.iter().filter(|trial| study.value_of(trial, index).is_none()).count()
    };
    (0..study.objectives().len()).min_by_key(lacking).unwrap_or(0)
}

/// A trial's settings and then its value of the `key` objective, as numbers. None if it does not
/// fit the study.
pub(super) fn coordinates(trial: &Trial, study: &Study, key: usize) -> Option<Vec<f64>> {
    let variables = study.variables();
    let setting = |variable: &Parameter| match trial.params().get(variable.name()) {
        Some(value) => number_of(value, variable),
        None => variable.when().map(|_| INACTIVE),
    };
    let known = variables.iter().filter(|variable| trial.params().get(variable.name()).is_some());
    let value = match trial.outcome() {
        None => NO_RESULT,
        Some(outcome) if outcome.result().is_err() => FAILED,
        Some(outcome) => study.value_in(outcome, key).unwrap_or(UNMEASURED),
    };
    (trial.params().iter().len() == known.count()).then_some(())?;
    variables.iter().map(setting).chain([Some(value)]).collect()
}

/// The value among a trial's [`coordinates`], if it has measured one.
pub(super) fn measured_value(coordinates: &[f64]) -> Option<f64> {
    coordinates.last().copied().filter(|value| ![FAILED, UNMEASURED, NO_RESULT].contains(value))
}

/// A row that has a result.
pub(super) struct Entry<'a> {
    pub(super) row: &'a Row,
    /// The number in the row's `trial` cell.
    pub(super) id: Option<u64>,
    pub(super) label: Option<&'a str>,
    pub(super) outcome: Outcome,
    /// What the row says of each variable.
    settings: Vec<Setting>,
    /// Each objective's value, if the row has measured it.
    values: Vec<Option<Rounded>>,
    /// The index of the [`key_objective`].
    key: usize,
    study: &'a Study,
    /// The row's numbers other than the objectives' values, by name.
    results: Vec<(String, Rounded)>,
}

/// An entry for each of `rows`, or an error that lists the cells that should be numbers and are not.
pub(super) fn read<'a>(
    sheet: &Sheet,
    columns: &Columns,
    study: &'a Study,
    key: usize,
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
    let read = |&row: &&'a Row| Entry::read(sheet, columns, study, key, row);
    let mut entries = rows.iter().map(read).collect::<Result<Vec<_>, _>>()?;
    for index in 0..study.objectives().len() {
        share_rounding(
            entries.iter_mut().filter_map(|entry| entry.values[index].as_mut()).collect(),
        );
    }
    Ok(entries)
}

impl<'a> Entry<'a> {
    fn read(
        sheet: &Sheet,
        columns: &Columns,
        study: &'a Study,
        key: usize,
        row: &'a Row,
    ) -> Result<Self, Error> {
        let id = columns.id(sheet, row);
        let rounded = |column: usize, width: f64| Rounded::read(sheet, row, column, width);
        let settings = read_settings(sheet, columns, study, row, id.is_some())?;
        let outcome = columns.outcome(sheet, row)?;
        let mut values = Vec::new();
        for index in 0..study.objectives().len() {
            let is_measured =
                |&column: &usize| outcome.result().is_ok() && !row.lacks_number(column);
            let column = columns.of_objective(index).filter(is_measured);
            values.push(column.map(|column| rounded(column, 0.0)).transpose()?);
        }
        let mut results = Vec::new();
        for (name, number) in outcome.results().filter(|(_, number)| number.is_finite()) {
            if let Some(column) = columns.of_result(name) {
                results.push((name.to_owned(), rounded(column, number.abs())?));
            }
        }
        Ok(Self {
            row,
            id,
            label: columns.label(row),
            outcome,
            settings,
            values,
            key,
            study,
            results,
        })
    }

    /// The indices of the active variables that the row does not give.
    pub(super) fn gaps(&self) -> impl Iterator<Item = usize> {
        (0..self.settings.len()).filter(|&index| matches!(self.settings[index], Setting::Gap))
    }

    /// Whether the variable with this index has its value from before it was added.
    pub(super) fn is_from_before(&self, variable: usize) -> bool {
        matches!(self.settings[variable], Setting::Before(..))
    }

    /// For each of a trial's [`coordinates`], the numbers that agree with the row. A gap agrees
    /// with any, and so does an inactive parameter, since the others decide that.
    pub(super) fn intervals(&self, slack: Slack) -> Vec<RangeInclusive<f64>> {
        let settings = self
            .settings
            .iter()
            .map(|setting| setting.known().map_or(ANY, |(_, rounded)| rounded.interval(slack)));
        let lacking = if self.outcome.result().is_ok() { UNMEASURED } else { FAILED };
        let value = self.values[self.key].unwrap_or(Rounded::exact(lacking));
        settings.chain([value.interval(slack)]).collect()
    }

    /// The box of the trials that have the row's settings, and a value in `values`.
    pub(super) fn at_settings(&self, values: RangeInclusive<f64>) -> Vec<RangeInclusive<f64>> {
        let mut intervals = self.intervals(Slack::SMALL);
        intervals.pop();
        intervals.push(values);
        intervals
    }

    /// Whether the row has the settings and the value among a trial's [`coordinates`], up to rounding.
    pub(super) fn agrees_with(&self, coordinates: &[f64]) -> bool {
        holds(&self.intervals(Slack::WIDE), coordinates)
    }

    /// The row's value of the [`key_objective`].
    pub(super) fn key_value(&self) -> Option<Rounded> {
        self.values[self.key]
    }

    /// The row's value of the objective with this index.
    pub(super) fn value(&self, objective: usize) -> Option<f64> {
        self.values[objective].map(|value| value.number)
    }

    /// Whether the row's value says which trial it is. Different experiments often fail or give
    /// nothing.
    pub(super) fn has_telling_value(&self) -> bool {
        self.value(self.key).is_some_and(|value| value != 0.0)
    }

    /// For each objective that the row has, whether the trial agrees; None if it lacks that one.
    fn value_agreements(&self, trial: &Trial) -> impl Iterator<Item = Option<bool>> {
        self.values.iter().enumerate().filter_map(move |(objective, rounded)| {
            let interval = rounded.as_ref()?.interval(Slack::WIDE);
            let stored =
                trial.outcome().and_then(|outcome| self.study.value_in(outcome, objective));
            Some(stored.map(|stored| interval.contains(&stored)))
        })
    }

    /// For each of the row's numbers but the objectives' values, whether the trial agrees; None if
    /// it lacks that one.
    fn result_agreements(&self, trial: &Trial) -> impl Iterator<Item = Option<bool>> {
        self.results.iter().map(move |(name, rounded)| {
            let stored = trial.outcome()?.get(name)?;
            Some(rounded.interval(Slack::SMALL).contains(&stored))
        })
    }

    /// Whether the row and the trial have both failed, or share an objective and agree on each that
    /// they share.
    pub(super) fn has_value_of(&self, trial: &Trial) -> bool {
        if self.outcome.result().is_err() {
            return trial.outcome().is_some_and(|outcome| outcome.result().is_err());
        }
        let shared: Vec<bool> = self.value_agreements(trial).flatten().collect();
        !shared.is_empty() && !shared.contains(&false)
    }

    /// The outcome of a trial that is done, with what the row adds to it: an objective that was
    /// measured later. None if the row adds no objective, or contradicts the trial.
    pub(super) fn completion_of(&self, trial: &Trial) -> Option<Outcome> {
        let stored = trial.outcome().filter(|_| trial.state() == State::Done)?;
        let mut agreements = self.value_agreements(trial).chain(self.result_agreements(trial));
        let adds = self.value_agreements(trial).any(|agrees| agrees.is_none());
        if !adds || agreements.any(|agrees| agrees == Some(false)) {
            return None;
        }
        let told = self.outcome.clone().named_as(self.study.objective());
        let added = told.results().filter(|(name, _)| stored.get(name).is_none());
        Some(added.fold(stored.clone(), |outcome, (name, value)| outcome.with(name, value)))
    }

    /// Whether the trial has all of the row's numbers.
    pub(super) fn has_results_of(&self, trial: &Trial) -> bool {
        let mut agreements = self.value_agreements(trial).chain(self.result_agreements(trial));
        agreements.all(|agrees| agrees == Some(true))
    }

    /// The settings that the row gives.
    pub(super) fn params(&self, variables: &[Parameter]) -> Params {
        known_params(variables, &self.settings)
    }

    /// The row's settings that are not merely the rounded ones of a trial at `coordinates`.
    pub(super) fn differences(
        &self,
        coordinates: &[f64],
        variables: &[Parameter],
        slack: Slack,
    ) -> Params {
        let cells = variables.iter().zip(&self.settings).zip(coordinates);
        let differing = cells.filter_map(|((variable, given), stored)| {
            let (value, rounded) = given.known()?;
            (!rounded.interval(slack).contains(stored)).then(|| (variable.name(), value.clone()))
        });
        differing.collect()
    }
}
