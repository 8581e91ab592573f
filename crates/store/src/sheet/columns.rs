//! Which columns of a sheet hold what a study needs.

use slopewise::names::{COST, DIRECTION, NOISE, PARTIAL, SLOPE, is_reserved};
use slopewise::{Outcome, Parameter, Params, Study, Trial};

use super::{Row, Sheet, folded};
use crate::Error;

pub(crate) struct Columns {
    id: Option<usize>,
    pub(crate) objective: usize,
    pub(crate) variables: Vec<Option<usize>>,
    constraints: Vec<(String, usize)>,
    /// Derivatives, noise and cost.
    others: Vec<(String, usize)>,
    /// The entries of a direction, by the names of their variables.
    direction: Vec<(String, usize)>,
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
        let variables: Vec<_> = names().map(|name| sheet.column(name)).collect();
        let entry = |column: usize| {
            let written = sheet.after(DIRECTION, column)?;
            let own = sheet.column(written);
            let variable = names().zip(&variables).find(|(_, at)| own.is_some() && **at == own);
            Some((variable.map_or(written, |(name, _)| name).to_owned(), column))
        };
        let direction = (0..sheet.header.len()).filter_map(entry).collect();
        Ok(Self { id, objective, variables, constraints, others, direction, ignored })
    }

    /// The number in a row's `trial` cell.
    pub(crate) fn id(&self, sheet: &Sheet, row: &Row) -> Option<u64> {
        let id = sheet.number(row, self.id?).ok()?.value;
        (id.fract() == 0.0 && id >= 0.0).then_some(id as u64)
    }

    /// As [`Study::add`], with the row's direction if it has a slope.
    pub(crate) fn add(
        &self,
        sheet: &Sheet,
        row: &Row,
        study: &mut Study,
        params: Params,
        outcome: Outcome,
    ) -> Result<u64, Error> {
        let at_row = |error| sheet.fault_in(row, error);
        if outcome.get(SLOPE).is_none() {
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
