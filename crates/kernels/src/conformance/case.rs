//! The random inputs of one test.

use std::sync::Arc;

use proptest::collection::vec;
use proptest::strategy::Strategy;

use crate::functional::MOST_DIRECTIONS;
use crate::{Functional, Functionals, Kernel};

/// More than one group of lanes, so that fast paths meet a partly filled one.
const POINTS: usize = 11;

#[derive(Debug)]
pub(super) struct Case {
    pub(super) points: Vec<Vec<f64>>,
    /// As long as the box is wide, and zero on unordered axes.
    pub(super) directions: Vec<Vec<f64>>,
}

impl Case {
    pub(super) fn strategy(
        kernel: Arc<dyn Kernel>,
        low: f64,
        high: f64,
    ) -> impl Strategy<Value = Self> {
        let vectors = |count| vec(vec(0.0..1.0, kernel.dimension()), count);
        (vectors(POINTS), vectors(MOST_DIRECTIONS)).prop_map(
            move |(mut points, mut directions): (Vec<Vec<f64>>, Vec<Vec<f64>>)| {
                for axis in 0..kernel.dimension() {
                    // The first two points stay apart on each axis, since differences lose their order at a kink.
                    points[1][axis] = (points[0][axis] + 0.05 + 0.9 * points[1][axis]).fract();
                    let count = kernel.categories(axis);
                    for x in &mut points {
                        x[axis] = count.map_or(low + (high - low) * x[axis], |count| {
                            (x[axis] * count as f64).floor()
                        });
                    }
                    for u in &mut directions {
                        u[axis] = if count.is_some() {
                            0.0
                        } else {
                            (high - low) * (1.0 - 2.0 * u[axis])
                        };
                    }
                }
                Self { points, directions }
            },
        )
    }

    /// Functionals at the first two points, of every pair of orders up to `total` in all, lowest first.
    pub(super) fn pairs(
        &self,
        total: usize,
    ) -> impl Iterator<Item = (Functional<'_>, Functional<'_>)> {
        let at = |point: usize, directions| self.functional(point, directions);
        let orders = (0..=total).flat_map(|sum| (0..=sum).rev().map(move |first| (first, sum)));
        orders.map(move |(first, sum)| (at(0, 0..first), at(1, first..sum)))
    }

    fn functional(&self, point: usize, directions: std::ops::Range<usize>) -> Functional<'_> {
        self.directions[directions]
            .iter()
            .fold(Functional::value(&self.points[point]), |f, u| f.along(u))
    }

    /// Functionals up to `order` at all points: some with partials, some with other directions, a
    /// repeated point and, if `gaps`, some without their value.
    pub(super) fn rows(&self, order: usize, gaps: bool) -> Functionals {
        let dimension = self.points[0].len();
        let mut rows = Functionals::new(dimension);
        for point in (0..POINTS).chain([0]) {
            let lowest = usize::from(gaps && order > 0 && point % 4 == 1);
            (lowest..=order)
                .for_each(|n| rows.push_checked(self.functional(point, point % 3..point % 3 + n)));
            if order > 0 && point % 3 == 0 {
                crate::plain::for_each_axis(dimension, |_, unit| {
                    rows.push_checked(self.functional(point, 0..0).along(unit))
                });
            }
        }
        rows
    }
}
