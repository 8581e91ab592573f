use crate::Error;
use crate::error::require;

/// A box. Ends may be infinite, or equal, which fixes that axis.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    low: Vec<f64>,
    high: Vec<f64>,
}

impl Bounds {
    /// A box from the low and the high end of each axis.
    pub fn new(ends: &[(f64, f64)]) -> Result<Self, Error> {
        for (axis, &(low, high)) in ends.iter().enumerate() {
            let valid = low <= high && low < f64::INFINITY && high > f64::NEG_INFINITY;
            require(valid, || format!("axis {axis} runs from {low} to {high}, which is no range"))?;
        }
        let (low, high) = ends.iter().copied().unzip();
        Ok(Self { low, high })
    }

    /// The box that is [0, 1] on every axis.
    pub fn unit(dimension: usize) -> Self {
        Self { low: vec![0.0; dimension], high: vec![1.0; dimension] }
    }

    /// A box with no limit on any axis.
    pub fn unbounded(dimension: usize) -> Self {
        Self { low: vec![f64::NEG_INFINITY; dimension], high: vec![f64::INFINITY; dimension] }
    }

    /// The low ends.
    pub fn low(&self) -> &[f64] {
        &self.low
    }

    /// The high ends.
    pub fn high(&self) -> &[f64] {
        &self.high
    }

    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.low.len()
    }

    /// Gives `axis` other ends, which must be a range.
    pub(crate) fn set(&mut self, axis: usize, low: f64, high: f64) {
        self.low[axis] = low;
        self.high[axis] = high;
    }

    /// Moves `x` to the nearest point of the box.
    pub fn clamp(&self, x: &mut [f64]) {
        for ((x, &low), &high) in x.iter_mut().zip(&self.low).zip(&self.high) {
            *x = x.clamp(low, high);
        }
    }

    /// The distance between the ends of `axis`.
    ///
    /// # Panics
    ///
    /// If there is no such axis, as an index into [`low`](Self::low) would.
    pub fn width(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }
}
