//! Axes for parameters that are fixed today, but had other values in earlier trials.
//!
//! They follow the free parameters' axes. The domain holds each at today's value, so the earlier
//! trials inform the model as trials outside a range do.

use slopewise_inner_optimizers::{Axis, Domain};

use super::Encoding;
use crate::Error;

#[derive(Clone)]
pub(crate) struct FixedAxes {
    /// The number of axes before them.
    first: usize,
    axes: Vec<FixedAxis>,
}

/// It runs from the least value that the parameter has had to the greatest.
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
    /// A user's own kernel or strategy counts on the axes that the study has, so it gets no more.
    pub(super) fn new(encoding: &Encoding, rows: &[Vec<f64>]) -> Self {
        let first = encoding.domain.dimension();
        let mut axes = Vec::new();
        if !encoding.is_custom {
            for (variable, own) in
                encoding.variables.iter().enumerate().filter(|(_, own)| own.range().is_fixed())
            {
                let today = own.range().ends().0;
                axes.push(FixedAxis {
                    variable,
                    is_log: own.range().is_log(),
                    today,
                    low: today,
                    high: today,
                });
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

    pub(super) fn extend(&self, domain: Domain) -> Result<Domain, Error> {
        let held = self.today().into_iter().map(|coordinate| Axis::Levels(vec![coordinate]));
        Ok(domain.extend(held.collect())?)
    }

    fn today(&self) -> Vec<f64> {
        self.axes.iter().map(|axis| axis.coordinate(axis.today)).collect()
    }

    /// A trial's coordinates on them, unless it differs on a fixed variable that has no axis.
    pub(super) fn coordinates_of(&self, encoding: &Encoding, numbers: &[f64]) -> Option<Vec<f64>> {
        for (index, (variable, &number)) in encoding.variables.iter().zip(numbers).enumerate() {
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

    pub(super) fn spliced(&self, mut x: Vec<f64>, own: &[f64]) -> Vec<f64> {
        x.splice(self.first..self.first, own.iter().copied());
        x
    }

    /// The policy's point for the coordinates of the variables that are not fixed.
    pub(crate) fn point(&self, x: Vec<f64>) -> Vec<f64> {
        self.spliced(x, &self.today())
    }

    pub(super) fn direction(&self, direction: Vec<f64>) -> Vec<f64> {
        self.spliced(direction, &vec![0.0; self.axes.len()])
    }

    /// A point or a direction of the policy's, without these axes.
    pub(crate) fn without(&self, mut x: Vec<f64>) -> Vec<f64> {
        x.drain(self.first..self.first + self.axes.len());
        x
    }

    /// The policy's number for an axis.
    pub(super) fn axis(&self, axis: usize) -> usize {
        if axis < self.first { axis } else { axis + self.axes.len() }
    }
}
