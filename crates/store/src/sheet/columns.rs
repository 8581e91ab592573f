//! Which columns of a sheet hold what a study needs.

use slopewise::names::{COST, DIRECTION, Key, METRIC, NOISE, ORIGIN, SLOPE, is_reserved};
use slopewise::{Objective, Outcome, Parameter, Params, Study, Trial};

use super::{Row, Sheet, folded, headers, is_slope, listed};
use crate::Error;
use crate::export::for_each_objective;

/// A text of more bytes than this is a note, and no name.
const LONGEST_NAME: usize = 40;

pub(crate) struct Columns {
    id: Option<usize>,
    /// The column of what the user calls each row: `trial`, or else one such as `run` or `sample`.
    label: Option<usize>,
    /// The column of the steps that made the trials, in a sheet that was exported from a study.
    origin: Option<usize>,
    /// Each objective's name and column. Of several, some may have none.
    objectives: Vec<(String, Option<usize>)>,
    /// The columns of the objectives that have one.
    pub(crate) measured: Vec<usize>,
    pub(crate) variables: Vec<Option<usize>>,
    constraints: Vec<(String, usize)>,
    /// The names and columns of derivatives, noise, cost and metrics.
    others: Vec<(String, usize)>,
    /// The entries of a direction, by the names of their variables.
    direction: Vec<(String, usize)>,
    /// The headers that the study has no use for.
    pub(crate) ignored: Vec<String>,
}

impl Sheet {
    /// Whether this is the first column, and gives each row a short name of its own that has a number
    /// in it, such as `Tile 7`.
    fn is_first_with_names(&self, column: usize) -> bool {
        let mut seen = std::collections::HashSet::new();
        let is_name = |cell: &str| {
            cell.len() <= LONGEST_NAME
                && cell.starts_with(char::is_alphabetic)
                && cell.contains(|letter: char| letter.is_ascii_digit())
        };
        column == 0
            && !self.header[column].is_empty()
            && !headers::holds_notes(&self.header[column])
            && self
                .rows
                .iter()
                .all(|row| is_name(row.cell(column)) && seen.insert(row.cell(column)))
    }

    /// The column that names the steps that made the trials. A plain `origin` may be a user's, so it
    /// counts only as it is exported: in words, beside `trial` and `state`, and after the `objectives`.
    pub(crate) fn origin_column(&self, objectives: &[usize]) -> Option<usize> {
        let has_either = |names: [&str; 2]| names.iter().any(|name| self.column(name).is_some());
        let is_as_exported = |&column: &usize| {
            has_either(["trial", "trial.id"])
                && has_either(["state", "trial.state"])
                && objectives.iter().all(|&objective| objective < column)
                && !self.rows.iter().any(|row| self.is_number(row, column))
        };
        self.column(ORIGIN).or_else(|| self.column("origin").filter(is_as_exported))
    }
}

impl Columns {
    pub(crate) fn new(sheet: &Sheet, study: &Study) -> Result<Self, Error> {
        let names = || study.variables().iter().map(Parameter::name);
        let constraints = study
            .constraint_names()
            .map(|name| Ok((name.to_owned(), sheet.require(name)?)))
            .collect::<Result<Vec<_>, Error>>()?;
        let objective_names = || study.objectives().iter().map(Objective::name);
        let partials = names().map(|variable| Key::Partial { outcome: None, variable }.to_string());
        let mut optional =
            for_each_objective(study, partials.chain([SLOPE, NOISE].map(String::from)).collect());
        optional.extend(study.constraint_names().map(|name| Key::Noise(Some(name)).to_string()));
        optional.push(COST.into());
        // `grad.T` is not also the partial in `t`, which need not have one.
        let mut others: Vec<(String, usize)> = optional
            .iter()
            .filter_map(|name| Some((name.clone(), sheet.column(name)?)))
            .filter(|(name, column)| {
                sheet.header[*column] == *name || !optional.contains(&sheet.header[*column])
            })
            .collect();
        let objectives: Vec<(String, Option<usize>)> =
            objective_names().map(|name| (name.into(), sheet.column(name))).collect();
        let measured: Vec<usize> = objectives.iter().filter_map(|(_, column)| *column).collect();
        if measured.is_empty() {
            sheet.require(study.objective())?;
        }
        let taken =
            sheet.distinct(names().chain(study.constraint_names()).chain(objective_names()))?;
        let metrics = (0..sheet.header.len()).filter(|column| !taken.contains(column));
        others.extend(metrics.filter_map(|column| {
            Some((Key::Metric(sheet.after(METRIC, column)?).to_string(), column))
        }));
        let results = constraints.iter().chain(&others).map(|(name, _)| name.as_str());
        let used = sheet.distinct(names().chain(results).chain(objective_names()))?;
        let id = sheet
            .column("trial.id")
            .or(sheet.column("trial"))
            .filter(|column| !used.contains(column));
        let origin = sheet.origin_column(&measured).filter(|column| !used.contains(column));
        let labels_rows = |column: &usize| {
            let header = &sheet.header[*column];
            let mut seen = std::collections::HashSet::new();
            let mut cells = sheet.rows.iter().map(|row| row.cell(*column));
            headers::counts_rows(header)
                && !headers::is_position(header)
                && cells.all(|cell| cell.is_empty() || seen.insert(cell))
        };
        let mut unused = (0..sheet.header.len()).filter(|it| used.binary_search(it).is_err());
        let label = id
            .or_else(|| unused.clone().find(labels_rows))
            .or_else(|| unused.find(|&column| sheet.is_first_with_names(column)));
        let mut ignored = Vec::new();
        for (_, header) in
            sheet.header.iter().enumerate().filter(|(column, _)| {
                !used.contains(column) && ![id, origin].contains(&Some(*column))
            })
        {
            match folded(header) {
                name if ["", "state", "trial.state"].contains(&name.as_str())
                    || name.starts_with(DIRECTION) => {}
                name if is_reserved(&name) => {
                    return Err(sheet.fault(slopewise::Error::unknown("column", header, &optional)));
                }
                _ => ignored.push(header.clone()),
            }
        }
        used.iter().try_for_each(|&column| sheet.check_saved(column))?;
        used.iter().try_for_each(|&column| sheet.in_percent(column).map(drop))?;
        let variables: Vec<_> = names().map(|name| sheet.column(name)).collect();
        let entry = |column: usize| {
            let written = sheet.after(DIRECTION, column)?;
            let named = sheet.column(written);
            let variable = names().zip(&variables).find(|(_, at)| named.is_some() && **at == named);
            Some((variable.map_or(written, |(name, _)| name).to_owned(), column))
        };
        let direction = (0..sheet.header.len()).filter_map(entry).collect();
        Ok(Self {
            id,
            label,
            origin,
            objectives,
            measured,
            variables,
            constraints,
            others,
            direction,
            ignored,
        })
    }

    /// The number in a row's `trial` cell.
    pub(crate) fn id(&self, sheet: &Sheet, row: &Row) -> Option<u64> {
        let id = sheet.number(row, self.id?).ok()?.value;
        (id.fract() == 0.0 && id >= 0.0).then_some(id as u64)
    }

    /// What the user calls a row, if the sheet has a column for that. It may be empty.
    pub(crate) fn label<'a>(&self, row: &'a Row) -> Option<&'a str> {
        self.label.map(|column| row.cell(column))
    }

    /// The step that made a row's trial. A row without a trial's number is the user's, and has none.
    pub(crate) fn origin<'a>(&self, sheet: &Sheet, row: &'a Row) -> Option<&'a str> {
        self.id(sheet, row)?;
        Some(row.cell(self.origin?)).filter(|name| !name.is_empty())
    }

    /// The cells of the results that should be numbers, in rows that have been run.
    pub(crate) fn result_cells<'a>(&self, rows: &[&'a Row]) -> Vec<(&'a Row, usize)> {
        let mut cells = Sheet::result_cells(rows, &self.measured);
        for &(_, column) in self.constraints.iter().chain(&self.others) {
            cells.extend(
                rows.iter().filter(|row| !row.lacks_number(column)).map(|&row| (row, column)),
            );
        }
        cells
    }

    /// The column of the objective with this index.
    pub(crate) fn of_objective(&self, index: usize) -> Option<usize> {
        self.objectives[index].1
    }

    /// A remark for each objective that some of `rows` lack, though they have another.
    pub(crate) fn unmeasured(&self, rows: &[&Row]) -> Vec<String> {
        let mut remarks = Vec::new();
        for (name, column) in &self.objectives {
            let lacks = |row: &&&Row| {
                !row.has_failed(&self.measured)
                    && column.is_none_or(|column| row.lacks_number(column))
            };
            let lines: Vec<u64> = rows.iter().filter(lacks).map(|row| row.line).collect();
            if !lines.is_empty() {
                remarks
                    .push(format!("{}: no `{name}`, which counts as not measured", listed(&lines)));
            }
        }
        remarks
    }

    /// The column of a result other than an objective's value.
    pub(crate) fn of_result(&self, name: &str) -> Option<usize> {
        let mut results = self.constraints.iter().chain(&self.others);
        results.find(|(result, _)| result == name).map(|&(_, column)| column)
    }

    /// Whether a result of this name, an objective's value included, is read from the sheet.
    pub(crate) fn gives(&self, name: &str) -> bool {
        self.of_result(name).is_some()
            || self
                .objectives
                .iter()
                .any(|(objective, column)| objective == name && column.is_some())
    }

    /// Adds a row to `study` as [`Study::add`] does, with the row's direction if it has a slope.
    pub(crate) fn add(
        &self,
        sheet: &Sheet,
        row: &Row,
        study: &mut Study,
        params: Params,
        outcome: Outcome,
    ) -> Result<u64, Error> {
        let at_row = |error| sheet.fault_in(row, error);
        if !outcome.results().any(|(name, _)| is_slope(name)) {
            return study.add(params, outcome).map_err(at_row);
        }
        let entries = self
            .direction
            .iter()
            .map(|(name, column)| Ok((name.as_str(), sheet.number(row, *column)?.value)))
            .collect::<Result<Vec<_>, Error>>()?;
        if entries.iter().all(|(_, entry)| *entry == 0.0) {
            let needed = format!(
                "a slope needs its direction, in `{DIRECTION}NAME` columns that are not all 0"
            );
            return Err(sheet.fault_in(row, needed));
        }
        let id = study.trials().last().map_or(1, |last| last.id() + 1);
        let trial = Trial::new(id, params).along(entries.into_iter().collect());
        study.restore(trial).and_then(|()| study.tell(id, outcome)).map(|()| id).map_err(at_row)
    }

    /// The objectives of a row that has been run. A failure keeps those that it has.
    fn values(&self, sheet: &Sheet, row: &Row) -> Result<Outcome, Error> {
        let mut values = Vec::new();
        for (name, column) in &self.objectives {
            values.push(match column.filter(|&it| !row.is_failure && !row.stands_for_number(it)) {
                Some(column) => (name, sheet.number(row, column)?.value),
                None => (name, f64::NAN),
            });
        }
        if row.has_failed(&self.measured) {
            let kept = values.into_iter().filter(|(_, value)| !value.is_nan());
            let failure = Outcome::failed("marked as failed in a sheet");
            return Ok(kept.fold(failure, |failure, (name, value)| failure.with(name, value)));
        }
        Ok(if let [(_, only)] = values[..] {
            Outcome::value(only)
        } else {
            Outcome::values(values)
        })
    }

    /// All results of a row that has been run.
    pub(crate) fn outcome(&self, sheet: &Sheet, row: &Row) -> Result<Outcome, Error> {
        let mut outcome = self.values(sheet, row)?;
        let given = |column: usize| !row.lacks_number(column);
        for (name, column) in
            self.constraints.iter().chain(self.others.iter().filter(|other| given(other.1)))
        {
            let value = if given(*column) { sheet.number(row, *column)?.value } else { f64::NAN };
            outcome = outcome.with(name, value);
        }
        Ok(outcome)
    }
}
