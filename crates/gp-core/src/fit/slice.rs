//! Slice sampling, one coordinate at a time, with stepping out and shrinkage (Neal 2003).

use slopewise_inner_optimizers::Bounds;
use slopewise_numerics::random::Stream;

/// The first bracket's width. On a log scale posteriors are rarely much wider.
const WIDTH: f64 = 2.0;
/// A bracket grows to at most this many widths.
const MOST_WIDTHS: usize = 8;
/// The bracket closes on the start, which is in the slice unless rounding has its say. After this
/// many trials it is as narrow as rounding error, and the start is kept.
const MOST_TRIALS: usize = 60;

/// A coordinate with its log density.
#[derive(Clone, Copy)]
struct State {
    position: f64,
    log_density: f64,
}

/// Updates each coordinate of `x` once, leaving the density invariant.
pub(super) fn sweep(
    log_density: impl Fn(&[f64]) -> f64,
    x: &mut [f64],
    bounds: &Bounds,
    stream: &mut Stream,
) {
    let mut current = log_density(x);
    for axis in (0..x.len()).filter(|&axis| bounds.width(axis) > 0.0) {
        let range = bounds.low()[axis]..=bounds.high()[axis];
        let start = State { position: x[axis], log_density: current };
        let along_axis = |position: f64| {
            x[axis] = position;
            if range.contains(&position) { log_density(x) } else { f64::NEG_INFINITY }
        };
        let next = step(along_axis, start, stream);
        x[axis] = next.position;
        current = next.log_density;
    }
}

fn step(mut log_density: impl FnMut(f64) -> f64, start: State, stream: &mut Stream) -> State {
    let level = start.log_density + (1.0 - stream.uniform()).ln();
    let first_left = start.position - WIDTH * stream.uniform();
    let steps_left = stream.below(MOST_WIDTHS);
    let mut step_out = |mut end: f64, stride: f64, steps: usize| {
        for _ in 0..steps {
            if log_density(end) <= level {
                break;
            }
            end += stride;
        }
        end
    };
    let mut left = step_out(first_left, -WIDTH, steps_left);
    let mut right = step_out(first_left + WIDTH, WIDTH, MOST_WIDTHS - 1 - steps_left);
    for _ in 0..MOST_TRIALS {
        let position = left + (right - left) * stream.uniform();
        let trial = State { position, log_density: log_density(position) };
        if trial.log_density > level {
            return trial;
        }
        if position < start.position {
            left = position;
        } else {
            right = position;
        }
    }
    start
}
