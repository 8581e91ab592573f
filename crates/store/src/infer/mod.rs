//! From a sheet of past experiments to a study.

mod branches;
mod column;
mod dependence;
mod roles;
mod sums;
mod writing;

use std::path::Path;

use slopewise::names::SLOPE;
use slopewise::{Goal, Objective, Parameter, Params, Space, Study, Trial};

use crate::sheet::{Blanks, Columns, LARGEST_FRACTION, PERCENT, Sheet, Wanted};
use crate::{Error, SheetOptions, StudyFile};
use roles::{Role, Roles};

/// The study that a sheet implies: the columns that hold settings are its parameters, over the
/// ranges or the choices that the sheet holds.
pub struct Inferred {
    text: String,
    remarks: Vec<String>,
    file: StudyFile,
    trials: Vec<Trial>,
    /// For each parameter, the decimals that a person can set, if it has no steps to say so.
    decimals: Vec<Option<i32>>,
    /// The parameters, by index, that add up to a constant.
    shares: Vec<Vec<usize>>,
}

impl Inferred {
    /// Reads the sheet at `path`, leaving out the columns to `ignore`. A workbook's sheet can be
    /// named as in `book.xlsx#Results`.
    pub fn from_sheet(
        path: impl AsRef<Path>,
        objective: &str,
        goal: Goal,
        ignore: &[String],
    ) -> Result<Self, Error> {
        let objectives = [Objective::new(objective, goal)];
        Self::from_sheet_with(path, &objectives, &SheetOptions::ignoring(ignore))
    }

    /// Reads the sheet at `path` with options, and for any objectives. Each names its column. Their
    /// noise and limits are not taken over: they can be added to the [study
    /// file](Self::study_file).
    pub fn from_sheet_with(
        path: impl AsRef<Path>,
        objectives: &[Objective],
        options: &SheetOptions,
    ) -> Result<Self, Error> {
        let names = || objectives.iter().map(Objective::name);
        let mut sheet = Sheet::read(path.as_ref(), &Wanted::columns(names()))?;
        let mut remarks = sheet.remarks.clone();
        let had_slope = !sheet.slopes().is_empty();
        let ignored = sheet.ignore(&options.ignored)?;
        if had_slope && sheet.slopes().is_empty() {
            remarks
                .push(format!("{SLOPE}: left out, since it or a part of its direction is ignored"));
        }
        let targets = objective_columns(&sheet, objectives)?;
        let roles = Roles::find(&sheet, &targets, &ignored, options)?;

        let mut declared = Vec::new();
        for (objective, &column) in objectives.iter().zip(&targets) {
            let unit = sheet.unit(column)?;
            let rows =
                roles.rows.iter().filter(|row| targets.len() == 1 || !row.lacks_number(column));
            remarks.push(format!(
                "{}: {} objective, to {}, in {} rows{}",
                sheet.header[column],
                if targets.len() == 1 { "the" } else { "an" },
                writing::goal(objective).1,
                rows.count(),
                writing::in_unit(unit)
            ));
            declared.push((of_column(objective, &sheet, column)?, unit));
        }
        remarks.extend(roles.remarks.iter().cloned());
        let mut lines = String::new();
        let mut columns = Vec::new();
        let mut decimals = Vec::new();
        for (column, role) in &roles.columns {
            let name = &sheet.header[*column];
            match role {
                Role::Other(_) if name.is_empty() => {
                    if roles.rows.iter().any(|row| !row.cell(*column).is_empty()) {
                        remarks.push(format!(
                            "column {}: not a parameter, since it has no name",
                            column + 1
                        ));
                    }
                }
                Role::Other(words) => remarks.push(format!("{name}: {words}")),
                Role::Parameter(setting) => {
                    let alone = Space::builder().parameter(name, setting.range.clone()).build();
                    let alone = alone.map_err(|error| sheet.fault(error))?;
                    let (line, words) = writing::describe(&alone.parameters()[0], setting);
                    lines += &line;
                    remarks.push(format!("{name}: {words}"));
                    remarks.extend(setting.doubts.iter().map(|doubt| format!("{name}: {doubt}")));
                    columns.push(*column);
                    decimals.push(setting.decimals);
                }
            }
        }
        let rule = |(shares, sum): &(Vec<usize>, f64)| {
            writing::rule(shares.iter().map(|&column| &*sheet.header[column]), *sum)
        };
        let rules: Vec<String> = roles.sums.iter().map(rule).collect();
        remarks.extend(
            rules.iter().map(|rule| format!("{rule} in every row, so suggestions keep that sum")),
        );

        let text = writing::template(&declared, &rules, &lines);
        let file = StudyFile::parse(&text, path)?;
        let mut study = file.study()?;
        let results = Columns::new(&sheet, &file.light)?;
        sheet.check_numbers(results.result_cells(&roles.rows).into_iter())?;
        remarks.extend(results.unmeasured(&roles.rows));
        let mut blanks = Blanks::default();
        for row in &roles.rows {
            let params = sheet.settings(row, file.light.variables(), &columns, &mut blanks)?;
            results.add(&sheet, row, &mut study, params, results.outcome(&sheet, row)?)?;
        }
        let indices = |(shares, _): &(Vec<usize>, f64)| {
            shares
                .iter()
                .filter_map(|share| columns.iter().position(|column| column == share))
                .collect()
        };
        let shares = roles.sums.iter().map(indices).collect();
        Ok(Self { text, remarks, file, trials: study.trials().to_vec(), decimals, shares })
    }

    /// The text of a commented study file for the inferred study.
    pub fn study_file(&self) -> &str {
        &self.text
    }

    /// What was inferred, a line for each column and each rule, and what was assumed or left out.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// The study, with the sheet's rows as its trials.
    pub fn study(&self, seed: u64) -> Result<Study, Error> {
        let mut study = self.file.builder()?.seed(seed).build()?;
        self.trials.iter().try_for_each(|trial| study.restore(trial.clone()))?;
        Ok(study)
    }

    /// The parameters that were inferred.
    #[doc(hidden)]
    pub fn variables(&self) -> &[Parameter] {
        self.file.light.variables()
    }

    /// Widens and refines the ranges to hold these settings, since a sheet only shows what was tried.
    /// Suggestions that have them are not [rounded](Self::settable) there.
    #[doc(hidden)]
    pub fn admit(&mut self, settings: &Params) -> Result<(), Error> {
        let path = self.file.path().to_owned();
        let mut document: toml_edit::DocumentMut =
            self.text.parse().map_err(|error| Error::input(&path, error))?;
        for (variable, decimals) in self.file.light.variables().iter().zip(&mut self.decimals) {
            let name = variable.name();
            if let (Ok(value), None) = (settings.real(name), variable.range().choices())
                && let Some(entry) = document["parameters"][name].as_inline_table_mut()
            {
                let high = *crate::sheet::ends(variable).end();
                check_percentage(name, self.file.unit(name), high, value)
                    .map_err(|message| Error::input(&path, message))?;
                writing::widen(entry, variable, value);
                *decimals = None;
            }
        }
        self.text = document.to_string();
        self.file = StudyFile::parse(&self.text, path)?;
        Ok(())
    }

    /// A suggestion with at most one decimal more than the sheet's columns have. Shares keep their sum.
    #[doc(hidden)]
    pub fn settable(&self, params: &Params) -> Params {
        let variables = self.file.light.variables();
        let number = |variable: &Parameter| params.real(variable.name()).unwrap_or(0.0);
        let exact: Vec<f64> = variables.iter().map(number).collect();
        let to_decimals = |i: usize, x: f64| {
            let text = self.decimals[i].map(|decimals| format!("{x:.*}", decimals.max(0) as usize));
            text.and_then(|text| text.parse().ok()).unwrap_or(x) + 0.0
        };
        let mut shown: Vec<f64> =
            exact.iter().enumerate().map(|(i, &x)| to_decimals(i, x)).collect();
        for shares in &self.shares {
            let lack: f64 = shares.iter().map(|&i| exact[i] - shown[i]).sum();
            let can_take = |&&i: &&usize| {
                self.decimals[i].is_some()
                    && crate::sheet::ends(&variables[i]).contains(&(shown[i] + lack))
            };
            if let Some(&finest) = shares.iter().filter(can_take).max_by_key(|&&i| self.decimals[i])
            {
                shown[finest] = to_decimals(finest, shown[finest] + lack);
            }
        }
        let setting = |(i, variable): (usize, &Parameter)| {
            let value = params.get(variable.name())?;
            let value = if self.decimals[i].is_some() { shown[i].into() } else { value.clone() };
            Some((variable.name().to_owned(), value))
        };
        variables.iter().enumerate().filter_map(setting).collect()
    }
}

/// The objectives' columns. It is an error unless there is at least one, and no two are the same.
fn objective_columns(sheet: &Sheet, objectives: &[Objective]) -> Result<Vec<usize>, Error> {
    let mut columns = Vec::new();
    for objective in objectives {
        let column = sheet.require(objective.name())?;
        if columns.contains(&column) {
            return Err(sheet.fault(format!("`{}` is given two goals", sheet.header[column])));
        }
        columns.push(column);
    }
    if columns.is_empty() {
        return Err(sheet.fault("name at least one column as an objective"));
    }
    Ok(columns)
}

/// The objective under its column's own spelling.
fn of_column(objective: &Objective, sheet: &Sheet, column: usize) -> Result<Objective, Error> {
    let name = &sheet.header[column];
    let renamed = match objective.value_to_match() {
        Some(target) => {
            let cells = sheet.rows.iter().filter_map(|row| sheet.number(row, column).ok());
            let largest = cells.map(|cell| cell.value).fold(0.0, f64::max);
            check_percentage(name, sheet.unit(column)?, largest, target)
                .map_err(|message| sheet.fault(message))?;
            Objective::matching(name, target)
        }
        None => Objective::new(name, objective.goal()),
    };
    Ok(objective.given_threshold().into_iter().fold(renamed, Objective::threshold))
}

/// Refuses a bare 40 that is typed for a column of percentages, whose `largest` is a fraction.
fn check_percentage(
    name: &str,
    unit: Option<&str>,
    largest: f64,
    typed: f64,
) -> Result<(), String> {
    if unit == Some(PERCENT) && largest <= LARGEST_FRACTION && typed > LARGEST_FRACTION {
        return Err(format!(
            "`{name}` has percentages, which are read as fractions: for {typed}%, write its % sign"
        ));
    }
    Ok(())
}
