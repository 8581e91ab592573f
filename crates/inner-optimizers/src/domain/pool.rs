//! A list of the settings that the leading axes may take.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::sync::Arc;

/// Different rows of one width, in lexical order. There is at least one.
#[derive(Clone, Debug)]
pub(super) struct Pool {
    entries: Arc<[f64]>,
    width: usize,
}

pub(super) fn lexical(a: &[f64], b: &[f64]) -> Ordering {
    a.partial_cmp(b).unwrap_or(Ordering::Equal)
}

impl Pool {
    /// The pool of `rows`; none if there are no rows.
    pub(super) fn new(mut rows: Vec<&[f64]>) -> Option<Self> {
        rows.sort_unstable_by(|a, b| lexical(a, b));
        rows.dedup();
        Some(Self { width: rows.first()?.len(), entries: rows.concat().into() })
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len() / self.width
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    pub(super) fn row(&self, index: usize) -> &[f64] {
        &self.entries[index * self.width..][..self.width]
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.entries.chunks(self.width)
    }

    /// The number of leading rows that pass `test`, which no later row may pass.
    fn count_while(&self, test: impl Fn(&[f64]) -> bool) -> usize {
        let mut unknown = 0..self.len();
        while !unknown.is_empty() {
            let middle = unknown.start.midpoint(unknown.end);
            if test(self.row(middle)) {
                unknown.start = middle + 1;
            } else {
                unknown.end = middle;
            }
        }
        unknown.start
    }

    /// Whether `x` starts with one of the rows.
    pub(super) fn contains(&self, x: &[f64]) -> bool {
        let place = self.count_while(|row| row < &x[..self.width]);
        place < self.len() && self.row(place) == &x[..self.width]
    }

    /// The row for a point of the unit box. Each coordinate picks a quantile of one column, among
    /// the rows that agree so far. So all rows are equally likely, and points that are spread evenly
    /// take each value of a column about equally often.
    ///
    /// A row that is `taken` gives way to the next one, until all are and it starts afresh.
    pub(super) fn row_at(&self, unit: &[f64], taken: &mut HashSet<usize>) -> &[f64] {
        let mut rows = 0..self.len();
        for (column, u) in unit[..self.width].iter().enumerate() {
            let picked = rows.start + ((u * rows.len() as f64) as usize).min(rows.len() - 1);
            let prefix = &self.row(picked)[..=column];
            rows = self.count_while(|row| &row[..=column] < prefix)
                ..self.count_while(|row| &row[..=column] <= prefix);
        }
        if taken.len() == self.len() {
            taken.clear();
        }
        let mut index = rows.start;
        while !taken.insert(index) {
            index = (index + 1) % self.len();
        }
        self.row(index)
    }
}
