//! From a sheet of past experiments to a study.

mod column;
mod dependence;
mod roles;
mod sums;
mod writing;

use std::path::Path;

use slopewise::names::SLOPE;
use slopewise::{Goal, Params, Space, Study, Trial, Value};

use crate::sheet::{Columns, Sheet, Wanted};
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
        Self::from_sheet_with(path, objective, goal, &SheetOptions::ignoring(ignore))
    }

    /// The same, with more ways to overrule what is inferred.
    pub fn from_sheet_with(
        path: impl AsRef<Path>,
        objective: &str,
        goal: Goal,
        options: &SheetOptions,
    ) -> Result<Self, Error> {
        let mut sheet = Sheet::read(path.as_ref(), &Wanted::columns([objective]))?;
        let mut remarks = sheet.remarks.clone();
        let had_slope = sheet.column(SLOPE).is_some();
        let ignored = sheet.ignore(&options.ignored)?;
        if had_slope && sheet.column(SLOPE).is_none() {
            remarks
                .push(format!("{SLOPE}: left out, since it or a part of its direction is ignored"));
        }
        let target = sheet.require(objective)?;
        let roles = Roles::find(&sheet, target, &ignored, options)?;

        let verb = if goal == Goal::Minimize { "minimize" } else { "maximize" };
        let name = &sheet.header[target];
        let unit = sheet.unit(target)?;
        remarks.push(format!(
            "{name}: the objective, to {verb}, in {} rows{}",
            roles.rows.len(),
            writing::in_unit(unit)
        ));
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

        let text = writing::template(name, verb, unit, &rules, &lines);
        let file = StudyFile::parse(&text, path)?;
        let mut study = file.study()?;
        let results = Columns::new(&sheet, &file.light)?;
        sheet.check_numbers(results.result_cells(&roles.rows).into_iter())?;
        for row in &roles.rows {
            let settings =
                file.light.variables().iter().zip(&columns).map(|(variable, &column)| {
                    Ok((variable.name(), sheet.setting(row, column, variable)?))
                });
            let params = settings.collect::<Result<Params, Error>>()?;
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

    /// A commented study file for it.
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

    /// A suggestion with at most one decimal more than the sheet's columns have. Shares keep their sum.
    #[doc(hidden)]
    pub fn settable(&self, params: &Params) -> Params {
        let variables = self.file.light.variables();
        let exact: Vec<f64> =
            params.iter().map(|(_, value)| value.as_real().unwrap_or(0.0)).collect();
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
        let setting = |(i, (name, value)): (usize, (&str, &Value))| {
            let value = if self.decimals[i].is_some() { shown[i].into() } else { value.clone() };
            (name.to_owned(), value)
        };
        params.iter().enumerate().map(setting).collect()
    }
}
