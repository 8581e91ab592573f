//! The settings in a sheet's row.

use slopewise::{Parameter, Params, Study, Value};

use super::rounding::Rounded;
use crate::Error;
use crate::sheet::{Columns, Row, Sheet, ends};

pub(super) fn number_of(value: &Value, variable: &Parameter) -> Option<f64> {
    match variable.range().choices() {
        Some(_) => variable.index_of(value).map(|index| index as f64),
        None => value.as_real(),
    }
}

/// What a row says of a variable.
pub(super) enum Setting {
    Given(Value, Rounded),
    /// The row says nothing, so the variable has its value from before it was added.
    Before(Value, Rounded),
    /// The variable's condition does not hold, whatever its cell has.
    Inactive,
    Gap,
}

impl Setting {
    pub(super) fn known(&self) -> Option<(&Value, Rounded)> {
        match self {
            Self::Given(value, rounded) | Self::Before(value, rounded) => Some((value, *rounded)),
            Self::Inactive | Self::Gap => None,
        }
    }

    /// Reads what a row says of one variable. An empty choice is "none" if the row `gives_settings`
    /// at all.
    fn read(
        sheet: &Sheet,
        row: &Row,
        column: usize,
        variable: &Parameter,
        gives_settings: bool,
    ) -> Result<Self, Error> {
        let setting = sheet.setting(row, column, variable);
        if variable.range().choices().is_none() {
            if row.lacks_number(column) {
                return Ok(Self::Gap);
            }
            let value = setting?;
            let width = width_at(value.as_real().unwrap_or_default(), variable);
            return Ok(Self::Given(value, Rounded::read(sheet, row, column, width)?));
        }
        let may_lack = variable.when().is_some() && row.lacks_number(column);
        let choice = if row.cell(column).is_empty() || may_lack {
            setting.ok().filter(|_| gives_settings)
        } else {
            Some(setting?)
        };
        let index = choice.as_ref().and_then(|choice| number_of(choice, variable));
        Ok(choice
            .zip(index)
            .map_or(Self::Gap, |(choice, index)| Self::Given(choice, Rounded::exact(index))))
    }

    fn before(variable: &Parameter) -> Option<Self> {
        let value = variable.before()?;
        Some(Self::Before(value.clone(), Rounded::exact(number_of(value, variable)?)))
    }
}

/// Reads what a row says of each variable. A row that `names_trial` may leave out any, and all.
pub(super) fn read_settings(
    sheet: &Sheet,
    columns: &Columns,
    study: &Study,
    row: &Row,
    names_trial: bool,
) -> Result<Vec<Setting>, Error> {
    let gives_settings = !names_trial
        || columns.variables.iter().flatten().any(|&column| !row.cell(column).is_empty());
    let variables = study.variables();
    let mut settings = Vec::new();
    for (variable, column) in variables.iter().zip(&columns.variables) {
        let read = |column| Setting::read(sheet, row, column, variable, gives_settings);
        settings.push(match column.map(read).transpose()?.unwrap_or(Setting::Gap) {
            Setting::Gap if !names_trial => Setting::before(variable).unwrap_or(Setting::Gap),
            setting => setting,
        });
    }
    if variables.iter().all(|variable| variable.when().is_none()) {
        return Ok(settings);
    }
    let params = known_params(variables, &settings);
    let is_active: Vec<bool> = variables
        .iter()
        .map(|variable| study.space().is_active(variable.name(), &params))
        .collect();
    // A gap may hide why a parameter is active, so a cell that is filled then still counts.
    let has_gap =
        settings.iter().zip(&is_active).any(|(setting, &is)| is && setting.known().is_none());
    for (setting, is_active) in settings.iter_mut().zip(is_active) {
        if !is_active && (!has_gap || setting.known().is_none()) {
            *setting = Setting::Inactive;
        }
    }
    Ok(settings)
}

pub(super) fn known_params(variables: &[Parameter], settings: &[Setting]) -> Params {
    let named = variables.iter().zip(settings);
    named
        .filter_map(|(variable, setting)| Some((variable.name(), setting.known()?.0.clone())))
        .collect()
}

/// The width of a variable's range. On a log scale, that of a linear range which is as steep as
/// this one is at `number`.
fn width_at(number: f64, variable: &Parameter) -> f64 {
    let (low, high) = ends(variable).into_inner();
    if variable.range().is_log() { number.abs() * (high / low).ln() } else { high - low }
}
