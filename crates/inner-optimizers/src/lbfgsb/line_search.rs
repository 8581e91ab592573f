//! A line search for the Wolfe conditions.

use slopewise_numerics::vector::{difference, dot, moved};

use super::{Sample, longest_step};
use crate::Bounds;

/// Armijo's condition: the share of the slope's promise that a step must gain.
const SUFFICIENT_DECREASE: f64 = 1e-4;
/// The curvature condition: a slope that keeps this share of its steepness asks for a longer step.
const CURVATURE: f64 = 0.9;
const EXTRAPOLATION: f64 = 4.0;
const MOST_TRIALS: usize = 20;
/// At a step this short, values that contradict their slopes are noise, and no shorter step helps.
const NOISY_LENGTH: f64 = 1e-2;

/// A point toward `target` that is sufficiently lower. It backtracks by cubic interpolation, and
/// goes further while the slope stays nearly as steep as at the start.
pub(super) fn line_search(
    sample: &mut impl FnMut(Vec<f64>) -> Sample,
    from: &Sample,
    target: &[f64],
    bounds: &Bounds,
) -> Option<Sample> {
    let step = difference(target, &from.x);
    let slope = dot(&step, &from.gradient);
    let longest = longest_step(&from.x, &step, bounds).max(1.0);
    let mut length = 1.0f64;
    let mut found: Option<Sample> = None;
    let mut backed_off = false;
    for _ in 0..MOST_TRIALS {
        // A gain this small would be lost in the value's rounding.
        if -length * slope <= 0.25 * f64::EPSILON * from.value.abs() || slope.is_nan() {
            break;
        }
        let at =
            sample(if length == 1.0 { target.to_vec() } else { moved(&from.x, length, &step) });
        let rise = at.value - from.value;
        let slope_there = dot(&step, &at.gradient);
        let still_steep = slope_there < CURVATURE * slope;
        let lowest = found.as_ref().is_none_or(|found| at.value < found.value);
        if rise <= SUFFICIENT_DECREASE * length * slope && lowest {
            if backed_off || length >= longest || !still_steep {
                return Some(at);
            }
            found = Some(at);
            length = (EXTRAPOLATION * length).min(longest);
            continue;
        }
        let noisy = backed_off && still_steep && rise.is_finite() && length < NOISY_LENGTH;
        if found.is_some() || noisy {
            break;
        }
        length *= cubic_minimum(slope, slope_there, rise, length);
        backed_off = true;
    }
    found
}

/// Where the cubic with these slopes at its ends, and this rise over this length, is least, as a
/// share of the length. It is kept from both ends, so that each trial makes progress.
fn cubic_minimum(first_slope: f64, last_slope: f64, rise: f64, length: f64) -> f64 {
    const LEAST: f64 = 0.02;
    const MOST: f64 = 0.6;
    const WITHOUT_A_CUBIC: f64 = 0.25;
    let bend = first_slope + last_slope - 3.0 * rise / length;
    let root = (bend * bend - first_slope * last_slope).sqrt();
    let share = 1.0 - (last_slope + root - bend) / (last_slope - first_slope + 2.0 * root);
    if share.is_finite() { share.clamp(LEAST, MOST) } else { WITHOUT_A_CUBIC }
}
