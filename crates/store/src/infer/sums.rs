//! Columns that add up to a constant, as the shares of a mixture do.

use crate::sheet::Number;

/// Every subset of up to this many columns is tried; of more, only runs of neighbours.
const MOST_FOR_SUBSETS: usize = 14;

/// Disjoint sets of columns, by index, each with its sum.
pub(super) fn find(columns: &[&[Number]]) -> Vec<(Vec<usize>, f64)> {
    let n = columns.len();
    let mut subsets: Vec<Vec<usize>> = if n <= MOST_FOR_SUBSETS {
        (0..1usize << n).map(|mask| (0..n).filter(|i| mask >> i & 1 == 1).collect()).collect()
    } else {
        (0..n).flat_map(|first| (first..n).map(move |last| (first..=last).collect())).collect()
    };
    subsets.sort_by_key(Vec::len);
    let shapes: Vec<Shape> = columns.iter().map(|column| Shape::of(column)).collect();
    let mut found: Vec<(Vec<usize>, f64)> = Vec::new();
    for subset in subsets
        .into_iter()
        .filter(|subset| subset.len() > 1 && subset.iter().all(|&i| shapes[i].spread > 0.0))
    {
        if found.iter().all(|(earlier, _)| earlier.iter().all(|i| !subset.contains(i))) {
            found.extend(constant_sum(columns, &shapes, &subset).map(|sum| (subset, sum)));
        }
    }
    found
}

struct Shape {
    spread: f64,
    size: f64,
    /// The finest that a quarter of the cells have: spreadsheets drop trailing zeros, and a few
    /// cells may have been typed with more digits than the rest.
    resolution: f64,
}

impl Shape {
    fn of(column: &[Number]) -> Self {
        let (low, high) = column.iter().fold((f64::MAX, f64::MIN), |(low, high), number| {
            (low.min(number.value), high.max(number.value))
        });
        let mut resolutions: Vec<f64> = column.iter().map(|number| number.resolution).collect();
        resolutions.sort_by(f64::total_cmp);
        Self {
            spread: high - low,
            size: high.abs().max(low.abs()),
            resolution: resolutions[column.len() / 4],
        }
    }
}

/// The roundest number that every row's sum could be before its cells were rounded.
fn constant_sum(columns: &[&[Number]], shapes: &[Shape], subset: &[usize]) -> Option<f64> {
    let total = |of: &dyn Fn(&Shape) -> f64| subset.iter().map(|&i| of(&shapes[i])).sum::<f64>();
    let (noise, rounding) =
        (1e-12 * total(&|shape| shape.size), total(&|shape| 0.5 * shape.resolution));
    let (mut low, mut high) = (f64::MAX, f64::MIN);
    for sum in
        (0..columns[0].len()).map(|row| subset.iter().map(|&i| columns[i][row].value).sum::<f64>())
    {
        (low, high) = (low.min(sum), high.max(sum));
        (high - low <= 2.0 * (rounding + noise)).then_some(())?;
    }
    let mut rows: Vec<Vec<u64>> = (0..columns[0].len())
        .map(|row| subset.iter().map(|&i| columns[i][row].value.to_bits()).collect())
        .collect();
    rows.sort_unstable();
    rows.dedup();
    // Few rows agree by chance, and coarse columns agree within their rounding whatever they hold.
    let exact = high - low <= noise;
    let resolved = subset.iter().all(|&i| shapes[i].spread >= 2.0 * (high - low))
        && subset.iter().filter(|&&i| shapes[i].spread >= 4.0 * rounding).count() >= 2;
    (if exact { rows.len() >= 3 } else { rows.len() >= 4 && resolved }).then_some(())?;
    let slack = noise + if exact && rows.len() > 5 { 0.0 } else { rounding };
    // A sum that is exact in every row is only rounded further to 1 or 100.
    (1..=17).map(|digits| slopewise::rounded(0.5 * (low + high), digits)).find(|sum| {
        (high - slack..=low + slack).contains(sum)
            && (!exact || (sum - low).abs() <= noise || [1.0, 100.0].contains(sum))
    })
}
