//! Columns of numbers that are filled in for some choices only.

use std::collections::BTreeSet;

use slopewise::Value;

use super::column::{self, Cells};
use crate::sheet::{Row, Sheet};

/// The choices for which a parameter exists.
pub(super) struct Branch {
    /// The column of the choices.
    pub(super) parent: usize,
    pub(super) choices: Vec<Value>,
}

/// The first of `candidates` whose choices say just where `column` is empty, if one does.
pub(super) fn find(
    sheet: &Sheet,
    rows: &[&Row],
    column: usize,
    candidates: &[usize],
) -> Option<Branch> {
    let empty = rows.iter().filter(|row| row.lacks_number(column)).count();
    if empty == 0 || !column::is_numeric(sheet, rows, column) {
        return None;
    }
    let explains = |&parent: &usize| {
        (!column::is_numeric(sheet, rows, parent)).then_some(())?;
        let Ok(Cells::Choices(choices, indices)) = Cells::choices(sheet, rows, parent) else {
            return None;
        };
        let chosen = |is_empty: bool| -> BTreeSet<usize> {
            let cells = rows.iter().zip(&indices);
            cells
                .filter(|(row, _)| row.lacks_number(column) == is_empty)
                .map(|(_, index)| *index)
                .collect()
        };
        let with = chosen(false);
        let without = chosen(true);
        // A choice that was tried once would explain any cell that was merely forgotten.
        (with.is_disjoint(&without) && without.len() < empty).then_some(())?;
        let choices: Vec<Value> = with.into_iter().map(|index| choices[index].clone()).collect();
        let can_be_quoted = |choice: &Value| !choice.to_string().contains('\'');
        choices.iter().all(can_be_quoted).then_some(Branch { parent, choices })
    };
    candidates.iter().find_map(explains)
}
