//! Scales for lists of values that a linear one would squeeze together.

use crate::log_levels::LogLevels;

/// Levels closer than this share of their axis are one point to the model, and nearly so to the
/// tolerances of the search.
const LEAST_GAP: f64 = 1e-6;

/// Where the levels of a list lie on [0, 1].
#[derive(Clone, Debug)]
pub(crate) enum LevelScale {
    /// By their logs, as suits 1e-5, 1e-4, …, 1.
    Log(LogLevels),
    /// By the mean of their rank and their linear place, as suits 0, 1, 2, 3, 1e12. It holds each
    /// level with its coordinate, and is straight in between.
    Rank(Vec<(f64, f64)>),
}

/// Whether a linear scale puts two of the increasing `levels` in one spot.
pub(crate) fn are_crowded(levels: &[f64]) -> bool {
    let &[least, .., greatest] = levels else { return false };
    crowds(levels, |level| (level - least) / (greatest - least))
}

fn crowds(levels: &[f64], place: impl Fn(f64) -> f64) -> bool {
    levels.windows(2).any(|pair| place(pair[1]) - place(pair[0]) < LEAST_GAP)
}

impl LevelScale {
    /// The scale for increasing `levels`, unless the linear one serves.
    pub(crate) fn of(levels: &[f64]) -> Option<Self> {
        match LogLevels::of(levels) {
            Some(logs) if !crowds(levels, |level| logs.coordinate(level)) => Some(Self::Log(logs)),
            None if !are_crowded(levels) => None,
            _ => {
                let last = levels.len() - 1;
                let knot = |(rank, &level): (usize, &f64)| {
                    let linear = (level - levels[0]) / (levels[last] - levels[0]);
                    (level, 0.5 * (linear + rank as f64 / last as f64))
                };
                Some(Self::Rank(levels.iter().enumerate().map(knot).collect()))
            }
        }
    }

    pub(crate) fn coordinate(&self, number: f64) -> f64 {
        match self {
            Self::Log(logs) => logs.coordinate(number),
            Self::Rank(knots) => {
                let ((level, coordinate), rate) = segment(knots, number);
                if number == level { coordinate } else { coordinate + (number - level) / rate }
            }
        }
    }

    /// The derivative of the number in its coordinate.
    pub(crate) fn rate(&self, number: f64) -> f64 {
        match self {
            Self::Log(logs) => logs.rate(number),
            Self::Rank(knots) => segment(knots, number).1,
        }
    }
}

/// The last knot that is not above `number`, or else the first, and the rate from there on.
fn segment(knots: &[(f64, f64)], number: f64) -> ((f64, f64), f64) {
    let below = knots.partition_point(|&(level, _)| level <= number).saturating_sub(1);
    let start = below.min(knots.len() - 2);
    let from = knots[start];
    let to = knots[start + 1];
    (knots[below], (to.0 - from.0) / (to.1 - from.1))
}
