//! Axes for parameters that are fixed today, but had other values in earlier trials.
//!
//! They follow the free parameters' axes. The domain holds each at today's value, so the earlier
//! trials inform the model as trials outside a range do.

use slopewise_inner_optimizers::{Axis, Domain};

use super::Codec;
use crate::{Error, Parameter};

/// The axes of the variables that are fixed today, but were not always.
#[derive(Clone)]
pub struct FixedAxes {
    /// The number of axes before the fixed ones.
    first: usize,
    axes: Vec<FixedAxis>,
}

/// An axis that runs from the least value that a parameter has had to the greatest.
#[derive(Clone)]
struct FixedAxis {
    variable: usize,
    is_log: bool,
    today: f64,
    low: f64,
    high: f64,
}

impl FixedAxis {
    fn coordinate(&self, number: f64) -> f64 {
        // Halves cannot overflow when they are subtracted.
        let scaled = |number: f64| if self.is_log { number.ln() } else { 0.5 * number };
        (scaled(number) - scaled(self.low)) / (scaled(self.high) - scaled(self.low))
    }
}

impl FixedAxes {
    /// An axis for each fixed variable that has another value in some of the `rows`.
    pub fn new(codec: &Codec, rows: &[Vec<f64>]) -> Self {
        let first = codec.domain.dimension();
        let mut axes = Vec::new();
        for (variable, range) in codec.variables.iter().map(Parameter::range).enumerate() {
            if range.is_fixed() {
                let today = range.ends().0;
                let is_log = range.is_log();
                axes.push(FixedAxis { variable, is_log, today, low: today, high: today });
            }
        }
        for axis in &mut axes {
            for numbers in rows {
                axis.low = axis.low.min(numbers[axis.variable]);
                axis.high = axis.high.max(numbers[axis.variable]);
            }
        }
        axes.retain(|axis| axis.coordinate(axis.high) == 1.0);
        Self { first, axes }
    }

    /// `domain` with these axes, each held at today's value.
    pub fn extend(&self, domain: Domain) -> Result<Domain, Error> {
        let held = self.today().into_iter().map(|coordinate| Axis::Levels(vec![coordinate]));
        Ok(domain.extend(held.collect())?)
    }

    fn today(&self) -> Vec<f64> {
        self.axes.iter().map(|axis| axis.coordinate(axis.today)).collect()
    }

    /// A trial's coordinates on these axes, unless it differs on a fixed variable that has no axis.
    pub fn coordinates_of(&self, codec: &Codec, numbers: &[f64]) -> Option<Vec<f64>> {
        for (index, (variable, &number)) in codec.variables.iter().zip(numbers).enumerate() {
            let differs = variable.range().is_fixed()
                && !number.is_nan()
                && number != variable.range().ends().0;
            if differs && self.axes.iter().all(|axis| axis.variable != index) {
                return None;
            }
        }
        let coordinate = |axis: &FixedAxis| {
            let number = numbers[axis.variable];
            axis.coordinate(if number.is_nan() { axis.today } else { number })
        };
        Some(self.axes.iter().map(coordinate).collect())
    }

    /// `x` with `coordinates` put in on these axes.
    pub fn spliced(&self, mut x: Vec<f64>, coordinates: &[f64]) -> Vec<f64> {
        x.splice(self.first..self.first, coordinates.iter().copied());
        x
    }

    /// The model's point for the coordinates of the variables that are not fixed.
    pub fn point(&self, x: Vec<f64>) -> Vec<f64> {
        self.spliced(x, &self.today())
    }

    /// The model's direction, which is zero along these axes.
    pub fn direction(&self, direction: Vec<f64>) -> Vec<f64> {
        self.spliced(direction, &vec![0.0; self.axes.len()])
    }

    /// A point or a direction of the model's, without these axes.
    pub fn without(&self, mut x: Vec<f64>) -> Vec<f64> {
        x.drain(self.first..self.first + self.axes.len());
        x
    }

    /// The model's number for an axis.
    pub fn axis(&self, axis: usize) -> usize {
        if axis < self.first { axis } else { axis + self.axes.len() }
    }
}
