//! Columns that follow from others, and so cannot be set by themselves.

use std::collections::{HashMap, HashSet};

use super::sums::{Shape, subsets};
use crate::sheet::Number;

/// A column follows from a choice if shuffling it would hardly ever leave it so.
const GREATEST_CHANCE: f64 = 0.05;
/// The fewest distinct values of a column that a formula gives. Fewer can fit one by design, or by
/// chance.
const FEWEST_VALUES: usize = 5;
/// A formula must hold to this share of the column's spread, however coarsely it was rounded.
const LOOSEST_FIT: f64 = 0.02;
/// Triples of more columns than this take too long to try.
const MOST_FOR_TRIPLES: usize = 60;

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

/// How a column of numbers follows from others, which are given by index.
pub(super) enum Formula {
    Sum(Vec<usize>),
    /// A multiple of another column, of its log or of its reciprocal, plus a constant: another unit
    /// or scale.
    Rescaled(usize),
    /// A multiple of the product or the ratio of two columns.
    Product(usize, usize),
}

pub(super) struct Numeric<'a> {
    columns: &'a [&'a [Number]],
    shapes: Vec<Shape>,
}

impl<'a> Numeric<'a> {
    pub(super) fn new(columns: &'a [&'a [Number]]) -> Self {
        Self { columns, shapes: columns.iter().map(|column| Shape::of(column)).collect() }
    }

    /// Whether `formula` gives the `target` column in every row, within `rounding`.
    fn fits(&self, target: usize, rounding: f64, formula: impl Fn(usize) -> f64) -> bool {
        let shape = &self.shapes[target];
        let allowed = rounding.min(LOOSEST_FIT * shape.spread) + 1e-9 * shape.size;
        let cells = self.columns[target].iter().enumerate();
        cells.into_iter().all(|(row, cell)| (formula(row) - cell.value).abs() <= allowed)
    }

    /// Whether the target is on a line against `abscissa`, which goes through 0 unless it has an `offset`.
    fn is_linear(&self, target: usize, offset: bool, abscissa: impl Fn(usize) -> f64) -> bool {
        let shape = &self.shapes[target];
        let point = |row: usize| (abscissa(row), self.columns[target][row].value);
        let (x0, y0) = if offset { point(shape.least_row) } else { (0.0, 0.0) };
        let (x1, y1) = point(shape.greatest_row);
        self.fits(target, shape.resolution, |row| y0 + (y1 - y0) * (abscissa(row) - x0) / (x1 - x0))
    }

    /// The target as the sum of some of the columns `among`, wherever those stand.
    pub(super) fn sum(&self, target: usize, among: &[usize]) -> Option<Formula> {
        (self.shapes[target].distinct >= FEWEST_VALUES).then_some(())?;
        let varying: Vec<usize> =
            among.iter().copied().filter(|&i| self.shapes[i].spread > 0.0).collect();
        (varying.len() <= MOST_FOR_TRIPLES).then_some(())?;
        let pairs = (0..varying.len()).flat_map(|a| (0..a).map(move |b| vec![b, a]));
        pairs.chain(subsets(varying.len())).find_map(|subset| {
            let terms: Vec<usize> = subset.iter().map(|&i| varying[i]).collect();
            let rounding: f64 =
                terms.iter().chain([&target]).map(|&i| 0.5 * self.shapes[i].resolution).sum();
            let sum = |row: usize| terms.iter().map(|&i| self.columns[i][row].value).sum();
            self.fits(target, rounding, sum).then(|| Formula::Sum(terms.clone()))
        })
    }

    /// The target as a formula other than a sum, in the columns `before` it.
    pub(super) fn formula(&self, target: usize, before: &[usize]) -> Option<Formula> {
        (self.shapes[target].distinct >= FEWEST_VALUES).then_some(())?;
        let at = |column: usize, row: usize| self.columns[column][row].value;
        let scales: [fn(f64) -> f64; 3] = [|x| x, f64::ln, f64::recip];
        let rescales = |&&a: &&usize| {
            scales.iter().any(|scale| self.is_linear(target, true, |row| scale(at(a, row))))
        };
        if let Some(&other) = before.iter().find(rescales) {
            return Some(Formula::Rescaled(other));
        }
        (before.len() <= MOST_FOR_TRIPLES).then_some(())?;
        let mut pairs = before
            .iter()
            .flat_map(|&a| before.iter().filter(move |&&b| b != a).map(move |&b| (a, b)));
        let combines = |&(a, b): &(usize, usize)| {
            self.is_linear(target, false, |row| at(a, row) * at(b, row))
                || self.is_linear(target, false, |row| at(a, row) / at(b, row))
        };
        pairs.find(combines).map(|(a, b)| Formula::Product(a, b))
    }

    /// Whether the `target` column has the look of a measurement: many digits and hardly a repeat,
    /// unlike another column.
    pub(super) fn looks_measured(&self, target: usize) -> bool {
        let rows = self.columns[target].len();
        let shape = &self.shapes[target];
        let is_fine = shape.resolution < 1.0 && shape.size >= 100.0 * shape.resolution;
        rows > FEWEST_VALUES
            && is_fine
            && 10 * shape.distinct >= 8 * rows
            && self.shapes.iter().any(|other| other.spread > 0.0 && 3 * other.distinct <= 2 * rows)
    }
}
