//! L-BFGS-B.

mod memory;

use crate::error::{check_point, check_tolerance, require};
use crate::vector::dot;
use crate::{Bounds, Error, Minimum, Termination};
use memory::Memory;

/// The limited-memory BFGS method in a box (Byrd, Lu, Nocedal and Zhu 1995).
#[derive(Clone, Copy, Debug)]
pub struct Lbfgsb {
    iterations: usize,
    gradient_tolerance: f64,
    value_tolerance: f64,
    memory: usize,
}

impl Default for Lbfgsb {
    fn default() -> Self {
        Self::new()
    }
}

#[derive(Clone)]
struct Sample {
    x: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

impl Lbfgsb {
    /// With the default settings.
    pub fn new() -> Self {
        Self { iterations: 1_000, gradient_tolerance: 1e-9, value_tolerance: 1e-14, memory: 10 }
    }

    /// 1,000 by default.
    #[must_use]
    pub fn max_iterations(self, iterations: usize) -> Self {
        Self { iterations, ..self }
    }

    /// Stops when no partial that could be followed is larger than this; 1e-9 by default.
    #[must_use]
    pub fn gradient_tolerance(self, gradient_tolerance: f64) -> Self {
        Self { gradient_tolerance, ..self }
    }

    /// Stops when two iterations in a row each gain less than this times max(|f|, 1); 1e-14 by default.
    #[must_use]
    pub fn value_tolerance(self, value_tolerance: f64) -> Self {
        Self { value_tolerance, ..self }
    }

    /// The number of steps remembered; 10 by default.
    #[must_use]
    pub fn memory(self, memory: usize) -> Self {
        Self { memory, ..self }
    }

    /// Minimizes `f`, which returns the value and writes the gradient. It is only called inside
    /// `bounds`. Where it is not finite the search backs off, but at the start that is an error.
    pub fn minimize(
        &self,
        mut f: impl FnMut(&[f64], &mut [f64]) -> f64,
        start: &[f64],
        bounds: &Bounds,
    ) -> Result<Minimum, Error> {
        check_point(start, bounds.dimension())?;
        require(self.memory > 0, || "the memory must be at least 1".into())?;
        check_tolerance(self.gradient_tolerance).and(check_tolerance(self.value_tolerance))?;
        let mut evaluations = 0;
        let mut sample = |mut x: Vec<f64>| {
            bounds.clamp(&mut x);
            evaluations += 1;
            let mut gradient = vec![0.0; x.len()];
            let value = f(&x, &mut gradient);
            let finite = value.is_finite() && gradient.iter().all(|partial| partial.is_finite());
            Sample { x, value: if finite { value } else { f64::INFINITY }, gradient }
        };
        let mut now = sample(start.to_vec());
        if now.value.is_infinite() {
            return Err(Error::NotFinite(now.x));
        }
        let widths: Vec<f64> =
            (0..start.len()).map(|axis| bounds.width(axis)).filter(|&width| width > 0.0).collect();
        let mut reach = (0.1 * widths.iter().sum::<f64>() / widths.len() as f64).min(1.0);
        let (mut memory, mut termination, mut stalled) =
            (Memory::new(self.memory), Termination::Iterations, false);
        for _ in 0..self.iterations {
            let blocked = |i: usize| {
                now.x[i] == if now.gradient[i] < 0.0 { bounds.high()[i] } else { bounds.low()[i] }
            };
            let steepest = (0..start.len())
                .filter(|&i| !blocked(i))
                .fold(0.0, |most, i| now.gradient[i].abs().max(most));
            if steepest <= self.gradient_tolerance {
                termination = Termination::Gradient;
                break;
            }
            if memory.is_empty() {
                memory.reset(steepest / reach);
            }
            let Some(next) = memory
                .target(&now.x, &now.gradient, bounds)
                .and_then(|target| line_search(&mut sample, &now, &target, bounds))
            else {
                if memory.is_empty() || stalled {
                    termination = Termination::LineSearch;
                    break;
                }
                memory.reset(1.0);
                stalled = true;
                continue;
            };
            let small = now.value - next.value <= self.value_tolerance * next.value.abs().max(1.0);
            reach = crate::vector::gap(&next.x, &now.x).max(f64::MIN_POSITIVE);
            memory.remember(difference(&next.x, &now.x), difference(&next.gradient, &now.gradient));
            now = next;
            if small && stalled {
                termination = Termination::Value;
                break;
            }
            stalled = small;
        }
        Ok(Minimum { x: now.x, value: now.value, evaluations, termination })
    }
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

/// The greatest multiple of `step` from `x` that stays in the box.
fn longest_step(x: &[f64], step: &[f64], bounds: &Bounds) -> f64 {
    let room = |i: usize| {
        (if step[i] > 0.0 { bounds.high()[i] } else { bounds.low()[i] } - x[i]) / step[i]
    };
    (0..x.len()).filter(|&i| step[i] != 0.0).map(room).fold(f64::INFINITY, f64::min)
}

/// A point toward `target` that is sufficiently lower. It backtracks by cubic interpolation, and
/// goes further while the slope stays nearly as steep as at the start (the Wolfe conditions).
fn line_search(
    sample: &mut impl FnMut(Vec<f64>) -> Sample,
    from: &Sample,
    target: &[f64],
    bounds: &Bounds,
) -> Option<Sample> {
    const SUFFICIENT: f64 = 1e-4;
    const STILL_STEEP: f64 = 0.9;
    let step = difference(target, &from.x);
    let (slope, longest) =
        (dot(&step, &from.gradient), longest_step(&from.x, &step, bounds).max(1.0));
    let (mut length, mut found, mut backed_off) = (1.0f64, None::<Sample>, false);
    for _ in 0..20 {
        // A gain this small would be lost in the value's rounding.
        if -length * slope <= 0.25 * f64::EPSILON * from.value.abs() || slope.is_nan() {
            break;
        }
        let at = sample(if length == 1.0 {
            target.to_vec()
        } else {
            from.x.iter().zip(&step).map(|(x, step)| x + length * step).collect()
        });
        let (rise, slope_there) = (at.value - from.value, dot(&step, &at.gradient));
        if rise <= SUFFICIENT * length * slope
            && found.as_ref().is_none_or(|found| at.value < found.value)
        {
            if backed_off || length >= longest || slope_there >= STILL_STEEP * slope {
                return Some(at);
            }
            (found, length) = (Some(at), (4.0 * length).min(longest));
        } else if found.is_some()
            || (backed_off
                && slope_there < STILL_STEEP * slope
                && rise.is_finite()
                && length < 1e-2)
        {
            // Twice higher where the slope says lower: the values are noise at this scale.
            break;
        } else {
            let bend = slope + slope_there - 3.0 * rise / length;
            let root = (bend * bend - slope * slope_there).sqrt();
            let share = 1.0 - (slope_there + root - bend) / (slope_there - slope + 2.0 * root);
            (length, backed_off) =
                (length * if share.is_finite() { share.clamp(0.02, 0.6) } else { 0.25 }, true);
        }
    }
    found
}
