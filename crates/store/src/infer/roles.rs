//! Which columns are parameters, and why the others are not.

use std::collections::BTreeMap;

use slopewise::limits;

use super::column::{self, Cells, Setting};
use super::dependence::{self, Formula, Numeric};
use super::{branches, sums, writing};
use crate::sheet::{Number, Row, Sheet, headers, listed};
use crate::{Error, SheetOptions};

pub(super) enum Role {
    Parameter(Setting),
    /// A column that is no parameter, with what it is in words.
    Other(String),
}

pub(super) struct Roles<'a> {
    sheet: &'a Sheet,
    /// The rows that are used.
    pub(super) rows: Vec<&'a Row>,
    /// Remarks on the rows that are left out.
    pub(super) remarks: Vec<String>,
    pub(super) columns: BTreeMap<usize, Role>,
    /// Each set of columns that adds up to a constant, with that constant.
    pub(super) sums: Vec<(Vec<usize>, f64)>,
    /// The columns that the user says are parameters, or that a condition names.
    insisted: Vec<usize>,
}

/// The numbers that describe each choice, by the choice's column.
type Descriptors = BTreeMap<usize, Vec<(String, Vec<f64>)>>;

impl<'a> Roles<'a> {
    /// Finds the role of every column but the objectives' `targets` and the `ignored` ones.
    pub(super) fn find(
        sheet: &'a Sheet,
        targets: &[usize],
        ignored: &[usize],
        options: &SheetOptions,
    ) -> Result<Self, Error> {
        let named = |names: &[String]| {
            names.iter().map(|name| sheet.require(name)).collect::<Result<Vec<_>, _>>()
        };
        let insisted = named(&options.parameters)?;
        let outcomes = named(&options.outcomes)?;
        if let Some(&both) =
            insisted.iter().find(|&&column| targets.contains(&column) || outcomes.contains(&column))
        {
            return Err(sheet.fault(format!(
                "`{}` cannot be both a parameter and an outcome",
                sheet.header[both]
            )));
        }
        let rows = sheet.finished_rows(targets)?;
        if rows.is_empty() {
            return Err(sheet.fault(format!("no row has a result in `{}`, so there are no ranges to infer: write a study file instead", sheet.header[targets[0]])));
        }
        let waiting = sheet.rows.len() - rows.len();
        let remarks =
            (waiting > 0).then(|| format!("{waiting} rows have no result yet, and are left out"));
        let mut roles = Self {
            sheet,
            rows,
            remarks: remarks.into_iter().collect(),
            columns: BTreeMap::new(),
            sums: Vec::new(),
            insisted,
        };
        let others = (0..sheet.header.len())
            .filter(|column| !targets.contains(column) && !ignored.contains(column));
        let mut candidates = roles.candidates(&others.collect::<Vec<_>>(), targets, &outcomes)?;
        if !options.skip_incomplete {
            roles.settle_conditional(&mut candidates)?;
        }
        let mut cells = roles.read(&candidates, targets, options.skip_incomplete)?;
        let descriptors = roles.drop_followers(&mut cells);
        roles.drop_derived(&mut cells);
        roles.settle(&cells, descriptors)?;
        Ok(roles)
    }

    fn reject(&mut self, column: usize, reason: &str) {
        let words = format!("not a parameter, since {reason}; --parameter makes it one");
        self.columns.insert(column, Role::Other(words));
    }

    /// The `columns` whose name, place and cells allow them to be parameters.
    fn candidates(
        &mut self,
        columns: &[usize],
        targets: &[usize],
        outcomes: &[usize],
    ) -> Result<Vec<usize>, Error> {
        let sheet = self.sheet;
        let is_named = |column: &usize| !sheet.header[*column].is_empty();
        let alone = columns.iter().copied().filter(is_named).count() == 1;
        let origin = sheet.origin_column(targets);
        let mut candidates: Vec<usize> = Vec::new();
        for &column in columns {
            let follows_settings = candidates.first().is_some_and(|first| {
                targets.iter().any(|target| (*first..column).contains(target))
            });
            if let Some(reason) = column::unusable(sheet, &self.rows, column) {
                if self.insisted.contains(&column) {
                    return Err(sheet.fault(format!(
                        "`{}` cannot be a parameter, since {reason}",
                        sheet.header[column]
                    )));
                }
                self.columns
                    .insert(column, Role::Other(format!("not a parameter, since {reason}")));
            } else if outcomes.contains(&column) {
                self.columns.insert(column, Role::Other("an outcome, which is not used".into()));
            } else if self.insisted.contains(&column) || (alone && is_named(&column)) {
                candidates.push(column);
            } else if origin == Some(column) {
                self.reject(column, "it names the steps that made the trials");
            } else if let Some(reason) = column::bookkeeping(sheet, &self.rows, column) {
                self.reject(column, reason);
            } else if follows_settings
                && (is_named(&column) || !column::is_numeric(sheet, &self.rows, column))
            {
                self.reject(
                    column,
                    "it stands after the objective, and so is taken for an outcome",
                );
            } else if is_named(&column) {
                candidates.push(column);
            } else {
                let row = self
                    .rows
                    .iter()
                    .find(|row| !row.cell(column).is_empty())
                    .unwrap_or(&self.rows[0]);
                return Err(sheet.fault_at(row, column, "the column has no name: give it one"));
            }
        }
        match candidates.len() {
            0 => Err(sheet.fault("no column is left to be a parameter; --parameter names one")),
            1..=limits::VARIABLES => Ok(candidates),
            count => Err(sheet.fault(format!(
                "{count} columns of settings are more than the limit of {} parameters",
                limits::VARIABLES
            ))),
        }
    }

    /// Makes parameters of the candidates that are filled in for some choices only, and removes them.
    fn settle_conditional(&mut self, candidates: &mut Vec<usize>) -> Result<(), Error> {
        let sheet = self.sheet;
        for column in candidates.clone() {
            let Some(branch) = branches::find(sheet, &self.rows, column, candidates) else {
                continue;
            };
            let rows: Vec<&Row> =
                self.rows.iter().copied().filter(|row| !row.lacks_number(column)).collect();
            sheet.check_numbers(rows.iter().map(|&row| (row, column)))?;
            let numbers = column::numbers(sheet, &rows, column)?;
            let when = Some(writing::condition(&sheet.header[branch.parent], &branch.choices));
            let setting = Setting { when, ..self.of_numbers(column, &numbers, false)? };
            self.columns.insert(column, Role::Parameter(setting));
            self.insisted.push(branch.parent);
            candidates.retain(|&other| other != column);
        }
        Ok(())
    }

    /// The parameter for a column of numbers, which may be a `share` of a sum.
    fn of_numbers(&self, column: usize, numbers: &[Number], share: bool) -> Result<Setting, Error> {
        let sheet = self.sheet;
        let has_numbers = |other| self.rows.iter().any(|row| sheet.is_number(row, other));
        let setting = Setting::of_numbers(numbers, share, sheet.derived(column).any(has_numbers));
        Ok(Setting { unit: sheet.unit(column)?.map(String::from), ..setting })
    }

    /// The candidates' cells, once all that should be numbers have proved to be.
    fn read(
        &mut self,
        candidates: &[usize],
        targets: &[usize],
        skip: bool,
    ) -> Result<BTreeMap<usize, Cells>, Error> {
        let sheet = self.sheet;
        let is_numeric = |column: &usize| column::is_numeric(sheet, &self.rows, *column);
        let numeric: Vec<usize> = candidates.iter().copied().filter(is_numeric).collect();
        let is_incomplete =
            |row: &mut &Row| skip && numeric.iter().any(|&column| row.lacks_number(column));
        let skipped: Vec<u64> =
            self.rows.extract_if(.., is_incomplete).map(|row| row.line).collect();
        if self.rows.is_empty() {
            return Err(sheet.fault("every row with a result lacks a setting"));
        }
        if !skipped.is_empty() {
            self.remarks.push(format!("{}: left out, for lack of a setting", listed(&skipped)));
        }
        let rows = &self.rows;
        let settings =
            rows.iter().flat_map(|&row| numeric.iter().map(move |&column| (row, column)));
        sheet.check_numbers(settings.chain(Sheet::result_cells(rows, targets)))?;
        let read = |&column: &usize| {
            if numeric.contains(&column) {
                Ok((column, Cells::Numbers(column::numbers(sheet, rows, column)?)))
            } else {
                Ok((column, Cells::choices(sheet, rows, column)?))
            }
        };
        candidates.iter().map(read).collect()
    }

    /// Removes the columns that follow from a choice. Of two that follow from each other, the first stays.
    fn drop_followers(&mut self, cells: &mut BTreeMap<usize, Cells>) -> Descriptors {
        let header = &self.sheet.header;
        let keys: BTreeMap<usize, Vec<u64>> =
            cells.iter().map(|(&column, contents)| (column, contents.keys())).collect();
        let mut leaders: Vec<(usize, usize, Vec<usize>)> = Vec::new();
        for (&column, contents) in cells.iter() {
            if let Cells::Choices(choices, indices) = contents {
                leaders.push((column, choices.len(), indices.clone()));
            }
        }
        // A column can only follow from one with at least as many choices.
        leaders.sort_by_key(|(column, count, _)| {
            (std::cmp::Reverse(*count), !self.insisted.contains(column))
        });
        let mut descriptors = Descriptors::new();
        for (leader, count, indices) in leaders {
            if !cells.contains_key(&leader) {
                continue;
            }
            let mut followers = Vec::new();
            for (&column, keys) in &keys {
                if column == leader
                    || !cells.contains_key(&column)
                    || self.insisted.contains(&column)
                {
                    continue;
                }
                let Some(by_choice) = dependence::by_choice(keys, &indices, count) else {
                    continue;
                };
                let is_number = matches!(cells.remove(&column), Some(Cells::Numbers(_)));
                let is_quantity = is_number && !headers::is_identifier(&header[column]);
                followers.push((column, is_quantity.then_some(by_choice)));
            }
            let quantities: Vec<&[u64]> =
                followers.iter().filter_map(|(_, keys)| keys.as_deref()).collect();
            let describes = dependence::tell_apart(&quantities, count);
            for (column, by_choice) in followers {
                let mut reason = format!("it follows from `{}`", header[leader]);
                if let Some(by_choice) = by_choice.filter(|_| describes) {
                    let numbers = by_choice.into_iter().map(f64::from_bits).collect();
                    descriptors.entry(leader).or_default().push((header[column].clone(), numbers));
                    reason += ", which it describes to the model";
                }
                self.reject(column, &reason);
            }
        }
        descriptors
    }

    /// Finds the sums that are constant, and removes the other columns that a formula gives.
    fn drop_derived(&mut self, cells: &mut BTreeMap<usize, Cells>) {
        let (columns, numbers) = numeric(cells);
        let found = sums::find(&numbers);
        let is_share = |i: usize| found.iter().any(|(shares, _)| shares.contains(&i));
        let formulas = Numeric::new(&numbers);
        let mut kept: Vec<usize> = (0..columns.len()).collect();
        let mut derived = Vec::new();
        // Totals go first, wherever they stand. Of any other related columns the last goes.
        for totals in [true, false] {
            for i in (0..columns.len()).rev() {
                if is_share(i) || !kept.contains(&i) || self.insisted.contains(&columns[i]) {
                    continue;
                }
                let precedes = |j: usize| j < i || is_share(j);
                let others: Vec<usize> =
                    kept.iter().copied().filter(|&j| j != i && (totals || precedes(j))).collect();
                let formula =
                    if totals { formulas.sum(i, &others) } else { formulas.formula(i, &others) };
                let name = |j: usize| format!("`{}`", self.sheet.header[columns[j]]);
                let reason = match formula {
                    None => continue,
                    Some(Formula::Sum(terms)) => {
                        format!(
                            "it is {}",
                            terms.into_iter().map(name).collect::<Vec<_>>().join(" + ")
                        )
                    }
                    Some(Formula::Rescaled(other)) => format!("it follows from {}", name(other)),
                    Some(Formula::Product(a, b)) => {
                        format!("it follows from {} and {}", name(a), name(b))
                    }
                };
                kept.retain(|&j| j != i);
                derived.push((columns[i], reason));
            }
        }
        let in_sheet = |(shares, sum): &(Vec<usize>, f64)| {
            (shares.iter().map(|&i| columns[i]).collect(), *sum)
        };
        self.sums = found.iter().map(in_sheet).collect();
        for (column, reason) in derived {
            cells.remove(&column);
            self.reject(column, &reason);
        }
    }

    /// Makes parameters of the columns that are left.
    fn settle(
        &mut self,
        cells: &BTreeMap<usize, Cells>,
        mut descriptors: Descriptors,
    ) -> Result<(), Error> {
        let sheet = self.sheet;
        let (columns, numbers) = numeric(cells);
        let shapes = Numeric::new(&numbers);
        for (&column, contents) in cells {
            let setting = match contents {
                Cells::Choices(choices, _) => Setting {
                    descriptors: descriptors.remove(&column).unwrap_or_default(),
                    ..Setting::of_choices(choices, &self.rows, column)
                },
                Cells::Numbers(numbers) => {
                    let share = self.sums.iter().any(|(shares, _)| shares.contains(&column));
                    let mut setting = self.of_numbers(column, numbers, share)?;
                    let looks_measured = headers::sounds_measured(&sheet.header[column])
                        || shapes.looks_measured(columns.partition_point(|&other| other < column));
                    if looks_measured && !share && !self.insisted.contains(&column) {
                        setting.doubts.push(
                            "it looks measured; if you cannot set it, say so with --outcome".into(),
                        );
                    }
                    setting
                }
            };
            self.columns.insert(column, Role::Parameter(setting));
        }
        Ok(())
    }
}

/// The indices of the columns that hold numbers, and each one's numbers.
fn numeric(cells: &BTreeMap<usize, Cells>) -> (Vec<usize>, Vec<&[Number]>) {
    let numbers = cells.iter().filter_map(|(&column, contents)| match contents {
        Cells::Numbers(numbers) => Some((column, &numbers[..])),
        Cells::Choices(..) => None,
    });
    numbers.unzip()
}
