//! The names of the columns, which may take two rows: headings, each over the columns of a group.

use std::collections::BTreeMap;
use std::ops::Range;

use super::workbook::Region;
use super::{MOST_TITLE_ROWS, Row, Wanted};

/// Another name of the column with this index, which counts if it is asked for.
pub(super) type Alias = (String, usize);

pub(super) struct Headings {
    /// The indices of the rows that hold them.
    pub(super) rows: Range<usize>,
    pub(super) names: Vec<String>,
    pub(super) aliases: Vec<Alias>,
}

fn names_in(row: &Row, width: usize) -> Vec<String> {
    let name = |column| row.cell(column).split_whitespace().collect::<Vec<_>>().join(" ");
    (0..width).map(name).collect()
}

/// For each name, whether another column has it too.
pub(super) fn repeated(names: &[String]) -> Vec<bool> {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    names.iter().for_each(|name| *counts.entry(name).or_default() += 1);
    names.iter().map(|name| !name.is_empty() && counts[name.as_str()] > 1).collect()
}

/// Two neighbouring rows, one of which is the header.
struct Pair<'a> {
    upper: &'a Row,
    lower: &'a Row,
    /// The merged cells that begin in the upper row.
    merged: Vec<&'a Region>,
}

impl<'a> Pair<'a> {
    fn new(rows: &'a [Row], upper: usize, merged: &'a [Region]) -> Option<Self> {
        let lower = rows.get(upper + 1)?;
        let upper = &rows[upper];
        let merged = merged.iter().filter(|it| *it.lines.start() == upper.line).collect();
        Some(Self { upper, lower, merged })
    }

    fn width(&self) -> usize {
        self.upper.cells.len().max(self.lower.cells.len())
    }

    fn is_merged_down(&self) -> bool {
        self.merged.iter().any(|region| region.lines.contains(&self.lower.line))
    }

    /// Each column's heading. Text has no merged cells, so there one reaches up to the next.
    fn headings(&self) -> Vec<String> {
        let mut headings = names_in(self.upper, self.width());
        for column in 1..headings.len() {
            let is_covered = if self.merged.is_empty() {
                [column - 1, column].iter().all(|&it| !self.lower.cell(it).is_empty())
            } else {
                self.merged
                    .iter()
                    .any(|it| it.columns.contains(&column) && *it.columns.start() < column)
            };
            if is_covered && headings[column].is_empty() {
                headings[column] = headings[column - 1].clone();
            }
        }
        headings
    }

    /// Whether the upper row gives what the header below it lacks. A title does not.
    fn completes_lower(&self, wanted: &Wanted) -> bool {
        let names_gap = |(column, cell): (usize, &str)| {
            self.lower.cell(column).is_empty()
                && (wanted.has(cell) || (1..self.lower.width()).contains(&column))
        };
        let is_adjacent = self.upper.line + 1 == self.lower.line;
        let has_repeats = repeated(&names_in(self.lower, self.width())).contains(&true);
        let has_headings = self.upper.filled().count() > 1
            && !self.upper.has_number()
            && self.upper.filled().any(names_gap);
        is_adjacent && (self.is_merged_down() || has_repeats || has_headings)
    }

    /// Whether the lower row names the columns that the header above it only groups. The first
    /// experiment does not, and neither does a row of units.
    fn completes_upper(&self, below: &[Row]) -> bool {
        let headings = self.headings();
        let is_grouped = repeated(&headings);
        let heads_numbers = |column: usize| {
            let first = below.iter().take(MOST_TITLE_ROWS);
            !self.lower.stands_for_number(column)
                && first.into_iter().any(|it| it.is_number(column))
        };
        let mut grouped = self.lower.filled().filter(|(column, _)| is_grouped[*column]).peekable();
        grouped.peek().is_some()
            && (self.is_merged_down()
                || (!self.lower.is_experiment()
                    && grouped.any(|(column, _)| heads_numbers(column))))
    }

    /// A column goes by its name in the header, with its heading in front if it takes that to tell
    /// it apart, or by the one of the two that it has.
    fn names(&self, header_is_upper: bool) -> (Vec<String>, Vec<Alias>) {
        let upper = self.headings();
        let lower = names_in(self.lower, self.width());
        let header = if header_is_upper { &upper } else { &lower };
        let is_repeated = repeated(header);
        let mut names = Vec::new();
        let mut aliases = Vec::new();
        for column in 0..self.width() {
            let both = format!("{} {}", upper[column], lower[column]).trim().to_owned();
            let needs_both = is_repeated[column] || header[column].is_empty();
            names.push(if needs_both { both.clone() } else { header[column].clone() });
            let others = [both, lower[column].clone(), self.upper.cell(column).into()];
            aliases.extend(others.map(|alias| (alias, column)));
        }
        (names, aliases)
    }
}

impl Headings {
    /// The names in the row with the index `header`, and in a neighbour that belongs to it.
    pub(super) fn find(rows: &[Row], header: usize, merged: &[Region], wanted: &Wanted) -> Self {
        let is_usable = |(names, _): &(Vec<String>, Vec<Alias>)| !repeated(names).contains(&true);
        let below = Pair::new(rows, header, merged);
        let below = below.filter(|pair| pair.completes_upper(&rows[header + 2..]));
        if let Some((names, aliases)) = below.map(|pair| pair.names(true)).filter(is_usable) {
            return Self { rows: header..header + 2, names, aliases };
        }
        let above = header.checked_sub(1).and_then(|upper| Pair::new(rows, upper, merged));
        let both = above.as_ref().map(|pair| pair.names(false)).filter(is_usable);
        let names = names_in(&rows[header], rows[header].cells.len());
        match above.zip(both) {
            Some((pair, (names, aliases))) if pair.completes_lower(wanted) => {
                Self { rows: header - 1..header + 1, names, aliases }
            }
            Some((pair, (_, aliases))) if !pair.merged.is_empty() => {
                let has_two = |(alias, column): &Alias| {
                    let name = names.get(*column);
                    name.is_some_and(|name| !name.is_empty() && alias.ends_with(name))
                };
                let aliases = aliases.into_iter().filter(has_two).collect();
                Self { rows: header..header + 1, names, aliases }
            }
            _ => Self { rows: header..header + 1, names, aliases: Vec::new() },
        }
    }
}
