//! Columns that follow from others, and so cannot be set by themselves.

use std::collections::{HashMap, HashSet};

use super::profile::FEWEST_VALUES;
use super::sums::{Shape, subsets};
use crate::sheet::Number;

/// A column follows from a choice if shuffling it would hardly ever leave it so.
const GREATEST_CHANCE: f64 = 0.05;
/// A formula must hold to this share of the column's spread, however coarsely it was rounded.
const LOOSEST_FIT: f64 = 0.02;
/// Triples of more columns than this take too long to try.
pub(super) const MOST_FOR_TRIPLES: usize = 60;
/// Shares of totals, and products of three, of more columns than this take too long to try.
const MOST_FOR_SHARES: usize = 20;
/// The coded levels of a design reach no further from 0 than this.
const FURTHEST_CODE: f64 = 2.5;
/// The fewest rows in which two columns of a few levels do not agree by chance.
const FEWEST_CODED_ROWS: usize = 8;

/// The column's key for each of `count` choices, if it varies, and only with the choice.
pub(super) fn by_choice(keys: &[u64], choices: &[usize], count: usize) -> Option<Vec<u64>> {
    let mut of_choice = vec![None; count];
    let mut sizes = vec![0; count];
    for (key, &choice) in keys.iter().zip(choices) {
        (of_choice[choice].get_or_insert(*key) == key).then_some(())?;
        sizes[choice] += 1;
    }
    let mut shares: HashMap<u64, f64> = HashMap::new();
    for key in keys {
        *shares.entry(*key).or_default() += 1.0 / keys.len() as f64;
    }
    // Sorted, so that the sums below do not depend on the hasher.
    let mut shares: Vec<f64> = shares.into_values().collect();
    shares.sort_by(f64::total_cmp);
    let all_alike = |&size: &i32| shares.iter().map(|share| share.powi(size)).sum::<f64>();
    let chance: f64 = sizes.iter().map(all_alike).product();
    (chance < GREATEST_CHANCE).then(|| of_choice.into_iter().collect()).flatten()
}

/// Whether descriptors, each with a key for each of `count` choices, tell most of those apart.
/// Otherwise the order that they give the choices would be mostly arbitrary, and mislead the model.
pub(super) fn tell_apart(descriptors: &[&[u64]], count: usize) -> bool {
    let description = |choice: usize| descriptors.iter().map(|keys| keys[choice]).collect();
    3 * (0..count).map(description).collect::<HashSet<Vec<u64>>>().len() >= 2 * count
}

/// Columns of numbers, which are known by their indices. A column that a formula gives has at least
/// [`FEWEST_VALUES`], since fewer can fit one by design, or by chance.
pub(super) struct Numeric<'a> {
    columns: &'a [&'a [Number]],
    shapes: Vec<Shape>,
}

impl<'a> Numeric<'a> {
    pub(super) fn new(columns: &'a [&'a [Number]]) -> Self {
        Self { columns, shapes: columns.iter().map(|column| Shape::of(column)).collect() }
    }

    /// The rows in which `formula` does not give the `target` column, within `rounding`.
    fn misfits(
        &self,
        target: usize,
        rounding: f64,
        formula: impl Fn(usize) -> f64,
    ) -> impl Iterator<Item = usize> {
        let shape = &self.shapes[target];
        let allowed = rounding.min(LOOSEST_FIT * shape.spread) + 1e-9 * shape.size;
        let cells = self.columns[target];
        let fits = move |row: usize| (formula(row) - cells[row].value).abs() <= allowed;
        (0..cells.len()).filter(move |&row| !fits(row))
    }

    fn at(&self, column: usize, row: usize) -> f64 {
        self.columns[column][row].value
    }

    fn has_enough_values(&self, target: usize) -> bool {
        self.shapes[target].distinct >= FEWEST_VALUES
    }

    fn varying(&self, among: &[usize]) -> Vec<usize> {
        among.iter().copied().filter(|&i| self.shapes[i].spread > 0.0).collect()
    }

    /// Whether the target is on a line against `abscissa`, which goes through 0 unless it has an `offset`.
    fn is_linear(&self, target: usize, offset: bool, abscissa: impl Fn(usize) -> f64) -> bool {
        let shape = &self.shapes[target];
        let point = |row: usize| (abscissa(row), self.columns[target][row].value);
        let (x0, y0) = if offset { point(shape.least_row) } else { (0.0, 0.0) };
        let (x1, y1) = point(shape.greatest_row);
        let line = |row| y0 + (y1 - y0) * (abscissa(row) - x0) / (x1 - x0);
        self.misfits(target, shape.resolution, line).next().is_none()
    }

    /// The columns `among` these whose sum is the target, wherever they stand, and the rows in which
    /// it is not, of which there are `slips` at most.
    pub(super) fn sum(
        &self,
        target: usize,
        among: &[usize],
        slips: usize,
    ) -> Option<(Vec<usize>, Vec<usize>)> {
        let varying = self.varying(among);
        (self.has_enough_values(target) && varying.len() <= MOST_FOR_TRIPLES).then_some(())?;
        let pairs = (0..varying.len()).flat_map(|a| (0..a).map(move |b| vec![b, a]));
        let fitting = pairs.chain(subsets(varying.len())).filter_map(|subset| {
            let terms: Vec<usize> = subset.iter().map(|&i| varying[i]).collect();
            let rounding: f64 =
                terms.iter().chain([&target]).map(|&i| 0.5 * self.shapes[i].resolution).sum();
            let sum = |row: usize| terms.iter().map(|&i| self.at(i, row)).sum();
            let rows: Vec<usize> = self.misfits(target, rounding, sum).take(slips + 1).collect();
            (rows.len() <= slips).then_some((terms, rows))
        });
        fitting.min_by_key(|(_, rows)| rows.len())
    }

    /// The column of which the target is a multiple plus a constant, or of whose log or reciprocal
    /// it is: another unit or scale.
    pub(super) fn rescaled(&self, target: usize, among: &[usize]) -> Option<usize> {
        let scales: [fn(f64) -> f64; 3] = [|x| x, f64::ln, f64::recip];
        let rescales = |&a: &usize| {
            scales.iter().any(|scale| self.is_linear(target, true, |row| scale(self.at(a, row))))
        };
        among.iter().copied().filter(|_| self.has_enough_values(target)).find(rescales)
    }

    /// The column whose levels the target gives in code, such as −1, 0 and 1.
    pub(super) fn coded(&self, target: usize, among: &[usize]) -> Option<usize> {
        let is_code = |column: usize| {
            let shape = &self.shapes[column];
            shape.size <= FURTHEST_CODE && shape.size >= 1.0 && shape.spread == 2.0 * shape.size
        };
        (is_code(target) && self.columns[target].len() >= FEWEST_CODED_ROWS).then_some(())?;
        let mut actual = among.iter().copied().filter(|&other| !is_code(other));
        actual.find(|&other| self.is_linear(target, true, |row| self.at(other, row)))
    }

    /// Two columns of whose product or ratio the target is a multiple. A result may also be of their
    /// difference, or of that as a share of one of them, if it `is_result`.
    pub(super) fn combination(
        &self,
        target: usize,
        among: &[usize],
        is_result: bool,
    ) -> Option<Vec<usize>> {
        (self.has_enough_values(target) && among.len() <= MOST_FOR_TRIPLES).then_some(())?;
        let formulas: [fn(f64, f64) -> f64; 5] =
            [|a, b| a * b, |a, b| a / b, |a, b| a - b, |a, b| (a - b) / a, |a, b| a / (a + b)];
        let formulas = &formulas[..if is_result { formulas.len() } else { 2 }];
        let pairs = among.iter().flat_map(|&a| among.iter().map(move |&b| [a, b]));
        let combines = |&[a, b]: &[usize; 2]| {
            let fits = |formula: &fn(f64, f64) -> f64| {
                self.is_linear(target, false, |row| formula(self.at(a, row), self.at(b, row)))
            };
            a != b && formulas.iter().any(fits)
        };
        pairs.into_iter().find(combines).map(Vec::from)
    }

    /// Three columns of whose product the target is a multiple, with up to two of them as divisors.
    pub(super) fn product_of_three(&self, target: usize, among: &[usize]) -> Option<Vec<usize>> {
        let varying = self.varying(among);
        (self.has_enough_values(target) && varying.len() <= MOST_FOR_SHARES).then_some(())?;
        let formulas: [fn([f64; 3]) -> f64; 3] =
            [|[a, b, c]| a * b * c, |[a, b, c]| b * c / a, |[a, b, c]| a / (b * c)];
        let pairs = || {
            varying.iter().enumerate().flat_map(|(i, &c)| varying[..i].iter().map(move |&b| (b, c)))
        };
        let mut triples = varying.iter().flat_map(|&a| pairs().map(move |(b, c)| [a, b, c]));
        let fits = |terms: &[usize; 3]| {
            let at = |row| terms.map(|term| self.at(term, row));
            !terms[1..].contains(&terms[0])
                && formulas
                    .iter()
                    .any(|formula| self.is_linear(target, false, |row| formula(at(row))))
        };
        triples.find(fits).map(Vec::from)
    }

    /// A column and some neighbours, if the target is a multiple of the first over the total of the
    /// others, or times that total.
    pub(super) fn share(&self, target: usize, among: &[usize]) -> Option<Vec<usize>> {
        let varying = self.varying(among);
        (self.has_enough_values(target) && varying.len() <= MOST_FOR_SHARES).then_some(())?;
        let totals = (2..=varying.len()).flat_map(|size| varying.windows(size));
        let mut shares = totals.flat_map(|terms| varying.iter().map(move |&part| (part, terms)));
        let (part, terms) = shares.find(|&(part, terms)| {
            let total = |row| terms.iter().map(|&term| self.at(term, row)).sum::<f64>();
            self.is_linear(target, false, |row| self.at(part, row) / total(row))
                || self.is_linear(target, false, |row| self.at(part, row) * total(row))
        })?;
        Some([part].into_iter().chain(terms.iter().copied().filter(|&term| term != part)).collect())
    }
}
