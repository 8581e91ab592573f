//! Slice sampling, one coordinate at a time, with stepping out and shrinkage (Neal 2003).

use slopewise_inner_optimizers::{Bounds, Stream};

/// The first bracket's width. On a log scale posteriors are rarely much wider.
const WIDTH: f64 = 2.0;
const MOST_STEPS: usize = 8;

/// Updates each coordinate of `x` once, leaving the density invariant.
pub(super) fn sweep(
    log_density: impl Fn(&[f64]) -> f64,
    x: &mut [f64],
    bounds: &Bounds,
    stream: &mut Stream,
) {
    let mut current = log_density(x);
    for (axis, (&low, &high)) in
        bounds.low().iter().zip(bounds.high()).enumerate().filter(|(_, (low, high))| low < high)
    {
        let (start, level) = (x[axis], current + (1.0 - stream.uniform()).ln());
        let mut at = |value: f64| {
            x[axis] = value;
            if (low..=high).contains(&value) { log_density(x) } else { f64::NEG_INFINITY }
        };
        let mut left = start - WIDTH * stream.uniform();
        let mut right = left + WIDTH;
        let to_left = stream.below(MOST_STEPS);
        for (end, step, most) in
            [(&mut left, -WIDTH, to_left), (&mut right, WIDTH, MOST_STEPS - 1 - to_left)]
        {
            for _ in 0..most {
                if at(*end) <= level {
                    break;
                }
                *end += step;
            }
        }
        // The bracket closes on the start, which is in the slice unless rounding has its say.
        let accepted = (0..60).find_map(|_| {
            let trial = left + (right - left) * stream.uniform();
            let density = at(trial);
            *(if trial < start { &mut left } else { &mut right }) = trial;
            (density > level).then_some((trial, density))
        });
        (x[axis], current) = accepted.unwrap_or((start, current));
    }
}
