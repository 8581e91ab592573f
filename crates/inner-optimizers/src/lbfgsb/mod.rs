//! L-BFGS-B.

mod line_search;
mod memory;
mod subproblem;

use slopewise_numerics::vector::{difference, max_distance};

use crate::error::{check_point, check_tolerance, require};
use crate::{Bounds, Error, Minimum, Termination};
use line_search::line_search;
use memory::Memory;

/// The first step, as a share of the box's mean width. Nothing is known of the curvature yet.
const FIRST_STEP: f64 = 0.1;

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

/// The objective at a point. The value is infinite if anything there is not finite.
struct Sample {
    x: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
}

impl Sample {
    /// The largest partial that no bound keeps a descent from following.
    fn steepest(&self, bounds: &Bounds) -> f64 {
        let open = |&axis: &usize| self.x[axis] != end_toward(bounds, axis, -self.gradient[axis]);
        (0..self.x.len()).filter(open).fold(0.0, |most, axis| self.gradient[axis].abs().max(most))
    }
}

impl Lbfgsb {
    /// An optimizer with the default settings.
    pub fn new() -> Self {
        Self { iterations: 1_000, gradient_tolerance: 1e-9, value_tolerance: 1e-14, memory: 10 }
    }

    /// The most iterations; 1,000 by default.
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
            crate::interrupt::poll();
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
        let mut reach = (FIRST_STEP * widths.iter().sum::<f64>() / widths.len() as f64).min(1.0);
        let mut memory = Memory::new(self.memory);
        let mut termination = Termination::Iterations;
        let mut stalled = false;
        for _ in 0..self.iterations {
            let steepest = now.steepest(bounds);
            if steepest <= self.gradient_tolerance {
                termination = Termination::Gradient;
                break;
            }
            if memory.is_empty() {
                memory.reset(steepest / reach);
            }
            let target = subproblem::minimize(&memory, &now, bounds);
            let next = target.and_then(|target| line_search(&mut sample, &now, &target, bounds));
            let Some(next) = next else {
                if memory.is_empty() || stalled {
                    termination = Termination::LineSearch;
                    break;
                }
                memory.reset(1.0);
                stalled = true;
                continue;
            };
            let small = now.value - next.value <= self.value_tolerance * next.value.abs().max(1.0);
            reach = max_distance(&next.x, &now.x).max(f64::MIN_POSITIVE);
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

/// The end of `axis` that a move in this direction meets.
fn end_toward(bounds: &Bounds, axis: usize, direction: f64) -> f64 {
    if direction > 0.0 { bounds.high()[axis] } else { bounds.low()[axis] }
}

/// The greatest multiple of `step` from `x` that stays in the box.
fn longest_step(x: &[f64], step: &[f64], bounds: &Bounds) -> f64 {
    let room = |axis: usize| (end_toward(bounds, axis, step[axis]) - x[axis]) / step[axis];
    (0..x.len()).filter(|&axis| step[axis] != 0.0).map(room).fold(f64::INFINITY, f64::min)
}
