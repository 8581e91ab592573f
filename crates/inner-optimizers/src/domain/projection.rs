//! The nearest point that meets linear rules, by the dual active-set method of Goldfarb and Idnani
//! (1983). It ends in finitely many steps, exactly, however thin the feasible set is.

use slopewise_numerics::vector::{add_scaled, dot};

use super::qr::Qr;
use super::rule::{Rule, SLACK};
use crate::Bounds;

/// A violation this small is rounding error.
const ROUNDING: f64 = 1e-4 * SLACK;
/// A normal whose square distance from the active ones' span is below this is a combination of them.
const DEPENDENT: f64 = 1e-20;
/// A normal nearer than this to the span is left out of the QR factors. Its square is below
/// [`DEPENDENT`], so that the factors take every normal that passes that test.
const IN_SPAN: f64 = 1e-11;
/// A share of an active normal below this is rounding error, and cannot drive its multiplier to zero.
const LEAST_SHARE: f64 = 1e-12;
/// Iterations for each constraint. Exact arithmetic needs about one; the limit stops a cycle.
const ITERATIONS: usize = 20;

/// Moves `x` to the nearest point that meets `rules` and `bounds`, changing only the axes that are
/// `free`. Returns false if there is none, and `x` is then meaningless.
pub(super) fn project(rules: &[Rule], bounds: &Bounds, free: &[bool], x: &mut [f64]) -> bool {
    let mut active = ActiveSet::default();
    for _ in 0..ITERATIONS * (x.len() + rules.len() + 1) {
        let Some(violation) = worst_violation(rules, bounds, free, x) else { break };
        // What cannot be enforced may still be within its slack, which the last line decides.
        if !active.enforce(violation, x) {
            break;
        }
    }
    for axis in (0..x.len()).filter(|&axis| free[axis]) {
        let ends = [bounds.low()[axis], bounds.high()[axis]];
        let touched = ends.into_iter().find(|end| (x[axis] - end).abs() < ROUNDING);
        x[axis] = touched.unwrap_or(x[axis].clamp(ends[0], ends[1]));
    }
    rules.iter().all(|rule| rule.holds(x))
}

/// Whether the equalities leave the `free` axes no freedom, once the others are set.
pub(super) fn determined(rules: &[Rule], free: &[bool]) -> bool {
    let mut qr = Qr::default();
    for rule in rules.iter().filter(|rule| rule.equality) {
        qr.push(&on_free_axes(&rule.normal, 1.0, free), IN_SPAN);
    }
    qr.rank() == free.iter().filter(|&&free| free).count()
}

fn on_free_axes(normal: &[f64], side: f64, free: &[bool]) -> Vec<f64> {
    normal.iter().zip(free).map(|(entry, &free)| if free { entry * side } else { 0.0 }).collect()
}

struct Constraint {
    /// The outward normal, which is zero on the axes that are not free.
    normal: Vec<f64>,
    equality: bool,
    multiplier: f64,
}

struct Violation {
    constraint: Constraint,
    excess: f64,
}

fn worst_violation(rules: &[Rule], bounds: &Bounds, free: &[bool], x: &[f64]) -> Option<Violation> {
    let mut excess = ROUNDING;
    let mut worst_rule = None;
    for rule in rules {
        let violation = rule.violation(x);
        if violation > excess {
            excess = violation;
            worst_rule = Some(rule);
        }
    }
    let mut worst_axis = None;
    for axis in (0..x.len()).filter(|&axis| free[axis]) {
        let violation = (x[axis] - bounds.high()[axis]).max(bounds.low()[axis] - x[axis]);
        if violation > excess {
            excess = violation;
            worst_axis = Some(axis);
        }
    }
    let constraint = if let Some(axis) = worst_axis {
        let mut normal = vec![0.0; x.len()];
        normal[axis] = if x[axis] > bounds.high()[axis] { 1.0 } else { -1.0 };
        Constraint { normal, equality: false, multiplier: 0.0 }
    } else {
        let rule = worst_rule?;
        let normal = on_free_axes(&rule.normal, rule.excess(x).signum(), free);
        Constraint { normal, equality: rule.equality, multiplier: 0.0 }
    };
    Some(Violation { constraint, excess })
}

/// The constraints that hold with equality, and the factors of their normals.
#[derive(Default)]
struct ActiveSet {
    constraints: Vec<Constraint>,
    qr: Qr,
}

impl ActiveSet {
    /// Moves `x` along the active constraints until it meets the violated one, and drops each whose
    /// multiplier reaches zero on the way. Returns false if that is impossible.
    fn enforce(&mut self, violation: Violation, x: &mut [f64]) -> bool {
        let Violation { mut constraint, mut excess } = violation;
        loop {
            let (across, shares) = self.qr.split(&constraint.normal);
            let square = dot(&across, &across);
            let full_step = if square > DEPENDENT { excess / square } else { f64::INFINITY };
            let (partial_step, blocking) = self.first_to_drop(&shares);
            let step = full_step.min(partial_step);
            if step.is_infinite() {
                return false;
            }
            if full_step.is_finite() {
                add_scaled(x, -step, &across);
                excess -= step * square;
            }
            for (active, share) in self.constraints.iter_mut().zip(&shares) {
                active.multiplier -= step * share;
            }
            constraint.multiplier += step;
            if full_step <= partial_step {
                self.qr.push(&constraint.normal, IN_SPAN);
                self.constraints.push(constraint);
                return true;
            }
            self.constraints.remove(blocking);
            self.qr.truncate(blocking);
            for active in self.constraints.iter().skip(blocking) {
                self.qr.push(&active.normal, IN_SPAN);
            }
        }
    }

    /// The step at which an inequality's multiplier first reaches zero, and its index.
    fn first_to_drop(&self, shares: &[f64]) -> (f64, usize) {
        let mut least = f64::INFINITY;
        let mut first = 0;
        for (index, (active, &share)) in self.constraints.iter().zip(shares).enumerate() {
            if !active.equality && share > LEAST_SHARE && active.multiplier / share < least {
                least = active.multiplier / share;
                first = index;
            }
        }
        (least, first)
    }
}
