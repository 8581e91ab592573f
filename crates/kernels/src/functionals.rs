//! Lists of functionals.

use std::ops::Range;

use slopewise_numerics::simd::{LANES, Lanes};
use slopewise_numerics::vector::{add_scaled, dot};

use crate::error::check_length;
use crate::{Error, Functional};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Row {
    pub(crate) point: usize,
    pub(crate) order: usize,
    /// Where the row's directions start.
    offset: usize,
    /// The axis, if the row is a partial derivative, for which loops can skip the other axes.
    pub(crate) axis: Option<usize>,
}

/// A list of functionals, laid out for vector code.
///
/// Neighbours at the same point share their distances to others, so push each point's value and
/// then its derivatives.
#[derive(Clone, Debug, PartialEq)]
pub struct Functionals {
    dimension: usize,
    rows: Vec<Row>,
    /// The first row of each point.
    starts: Vec<usize>,
    points: Vec<f64>,
    /// The points again: for each group of [`LANES`], each axis. Spare lanes are zero.
    lanes: Vec<Lanes>,
    directions: Vec<f64>,
    /// Where `directions` has a 1 amid zeros, of which every unit vector is a window. A gradient
    /// then takes memory in proportion to the dimension, not to its square.
    unit: Option<usize>,
    order: usize,
    /// How many rows, from the first on, follow the pattern of a value and then every partial in turn.
    in_pattern: usize,
}

impl Functionals {
    /// An empty list.
    pub fn new(dimension: usize) -> Self {
        Self {
            dimension,
            rows: Vec::new(),
            starts: Vec::new(),
            points: Vec::new(),
            lanes: Vec::new(),
            directions: Vec::new(),
            unit: None,
            order: 0,
            in_pattern: 0,
        }
    }

    /// The values at `points`, which are laid end to end.
    pub fn values(dimension: usize, points: &[f64]) -> Result<Self, Error> {
        let mut list = Self::new(dimension);
        let count = points.len() / dimension.max(1);
        // Unlike `all`, this has no branch, and so vectorizes.
        let is_finite = points.iter().fold(true, |finite, x| finite & x.is_finite());
        if !is_finite || count * dimension != points.len() {
            points
                .chunks(dimension.max(1))
                .try_for_each(|x| Functional::value(x).check(dimension))?;
        }
        list.rows.extend((0..count).map(|point| Row { point, order: 0, offset: 0, axis: None }));
        list.in_pattern = count.min(1);
        list.starts.extend(0..count);
        list.points.extend_from_slice(points);
        list.lanes.resize(count.div_ceil(LANES) * dimension, [0.0; LANES]);
        for (point, x) in points.chunks_exact(dimension.max(1)).enumerate() {
            for (lanes, &x) in list.lanes[point / LANES * dimension..].iter_mut().zip(x) {
                lanes[point % LANES] = x;
            }
        }
        Ok(list)
    }

    /// The values at these points, on some of their `axes` alone. The list must hold values alone.
    pub(crate) fn values_on(&self, axes: &[usize]) -> Self {
        fn gather<T: Copy>(table: &[T], width: usize, axes: &[usize]) -> Vec<T> {
            let mut gathered = Vec::with_capacity(table.len() / width * axes.len());
            for row in table.chunks_exact(width) {
                gathered.extend(axes.iter().map(|&axis| row[axis]));
            }
            gathered
        }
        Self {
            rows: self.rows.clone(),
            starts: self.starts.clone(),
            points: gather(&self.points, self.dimension, axes),
            lanes: gather(&self.lanes, self.dimension, axes),
            in_pattern: self.len().min(1),
            ..Self::new(axes.len())
        }
    }

    /// Appends a functional.
    pub fn push(&mut self, functional: Functional<'_>) -> Result<(), Error> {
        functional.check(self.dimension)?;
        self.push_checked(functional);
        Ok(())
    }

    /// Appends the partial derivative along `axis`.
    pub fn push_partial(&mut self, x: &[f64], axis: usize) -> Result<(), Error> {
        if axis >= self.dimension {
            return Err(Error::no_axis(axis));
        }
        self.push_partials(x, axis..axis + 1)
    }

    /// Appends the partial derivative along each axis in turn, in time and memory that are linear
    /// in the dimension.
    pub fn push_gradient(&mut self, x: &[f64]) -> Result<(), Error> {
        self.push_partials(x, 0..self.dimension)
    }

    fn push_partials(&mut self, x: &[f64], axes: Range<usize>) -> Result<(), Error> {
        Functional::value(x).check(self.dimension)?;
        if !axes.is_empty() && !self.ends_at(x) {
            self.open_point(x);
        }
        for axis in axes {
            self.push_partial_row(axis);
        }
        Ok(())
    }

    /// Appends all of `other`.
    pub fn append(&mut self, other: &Self) -> Result<(), Error> {
        check_length("a point", self.dimension, other.dimension)?;
        for point in 0..other.point_count() {
            for (place, row) in other.rows[other.rows_at(point)].iter().enumerate() {
                match row.axis {
                    Some(axis) if place > 0 => self.push_partial_row(axis),
                    _ => self.push_checked(other.functional(row)),
                }
            }
        }
        Ok(())
    }

    /// Appends a functional that is known to fit.
    pub(crate) fn push_checked(&mut self, functional: Functional<'_>) {
        // A value always opens a point, so that a list of values has a point for each row.
        if functional.order() == 0 || !self.ends_at(functional.x()) {
            self.open_point(functional.x());
        }
        if let Some(axis) = functional.partial_axis() {
            return self.push_partial_row(axis);
        }
        let order = functional.order();
        let offset = self.directions.len();
        self.push_row(Row { point: self.starts.len() - 1, order, offset, axis: None });
        for direction in functional.directions() {
            self.directions.extend_from_slice(direction);
        }
        self.order = self.order.max(order);
    }

    fn push_row(&mut self, row: Row) {
        let index = self.rows.len();
        if self.in_pattern == index {
            let place = index % (self.dimension + 1);
            let is_expected = if place == 0 { row.order == 0 } else { row.axis == Some(place - 1) };
            self.in_pattern +=
                usize::from(is_expected && row.point == index / (self.dimension + 1));
        }
        self.rows.push(row);
    }

    /// Whether each point has its value and then every partial in turn, which spares loops their tests.
    #[inline(always)]
    pub(crate) fn has_whole_gradients(&self) -> bool {
        self.in_pattern == self.rows.len()
            && self.in_pattern == self.point_count() * (self.dimension + 1)
    }

    fn ends_at(&self, x: &[f64]) -> bool {
        self.starts.len().checked_sub(1).is_some_and(|last| self.point(last) == x)
    }

    fn open_point(&mut self, x: &[f64]) {
        let count = self.starts.len();
        if count.is_multiple_of(LANES) {
            self.lanes.resize(self.lanes.len() + self.dimension, [0.0; LANES]);
        }
        let group = &mut self.lanes[count / LANES * self.dimension..];
        for (lanes, &x) in group.iter_mut().zip(x) {
            lanes[count % LANES] = x;
        }
        self.starts.push(self.rows.len());
        self.points.extend_from_slice(x);
    }

    /// Appends a partial derivative at the last point.
    fn push_partial_row(&mut self, axis: usize) {
        let unit = *self.unit.get_or_insert_with(|| {
            let middle = self.directions.len() + self.dimension - 1;
            self.directions.resize(middle + self.dimension, 0.0);
            self.directions[middle] = 1.0;
            middle
        });
        let point = self.starts.len() - 1;
        self.push_row(Row { point, order: 1, offset: unit - axis, axis: Some(axis) });
        self.order = self.order.max(1);
    }

    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of functionals.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether the list has no functionals.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The highest order among the functionals.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The functional at `index`.
    pub fn get(&self, index: usize) -> Option<Functional<'_>> {
        self.rows.get(index).map(|row| self.functional(row))
    }

    /// The axis of the functional at `index`, if it is a partial derivative.
    pub fn axis(&self, index: usize) -> Option<usize> {
        self.rows.get(index)?.axis
    }

    /// The functionals in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Functional<'_>> + Clone {
        self.rows.iter().map(|row| self.functional(row))
    }

    /// The functionals' points, end to end. Derivatives that follow a value at the same point do
    /// not repeat it.
    pub fn points(&self) -> &[f64] {
        &self.points
    }

    #[inline]
    fn functional(&self, row: &Row) -> Functional<'_> {
        (0..row.order).fold(Functional::value(self.point(row.point)), |functional, i| {
            functional.along(&self.directions[row.offset + i * self.dimension..][..self.dimension])
        })
    }

    pub(crate) fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub(crate) fn point_count(&self) -> usize {
        self.starts.len()
    }

    #[inline(always)]
    pub(crate) fn point(&self, index: usize) -> &[f64] {
        &self.points[index * self.dimension..][..self.dimension]
    }

    #[inline(always)]
    pub(crate) fn rows_at(&self, point: usize) -> Range<usize> {
        self.starts[point]..self.starts.get(point + 1).copied().unwrap_or(self.rows.len())
    }

    pub(crate) fn group_count(&self) -> usize {
        self.starts.len().div_ceil(LANES)
    }

    /// The coordinates of one group of points, axis by axis.
    #[inline(always)]
    pub(crate) fn group(&self, index: usize) -> &[Lanes] {
        self.groups(index, 1)
    }

    #[inline(always)]
    pub(crate) fn groups(&self, first: usize, count: usize) -> &[Lanes] {
        &self.lanes[first * self.dimension..][..count * self.dimension]
    }

    /// The direction of a row of order 1.
    #[inline(always)]
    pub(crate) fn direction(&self, row: &Row) -> &[f64] {
        &self.directions[row.offset..][..self.dimension]
    }

    #[inline(always)]
    pub(crate) fn dot_direction(&self, row: &Row, v: &[f64]) -> f64 {
        match row.axis {
            Some(axis) => v[axis],
            None => dot(self.direction(row), v),
        }
    }

    #[inline(always)]
    pub(crate) fn add_direction(&self, row: &Row, scale: f64, sum: &mut [f64]) {
        match row.axis {
            Some(axis) => sum[axis] += scale,
            None => add_scaled(sum, scale, self.direction(row)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_on_some_axes_are_those_pushed_one_by_one() {
        for count in [0, 1, LANES, 2 * LANES + 3] {
            let points: Vec<f64> = (0..4 * count).map(|i| (i as f64).sin()).collect();
            let mut plain = Functionals::new(2);
            for x in points.chunks(4) {
                plain.push(Functional::value(&[x[3], x[1]])).unwrap();
            }
            assert_eq!(Functionals::values(4, &points).unwrap().values_on(&[3, 1]), plain);
        }
    }
}
