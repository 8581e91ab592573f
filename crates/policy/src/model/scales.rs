//! Choices, conditions or sources whose outcomes differ in scale, as one task's may be a hundred
//! times another's. Under one variance and one noise, the smaller would look flat.

use super::kernel::Axes;
use crate::problem::{Record, length};

/// A group's scale is read from at least this many trials.
const LEAST_TRIALS: usize = 3;
/// Groups whose spreads differ by less than this factor share a scale. Where trials have gathered
/// makes that much difference, and a model can learn the rest.
const LEAST_RATIO: f64 = 8.0;
/// No group's scale is below this share of the greatest, so that one with equal values has any.
const LEAST_SIZE: f64 = 1e-4;
/// More groups than this have too few trials each.
const MOST_GROUPS: usize = 24;

/// The size of the outcome's variation for each value of one unordered axis.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Scales {
    pub(super) axis: usize,
    /// Each group's standard deviation over the greatest. A group with too few trials has 1.
    pub(super) sizes: Vec<f64>,
}

impl Scales {
    /// The scales along the unordered axis on which they differ most, if they differ much.
    pub(super) fn of(axes: &Axes, records: &[Record]) -> Option<Self> {
        let unordered = axes.unordered().filter(|&(_, count)| count <= MOST_GROUPS);
        let all = unordered.filter_map(|(axis, count)| Self::along(axis, count, records));
        let least = |scales: &Self| scales.sizes.iter().copied().fold(1.0, f64::min);
        all.min_by(|a, b| least(a).total_cmp(&least(b)))
            .filter(|scales| least(scales) < 1.0 / LEAST_RATIO)
    }

    fn along(axis: usize, count: usize, records: &[Record]) -> Option<Self> {
        let mut groups = vec![Vec::new(); count];
        for record in records {
            groups.get_mut(record.x[axis] as usize)?.push(record.value);
        }
        let spread = |values: &Vec<f64>| {
            let count = values.len() as f64;
            let mean: f64 = values.iter().map(|value| value / count).sum();
            let deviations: Vec<f64> = values.iter().map(|value| value - mean).collect();
            (values.len() >= LEAST_TRIALS).then(|| length(&deviations) / (count - 1.0).sqrt())
        };
        let spreads: Vec<Option<f64>> = groups.iter().map(spread).collect();
        let greatest = spreads.iter().flatten().copied().fold(0.0, f64::max);
        let size =
            |spread: &Option<f64>| spread.map_or(1.0, |spread| (spread / greatest).max(LEAST_SIZE));
        greatest.is_normal().then(|| Self { axis, sizes: spreads.iter().map(size).collect() })
    }

    /// The size of the group that `x` is in.
    pub(super) fn at(&self, x: &[f64]) -> f64 {
        self.sizes.get(x[self.axis] as usize).copied().unwrap_or(1.0)
    }
}
