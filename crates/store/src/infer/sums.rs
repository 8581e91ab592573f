//! Columns that add up to a constant, as the shares of a mixture do.

use crate::sheet::Number;

/// Every subset of up to this many columns is tried; of more, only runs of neighbours.
const MOST_FOR_SUBSETS: usize = 14;

/// Shares that were weighed out miss their sum by up to this share of it, from row to row.
const WEIGHING: f64 = 0.02;
/// The fewest rows in which a sum that is only nearly constant can be told from chance.
const FEWEST_WEIGHED: usize = 6;
/// Two shares must vary this many times as much as their sum does, or it may be steady by chance.
const CONTRAST: f64 = 10.0;

/// Sets of at least two of `count` columns, smallest first.
pub(super) fn subsets(count: usize) -> Box<dyn Iterator<Item = Vec<usize>>> {
    if count > MOST_FOR_SUBSETS {
        let runs =
            move |size: usize| (0..=count - size).map(move |first| (first..first + size).collect());
        return Box::new((2..=count).flat_map(runs));
    }
    let mut masks: Vec<usize> = (0..1usize << count).filter(|mask| mask.count_ones() > 1).collect();
    masks.sort_by_key(|mask| mask.count_ones());
    Box::new(masks.into_iter().map(move |mask| (0..count).filter(|i| mask >> i & 1 == 1).collect()))
}

/// Columns, by index, that add up to a constant.
pub(super) struct Sum {
    pub(super) shares: Vec<usize>,
    pub(super) total: f64,
    /// The rows, by index, in which they do not.
    pub(super) slips: Vec<usize>,
}

/// Disjoint sets of columns that each add up to a constant, in all rows but `slips` at most.
pub(super) fn find(columns: &[&[Number]], slips: usize) -> Vec<Sum> {
    let shapes: Vec<Shape> = columns.iter().map(|column| Shape::of(column)).collect();
    let mut free: Vec<bool> = shapes.iter().map(|shape| shape.spread > 0.0).collect();
    let mut found = Vec::new();
    let mut weighed = Vec::new();
    let mut slipped = Vec::new();
    for subset in subsets(columns.len()) {
        if !subset.iter().all(|&i| free[i]) {
            continue;
        }
        if let Some(sum) = constant_sum(columns, &shapes, &subset) {
            subset.iter().for_each(|&i| free[i] = false);
            found.push(Sum { shares: subset, total: sum, slips: Vec::new() });
        } else if let Some((total, scatter)) = weighed_sum(columns, &shapes, &subset) {
            weighed.push((Sum { shares: subset, total, slips: Vec::new() }, scatter));
        } else {
            slipped.extend(sum_with_slips(columns, &shapes, subset, slips));
        }
    }
    // Leaving out a small share also gives a sum that is nearly constant, but less so.
    weighed.sort_by(|a, b| a.1.total_cmp(&b.1));
    slipped.sort_by_key(|sum| sum.slips.len());
    for sum in weighed.into_iter().map(|(sum, _)| sum).chain(slipped) {
        if sum.shares.iter().all(|&i| free[i]) {
            sum.shares.iter().for_each(|&i| free[i] = false);
            found.push(sum);
        }
    }
    found
}

/// Shares that make a whole, 1 or 100, in all rows but a few.
fn sum_with_slips(
    columns: &[&[Number]],
    shapes: &[Shape],
    shares: Vec<usize>,
    most: usize,
) -> Option<Sum> {
    // Columns of 0 and 1, or ones that hardly vary, may do so by chance.
    (most > 0 && shares.iter().all(|&i| shapes[i].distinct > 2)).then_some(())?;
    let sum_of = |row: usize| shares.iter().map(|&i| columns[i][row].value).sum::<f64>();
    let fits = |total: f64| {
        let rows = (0..columns[0].len()).filter(|&row| (sum_of(row) - total).abs() > 1e-9 * total);
        Some((total, rows.take(most + 1).collect::<Vec<_>>()))
            .filter(|(_, rows)| rows.len() <= most)
    };
    let (total, slips) = [1.0, 100.0].into_iter().find_map(fits)?;
    Some(Sum { shares, total, slips })
}

pub(super) struct Shape {
    pub(super) spread: f64,
    pub(super) size: f64,
    /// The finest resolution that a quarter of the cells have: spreadsheets drop trailing zeros,
    /// and a few cells may have been typed with more digits than the rest.
    pub(super) resolution: f64,
    pub(super) distinct: usize,
    pub(super) least_row: usize,
    pub(super) greatest_row: usize,
}

impl Shape {
    pub(super) fn of(column: &[Number]) -> Self {
        let mut rows: Vec<usize> = (0..column.len()).collect();
        rows.sort_by(|&a, &b| column[a].value.total_cmp(&column[b].value));
        rows.dedup_by_key(|row| column[*row].value);
        let least_row = rows[0];
        let greatest_row = rows[rows.len() - 1];
        let low = column[least_row].value;
        let high = column[greatest_row].value;
        let mut resolutions: Vec<f64> = column.iter().map(|number| number.resolution).collect();
        resolutions.sort_by(f64::total_cmp);
        Self {
            spread: high - low,
            size: high.abs().max(low.abs()),
            resolution: resolutions[column.len() / 4],
            distinct: rows.len(),
            least_row,
            greatest_row,
        }
    }
}

/// The least and the greatest of the rows' sums, if they are within `allowed` of each other.
fn sums_within(columns: &[&[Number]], subset: &[usize], allowed: f64) -> Option<(f64, f64)> {
    let mut low = f64::MAX;
    let mut high = f64::MIN;
    let sum_of = |row: usize| subset.iter().map(|&i| columns[i][row].value).sum::<f64>();
    for sum in (0..columns[0].len()).map(sum_of) {
        low = low.min(sum);
        high = high.max(sum);
        (high - low <= allowed).then_some(())?;
    }
    Some((low, high))
}

fn different_rows(columns: &[&[Number]], subset: &[usize]) -> usize {
    let row = |row: usize| subset.iter().map(|&i| columns[i][row].value.to_bits()).collect();
    (0..columns[0].len()).map(row).collect::<std::collections::BTreeSet<Vec<u64>>>().len()
}

/// The roundest number among sums that scatter by more than rounding, and that scatter's share of it.
fn weighed_sum(columns: &[&[Number]], shapes: &[Shape], subset: &[usize]) -> Option<(f64, f64)> {
    let first: f64 = subset.iter().map(|&i| columns[i][0].value).sum();
    let (low, high) = sums_within(columns, subset, WEIGHING * first)?;
    let scatter = high - low;
    let varying = subset.iter().filter(|&&i| shapes[i].spread >= CONTRAST * scatter).count();
    (varying >= 2 && different_rows(columns, subset) >= FEWEST_WEIGHED).then_some(())?;
    let mut rounder = (1..=17).map(|digits| slopewise::rounded(0.5 * (low + high), digits));
    let near = low - 0.5 * scatter..=high + 0.5 * scatter;
    rounder.find(|sum| near.contains(sum)).map(|sum| (sum, scatter / sum))
}

/// The roundest number that every row's sum could be before its cells were rounded.
fn constant_sum(columns: &[&[Number]], shapes: &[Shape], subset: &[usize]) -> Option<f64> {
    let total = |of: &dyn Fn(&Shape) -> f64| subset.iter().map(|&i| of(&shapes[i])).sum::<f64>();
    let noise = 1e-12 * total(&|shape| shape.size);
    let rounding = total(&|shape| 0.5 * shape.resolution);
    let (low, high) = sums_within(columns, subset, 2.0 * (rounding + noise))?;
    let rows = different_rows(columns, subset);
    // Few rows agree by chance, and coarse columns agree within their rounding whatever they hold.
    let exact = high - low <= noise;
    let resolved = subset.iter().all(|&i| shapes[i].spread >= 2.0 * (high - low))
        && subset.iter().filter(|&&i| shapes[i].spread >= 4.0 * rounding).count() >= 2;
    (if exact { rows >= 3 } else { rows >= 4 && resolved }).then_some(())?;
    let slack = noise + if exact && rows > 5 { 0.0 } else { rounding };
    // A sum that is exact in every row is only rounded further to 1 or 100.
    (1..=17).map(|digits| slopewise::rounded(0.5 * (low + high), digits)).find(|sum| {
        (high - slack..=low + slack).contains(sum)
            && (!exact || (sum - low).abs() <= noise || [1.0, 100.0].contains(sum))
    })
}
