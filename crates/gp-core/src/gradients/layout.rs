//! Finds the points of data that consist of values and whole gradients.

use std::ops::Range;

use slopewise_kernels::RadialForm;
use slopewise_numerics::simd::dot;

use crate::{Model, Observations};

/// Where one point's observations are among the rows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub(super) value_row: Option<usize>,
    /// The row of the first partial. The others follow it.
    pub(super) gradient_row: Option<usize>,
}

/// The data point by point, under a radial kernel.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub(super) kernel: RadialForm,
    /// The points, of which those with gradients come first.
    pub(super) points: Vec<Point>,
    /// How many points have gradients.
    pub(super) gradients: usize,
    /// The points end to end, in lengthscales from the first.
    pub(super) scaled: Vec<f64>,
    pub(super) rows: usize,
}

impl Layout {
    /// The layout of `data`. There is none unless the kernel is radial, the noise is independent,
    /// and each point has a value, all partials in the order of the axes, or the one followed by
    /// the other.
    pub(super) fn find(model: &Model, data: &Observations) -> Option<Self> {
        if data.rows.order() != 1 || !data.correlated.is_empty() {
            return None;
        }
        let kernel = model.kernel.radial()?;
        let mut points = Vec::new();
        for group in data.groups() {
            let has_value = data.rows.get(group.start)?.order() == 0;
            let partials = group.start + usize::from(has_value)..group.end;
            let axes = partials.clone().map(|row| data.rows.axis(row));
            if !partials.is_empty() && !axes.eq((0..data.dimension()).map(Some)) {
                return None;
            }
            points.push(Point {
                value_row: has_value.then_some(group.start),
                gradient_row: (!partials.is_empty()).then_some(partials.start),
            });
        }
        points.sort_by_key(|point| point.gradient_row.is_none());

        let x = |point: &Point| Some(data.rows.get(point.value_row.or(point.gradient_row)?)?.x());
        let origin = x(points.first()?)?;
        let mut scaled = Vec::with_capacity(points.len() * origin.len());
        for point in &points {
            let axes = x(point)?.iter().zip(origin).zip(kernel.lengthscales());
            scaled.extend(axes.map(|((x, origin), lengthscale)| (x - origin) / lengthscale));
        }
        let gradients = points.partition_point(|point| point.gradient_row.is_some());
        Some(Self { kernel, points, gradients, scaled, rows: data.len() })
    }

    pub(super) fn dimension(&self) -> usize {
        self.kernel.lengthscales().len()
    }

    /// The rows of each gradient.
    pub(super) fn gradient_rows(&self) -> impl Iterator<Item = Range<usize>> {
        let firsts = self.points.iter().map_while(|point| point.gradient_row);
        firsts.map(|first| first..first + self.dimension())
    }

    /// The prior variance of a value.
    pub(super) fn value_variance(&self) -> f64 {
        self.kernel.derivative(0, 0.0)
    }

    /// The prior variance of a scaled partial.
    pub(super) fn partial_variance(&self) -> f64 {
        -self.kernel.derivative(1, 0.0)
    }
}

/// Writes δ = a − b, and returns s = ½|δ|².
pub(super) fn fill_gap(a: &[f64], b: &[f64], gap: &mut [f64]) -> f64 {
    for (gap, (a, b)) in gap.iter_mut().zip(a.iter().zip(b)) {
        *gap = a - b;
    }
    0.5 * dot(gap, gap)
}
