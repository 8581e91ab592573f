//! Columns that are filled in for some values of another column only.

use std::collections::{BTreeMap, BTreeSet};

use super::column::Cells;
use super::evidence::Evidence;
use super::{dependence, writing};
use crate::sheet::Row;

/// A column is never filled under some choices by less chance than this. Many parents are tried.
const GREATEST_CHANCE: f64 = 1e-4;

/// The condition under which a parameter exists.
pub(super) struct Branch {
    /// The column that the condition names.
    pub(super) parent: usize,
    pub(super) condition: String,
    /// The numbers of the rows in which the parameter does not exist.
    pub(super) inactive: BTreeSet<u64>,
}

/// The branches of those `candidates` whose gaps another explains.
pub(super) fn find(evidence: &mut Evidence<'_>, candidates: &[usize]) -> BTreeMap<usize, Branch> {
    let has_gaps = |column: usize| {
        let gaps = evidence.rows.iter().filter(|row| row.lacks_number(column)).count();
        (1..evidence.rows.len()).contains(&gaps).then_some((gaps, column))
    };
    // A parent has no more gaps than its children, so it is settled first.
    let mut children: Vec<(usize, usize)> =
        candidates.iter().copied().filter_map(has_gaps).collect();
    if children.is_empty() {
        return BTreeMap::new();
    }
    children.sort_by_key(|&(gaps, column)| (gaps, evidence.is_numeric(column), column));
    let read = |&column: &usize| Some((column, Parent::read(evidence, column)?));
    let mut parents: Vec<(usize, Parent)> = candidates.iter().filter_map(read).collect();
    parents.sort_by_key(|&(column, _)| (evidence.is_numeric(column), has_gaps(column)));
    let mut branches: BTreeMap<usize, Branch> = BTreeMap::new();
    for &(_, column) in &children {
        if branches.values().any(|branch| branch.parent == column) {
            continue;
        }
        let is_filled: Vec<bool> =
            evidence.rows.iter().map(|row| !row.lacks_number(column)).collect();
        let explains = |parent: usize, cells: &Parent, is_active: &[bool]| {
            let rows = || evidence.rows.iter().zip(is_active);
            // A column that may itself be inactive decides nothing where it is.
            let may_be_inactive = branches.contains_key(&parent) || evidence.is_numeric(parent);
            let is_silent =
                may_be_inactive && rows().any(|(row, &is)| is && row.lacks_number(parent));
            (parent != column && !is_silent).then_some(())?;
            let condition = cells.condition(evidence, parent, column, is_active)?;
            let inactive = rows().filter(|(_, is)| !**is).map(|(row, _)| row.line).collect();
            Some(Branch { parent, condition, inactive })
        };
        let exact = parents.iter().find_map(|(parent, cells)| explains(*parent, cells, &is_filled));
        let may_be_none = evidence.is_search() && evidence.has_few_levels(column);
        let partial = || {
            let mut parents = parents.iter().filter(|_| may_be_none);
            parents.find_map(|(parent, cells)| {
                explains(*parent, cells, &cells.ever_filled(&is_filled)?)
            })
        };
        if let Some(branch) = exact {
            branches.insert(column, branch);
        } else if let Some(branch) = partial() {
            branches.insert(column, branch);
            evidence.take_as_choices(column);
        }
    }
    branches
}

/// The cells of a column that may decide whether others exist.
enum Parent {
    Choices(Vec<slopewise::Value>, Vec<usize>),
    /// Each row's number, or minus infinity where it has none.
    Numbers(Vec<f64>),
}

impl Parent {
    fn read(evidence: &Evidence<'_>, column: usize) -> Option<Self> {
        if evidence.is_numeric(column) {
            let value = |row: &&Row| evidence.value(row, column).unwrap_or(f64::NEG_INFINITY);
            return Some(Self::Numbers(evidence.rows.iter().map(value).collect()));
        }
        match Cells::read(evidence, &evidence.rows, column) {
            Ok(Cells::Choices(choices, indices)) => Some(Self::Choices(choices, indices)),
            _ => None,
        }
    }

    /// For each row, whether any row with its choice `is_filled`. None if the choices that never are
    /// may be so by chance. The gaps that this leaves are Python's `None`.
    fn ever_filled(&self, is_filled: &[bool]) -> Option<Vec<bool>> {
        let Self::Choices(choices, indices) = self else { return None };
        let mut ever = vec![false; choices.len()];
        indices.iter().zip(is_filled).for_each(|(&index, &filled)| ever[index] |= filled);
        let is_active: Vec<bool> = indices.iter().map(|&index| ever[index]).collect();
        let count = |flags: &[bool]| flags.iter().filter(|&&flag| flag).count();
        let active = count(&is_active);
        let share_of_gaps = 1.0 - count(is_filled) as f64 / active as f64;
        let chance = share_of_gaps.powi((indices.len() - active) as i32);
        (chance < GREATEST_CHANCE).then_some(is_active)
    }

    /// The condition on the `parent` that holds just where the `child` `is_filled`, if there is one.
    fn condition(
        &self,
        evidence: &Evidence<'_>,
        parent: usize,
        child: usize,
        is_filled: &[bool],
    ) -> Option<String> {
        let keys: Vec<u64> = is_filled.iter().map(|&filled| filled.into()).collect();
        let is_searched = evidence.is_search();
        match self {
            Self::Choices(choices, indices) => {
                let chosen = |filled: bool| -> BTreeSet<usize> {
                    let cells = indices.iter().zip(is_filled);
                    cells.filter(|(_, is)| **is == filled).map(|(index, _)| *index).collect()
                };
                let with = chosen(true);
                let without = chosen(false);
                // A choice that was tried once would explain any cell that was merely forgotten.
                let recurs = without.len() < is_filled.iter().filter(|&&filled| !filled).count();
                (with.is_disjoint(&without) && (recurs || is_searched)).then_some(())?;
                if !evidence.is_numeric(child) && !is_searched {
                    // Among choices a gap can be `none`, and one that never varies only describes its parent.
                    dependence::by_choice(&keys, indices, choices.len())?;
                    let cells = evidence.cells(child).zip(indices).zip(is_filled);
                    let pairs: BTreeSet<_> =
                        cells.filter(|(_, is)| **is).map(|(pair, _)| pair).collect();
                    (pairs.len() > with.len()).then_some(())?;
                }
                let choices: Vec<_> =
                    with.into_iter().map(|index| choices[index].clone()).collect();
                let can_be_quoted = choices.iter().all(|choice| !choice.to_string().contains('\''));
                can_be_quoted.then(|| writing::condition(evidence.name(parent), &choices))
            }
            // As the width of a third layer needs three layers, or an additive's kind needs some of it.
            Self::Numbers(numbers) => {
                let chosen = |filled: bool| {
                    let cells = numbers.iter().zip(is_filled);
                    cells.filter(move |(_, is)| **is == filled).map(|(number, _)| *number)
                };
                let least = chosen(true).fold(f64::MAX, f64::min);
                let below = chosen(false).fold(f64::NEG_INFINITY, f64::max);
                let is_count = evidence.profile(parent).is_whole() && least == below + 1.0;
                let is_amount = below == 0.0 && !evidence.is_numeric(child);
                (below < least && (is_count || is_amount)).then_some(())?;
                let sides: Vec<usize> = is_filled.iter().map(|&filled| filled.into()).collect();
                let recurs = chosen(false).filter(|&number| number == below).nth(1).is_some();
                let is_beyond_chance = recurs && dependence::by_choice(&keys, &sides, 2).is_some();
                (is_searched || is_beyond_chance)
                    .then(|| writing::at_least(evidence.name(parent), least))
            }
        }
    }
}
