//! A pool's rows as points of the domain, and back.

use super::Codec;
use crate::error::require;
use crate::{Error, Parameter};

impl Codec {
    /// Cuts the domain down to the rows of `pool`, which are laid end to end. The space is
    /// [not narrowed](crate::Space::unnarrowed).
    pub fn set_pool(&mut self, pool: &[f64]) -> Result<(), Error> {
        let width = self.space.parameters().len();
        require(pool.len().is_multiple_of(width), || "the pool's rows are not whole".into())?;
        let is_outside = |(&number, parameter): (&f64, &Parameter)| {
            let (low, high) = parameter.range().ends();
            number < low || number > high
        };
        let domain = self.space.domain();
        let mut points = Vec::with_capacity(pool.len());
        for (row, count) in pool.chunks(width).zip(1..) {
            let mut row = row.to_vec();
            self.space.blank_inactive(&mut row);
            if row.iter().zip(&self.variables).any(is_outside) {
                continue;
            }
            let x = self.coordinates(&row);
            for ((axis, &coordinate), &variable) in domain.axes().iter().zip(&x).zip(&self.axes) {
                require(axis.contains(coordinate), || {
                    let name = self.variables[variable].name();
                    format!("row {count} of the pool: `{name}` cannot be {}", row[variable])
                })?;
            }
            points.extend(x);
        }
        if domain.dimension() > 0 {
            self.domain = domain.clone().with_pool(points)?;
        }
        let column = |index: usize| {
            let mut numbers: Vec<f64> = pool.iter().skip(index).step_by(width).copied().collect();
            numbers.sort_unstable_by(f64::total_cmp);
            numbers.dedup();
            numbers
        };
        self.pooled = (0..width).map(column).collect();
        Ok(())
    }

    /// The number that the pool has at a coordinate of this variable, to the last bit.
    pub(super) fn pooled_number(&self, variable: usize, coordinate: f64) -> Option<f64> {
        let parameter = &self.variables[variable];
        let numbers = self.pooled.get(variable).filter(|_| !parameter.range().is_fixed())?;
        numbers
            .get(numbers.partition_point(|&number| parameter.coordinate(number) < coordinate))
            .copied()
    }
}
