//! What stands beside the table, beyond an empty column: workings, a legend or a second table.

use std::collections::BTreeSet;
use std::ops::Range;

use super::{Row, Sheet, Wanted, folded, quoted};

/// Columns belong to the table if they are filled in at least this share of its rows. Settings and
/// results are often parted by an empty column.
const LEAST_COVER: f64 = 0.8;

fn fills(row: &Row, block: &Range<usize>) -> bool {
    (block.start..block.end.min(row.cells.len())).any(|column| !row.cell(column).is_empty())
}

impl Sheet {
    /// The runs of columns that have a name or a cell.
    fn blocks(&self) -> Vec<Range<usize>> {
        let mut is_used: Vec<bool> = self.header.iter().map(|name| !name.is_empty()).collect();
        let width = self.rows.iter().map(Row::width).fold(is_used.len(), usize::max);
        is_used.resize(width, false);
        if is_used.contains(&false) {
            self.rows.iter().flat_map(Row::filled).for_each(|(column, _)| is_used[column] = true);
        }
        let mut blocks = Vec::new();
        let mut start = 0;
        for run in is_used.chunk_by(|a, b| a == b) {
            blocks.extend(run[0].then_some(start..start + run.len()));
            start += run.len();
        }
        blocks
    }

    /// Empties the blocks of columns that are no part of the table, with a remark.
    pub(super) fn clear_sides(&mut self, wanted: &Wanted) {
        let blocks = self.blocks();
        if blocks.len() < 2 {
            return;
        }
        let names = |block: &Range<usize>| {
            let names = block.clone().filter_map(|column| self.header.get(column));
            names.filter(|name| !name.is_empty()).map(|name| folded(name)).collect::<BTreeSet<_>>()
        };
        let merit = |block: &&Range<usize>| {
            let known = names(block).iter().filter(|name| wanted.has(name)).count();
            (known, self.rows.iter().filter(|row| fills(row, block)).count())
        };
        let Some(table) = blocks.iter().rev().max_by_key(merit) else { return };
        let in_table = names(table);
        let rows: Vec<&Row> = self.rows.iter().filter(|row| fills(row, table)).collect();
        let stands_apart = |block: &&Range<usize>| {
            let names = names(block);
            let is_needed = |name: &String| wanted.has(name) || wanted.is_result(name);
            let covered = rows.iter().filter(|row| fills(row, block)).count();
            !names.difference(&in_table).any(is_needed)
                && (names.is_empty() || (covered as f64) < LEAST_COVER * rows.len() as f64)
        };
        let (apart, kept): (Vec<_>, Vec<_>) =
            blocks.iter().partition(|block| *block != table && stands_apart(block));
        let span = kept[0].start..kept[kept.len() - 1].end;
        // A named column within the table belongs to it, however few cells it has.
        let sides = apart
            .into_iter()
            .filter(|block| !span.contains(&block.start) || names(block).is_empty());
        let columns: BTreeSet<usize> = sides.flat_map(Range::clone).collect();
        let (Some(first), Some(last)) = (columns.first(), columns.last()) else { return };
        let which = if first == last {
            format!("column {}", first + 1)
        } else {
            format!("columns {} to {}", first + 1, last + 1)
        };
        let headers = columns.iter().filter_map(|&column| self.header.get(column));
        let named = quoted(headers.filter(|name| !name.is_empty()));
        let named = if named.is_empty() { named } else { format!(" ({named})") };
        self.remarks
            .push(format!("{which}{named}: what stands apart from the table is passed over"));
        for row in &mut self.rows {
            let cells = columns.range(..row.cells.len());
            row.overwrite(cells.map(|&column| (column, "")));
        }
        self.rows.retain(|row| row.width() > 0);
        for &column in columns.range(..self.header.len()) {
            self.header[column].clear();
        }
    }
}
