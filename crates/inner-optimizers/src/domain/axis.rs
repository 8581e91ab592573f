use std::ops::Range;

use crate::Error;
use crate::error::require;

/// The values that one coordinate may take.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Axis {
    /// Any number in a finite range.
    Real {
        /// The least value.
        low: f64,
        /// The greatest value.
        high: f64,
    },
    /// `low + i * step` for each whole i below `count`.
    Grid {
        /// The first value.
        low: f64,
        /// The positive distance between neighbours.
        step: f64,
        /// The number of values.
        count: usize,
    },
    /// These increasing numbers.
    Levels(Vec<f64>),
    /// The index of one of this many unordered choices.
    Categories(usize),
    /// A part of a [`Grid`](Self::Grid), with the same values to the last bit: `low + i * step` for
    /// each i of `indices`. Only [`Domain::narrow`](super::Domain::narrow) makes one.
    #[non_exhaustive]
    Subgrid {
        /// The whole grid's first value.
        low: f64,
        /// The positive distance between neighbours.
        step: f64,
        /// Which values remain.
        indices: Range<usize>,
    },
    /// Whole numbers on a log scale, too many to list: (ln(first + i) − ln(first)) / width for each
    /// i of `indices`. Samples are uniform in that coordinate. See [`log_grid`](Self::log_grid).
    #[doc(hidden)]
    #[non_exhaustive]
    LogGrid {
        /// The whole number at the coordinate 0.
        first: f64,
        /// How far the log rises as the coordinate goes from 0 to 1.
        width: f64,
        /// Which values remain.
        indices: Range<usize>,
    },
}

impl Axis {
    /// `count` whole numbers from `first` on, placed on [0, 1] by their logs.
    #[doc(hidden)]
    pub fn log_grid(first: f64, count: usize) -> Self {
        let last = first + (count as f64 - 1.0);
        Self::LogGrid { first, width: last.ln() - first.ln(), indices: 0..count }
    }

    /// Whether `x` is exactly one of its values.
    pub fn contains(&self, x: f64) -> bool {
        let usable = self.count().map_or_else(|| self.ends().0 <= self.ends().1, |count| count > 0);
        usable && self.snap(x) == x
    }

    pub(super) fn check(&self, index: usize) -> Result<(), Error> {
        let valid = match self {
            Self::Real { low, high } => low <= high,
            Self::Grid { step, count, .. } => *step > 0.0 && *count > 0,
            Self::Subgrid { step, indices, .. } => *step > 0.0 && !indices.is_empty(),
            Self::LogGrid { width, indices, .. } => *width > 0.0 && !indices.is_empty(),
            Self::Levels(levels) => !levels.is_empty() && levels.is_sorted_by(|a, b| a < b),
            Self::Categories(count) => *count > 0,
        };
        require(valid && (self.ends().1 - self.ends().0).is_finite(), || {
            format!("axis {index} must be finite, increasing and not empty, but is {self:?}")
        })
    }

    /// The number of values, unless the axis is real.
    #[doc(hidden)]
    pub fn count(&self) -> Option<usize> {
        match self {
            Self::Real { .. } => None,
            Self::Grid { count, .. } | Self::Categories(count) => Some(*count),
            Self::Subgrid { indices, .. } | Self::LogGrid { indices, .. } => Some(indices.len()),
            Self::Levels(levels) => Some(levels.len()),
        }
    }

    /// The greatest distance between neighbours: 0 on a real axis, and infinite between categories.
    #[doc(hidden)]
    pub fn widest_gap(&self) -> f64 {
        match self {
            Self::Real { .. } => 0.0,
            Self::Grid { step, .. } | Self::Subgrid { step, .. } => *step,
            Self::LogGrid { .. } => self.level(1) - self.level(0),
            Self::Levels(levels) => {
                levels.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max)
            }
            Self::Categories(_) => f64::INFINITY,
        }
    }

    pub(super) fn ends(&self) -> (f64, f64) {
        match self {
            Self::Real { low, high } => (*low, *high),
            _ => (self.level(0), self.level(self.count().unwrap_or(1) - 1)),
        }
    }

    /// The value of this index on a discrete axis.
    pub(super) fn level(&self, index: usize) -> f64 {
        match self {
            Self::Grid { low, step, .. } => low + index as f64 * step,
            Self::Subgrid { low, step, indices } => low + (indices.start + index) as f64 * step,
            Self::LogGrid { first, width, indices } => {
                ((first + (indices.start + index) as f64).ln() - first.ln()) / width
            }
            Self::Levels(levels) => levels[index],
            Self::Real { .. } | Self::Categories(_) => index as f64,
        }
    }

    /// The index of the value nearest to `x` on a discrete axis.
    pub(super) fn index(&self, x: f64) -> usize {
        let index = match self {
            Self::Grid { low, step, .. } => ((x - low) / step).round() as usize,
            Self::Subgrid { low, step, indices } => {
                (((x - low) / step).round() as usize).saturating_sub(indices.start)
            }
            Self::LogGrid { first, width, indices } => {
                let steps = (first.ln() + x * width).exp() - first;
                let below = (steps as usize).saturating_sub(indices.start).min(indices.len() - 1);
                below + usize::from(self.level(below + 1) - x <= x - self.level(below))
            }
            Self::Levels(levels) => {
                let above = levels.partition_point(|&level| level < x).min(levels.len() - 1);
                above - usize::from(above > 0 && x - levels[above - 1] < levels[above] - x)
            }
            Self::Real { .. } | Self::Categories(_) => x.round() as usize,
        };
        index.min(self.count().unwrap_or(1) - 1)
    }

    /// The value nearest to `x`.
    pub(super) fn snap(&self, x: f64) -> f64 {
        match self {
            Self::Real { low, high } => x.clamp(*low, *high),
            _ => self.level(self.index(x)),
        }
    }

    /// The value at `u` in (0, 1). A uniform `u` makes all values equally likely, except on a log
    /// grid, where nearly all of them lie at the high end.
    pub(super) fn at(&self, u: f64) -> f64 {
        match self.count().filter(|_| !matches!(self, Self::LogGrid { .. })) {
            Some(count) => self.level(((u * count as f64) as usize).min(count - 1)),
            None => self.snap(self.ends().0 + u * (self.ends().1 - self.ends().0)),
        }
    }

    /// The middle value, or the first category.
    pub(super) fn middle(&self) -> f64 {
        if matches!(self, Self::Categories(_)) { 0.0 } else { self.at(0.5) }
    }

    /// The distance between neighbours, if the axis has several ordered values that are evenly spaced.
    pub(super) fn even_step(&self) -> Option<f64> {
        let steps = self.count()?.checked_sub(1).filter(|&steps| steps > 0)?;
        match self {
            Self::Grid { step, .. } | Self::Subgrid { step, .. } => Some(*step),
            Self::Levels(levels) => {
                let (low, high) = self.ends();
                let step = (high - low) / steps as f64;
                let rounding = 8.0 * f64::EPSILON * low.abs().max(high.abs());
                let on_step =
                    |(i, level): (usize, &f64)| (low + i as f64 * step - level).abs() <= rounding;
                levels.iter().enumerate().all(on_step).then_some(step)
            }
            Self::Real { .. } | Self::Categories(_) | Self::LogGrid { .. } => None,
        }
    }

    /// If the axis is discrete and ordered, its values from `from` to `to`, or else the one nearest to them.
    pub(super) fn narrowed(&self, from: f64, to: f64) -> Option<Self> {
        let first = self.index(from);
        let last = self.index(to);
        let mut kept = first + usize::from(self.level(first) < from)
            ..last + usize::from(self.level(last) <= to);
        if kept.is_empty() {
            let nearest = self.index(from.midpoint(to));
            kept = nearest..nearest + 1;
        }
        match *self {
            Self::Grid { low, step, .. } => Some(Self::Subgrid { low, step, indices: kept }),
            Self::Subgrid { low, step, indices: Range { start, .. } } => {
                Some(Self::Subgrid { low, step, indices: start + kept.start..start + kept.end })
            }
            Self::LogGrid { first, width, indices: Range { start, .. } } => {
                Some(Self::LogGrid { first, width, indices: start + kept.start..start + kept.end })
            }
            Self::Levels(ref levels) => Some(Self::Levels(levels[kept].to_vec())),
            Self::Real { .. } | Self::Categories(_) => None,
        }
    }

    /// Other values to try in place of `x`: every category, or steps of 1, 2, 4, … either way.
    pub(super) fn moves(&self, x: f64) -> Vec<f64> {
        let Some(count) = self.count() else { return Vec::new() };
        let here = self.index(x);
        let indices: Vec<usize> = match self {
            Self::Categories(_) => (0..count).filter(|&index| index != here).collect(),
            _ => (0..=count.ilog2())
                .flat_map(|power| [here.checked_sub(1 << power), here.checked_add(1 << power)])
                .flatten()
                .collect(),
        };
        indices.into_iter().filter(|&index| index < count).map(|index| self.level(index)).collect()
    }
}
