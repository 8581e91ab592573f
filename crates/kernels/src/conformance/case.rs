//! The random inputs of one test.

use std::ops::Range;
use std::sync::Arc;

use proptest::collection::vec;
use proptest::strategy::Strategy;

use crate::functional::MOST_DIRECTIONS;
use crate::{Functional, Functionals, Kernel};

/// The points of a case: more than one group of lanes, so that fast paths meet a partly filled one.
const POINTS: usize = 11;
/// The first two points stay this share of their range apart on each axis, since differences lose
/// their order at a kink.
const LEAST_GAP: f64 = 0.05;
/// A case whose points are close keeps them within this many of the kernel's scales. On the whole
/// box, a kernel with a short lengthscale would only ever be compared with zero.
const CLOSE: f64 = 2.0;

#[derive(Debug)]
pub(super) struct Case {
    pub(super) points: Vec<Vec<f64>>,
    /// Directions that are as long as the kernel's scales, and zero on unordered axes.
    pub(super) directions: Vec<Vec<f64>>,
    /// A direction that is, along each ordered axis, as long as the box is wide.
    pub(super) across: Vec<f64>,
}

/// Which functionals a list has at each point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Layout {
    /// Every order, along any directions.
    Full,
    /// The value and, for any order above 0, every partial in turn.
    Gradients,
    /// Every order along any directions, but some points lack their value.
    Gaps,
    /// Every order, along axes alone.
    Aligned,
}

/// The box, with the distance along each axis over which the kernel changes.
pub(super) struct Region {
    kernel: Arc<dyn Kernel>,
    low: f64,
    width: f64,
    scales: Vec<f64>,
}

impl Region {
    pub(super) fn new(kernel: Arc<dyn Kernel>, low: f64, high: f64) -> Self {
        let mut region = Self { kernel, low, width: high - low, scales: Vec::new() };
        region.scales = (0..region.kernel.dimension()).map(|axis| region.scale(axis)).collect();
        region
    }

    /// Twice the least distance at which the correlation is seen to fall by a fifth, but no more
    /// than the box's width. For the squared exponential that is one or two lengthscales.
    fn scale(&self, axis: usize) -> f64 {
        /// Shorter distances, as shares of the box, are too near the coordinates' rounding error.
        const SHORTEST: f64 = 1e-7;
        const GROWTH: f64 = 1.5;
        const FALL: f64 = 0.2;
        if self.kernel.categories(axis).is_some() {
            return 0.0;
        }
        let covariance =
            |a: &[f64], b: &[f64]| self.kernel.evaluate(Functional::value(a), Functional::value(b));
        let has_fallen = |distance: f64, start: f64| {
            let a: Vec<f64> =
                (0..self.kernel.dimension()).map(|axis| self.at(axis, start)).collect();
            let mut b = a.clone();
            b[axis] += distance;
            covariance(&a, &b) < (1.0 - FALL) * covariance(&a, &a).midpoint(covariance(&b, &b))
        };
        let mut distance = SHORTEST * self.width;
        while 2.0 * distance < self.width
            && ![0.1, 0.3, 0.5].iter().any(|&start| has_fallen(distance, start))
        {
            distance *= GROWTH;
        }
        self.width.min(2.0 * distance)
    }

    /// The coordinate at `share` of the way along an axis.
    fn at(&self, axis: usize, share: f64) -> f64 {
        match self.kernel.categories(axis) {
            Some(count) => (share * count as f64).floor(),
            None => self.low + self.width * share,
        }
    }

    pub(super) fn cases(&self) -> impl Strategy<Value = Case> {
        let vectors = |count| vec(vec(0.0..1.0, self.kernel.dimension()), count);
        (vectors(POINTS), vectors(MOST_DIRECTIONS), proptest::bool::ANY)
            .prop_map(|(points, directions, close)| self.case(points, directions, close))
    }

    /// A case, made from numbers between 0 and 1.
    fn case(&self, mut points: Vec<Vec<f64>>, mut directions: Vec<Vec<f64>>, close: bool) -> Case {
        let dimension = self.scales.len();
        for (axis, &scale) in self.scales.iter().enumerate() {
            let apart = LEAST_GAP + (1.0 - 2.0 * LEAST_GAP) * points[1][axis];
            points[1][axis] = (points[0][axis] + apart).fract();
            let cluster = CLOSE * scale / self.width / (dimension as f64).sqrt();
            let extent = if close && scale > 0.0 { cluster.min(1.0) } else { 1.0 };
            let start = (1.0 - extent) * points[2][axis];
            for x in &mut points {
                x[axis] = self.at(axis, start + extent * x[axis]);
            }
            for u in &mut directions {
                u[axis] = scale * (1.0 - 2.0 * u[axis]);
            }
        }
        let across = self.scales.iter().map(|&scale| if scale > 0.0 { self.width } else { 0.0 });
        Case { points, directions, across: across.collect() }
    }
}

impl Case {
    /// Functionals at the first two points, of every pair of orders up to `total` in all, lowest first.
    pub(super) fn pairs(
        &self,
        total: usize,
    ) -> impl Iterator<Item = (Functional<'_>, Functional<'_>)> {
        (0..=total).flat_map(|order| self.pairs_of_order(order))
    }

    pub(super) fn pairs_of_order(
        &self,
        order: usize,
    ) -> impl Iterator<Item = (Functional<'_>, Functional<'_>)> {
        (0..=order)
            .rev()
            .map(move |on_a| (self.functional(0, 0..on_a), self.functional(1, on_a..order)))
    }

    fn functional(&self, point: usize, directions: Range<usize>) -> Functional<'_> {
        Functional::value(&self.points[point]).along_each(&self.directions[directions])
    }

    /// The first point, and then the second with one coordinate of the first, for a few axes:
    /// where a kernel may have a kink.
    pub(super) fn coincidences(&self) -> Vec<Vec<f64>> {
        const AXES: usize = 4;
        let mut points = vec![self.points[0].clone()];
        for (axis, &shared) in self.points[0].iter().enumerate().take(AXES) {
            let mut x = self.points[1].clone();
            x[axis] = shared;
            points.push(x);
        }
        points
    }

    /// Functionals up to `order` at all points, one of which is repeated. Some also have all partials.
    pub(super) fn rows(&self, order: usize, layout: Layout) -> Functionals {
        let dimension = self.points[0].len();
        let mut rows = Functionals::new(dimension);
        for point in (0..POINTS).chain([0]) {
            let x = &self.points[point];
            let has_partials = order > 0 && (layout == Layout::Gradients || point % 3 == 0);
            let mut directions = self.directions[point % 3..].to_vec();
            if layout == Layout::Aligned {
                for (i, u) in directions.iter_mut().enumerate() {
                    // The axes of a point's directions are alike at even points, and differ at odd ones.
                    let kept = (point + i * (point % 2)) % dimension;
                    *u = (0..dimension)
                        .map(|axis| if axis == kept { u[axis] } else { 0.0 })
                        .collect();
                }
            }
            let lacks_value = layout == Layout::Gaps && order > 0 && point % 4 == 1;
            let highest = if layout == Layout::Gradients { 0 } else { order };
            for n in usize::from(lacks_value)..=highest {
                rows.push_checked(Functional::value(x).along_each(&directions[..n]));
            }
            if has_partials {
                crate::plain::for_each_axis(dimension, |_, unit| {
                    rows.push_checked(Functional::value(x).along(unit));
                });
            }
        }
        rows
    }
}
