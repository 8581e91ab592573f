//! How the columns that may be settings depend on each other.

use std::collections::{BTreeMap, BTreeSet};

use super::branches::{self, Branch};
use super::column::Cells;
use super::dependence::{self, Numeric};
use super::evidence::Evidence;
use super::sums;
use crate::Error;
use crate::sheet::{NONE, Number, Row, Sheet, folded, headers, listed, quoted};

/// How many columns that are not used are tried as totals. Each takes a search through the settings.
const MOST_UNUSED_TOTALS: usize = 10;
/// A total may be wrong in one row of the first so many, and in one more for each so many.
const ROWS_FOR_A_SLIP: usize = 10;
const ROWS_FOR_ANOTHER: usize = 50;

/// What a column has to do with others, which are given by index.
pub(super) enum Relation {
    /// It has one value for each choice, and may be among that choice's descriptors.
    Follows {
        choice: usize,
        describes: bool,
    },
    /// It is a choice from which these numbers follow.
    Leads(Vec<usize>),
    /// It is a label for each combination of some settings.
    NamesRecipe,
    /// It is a total, except in the rows with these numbers.
    Sum {
        terms: Vec<usize>,
        slips: Vec<u64>,
    },
    Formula(Vec<usize>),
    /// Nothing explains why it is empty in the rows with these numbers.
    Sparse(Vec<u64>),
}

/// Columns that add up to a constant.
pub(super) struct ConstantSum {
    pub(super) shares: Vec<usize>,
    pub(super) total: f64,
    /// The numbers of the rows in which they do not.
    pub(super) slips: Vec<u64>,
}

#[derive(Default)]
pub(super) struct Relations {
    pub(super) found: BTreeMap<usize, Relation>,
    pub(super) branches: BTreeMap<usize, Branch>,
    pub(super) sums: Vec<ConstantSum>,
    /// The numbers that describe each choice, by the choice's column.
    pub(super) descriptors: BTreeMap<usize, Vec<(String, Vec<f64>)>>,
    /// The cells of the columns that are left, but for those of `branches`.
    pub(super) cells: BTreeMap<usize, Cells>,
    /// Remarks on the rows that are left out.
    pub(super) remarks: Vec<String>,
    /// The columns that stay settings whatever follows from what.
    kept: BTreeSet<usize>,
}

impl Relations {
    /// The relations among the `candidates`, of which some are `kept` for sure. Rows that lack a
    /// number are an error, or else are taken out of the evidence if they are to be skipped.
    pub(super) fn find(
        evidence: &mut Evidence<'_>,
        candidates: &[usize],
        kept: BTreeSet<usize>,
        skip_incomplete: bool,
    ) -> Result<Self, Error> {
        let mut relations = Self { kept, ..Self::default() };
        // An export's gaps are never cells that somebody forgot.
        if !skip_incomplete || evidence.sheet.export.is_some() {
            relations.branches = branches::find(evidence, candidates);
        }
        relations.kept.extend(relations.branches.values().map(|branch| branch.parent));
        let mut columns = candidates.to_vec();
        columns.retain(|column| !relations.branches.contains_key(column));
        if skip_incomplete {
            relations.skip_incomplete(evidence, &columns)?;
        } else {
            relations.explain_gaps(evidence, &columns);
            columns.retain(|column| !relations.found.contains_key(column));
        }
        let rows = &evidence.rows;
        let numeric: Vec<usize> =
            columns.iter().copied().filter(|&it| evidence.is_numeric(it)).collect();
        let settings =
            rows.iter().flat_map(|&row| numeric.iter().map(move |&column| (row, column)));
        evidence
            .sheet
            .check_numbers(settings.chain(Sheet::result_cells(rows, evidence.objectives)))?;
        for column in columns {
            relations.cells.insert(column, Cells::read(evidence, rows, column)?);
        }
        relations.drop_followers(evidence);
        relations.drop_derived(evidence);
        relations.check_unused_totals(evidence, candidates);
        Ok(relations)
    }

    fn skip_incomplete(
        &mut self,
        evidence: &mut Evidence<'_>,
        columns: &[usize],
    ) -> Result<(), Error> {
        let numeric: Vec<usize> =
            columns.iter().copied().filter(|&it| evidence.is_numeric(it)).collect();
        let is_incomplete = |row: &mut &Row| numeric.iter().any(|&column| row.lacks_number(column));
        let skipped: Vec<u64> =
            evidence.rows.extract_if(.., is_incomplete).map(|row| row.line).collect();
        if evidence.rows.is_empty() {
            return Err(evidence.sheet.fault("every row with a result lacks a setting"));
        }
        if !skipped.is_empty() {
            self.remarks.push(format!("{}: left out, for lack of a setting", listed(&skipped)));
        }
        Ok(())
    }

    /// Finds the columns of numbers in which a gap is the choice `none`, and those of an export that
    /// too few runs have logged. Any other gap is an error.
    fn explain_gaps(&mut self, evidence: &mut Evidence<'_>, columns: &[usize]) {
        let is_export = evidence.sheet.export.is_some();
        for &column in columns {
            let gaps: Vec<&Row> =
                evidence.rows.iter().copied().filter(|row| row.lacks_number(column)).collect();
            if gaps.is_empty() || !evidence.is_numeric(column) {
                continue;
            }
            let is_declared = evidence.declared.settings.contains(&column);
            let says_none =
                gaps.iter().all(|row| [NONE, "null"].contains(&&*folded(row.cell(column))));
            let is_none = evidence.is_search() || (says_none && (is_declared || is_export));
            if is_none && (is_declared || evidence.has_few_levels(column)) {
                evidence.take_as_choices(column);
            } else if is_export && !is_declared && 4 * gaps.len() > evidence.rows.len() {
                self.found
                    .insert(column, Relation::Sparse(gaps.iter().map(|row| row.line).collect()));
            }
        }
    }

    fn may_be_label(&self, evidence: &Evidence<'_>, column: usize) -> bool {
        !self.kept.contains(&column) && headers::names_recipe(evidence.name(column))
    }

    /// Removes the columns that follow from a choice. Of two that follow from each other, the first stays.
    fn drop_followers(&mut self, evidence: &Evidence<'_>) {
        let keys: BTreeMap<usize, Vec<u64>> =
            self.cells.iter().map(|(&column, contents)| (column, contents.keys())).collect();
        let mut leaders: Vec<(usize, usize, Vec<usize>)> = Vec::new();
        for (&column, contents) in &self.cells {
            if let Cells::Choices(choices, indices) = contents {
                leaders.push((column, choices.len(), indices.clone()));
            } else if evidence.profile(column).is_whole() && self.may_be_label(evidence, column) {
                let levels = Vec::from_iter(keys[&column].iter().collect::<BTreeSet<_>>());
                let index = |key| levels.partition_point(|&level| level < key);
                leaders.push((column, levels.len(), keys[&column].iter().map(index).collect()));
            }
        }
        // A column can only follow from one with at least as many choices.
        leaders.sort_by_key(|(column, count, _)| {
            (std::cmp::Reverse(*count), !self.kept.contains(column))
        });
        for (leader, count, indices) in leaders {
            if !self.cells.contains_key(&leader) {
                continue;
            }
            let others = self.cells.keys().filter(|&&it| it != leader && !self.kept.contains(&it));
            let follow = |&column: &usize| {
                Some((column, dependence::by_choice(&keys[&column], &indices, count)?))
            };
            let followers: Vec<(usize, Vec<u64>)> = others.filter_map(follow).collect();
            let all: Vec<&[u64]> = followers.iter().map(|(_, keys)| &keys[..]).collect();
            let is_numeric = evidence.is_numeric(leader);
            // One number that follows from another may be either's cause.
            let is_label =
                self.may_be_label(evidence, leader) && all.len() > usize::from(is_numeric);
            if is_label && dependence::tell_apart(&all, count) {
                self.cells.remove(&leader);
                self.found.insert(leader, Relation::NamesRecipe);
            } else if !is_numeric {
                self.follow(evidence, leader, count, &followers);
            }
        }
    }

    /// Removes the `followers` of a choice, each with its key for each of `count` choices.
    fn follow(
        &mut self,
        evidence: &Evidence<'_>,
        choice: usize,
        count: usize,
        followers: &[(usize, Vec<u64>)],
    ) {
        let is_quantity = |(column, _): &&(usize, Vec<u64>)| {
            evidence.is_numeric(*column) && !headers::is_identifier(evidence.name(*column))
        };
        let (quantities, keys): (Vec<usize>, Vec<&[u64]>) =
            followers.iter().filter(is_quantity).map(|(column, keys)| (*column, &keys[..])).unzip();
        let tell_apart = dependence::tell_apart(&keys, count);
        for (column, keys) in followers {
            let describes = tell_apart && quantities.contains(column);
            if describes {
                let numbers = keys.iter().copied().map(f64::from_bits).collect();
                self.descriptors
                    .entry(choice)
                    .or_default()
                    .push((evidence.name(*column).into(), numbers));
            }
            self.cells.remove(column);
            self.found.insert(*column, Relation::Follows { choice, describes });
        }
        if !quantities.is_empty() && tell_apart && !self.kept.contains(&choice) {
            self.found.insert(choice, Relation::Leads(quantities));
        }
    }

    /// Remarks on a total that is no candidate and is wrong in a row, since the slip may be in a term.
    fn check_unused_totals(&mut self, evidence: &Evidence<'_>, candidates: &[usize]) {
        let (columns, numbers) = numeric(&self.cells);
        let terms: Vec<usize> = (0..columns.len()).collect();
        let unused = (0..evidence.sheet.header.len()).filter(|&column| {
            !candidates.contains(&column)
                && evidence.is_numeric(column)
                && !evidence.name(column).is_empty()
        });
        let is_worth_it = evidence.sheet.export.is_none() && columns.len() > 1;
        for column in unused.filter(|_| is_worth_it).take(MOST_UNUSED_TOTALS) {
            let Ok(Cells::Numbers(total)) = Cells::read(evidence, &evidence.rows, column) else {
                continue;
            };
            let all = [&numbers[..], &[&total[..]]].concat();
            let sum = Numeric::new(&all).sum(columns.len(), &terms, most_slips(total.len()));
            if let Some((terms, slips)) = sum.filter(|(_, slips)| !slips.is_empty()) {
                let lines: Vec<u64> = slips.iter().map(|&row| evidence.rows[row].line).collect();
                self.remarks.push(format!(
                    "{}: `{}` is not the sum of {}, as it is in the others, so there may be a slip",
                    listed(&lines),
                    evidence.name(column),
                    quoted(terms.iter().map(|&term| evidence.name(columns[term])))
                ));
            }
        }
    }

    /// Finds the sums that are constant, and removes the other columns that a formula gives.
    fn drop_derived(&mut self, evidence: &Evidence<'_>) {
        let (columns, numbers) = numeric(&self.cells);
        let in_sheet = |indices: &[usize]| indices.iter().map(|&i| columns[i]).collect::<Vec<_>>();
        let lines =
            |rows: &[usize]| rows.iter().map(|&row| evidence.rows[row].line).collect::<Vec<_>>();
        let slips = most_slips(evidence.rows.len());
        let sums = sums::find(&numbers, slips);
        let is_share = |i: usize| sums.iter().any(|sum| sum.shares.contains(&i));
        let can_go = |i: &usize| !is_share(*i) && !self.kept.contains(&columns[*i]);
        let formulas = Numeric::new(&numbers);
        let mut left: Vec<usize> = (0..columns.len()).collect();
        let mut totals = Vec::new();
        let mut derived = BTreeMap::new();
        for pass in [Pass::Totals, Pass::Codes, Pass::FromEarlier, Pass::FromAny] {
            for i in left.clone().into_iter().rev().filter(can_go) {
                let is_operand = |&j: &usize| match pass {
                    Pass::Totals | Pass::Codes => j != i,
                    Pass::FromEarlier => j < i || is_share(j),
                    Pass::FromAny => j < i || (j > i && !self.kept.contains(&columns[j])),
                };
                let mut others: Vec<usize> = left.iter().copied().filter(is_operand).collect();
                let relation = match pass {
                    Pass::Totals => formulas.sum(i, &others, slips).map(|(terms, slips)| {
                        totals.push(i);
                        Relation::Sum { terms: in_sheet(&terms), slips: lines(&slips) }
                    }),
                    Pass::Codes => {
                        formulas.coded(i, &others).map(|it| Relation::Formula(in_sheet(&[it])))
                    }
                    Pass::FromEarlier | Pass::FromAny => {
                        let rescaled = formulas.rescaled(i, &others).map(|other| vec![other]);
                        let share = || formulas.share(i, &others);
                        let direct = rescaled
                            .or_else(|| formulas.combination(i, &others, false))
                            .or_else(share);
                        others.extend(&totals);
                        let operands = direct.or_else(|| formulas.combination(i, &others, false));
                        operands.map(|operands| Relation::Formula(in_sheet(&operands)))
                    }
                };
                if let Some(relation) = relation {
                    left.retain(|&j| j != i);
                    derived.insert(columns[i], relation);
                }
            }
        }
        let constant = |sum: &sums::Sum| ConstantSum {
            shares: in_sheet(&sum.shares),
            total: sum.total,
            slips: lines(&sum.slips),
        };
        self.sums = sums.iter().map(constant).collect();
        self.cells.retain(|column, _| !derived.contains_key(column));
        self.found.extend(derived);
    }
}

fn most_slips(rows: usize) -> usize {
    (rows / ROWS_FOR_A_SLIP).min(1 + rows / ROWS_FOR_ANOTHER)
}

/// The indices of the columns that hold numbers, and each one's numbers.
fn numeric(cells: &BTreeMap<usize, Cells>) -> (Vec<usize>, Vec<&[Number]>) {
    let numbers = cells.iter().filter_map(|(&column, contents)| match contents {
        Cells::Numbers(numbers) => Some((column, &numbers[..])),
        Cells::Choices(..) => None,
    });
    numbers.unzip()
}

/// The order in which derived columns are looked for. Totals and coded levels go wherever they
/// stand. Of any other related columns the last goes, if its cells have the digits to show that.
#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Totals,
    Codes,
    FromEarlier,
    FromAny,
}
