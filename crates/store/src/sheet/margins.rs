//! Rows that are no experiments: units below the header, and totals or means.

use std::cell::OnceCell;

use super::cells::is_censored;
use super::{Number, Row, Sheet, folded, headers};

/// What a summary's row is called, in lower case.
const SUMMARIES: &str = "total totals subtotal sum mean average avg ave sd s.d std stdev stddev dev \
    standard deviation error grand overall se sem rsd cv var variance median min minimum max maximum range count n summe gesamt \
    mittelwert moyenne somme media promedio suma итого всего среднее 合计 总计 平均 平均值 合計";
const LONGEST_LABEL: usize = 40;
/// Summaries are looked for among this many of the last rows, unless their label gives them away.
const MOST_SUMMARIES: usize = 12;
/// The fewest rows above a summary. With fewer, a row may equal their sum or mean by design.
const FEWEST_SUMMARIZED: usize = 4;

fn names_summary(cell: &str) -> bool {
    if cell.len() > LONGEST_LABEL || !cell.starts_with(char::is_alphabetic) {
        return false;
    }
    let cell = folded(cell);
    let words = cell.split([' ', ':', '(', ')', '_']).map(|word| word.trim_end_matches('.'));
    let is_known = |word: &str| SUMMARIES.split_whitespace().any(|known| known == word);
    words.filter(|word| !word.is_empty()).all(is_known)
}

/// What spreadsheets put below a column.
#[derive(Clone, Copy, PartialEq)]
enum Statistic {
    Sum,
    Mean,
    SampleSd,
    PopulationSd,
    Median,
    Least,
    Greatest,
    Count,
}

impl Statistic {
    const ALL: [Self; 8] = [
        Self::Sum,
        Self::Mean,
        Self::SampleSd,
        Self::PopulationSd,
        Self::Median,
        Self::Least,
        Self::Greatest,
        Self::Count,
    ];

    /// The statistic of at least two numbers.
    fn of(self, numbers: &[f64]) -> f64 {
        let count = numbers.len() as f64;
        let sum: f64 = numbers.iter().sum();
        let squares = || numbers.iter().map(|x| (x - sum / count).powi(2)).sum::<f64>();
        match self {
            Self::Sum => sum,
            Self::Mean => sum / count,
            Self::SampleSd => (squares() / (count - 1.0)).sqrt(),
            Self::PopulationSd => (squares() / count).sqrt(),
            Self::Median => {
                let mut sorted = numbers.to_vec();
                sorted.sort_by(f64::total_cmp);
                0.5 * (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2])
            }
            Self::Least => numbers.iter().copied().fold(f64::MAX, f64::min),
            Self::Greatest => numbers.iter().copied().fold(f64::MIN, f64::max),
            Self::Count => count,
        }
    }

    /// Whether `cell` is this statistic of `numbers`, up to the cell's rounding if that leaves it a
    /// few digits.
    fn gives(self, cell: Number, numbers: &[f64]) -> bool {
        let rounding = (0.5 * cell.resolution).min(0.005 * cell.value.abs());
        (self.of(numbers) - cell.value).abs() <= rounding + 1e-9 * cell.value.abs()
    }
}

/// A column's number in each row, which is only read if it is needed.
type Parsed = OnceCell<Vec<Option<f64>>>;

impl Sheet {
    /// Removes the rows of units and of summaries, with a remark on each.
    pub(super) fn trim_margins(&mut self) {
        if self.starts_with_units() {
            let line = self.rows.remove(0).line;
            self.remarks.push(format!("row {line} holds units, and is passed over"));
        }
        self.find_units();
        let mut lines = self.labelled_summaries();
        self.rows.retain(|row| lines.binary_search(&row.line).is_err());
        let first = self.first_of_trailing_summaries();
        lines.extend(self.rows.drain(first..).map(|row| row.line));
        lines.sort_unstable();
        if !lines.is_empty() {
            self.remarks
                .push(format!("{}: left out, as totals, means or the like", super::listed(&lines)));
            self.find_units();
        }
    }

    /// Whether the first row has no number, and only words that no experiment would have.
    fn starts_with_units(&self) -> bool {
        let Some((first, below)) = self.rows.split_first() else { return false };
        let below = &below[..below.len().min(super::MOST_TITLE_ROWS)];
        let could_be_unit = |(column, cell): (usize, &str)| {
            first.is_missing(column)
                || (!first.is_quantity(column)
                    && !first.stands_for_number(column)
                    && !is_censored(cell)
                    && below.iter().all(|row| row.cell(column) != cell))
        };
        let heads_numbers = |(column, _): (usize, &str)| {
            let numbers = below.iter().filter(|row| row.is_number(column)).count();
            !first.is_missing(column) && 2 * numbers > below.len()
        };
        first.filled().all(could_be_unit) && first.filled().any(heads_numbers)
    }

    /// The lines of the rows that are called a summary in a column that numbers or names the rows.
    fn labelled_summaries(&self) -> Vec<u64> {
        let mut lines = Vec::new();
        for (column, header) in self.header.iter().enumerate() {
            let is_margin = header.is_empty() && column == 0;
            if !is_margin && !headers::counts_rows(header) {
                continue;
            }
            let is_summary = |row: &&Row| names_summary(row.cell(column));
            let is_numbered = |row: &Row| row.cell(column).is_empty() || row.is_number(column);
            let (summaries, others): (Vec<&Row>, Vec<&Row>) =
                self.rows.iter().partition(is_summary);
            let Some(last) = others.last().filter(|_| others.len() > summaries.len()) else {
                continue;
            };
            // Among names, a sample may be called `std` or `max`, so only the last rows count.
            let first_line = if others.iter().all(|row| is_numbered(row)) { 0 } else { last.line };
            lines.extend(summaries.iter().map(|row| row.line).filter(|line| *line > first_line));
        }
        lines.sort_unstable();
        lines
    }

    /// The index from which on each row's numbers are a statistic of the rows above that index.
    fn first_of_trailing_summaries(&self) -> usize {
        let count = self.rows.len();
        let has_number = |row: &Row| row.filled().any(|(column, _)| self.is_number(row, column));
        let earliest = count.saturating_sub(MOST_SUMMARIES).max(FEWEST_SUMMARIZED);
        let columns = vec![Parsed::new(); self.header.len()];
        let starts_summaries = |&first: &usize| {
            let (above, below) = self.rows.split_at(first);
            let is_apart = below[0].line > above[first - 1].line + 1;
            has_number(&below[0])
                && below
                    .iter()
                    .filter(|row| has_number(row))
                    .all(|row| self.summarizes(row, above, &columns, is_apart || below.len() > 1))
        };
        (earliest..count).find(starts_summaries).unwrap_or(count)
    }

    /// Whether all of a row's numbers are one statistic of the rows `above`, which are the first.
    fn summarizes(&self, row: &Row, above: &[Row], columns: &[Parsed], is_apart: bool) -> bool {
        let is_labelled = row.filled().any(|(column, cell)| {
            names_summary(cell) && above.iter().all(|other| other.cell(column) != cell)
        });
        let has_gap = (0..self.header.len()).any(|column| {
            row.cell(column).is_empty() && above.iter().all(|other| !other.cell(column).is_empty())
        });
        // The centre of a design is the mean of its corners, and its best run may be the last.
        let mut possible: Vec<Statistic> = Statistic::ALL
            .into_iter()
            .filter(|statistic| match statistic {
                Statistic::Sum | Statistic::SampleSd | Statistic::PopulationSd => true,
                Statistic::Mean => is_labelled || has_gap || is_apart,
                _ => is_labelled,
            })
            .collect();
        let mut numbers = 0;
        for (column, _) in row.filled() {
            let Ok(cell) = self.number(row, column) else { continue };
            let parsed = columns[column].get_or_init(|| {
                self.rows.iter().map(|other| Some(self.number(other, column).ok()?.value)).collect()
            });
            let values: Vec<f64> = parsed[..above.len()].iter().flatten().copied().collect();
            possible.retain(|statistic| values.len() > 1 && statistic.gives(cell, &values));
            if possible.is_empty() {
                return false;
            }
            numbers += usize::from(values.iter().any(|value| *value != values[0]));
        }
        numbers > 1 || (numbers == 1 && (is_labelled || has_gap))
    }
}
