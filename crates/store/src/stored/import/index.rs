//! Finding the points in a box, without comparing every row with every trial.

use std::ops::RangeInclusive;

pub(super) struct Index<'a> {
    points: &'a [Vec<f64>],
    /// For each axis, the points' indices in its order.
    orders: Vec<Vec<usize>>,
}

pub(super) fn holds(intervals: &[RangeInclusive<f64>], point: &[f64]) -> bool {
    intervals.iter().zip(point).all(|(interval, x)| interval.contains(x))
}

impl<'a> Index<'a> {
    /// An index of the `points` whose indices are `members`.
    pub(super) fn new(points: &'a [Vec<f64>], members: &[usize]) -> Self {
        let order = |axis: usize| {
            let mut order = members.to_vec();
            order.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
            order
        };
        Self { points, orders: (0..points.first().map_or(0, Vec::len)).map(order).collect() }
    }

    /// The members within a box, found through the axis on which the box holds fewest. Equal points
    /// keep their order.
    pub(super) fn within(
        &self,
        intervals: Vec<RangeInclusive<f64>>,
    ) -> impl Iterator<Item = usize> {
        let slices =
            self.orders.iter().zip(&intervals).enumerate().map(|(axis, (order, interval))| {
                let start = order.partition_point(|&i| self.points[i][axis] < *interval.start());
                let end = order.partition_point(|&i| self.points[i][axis] <= *interval.end());
                &order[start..end]
            });
        let narrowest = slices.min_by_key(|slice| slice.len()).unwrap_or_default();
        narrowest.iter().copied().filter(move |&i| holds(&intervals, &self.points[i]))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: proptest::test_runner::RngSeed::Fixed(0), failure_persistence: None, ..Default::default() })]

        #[test]
        fn it_finds_what_a_scan_does(points in prop::collection::vec([-2..3, -2..3], 0..30), corner in [-2..3, -2..3], sides in [0..3, 0..3]) {
            let points: Vec<Vec<f64>> = points.iter().map(|point| point.map(f64::from).to_vec()).collect();
            let intervals: Vec<_> = corner.iter().zip(sides).map(|(&low, side)| f64::from(low)..=f64::from(low + side)).collect();
            let members: Vec<usize> = (0..points.len()).step_by(2).collect();
            let mut found: Vec<usize> = Index::new(&points, &members).within(intervals.clone()).collect();
            found.sort_unstable();
            prop_assert_eq!(found, members.into_iter().filter(|&i| holds(&intervals, &points[i])).collect::<Vec<_>>());
        }
    }
}
