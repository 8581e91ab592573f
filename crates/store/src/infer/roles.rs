//! Which columns are parameters, and why the others are not.

use std::collections::{BTreeMap, BTreeSet};

use slopewise::limits;

use super::column::{Cells, Setting};
use super::evidence::{Declared, Evidence};
use super::profile::{self, Content};
use super::relations::{ConstantSum, Relations};
use super::verdict::{self, Role, Verdict};
use crate::sheet::{Row, Sheet, quoted};
use crate::{Error, SheetOptions};

pub(super) struct Roles<'a> {
    /// The rows that are used.
    pub(super) rows: Vec<&'a Row>,
    /// Remarks on the rows that are left out.
    pub(super) remarks: Vec<String>,
    pub(super) verdicts: BTreeMap<usize, Verdict>,
    /// The parameter for each column that is a setting.
    pub(super) settings: BTreeMap<usize, Setting>,
    pub(super) sums: Vec<ConstantSum>,
}

impl Declared {
    pub(super) fn new(
        sheet: &Sheet,
        objectives: &[usize],
        options: &SheetOptions,
    ) -> Result<Self, Error> {
        let named = |names: &[String]| {
            names.iter().map(|name| sheet.require(name)).collect::<Result<Vec<_>, _>>()
        };
        let settings = named(&options.parameters)?;
        let outcomes = named(&options.outcomes)?;
        match settings.iter().find(|it| objectives.contains(it) || outcomes.contains(it)) {
            Some(&both) => Err(sheet.fault(format!(
                "`{}` cannot be both a parameter and an outcome",
                sheet.header[both]
            ))),
            None => Ok(Self { settings, outcomes }),
        }
    }
}

impl<'a> Roles<'a> {
    /// Finds the role of every column but the `objectives` and the `ignored` ones.
    pub(super) fn find(
        sheet: &'a Sheet,
        objectives: &'a [usize],
        ignored: &[usize],
        declared: Declared,
        skip_incomplete: bool,
    ) -> Result<Self, Error> {
        let rows = sheet.finished_rows(objectives)?;
        if rows.is_empty() {
            let cause = format!(
                "no row has a result in `{}`, so there are no ranges to infer: write a study file instead",
                sheet.header[objectives[0]]
            );
            return Err(sheet.fault([&[cause], &sheet.remarks[..]].concat().join("\n")));
        }
        let waiting = sheet.rows.len() - rows.len();
        let mut remarks = Vec::from_iter(
            (waiting > 0).then(|| format!("{waiting} rows have no result yet, and are left out")),
        );
        let columns: Vec<usize> = (0..sheet.header.len())
            .filter(|column| !objectives.contains(column) && !ignored.contains(column))
            .collect();
        let mut evidence = Evidence::gather(sheet, rows, objectives, declared, &columns);
        let (candidates, kept) = candidates(&evidence, &columns)?;
        let mut relations = Relations::find(&mut evidence, &candidates, kept, skip_incomplete)?;
        remarks.append(&mut relations.remarks);
        let mut verdicts = BTreeMap::new();
        let mut settings = BTreeMap::new();
        for column in columns {
            let verdict = verdict::verdict(&evidence, &relations, column);
            if verdict.role == Role::Setting {
                settings.insert(column, setting(&evidence, &relations, column)?);
            }
            verdicts.insert(column, verdict);
        }
        if settings.is_empty() {
            return Err(none_left(&evidence));
        }
        Ok(Self { rows: evidence.rows, remarks, verdicts, settings, sums: relations.sums })
    }
}

fn none_left(evidence: &Evidence<'_>) -> Error {
    let names = evidence.sheet.header.iter().filter(|name| !name.is_empty());
    evidence.sheet.fault(format!(
        "no column is left to be a parameter; --parameter names one of {}",
        quoted(names)
    ))
}

/// The `columns` that may be settings, and those of them that are so whatever the others hold.
fn candidates(
    evidence: &Evidence<'_>,
    columns: &[usize],
) -> Result<(Vec<usize>, BTreeSet<usize>), Error> {
    let sheet = evidence.sheet;
    let mut candidates = Vec::new();
    let mut kept = BTreeSet::new();
    for &column in columns {
        match verdict::by_itself(evidence, column) {
            Some(Verdict { role: Role::Setting, .. }) => _ = kept.insert(column),
            Some(Verdict { reason, .. }) if evidence.declared.settings.contains(&column) => {
                let name = &sheet.header[column];
                return Err(sheet.fault(format!("`{name}` cannot be a parameter, since {reason}")));
            }
            Some(_) => continue,
            None => {}
        }
        sheet.check_saved(column)?;
        candidates.push(column);
    }
    match candidates.len() {
        0 => Err(none_left(evidence)),
        1..=limits::VARIABLES => Ok((candidates, kept)),
        count => Err(sheet.fault(format!(
            "{count} columns of settings are more than the limit of {} parameters",
            limits::VARIABLES
        ))),
    }
}

/// The parameter for a column that is a setting.
fn setting(
    evidence: &Evidence<'_>,
    relations: &Relations,
    column: usize,
) -> Result<Setting, Error> {
    let sheet = evidence.sheet;
    let branch = relations.branches.get(&column);
    let is_active = |row: &&Row| branch.is_none_or(|branch| !branch.inactive.contains(&row.line));
    let rows: Vec<&Row> = evidence.rows.iter().copied().filter(is_active).collect();
    let of_branch;
    let cells = match relations.cells.get(&column) {
        Some(cells) => cells,
        None => {
            let numeric = rows.iter().filter(|_| evidence.is_numeric(column));
            sheet.check_numbers(numeric.map(|&row| (row, column)))?;
            of_branch = Cells::read(evidence, &rows, column)?;
            &of_branch
        }
    };
    let mut setting = match cells {
        Cells::Choices(choices, _) => Setting {
            descriptors: relations.descriptors.get(&column).cloned().unwrap_or_default(),
            // No tool leaves a cell empty to mean "as above".
            ..Setting::of_choices(choices, if sheet.export.is_some() { &[] } else { &rows }, column)
        },
        Cells::Numbers(numbers) => {
            let is_share = relations.sums.iter().any(|sum| sum.shares.contains(&column));
            let has_derivatives = sheet.derived(column).any(|it| evidence.profile(it).has_numbers);
            Setting {
                unit: sheet.unit(column)?.map(String::from),
                ..Setting::of_numbers(numbers, is_share, has_derivatives)
            }
        }
    };
    setting.when = branch.map(|branch| branch.condition.clone());
    match evidence.profile(column).content {
        Content::Mixed
            if !evidence.declared.settings.contains(&column) && sheet.export.is_none() =>
        {
            setting.doubts.push("it has words among its numbers, so each value is an option of its own; if they stand for numbers, write those".into());
        }
        Content::Words if profile::time_unit(sheet, column, true).is_some() => {
            let flag = super::remarks::flag("--parameter", evidence.name(column));
            setting
                .doubts
                .push(format!("if these are lengths of time, {flag} reads them as numbers"));
        }
        _ => {}
    }
    Ok(setting)
}
