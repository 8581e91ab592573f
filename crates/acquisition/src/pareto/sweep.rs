//! The boxes that a front leaves open, one for each of its local upper bounds (Lacour, Klamroth
//! and Fonseca 2017).
//!
//! A local upper bound is a corner u such that no point lies below it, and that cannot be raised.
//! On each axis k a *defining* point zᵏ, or else the reference, holds it down. Its box ends at u,
//! and on axis j begins at the greatest zᵏⱼ with k < j.

use super::front_within;
use crate::Error;

/// The most coordinates that the boxes may have in all, which bounds the memory.
const MOST_COORDINATES: usize = 1 << 24;
/// The most comparisons of a point with a bound, which bounds the time.
const MOST_COMPARISONS: usize = 1 << 30;

/// Visits the low and the high corner of each box. The arguments are not checked.
pub(crate) fn for_each_box(
    points: &[f64],
    reference: &[f64],
    mut visit: impl FnMut(&[f64], &[f64]),
) -> Result<(), Error> {
    let size = reference.len();
    let front = front_within(points, reference);
    let ranks = Ranks::new(&front, reference);
    let mut low = vec![0.0; size];
    let mut high = vec![0.0; size];
    let mut close = |bound: &[usize]| {
        ranks.write_box(bound, &mut low, &mut high);
        // Ties leave boxes without volume.
        if super::beats(&low, &high) {
            visit(&low, &high);
        }
    };

    // The defining points of each bound that a later point may still lie below.
    let mut open: Vec<usize> = (0..size).map(|axis| ranks.reference(axis)).collect();
    let mut next = Vec::new();
    let mut coordinates = 0;
    let mut comparisons = 0;
    for point in 0..front.len() {
        comparisons += open.len() / size;
        for bound in open.chunks_exact_mut(size) {
            if !(1..size).all(|axis| ranks.of(point, axis) < ranks.of(bound[axis], axis)) {
                next.extend_from_slice(bound);
                continue;
            }
            for axis in (1..size).filter(|&axis| ranks.can_define(point, bound, axis)) {
                let start = next.len();
                next.extend_from_slice(bound);
                next[start + axis] = point;
            }
            // Points come in the order of the first axis, so no later one lies below this bound.
            bound[0] = point;
            close(bound);
            coordinates += size;
        }
        std::mem::swap(&mut open, &mut next);
        next.clear();
        if coordinates + open.len() > MOST_COORDINATES || comparisons > MOST_COMPARISONS {
            return Err(Error::Unsupported(format!(
                "a front of {} points in {size} objectives has too many boxes to list: \
                 `estimate_hypervolume` takes any size",
                front.len()
            )));
        }
    }
    open.chunks_exact(size).for_each(close);
    Ok(())
}

/// A front with each coordinate replaced by its rank on its axis, which breaks all ties.
///
/// After its points comes one for each axis, which is the reference there and −∞ elsewhere.
struct Ranks {
    size: usize,
    count: usize,
    ranks: Vec<usize>,
    /// For each axis, the coordinate of each rank.
    values: Vec<Vec<f64>>,
}

impl Ranks {
    fn new(front: &[&[f64]], reference: &[f64]) -> Self {
        let size = reference.len();
        let count = front.len();
        let mut ranks = vec![0; (count + size) * size];
        let mut values = Vec::new();
        for axis in 0..size {
            // Adding 0 makes −0 equal to 0.
            let coordinate = |point: usize| front[point][axis] + 0.0;
            let mut order: Vec<usize> = (0..count).collect();
            order.sort_by(|&a, &b| coordinate(a).total_cmp(&coordinate(b)));
            let mut on_axis = vec![f64::NEG_INFINITY];
            for point in order {
                ranks[point * size + axis] = on_axis.len();
                on_axis.push(coordinate(point));
            }
            ranks[(count + axis) * size + axis] = on_axis.len();
            on_axis.push(reference[axis]);
            values.push(on_axis);
        }
        Self { size, count, ranks, values }
    }

    fn of(&self, point: usize, axis: usize) -> usize {
        self.ranks[point * self.size + axis]
    }

    /// The point that stands for the reference on `axis`.
    fn reference(&self, axis: usize) -> usize {
        self.count + axis
    }

    /// Whether `bound`, lowered to `point` on `axis`, is still held down on every other axis.
    fn can_define(&self, point: usize, bound: &[usize], axis: usize) -> bool {
        let rank = self.of(point, axis);
        (0..self.size).all(|other| other == axis || self.of(bound[other], axis) < rank)
    }

    fn write_box(&self, bound: &[usize], low: &mut [f64], high: &mut [f64]) {
        for (axis, values) in self.values.iter().enumerate() {
            let earlier = bound[..axis].iter().map(|&point| self.of(point, axis));
            low[axis] = values[earlier.max().unwrap_or(0)];
            high[axis] = values[self.of(bound[axis], axis)];
        }
    }
}
