//! Linear rules.

use slopewise_numerics::vector::dot;

/// A point this far outside a rule, whose coefficients have length 1, still meets it.
pub(super) const SLACK: f64 = 1e-10;

/// A linear equality or inequality between the coordinates of a point.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub(super) normal: Vec<f64>,
    pub(super) bound: f64,
    pub(super) equality: bool,
}

impl Rule {
    /// coefficients · x ≤ bound.
    pub fn at_most(coefficients: Vec<f64>, bound: f64) -> Self {
        let length = coefficients.iter().fold(0.0, |length, entry| entry.hypot(length));
        let scale = if length > 0.0 { length.recip() } else { 1.0 };
        Self {
            normal: coefficients.into_iter().map(|entry| scale * entry).collect(),
            bound: scale * bound,
            equality: false,
        }
    }

    /// coefficients · x ≥ bound.
    pub fn at_least(coefficients: Vec<f64>, bound: f64) -> Self {
        Self::at_most(coefficients.into_iter().map(|entry| -entry).collect(), -bound)
    }

    /// coefficients · x = bound.
    pub fn equal(coefficients: Vec<f64>, bound: f64) -> Self {
        Self { equality: true, ..Self::at_most(coefficients, bound) }
    }

    pub(super) fn uses(&self, axis: usize) -> bool {
        self.normal[axis] != 0.0
    }

    pub(super) fn excess(&self, x: &[f64]) -> f64 {
        dot(&self.normal, x) - self.bound
    }

    /// How far the rule is broken, if that is positive.
    pub(super) fn violation(&self, x: &[f64]) -> f64 {
        if self.equality { self.excess(x).abs() } else { self.excess(x) }
    }

    pub(super) fn holds(&self, x: &[f64]) -> bool {
        let violation = self.violation(x);
        violation <= SLACK || violation <= slack(&self.normal, x)
    }
}

/// [`SLACK`], or the rounding error of normal·x where coordinates are so large that that is more.
pub(super) fn slack(normal: &[f64], x: &[f64]) -> f64 {
    const ROUNDINGS: f64 = 8.0;
    let terms: f64 = normal.iter().zip(x).map(|(normal, x)| (normal * x).abs()).sum();
    SLACK.max(ROUNDINGS * f64::EPSILON * terms)
}
