//! From a sheet of past experiments to a study.

mod branches;
mod column;
mod dependence;
mod evidence;
mod profile;
mod relations;
mod remarks;
mod results;
mod roles;
mod sums;
mod verdict;
mod writing;

use std::path::Path;

use slopewise::names::SLOPE;
use slopewise::{Goal, Note, Objective, Parameter, Params, Space, Study, Trial};

use crate::sheet::{Blanks, Columns, LARGEST_FRACTION, PERCENT, Sheet, Wanted, listed};
use crate::{Error, SheetOptions, StudyFile};
use evidence::Declared;
use relations::ConstantSum;
use roles::Roles;

/// The study that a sheet implies: the columns that hold settings are its parameters, over the
/// ranges or the choices that the sheet holds.
pub struct Inferred {
    text: String,
    remarks: Vec<String>,
    file: StudyFile,
    trials: Vec<Trial>,
    /// The number of each trial's row in the sheet.
    lines: Vec<u64>,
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
        let wanted = Wanted::columns(objectives.iter().map(Objective::name))
            .with_settings(options.parameters.iter().map(String::as_str))
            .with_others(&options.outcomes)
            .with_others(&options.ignored);
        let mut sheet = Sheet::read(path.as_ref(), &wanted)?;
        let had_slope = !sheet.slopes().is_empty();
        let ignored = sheet.ignore(&options.ignored)?;
        if had_slope && sheet.slopes().is_empty() {
            let remark =
                format!("{SLOPE}: left out, since it or a part of its direction is ignored");
            sheet.remarks.push(remark);
        }
        let targets = objective_columns(&sheet, objectives)?;
        let flagged = Declared::new(&sheet, &targets, options)?;
        sheet.leave_out_unfinished(&targets, &flagged.settings);
        for column in 0..sheet.header.len() {
            let is_number = targets.contains(&column) || flagged.settings.contains(&column);
            if let Some(unit) = profile::time_unit(&sheet, column, is_number) {
                sheet.read_times(column, unit);
            }
        }
        let roles = Roles::find(&sheet, &targets, &ignored, flagged, options.skip_incomplete)?;

        let mut remarks = remarks::lines(&sheet, &roles.verdicts, false);
        for (&column, setting) in &roles.settings {
            let name = &sheet.header[column];
            remarks.extend(setting.doubts.iter().map(|doubt| format!("{name}: {doubt}")));
        }
        let tool = sheet.export.as_ref().map(|export| export.tool.name);
        remarks.extend(tool.map(|tool| format!("the sheet is read as an export of {tool}")));
        remarks.extend(sheet.remarks.iter().cloned());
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
            remarks.extend(sheet.on_spreads(column));
            declared.push((of_column(objective, &sheet, column)?, unit));
        }
        remarks.extend(roles.remarks.iter().cloned());
        let mut lines = String::new();
        let mut columns = Vec::new();
        let mut decimals = Vec::new();
        for (&column, setting) in &roles.settings {
            let name = &sheet.header[column];
            let alone = Space::builder().parameter(name, setting.range.clone()).build();
            let alone = alone.map_err(|error| sheet.fault(error))?;
            let (line, words) = writing::describe(&alone.parameters()[0], setting);
            lines += &line;
            remarks.push(format!("{name}: {words}"));
            columns.push(column);
            decimals.push(setting.decimals);
        }
        remarks.extend(remarks::lines(&sheet, &roles.verdicts, true));
        let mut rules = Vec::new();
        for ConstantSum { shares, total, slips } in &roles.sums {
            let rule = writing::rule(shares.iter().map(|&column| &*sheet.header[column]), *total);
            let but =
                if slips.is_empty() { String::new() } else { format!(" but {}", listed(slips)) };
            remarks.push(format!("{rule} in every row{but}, so suggestions keep that sum"));
            rules.push(rule);
        }

        let text = writing::template(&declared, &rules, &lines);
        let file = StudyFile::parse(&text, path)?;
        let mut study = file.study()?;
        let results = Columns::new(&sheet, &file.light)?;
        sheet.check_numbers(results.result_cells(&roles.rows).into_iter())?;
        remarks.extend(results.unmeasured(&roles.rows));
        let mut blanks = Blanks::default();
        for row in &roles.rows {
            let params = sheet.settings(row, file.light.variables(), &columns, &mut blanks)?;
            // The gap of an inactive parameter reads as `none`, if that is among its choices.
            let active = params.iter().filter(|(name, _)| study.space().is_active(name, &params));
            let params = active.map(|(name, value)| (name, value.clone())).collect();
            results.add(&sheet, row, &mut study, params, results.outcome(&sheet, row)?)?;
        }
        let indices = |sum: &ConstantSum| {
            sum.shares
                .iter()
                .filter_map(|share| columns.iter().position(|column| column == share))
                .collect()
        };
        let shares = roles.sums.iter().map(indices).collect();
        let lines = roles.rows.iter().map(|row| row.line).collect();
        Ok(Self { text, remarks, file, trials: study.trials().to_vec(), lines, decimals, shares })
    }

    /// The text of a commented study file for the inferred study.
    pub fn study_file(&self) -> &str {
        &self.text
    }

    /// What was inferred, a line for each column and each rule, and what was assumed or left out.
    /// The columns whose role is in doubt come first.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// The study, with the sheet's rows as its trials.
    pub fn study(&self, seed: u64) -> Result<Study, Error> {
        let mut study = self.file.builder()?.seed(seed).build()?;
        self.trials.iter().try_for_each(|trial| study.restore(trial.clone()))?;
        Ok(study)
    }

    /// A note on the [study](Self::study) in words. It names a row of the sheet in place of a trial,
    /// whose number the user has never seen.
    #[doc(hidden)]
    pub fn explain(&self, note: &Note) -> String {
        note.naming_trials(&|id| match self.trials.iter().position(|trial| trial.id() == id) {
            Some(index) => listed(&[self.lines[index]]),
            None => format!("trial {id}"),
        })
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
        sheet.check_saved(column)?;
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
