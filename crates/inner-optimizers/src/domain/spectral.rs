//! Descent under rules, by the spectral projected gradient method (Birgin, Martínez and Raydan 2000).
//!
//! On a curved edge a step follows the tangent and is then bent back, and the edge's curvature counts
//! toward the next step's length, as it does in the Hessian of the Lagrangian.

use slopewise_numerics::vector::{add_scaled, difference, dot, max_distance, moved};

use super::Domain;
use crate::{Bounds, Error, Minimum, Termination};

/// A step need only improve on the worst of this many recent values.
const MEMORY: usize = 4;
/// The first step, in widths of the box.
const FIRST_STEP: f64 = 0.1;
/// The longest step, in widths of the box. Longer ones would cost the projection its precision.
const LONGEST_STEP: f64 = 100.0;
/// Armijo's condition: the share of the slope's promise that a step must gain.
const SUFFICIENT_DECREASE: f64 = 1e-4;
const BACKTRACKING: f64 = 0.3;
const MOST_BACKTRACKS: i32 = 10;
/// Spectral steps cost and gain less than those of L-BFGS-B, so this many count as an iteration.
const STEPS_PER_ITERATION: usize = 2;
/// Spectral steps vary widely in length, so only one this far below the tolerance shows convergence.
const SHORT_STEP: f64 = 1e-3;

/// Where a descent may go.
pub(super) trait Set {
    fn bounds(&self) -> &Bounds;

    fn moves(&self, axis: usize) -> bool;

    /// Moves `target` to the nearest point of the set, with its edges taken to be as flat as they
    /// look from `x`. Returns false if there is none.
    fn project_from(&self, x: &[f64], target: &mut [f64]) -> bool;

    /// Whether a straight step to a [projected](Self::project_from) point can leave the set.
    fn is_curved(&self) -> bool {
        false
    }

    /// A point of a curved set near `x`.
    fn bent_back(&self, x: &[f64]) -> Option<Vec<f64>> {
        Some(x.to_vec())
    }
}

impl Set for Domain {
    fn bounds(&self) -> &Bounds {
        self.bounds()
    }

    fn moves(&self, axis: usize) -> bool {
        self.is_continuous(axis)
    }

    fn project_from(&self, _: &[f64], target: &mut [f64]) -> bool {
        self.project(target)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Spectral {
    pub(super) iterations: usize,
    /// The precision that is asked for, in widths of the box.
    pub(super) tolerance: f64,
    /// The inverse of the curvature, if that is known.
    pub(super) first_length: Option<f64>,
}

impl Spectral {
    /// Minimizes `f` from a point of the set.
    pub(super) fn minimize(
        self,
        mut f: impl FnMut(&[f64], &mut [f64]) -> f64,
        start: &[f64],
        set: &impl Set,
    ) -> Result<Minimum, Error> {
        let mut x = start.to_vec();
        let mut gradient = vec![0.0; x.len()];
        let mut next_gradient = gradient.clone();
        let mut best = Minimum::new(start, f(start, &mut gradient), 1, Termination::Iterations);
        if !best.value.is_finite() {
            return Err(Error::NotFinite(x));
        }
        let continuous = (0..x.len()).filter(|&axis| set.moves(axis));
        let widest = continuous.map(|axis| set.bounds().width(axis)).fold(0.0, f64::max);
        let mut recent = [best.value; MEMORY];
        let mut spectral_length = self.first_length;
        for iteration in 0..STEPS_PER_ITERATION * self.iterations {
            for axis in (0..x.len()).filter(|&axis| !set.moves(axis)) {
                gradient[axis] = 0.0;
            }
            let steepest =
                gradient.iter().fold(f64::MIN_POSITIVE, |most, partial| partial.abs().max(most));
            // The length that crosses the box.
            let across = widest / steepest;
            let length = spectral_length
                .map_or(FIRST_STEP * across, |length| length.min(LONGEST_STEP * across));
            let mut step = moved(&x, -length, &gradient);
            if !set.project_from(&x, &mut step)
                || max_distance(&step, &x) <= SHORT_STEP * self.tolerance * widest
            {
                best.termination = Termination::Step;
                break;
            }
            add_scaled(&mut step, -1.0, &x);
            let slope = dot(&step, &gradient);
            let ceiling = recent.into_iter().fold(f64::NEG_INFINITY, f64::max);
            let accepted = (0..MOST_BACKTRACKS).find_map(|backtracks| {
                let share = BACKTRACKING.powi(backtracks);
                let mut next = moved(&x, share, &step);
                set.bounds().clamp(&mut next);
                if set.is_curved() {
                    next = set.bent_back(&next)?;
                }
                best.evaluations += 1;
                let value = f(&next, &mut next_gradient);
                let low_enough = value <= ceiling + SUFFICIENT_DECREASE * share * slope;
                let finite = next_gradient.iter().all(|partial| partial.is_finite());
                (low_enough && finite).then_some((share, next, value))
            });
            let Some((share, next, value)) = accepted else {
                best.termination = Termination::LineSearch;
                break;
            };
            let mut curvature = dot(&step, &next_gradient) - slope;
            if set.is_curved() {
                // The projection took off Σλ∇c, and the way back b after a step s has ∇c·b = −½sᵀ∇²c s.
                let back = difference(&next, &moved(&x, share, &step));
                curvature += 2.0 * (dot(&gradient, &back) + dot(&step, &back) / length) / share;
            }
            spectral_length =
                Some(if curvature > 0.0 { share * dot(&step, &step) / curvature } else { across });
            x = next;
            recent[iteration % MEMORY] = value;
            std::mem::swap(&mut gradient, &mut next_gradient);
            if value < best.value {
                best.value = value;
                best.x.clone_from(&x);
            }
        }
        Ok(best)
    }
}
