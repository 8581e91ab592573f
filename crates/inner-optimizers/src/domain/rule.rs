//! Linear rules, and the projection onto them.

use crate::Bounds;
use crate::vector::{add_scaled, dot};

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

    pub(super) fn excess(&self, x: &[f64]) -> f64 {
        dot(&self.normal, x) - self.bound
    }

    pub(super) fn holds(&self, x: &[f64]) -> bool {
        self.excess(x) <= SLACK && (!self.equality || self.excess(x) >= -SLACK)
    }
}

/// Moves `x` to the nearest point that meets `rules` and `bounds`, changing only the axes that are
/// `free`. Returns false if there is none, and `x` is then meaningless.
///
/// This is the dual active-set method of Goldfarb and Idnani (1983). It ends in finitely many
/// steps, exactly, however thin the feasible set is.
pub(super) fn project(rules: &[Rule], bounds: &Bounds, free: &[bool], x: &mut [f64]) -> bool {
    let n = x.len();
    // For each active constraint: its normal, its multiplier, and whether it may be dropped.
    let (mut active, mut basis): (Vec<(Vec<f64>, f64, bool)>, Basis) = Default::default();
    for _ in 0..20 * (n + rules.len()) + 20 {
        let by_rule = rules.iter().enumerate().map(|(i, rule)| {
            (if rule.equality { rule.excess(x).abs() } else { rule.excess(x) }, i)
        });
        let by_bound = (0..n)
            .filter(|&i| free[i])
            .map(|i| ((x[i] - bounds.high()[i]).max(bounds.low()[i] - x[i]), rules.len() + i));
        let (mut excess, worst) = by_rule
            .chain(by_bound)
            .fold((0.0, 0), |worst, next| if next.0 > worst.0 { next } else { worst });
        if excess <= 1e-4 * SLACK {
            break;
        }
        let normal: Vec<f64> = match rules.get(worst) {
            Some(rule) => (0..n)
                .map(|i| if free[i] { rule.normal[i] * rule.excess(x).signum() } else { 0.0 })
                .collect::<Vec<_>>(),
            None => (0..n)
                .map(|i| {
                    if i + rules.len() == worst {
                        if x[i] > bounds.high()[i] { 1.0 } else { -1.0 }
                    } else {
                        0.0
                    }
                })
                .collect(),
        };
        let mut multiplier = 0.0;
        loop {
            let (across, shares) = basis.split(&normal);
            let square = dot(&across, &across);
            // Below this the normal is a combination of the active ones, up to rounding.
            let full = if square > 1e-20 { excess / square } else { f64::INFINITY };
            let droppable = active
                .iter()
                .zip(&shares)
                .enumerate()
                .filter(|(_, (constraint, share))| constraint.2 && **share > 1e-12);
            let (partial, blocking) = droppable
                .map(|(i, (constraint, share))| (constraint.1 / share, i))
                .fold((f64::INFINITY, 0), |a, b| if b.0 < a.0 { b } else { a });
            let length = full.min(partial);
            if length.is_infinite() {
                return excess <= SLACK && settle(rules, bounds, free, x);
            }
            if full.is_finite() {
                add_scaled(x, -length, &across);
                excess -= length * square;
            }
            active
                .iter_mut()
                .zip(&shares)
                .for_each(|(constraint, share)| constraint.1 -= length * share);
            multiplier += length;
            if full <= partial {
                basis.push(&normal);
                active.push((
                    normal,
                    multiplier,
                    rules.get(worst).is_none_or(|rule| !rule.equality),
                ));
                break;
            }
            active.remove(blocking);
            basis = Basis::default();
            active.iter().for_each(|constraint| basis.push(&constraint.0));
        }
    }
    settle(rules, bounds, free, x)
}

/// Removes the last rounding error from the bounds, and checks the rules.
fn settle(rules: &[Rule], bounds: &Bounds, free: &[bool], x: &mut [f64]) -> bool {
    for i in (0..x.len()).filter(|&i| free[i]) {
        let ends = [bounds.low()[i], bounds.high()[i]];
        x[i] = ends
            .into_iter()
            .find(|end| (x[i] - end).abs() < 1e-4 * SLACK)
            .unwrap_or(x[i].clamp(ends[0], ends[1]));
    }
    rules.iter().all(|rule| rule.holds(x))
}

/// The QR factors of some independent vectors.
#[derive(Default)]
pub(super) struct Basis {
    orthonormal: Vec<Vec<f64>>,
    /// Each vector's coordinates in the orthonormal ones up to its own.
    columns: Vec<Vec<f64>>,
}

impl Basis {
    /// What is left of `v` across the span, and the coordinates of the rest.
    fn reduce(&self, v: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mut across, mut coordinates) = (v.to_vec(), vec![0.0; self.columns.len()]);
        // The second pass removes what rounding left of the first.
        for _ in 0..2 {
            for (unit, coordinate) in self.orthonormal.iter().zip(&mut coordinates) {
                let part = dot(unit, &across);
                add_scaled(&mut across, -part, unit);
                *coordinate += part;
            }
        }
        (across, coordinates)
    }

    /// `v` as a part across the span, plus shares of the vectors.
    pub(super) fn split(&self, v: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (across, mut shares) = self.reduce(v);
        for (k, column) in self.columns.iter().enumerate().rev() {
            shares[k] /= column[k];
            let share = shares[k];
            add_scaled(&mut shares[..k], -share, column);
        }
        (across, shares)
    }

    /// Adds `v`, unless it already lies in the span.
    pub(super) fn push(&mut self, v: &[f64]) {
        let (across, mut column) = self.reduce(v);
        let length = dot(&across, &across).sqrt();
        if length > 1e-11 {
            column.push(length);
            self.orthonormal.push(across.iter().map(|entry| entry / length).collect());
            self.columns.push(column);
        }
    }
}
