//! Which columns of a sheet hold what a study needs.

use slopewise::names::{COST, DIRECTION, NOISE, PARTIAL, SLOPE, is_reserved};
use slopewise::{Outcome, Parameter, Study};

use super::{Row, Sheet, folded};
use crate::Error;

pub(crate) struct Columns {
    pub(crate) id: Option<usize>,
    pub(crate) objective: usize,
    pub(crate) variables: Vec<Option<usize>>,
    constraints: Vec<(String, usize)>,
    /// Derivatives, noise and cost.
    others: Vec<(String, usize)>,
    /// The headers that the study has no use for.
    pub(crate) ignored: Vec<String>,
}

impl Columns {
    pub(crate) fn new(sheet: &Sheet, study: &Study) -> Result<Self, Error> {
        let names = || study.variables().iter().map(Parameter::name);
        let constraints = study
            .constraint_names()
            .map(|name| Ok((name.to_owned(), sheet.require(name)?)))
            .collect::<Result<Vec<_>, Error>>()?;
        let optional: Vec<String> = names()
            .map(|name| format!("{PARTIAL}{name}"))
            .chain([SLOPE, NOISE, COST].map(String::from))
            .collect();
        // `grad.T` is not also the partial in `t`, which need not have one.
        let others: Vec<(String, usize)> = optional
            .iter()
            .filter_map(|name| Some((name.clone(), sheet.column(name)?)))
            .filter(|(name, column)| {
                sheet.header[*column] == *name || !optional.contains(&sheet.header[*column])
            })
            .collect();
        let objective = sheet.require(study.objective())?;
        let results = constraints.iter().chain(&others).map(|(name, _)| name.as_str());
        let used = sheet.distinct(names().chain(results).chain([study.objective()]))?;
        let id = sheet
            .column("trial.id")
            .or(sheet.column("trial"))
            .filter(|column| !used.contains(column));
        let mut ignored = Vec::new();
        for (_, header) in sheet
            .header
            .iter()
            .enumerate()
            .filter(|(column, _)| !used.contains(column) && id != Some(*column))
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
        used.iter().try_for_each(|&column| sheet.in_percent(column).map(drop))?;
        let variables = names().map(|name| sheet.column(name)).collect();
        Ok(Self { id, objective, variables, constraints, others, ignored })
    }

    /// All of a row's results; none if the experiment has not been run.
    pub(crate) fn outcome(&self, sheet: &Sheet, row: &Row) -> Result<Option<Outcome>, Error> {
        let Some(mut outcome) = sheet.outcome(row, self.objective)? else { return Ok(None) };
        let given = |column: usize| {
            !row.is_missing(column) && !row.cell(column).eq_ignore_ascii_case("nan")
        };
        for (name, column) in
            self.constraints.iter().chain(self.others.iter().filter(|other| given(other.1)))
        {
            let value = if given(*column) { sheet.number(row, *column)?.value } else { f64::NAN };
            outcome = outcome.with(name, value);
        }
        Ok(Some(outcome))
    }
}
