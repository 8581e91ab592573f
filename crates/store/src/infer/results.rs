//! Columns from which an objective was calculated: its readings, or the terms of a formula.

use std::collections::BTreeMap;

use super::dependence::{MOST_FOR_TRIPLES, Numeric};
use super::evidence::Evidence;
use super::profile::FEWEST_VALUES;
use super::sums::{Shape, subsets};
use crate::sheet::{Number, Row};

/// A formula that holds in this many rows is taken to hold in all.
const SAMPLED_ROWS: usize = 200;
/// A statistic must hold to this share of the objective's spread, however coarsely it was rounded.
const LOOSEST_FIT: f64 = 0.05;

/// How a column is tied to the objective in the column with this index.
pub(super) enum Tie {
    Reading {
        objective: usize,
        statistic: &'static str,
    },
    /// The objective is the column in another unit or on another scale.
    Rescaled(usize),
    /// The objective is a sum, difference, product or ratio that has the column as a term.
    Term(usize),
}

/// What may be made of repeated readings, which are in order.
type Statistic = (&'static str, fn(&[f64]) -> f64);

const MEAN: Statistic = ("mean", |all| all.iter().sum::<f64>() / all.len() as f64);
/// Statistics that only count for columns of one name, since they can ignore any column.
const OF_NAMESAKES: [Statistic; 4] = [
    ("sum", |all| all.iter().sum()),
    ("median", |all| 0.5 * (all[(all.len() - 1) / 2] + all[all.len() / 2])),
    ("least", |all| all[0]),
    ("greatest", |all| all[all.len() - 1]),
];

/// The ties of those `columns` that have one. A function of all its columns is a study like any
/// other, so then there are none.
pub(super) fn ties(evidence: &Evidence<'_>, columns: &[usize]) -> BTreeMap<usize, Tie> {
    let varies = |&column: &usize| evidence.profile(column).distinct > 1;
    let varying: Vec<usize> = columns.iter().copied().filter(varies).collect();
    let numeric: Vec<usize> =
        varying.iter().copied().filter(|&it| evidence.is_numeric(it)).collect();
    let mut ties = BTreeMap::new();
    for &objective in evidence.objectives {
        let found = Sample::of(evidence, objective, &numeric).map(|sample| sample.ties(evidence));
        ties.extend(found.filter(|found| found.len() < varying.len()).into_iter().flatten());
    }
    ties
}

/// The first rows that have measured an objective.
struct Sample {
    objective: usize,
    results: Vec<Number>,
    columns: BTreeMap<usize, Vec<Option<Number>>>,
}

impl Sample {
    fn of(evidence: &Evidence<'_>, objective: usize, columns: &[usize]) -> Option<Self> {
        let sheet = evidence.sheet;
        let number = |row: &Row, column| {
            sheet.is_number(row, column).then(|| sheet.number(row, column).ok()).flatten()
        };
        let measured = evidence.rows.iter().filter_map(|&row| Some((row, number(row, objective)?)));
        let (rows, results): (Vec<&Row>, Vec<Number>) = measured.take(SAMPLED_ROWS).unzip();
        let cells =
            |&column: &usize| (column, rows.iter().map(|row| number(row, column)).collect());
        (!results.is_empty() && Shape::of(&results).distinct >= FEWEST_VALUES).then(|| Self {
            objective,
            results,
            columns: columns.iter().map(cells).collect(),
        })
    }

    fn ties(&self, evidence: &Evidence<'_>) -> Vec<(usize, Tie)> {
        let objective = self.objective;
        if let Some((readings, statistic)) = self.readings(evidence) {
            return readings
                .into_iter()
                .map(|it| (it, Tie::Reading { objective, statistic }))
                .collect();
        }
        let complete = self.columns.iter().filter_map(|(&column, cells)| {
            Some((column, cells.iter().copied().collect::<Option<Vec<Number>>>()?))
        });
        let (columns, mut numbers): (Vec<usize>, Vec<Vec<Number>>) = complete.unzip();
        numbers.push(self.results.clone());
        let numbers: Vec<&[Number]> = numbers.iter().map(Vec::as_slice).collect();
        let numeric = Numeric::new(&numbers);
        let target = columns.len();
        let others: Vec<usize> = (0..target).collect();
        // A result may be proportional to a setting that has a few levels.
        let is_twin = |&other: &usize| evidence.profile(columns[other]).mostly_differs();
        if let Some(twin) = numeric.rescaled(target, &others) {
            let tie = if is_twin(&twin) { Tie::Rescaled(objective) } else { Tie::Term(objective) };
            return vec![(columns[twin], tie)];
        }
        let terms = numeric.sum(target, &others, 0).map(|(terms, _)| terms);
        let terms = terms.or_else(|| numeric.combination(target, &others, true));
        let terms = terms.or_else(|| numeric.product_of_three(target, &others));
        terms.into_iter().flatten().map(|term| (columns[term], Tie::Term(objective))).collect()
    }

    /// The columns of which the objective is a statistic, and its name.
    fn readings(&self, evidence: &Evidence<'_>) -> Option<(Vec<usize>, &'static str)> {
        let shape = Shape::of(&self.results);
        let mut by_stem: BTreeMap<String, Vec<usize>> = BTreeMap::new();
        for &column in self.columns.keys() {
            let stem = evidence.name(column).replace(|it: char| it.is_ascii_digit(), "");
            by_stem.entry(stem).or_default().push(column);
        }
        for namesakes in by_stem.into_values().filter(|columns| columns.len() > 1) {
            // Amounts such as `x1` and `x2` are set, and may add up to a cost.
            let are_scattered = namesakes.iter().all(|&it| !evidence.profile(it).is_round());
            let statistics =
                [MEAN].into_iter().chain(OF_NAMESAKES.into_iter().filter(|_| are_scattered));
            let mut fitting = statistics.filter(|&it| self.is(it, &namesakes, &shape));
            if let Some((name, _)) = fitting.next() {
                return Some((namesakes, name));
            }
        }
        let low = self.results[shape.least_row].value - shape.spread;
        let high = self.results[shape.greatest_row].value + shape.spread;
        let overlaps = |&column: &usize| {
            evidence
                .profile(column)
                .ends()
                .is_some_and(|(least, most)| least <= high && most >= low)
        };
        let near: Vec<usize> = self.columns.keys().copied().filter(overlaps).collect();
        let some = subsets(near.len().min(MOST_FOR_TRIPLES));
        let some = some.map(|subset| subset.into_iter().map(|i| near[i]).collect::<Vec<_>>());
        let sets = some.chain((near.len() > 1).then(|| near.clone()));
        let largest = sets.filter(|columns| self.is(MEAN, columns, &shape)).max_by_key(Vec::len);
        largest.map(|columns| (columns, MEAN.0))
    }

    /// Whether each result is this statistic of those readings that its row has. One row in ten may
    /// differ, where a reading was struck out or mistyped.
    fn is(&self, (_, statistic): Statistic, columns: &[usize], shape: &Shape) -> bool {
        let differs = |(row, result): &(usize, &Number)| {
            let cells = columns.iter().filter_map(|column| self.columns[column][*row]);
            let mut readings: Vec<f64> = cells.map(|cell| cell.value).collect();
            readings.sort_by(f64::total_cmp);
            let allowed = result.resolution.min(LOOSEST_FIT * shape.spread) + 1e-9 * shape.size;
            readings.is_empty() || (statistic(&readings) - result.value).abs() > allowed
        };
        self.results.iter().enumerate().filter(differs).nth(self.results.len() / 10).is_none()
    }
}
