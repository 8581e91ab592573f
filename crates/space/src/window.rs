//! The part of a range that the rules leave, where that is far less than was declared.
//!
//! The model's axis then runs across that window. On the declared range all trials would lie in one
//! corner, closer together than any lengthscale or tolerance.

use crate::{Range, rounded};

/// Only a window below this share of its range is used. The search copes with a larger one, and a
/// trial that breaks the rules is then still near the others.
const LOOSE: f64 = 0.1;
/// The share of a log range below which a window is used. Logs shrink any excess: ending at 10¹⁰ in
/// place of 10 may only make an axis five times as long, which still costs the search digits.
const LOOSE_BY_LOGS: f64 = 0.5;
/// A window reaches this share of its width beyond the bounds, so that rounding loses no edge.
const MARGIN: f64 = 0.01;
/// Bounds that differ by less than this share of their size are one number.
const PINNED: f64 = 1e-12;

impl Range {
    /// A range of the same kind with all of this one's values from `from` to `to`, if that is a small
    /// part of it. It is never fixed, so the parameter keeps its axis.
    pub(crate) fn window(&self, from: f64, to: f64) -> Option<Self> {
        if self.is_fixed() {
            return None;
        }
        let (low, high) = self.ends();
        let (from, to) = self.with_margin(from, to);
        let from = from.max(low);
        let to = to.min(high);
        let window = match self {
            Self::Real(..) => Self::Real(from, to),
            Self::Log(..) => Self::Log(from, to),
            Self::Integer(..) => Self::Integer(from.floor() as i64, to.ceil() as i64),
            Self::LogInteger(..) => Self::LogInteger(from.floor() as i64, to.ceil() as i64),
            Self::Stepped(.., step) => self.steps_around(from, to, *step),
            Self::Values(levels) => Self::Values(levels_around(levels, from, to).to_vec()),
            Self::Choices(_) | Self::Described(_) => return None,
        };
        let (from, to) = window.ends();
        let share = self.coordinate(to) - self.coordinate(from);
        let is_loose = share < if self.is_log() { LOOSE_BY_LOGS } else { LOOSE };
        (is_loose && (to - from).is_normal() && !window.is_fixed()).then_some(window)
    }

    /// The bounds, moved outward. A number that the rules pin has only its size to go by.
    fn with_margin(&self, from: f64, to: f64) -> (f64, f64) {
        let size = from.abs().max(to.abs());
        if to - from <= PINNED * size {
            let margin = if size > 0.0 { 0.5 * size } else { 1.0 };
            (from - margin, to + margin)
        } else if self.is_log() {
            let factor = (MARGIN * (to.ln() - from.ln())).exp();
            (from / factor, to * factor)
        } else {
            (from - MARGIN * (to - from), to + MARGIN * (to - from))
        }
    }

    /// The steps of a stepped range from just before `from` to just after `to`.
    fn steps_around(&self, from: f64, to: f64, step: f64) -> Self {
        let low = self.ends().0;
        let all = self.steps().unwrap_or(0) as f64;
        let last = ((to - low) / step).ceil().min(all);
        let first = ((from - low) / step).floor().min(last - 1.0).max(0.0);
        // Decimal steps stay decimal, however many of them lie below the window.
        let are_decimal = [low, step].iter().all(|&number| rounded(number, 12) == number);
        let start = if are_decimal { self.number_at(first / all) } else { low + first * step };
        // Half a step more keeps rounding from losing the last one.
        Self::Stepped(start, start + (last - first + 0.5) * step, step)
    }
}

/// The `levels` from `from` to `to`, and if those are not two, the nearest others.
fn levels_around(levels: &[f64], from: f64, to: f64) -> &[f64] {
    let mut start = levels.partition_point(|&level| level < from);
    let mut end = levels.partition_point(|&level| level <= to);
    while end - start < 2 {
        let below = start.checked_sub(1).map_or(f64::INFINITY, |index| from - levels[index]);
        if levels.get(end).is_some_and(|above| above - to <= below) {
            end += 1;
        } else {
            start -= 1;
        }
    }
    &levels[start..end]
}
