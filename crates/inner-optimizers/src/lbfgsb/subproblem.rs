//! The minimum of the quadratic model within the box.

use slopewise_numerics::vector::{add_scaled, dot, moved};

use super::memory::{Compact, Memory};
use super::{Sample, end_toward, longest_step};
use crate::Bounds;

/// Where the model leads from `now`; none if the memory has become singular.
pub(super) fn minimize(memory: &Memory, now: &Sample, bounds: &Bounds) -> Option<Vec<f64>> {
    let axes = || 0..now.x.len();
    let mut newton = memory.newton_step(&now.gradient);
    add_scaled(&mut newton, 1.0, &now.x);
    if axes().all(|axis| (bounds.low()[axis]..=bounds.high()[axis]).contains(&newton[axis])) {
        return Some(newton);
    }
    let matrix = memory.compact(now.x.len())?;
    let cauchy = CauchyPoint::find(&matrix, now, bounds);
    let free: Vec<usize> =
        axes().filter(|&axis| cauchy.free[axis] && bounds.width(axis) > 0.0).collect();
    let step = matrix.newton_step_over(&free, &cauchy.gradient)?;
    let stepped = |length: f64| {
        let mut point = moved(&cauchy.x, length, &step);
        bounds.clamp(&mut point);
        point
    };
    // Projecting that step usually gains more than cutting it short (Morales and Nocedal 2011).
    let projected = stepped(1.0);
    let slope: f64 = axes().map(|axis| (projected[axis] - now.x[axis]) * now.gradient[axis]).sum();
    if slope < 0.0 {
        return Some(projected);
    }
    Some(stepped(longest_step(&cauchy.x, &step, bounds).min(1.0)))
}

/// The first minimum of the model along the projected path of steepest descent.
struct CauchyPoint {
    x: Vec<f64>,
    /// The model's gradient at the Cauchy point.
    gradient: Vec<f64>,
    /// For each axis, whether the path has not yet met its bound.
    free: Vec<bool>,
}

impl CauchyPoint {
    fn find(matrix: &Compact, now: &Sample, bounds: &Bounds) -> Self {
        let end = |axis: usize| end_toward(bounds, axis, -now.gradient[axis]);
        let breakpoint = |axis: usize| match now.gradient[axis] {
            0.0 => f64::INFINITY,
            partial => (now.x[axis] - end(axis)) / partial,
        };
        let mut breakpoints: Vec<(f64, usize)> =
            (0..now.x.len()).map(|axis| (breakpoint(axis), axis)).collect();
        breakpoints.sort_unstable_by(|(a, _), (b, _)| a.total_cmp(b));

        let free = vec![true; now.x.len()];
        let mut point = Self { x: now.x.clone(), gradient: now.gradient.clone(), free };
        let mut direction: Vec<f64> = now.gradient.iter().map(|partial| -partial).collect();
        let mut time = 0.0;
        for (until, axis) in breakpoints {
            if until > time {
                let bent = matrix.times(&direction);
                let descent = -dot(&point.gradient, &direction);
                let curvature = dot(&direction, &bent);
                if descent <= 0.0 || curvature <= 0.0 {
                    break;
                }
                let length = (descent / curvature).min(until - time);
                add_scaled(&mut point.x, length, &direction);
                add_scaled(&mut point.gradient, length, &bent);
                if length < until - time {
                    break;
                }
                time = until;
            }
            point.x[axis] = end(axis);
            point.free[axis] = false;
            direction[axis] = 0.0;
        }
        bounds.clamp(&mut point.x);
        point
    }
}
