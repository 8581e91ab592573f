use crate::Error;
use crate::error::require;

/// The values that one coordinate may take.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Axis {
    /// Any number in a finite range.
    Real {
        /// The least.
        low: f64,
        /// The greatest.
        high: f64,
    },
    /// `low + i * step` for each whole i below `count`.
    Grid {
        /// The first.
        low: f64,
        /// The positive distance between neighbours.
        step: f64,
        /// How many there are.
        count: usize,
    },
    /// These increasing numbers.
    Levels(Vec<f64>),
    /// The index of one of this many unordered choices.
    Categories(usize),
}

impl Axis {
    /// Whether `x` is exactly one of its values.
    pub fn contains(&self, x: f64) -> bool {
        let usable = self.count().map_or_else(|| self.ends().0 <= self.ends().1, |count| count > 0);
        usable && self.snap(x) == x
    }

    pub(super) fn check(&self, index: usize) -> Result<(), Error> {
        let valid = match self {
            Self::Real { low, high } => low <= high,
            Self::Grid { step, count, .. } => *step > 0.0 && *count > 0,
            Self::Levels(levels) => !levels.is_empty() && levels.is_sorted_by(|a, b| a < b),
            Self::Categories(count) => *count > 0,
        };
        require(valid && (self.ends().1 - self.ends().0).is_finite(), || {
            format!("axis {index} must be finite, increasing and not empty, but is {self:?}")
        })
    }

    /// The number of values, unless it is real.
    pub(super) fn count(&self) -> Option<usize> {
        match self {
            Self::Real { .. } => None,
            Self::Grid { count, .. } | Self::Categories(count) => Some(*count),
            Self::Levels(levels) => Some(levels.len()),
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
            Self::Levels(levels) => levels[index],
            Self::Real { .. } | Self::Categories(_) => index as f64,
        }
    }

    /// The index of the value nearest to `x` on a discrete axis.
    pub(super) fn index(&self, x: f64) -> usize {
        let index = match self {
            Self::Grid { low, step, .. } => ((x - low) / step).round() as usize,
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

    /// The value at `u` in (0, 1), such that a uniform `u` makes all values equally likely.
    pub(super) fn at(&self, u: f64) -> f64 {
        match self.count() {
            Some(count) => self.level(((u * count as f64) as usize).min(count - 1)),
            None => self.snap(self.ends().0 + u * (self.ends().1 - self.ends().0)),
        }
    }

    /// Other values to try in place of `x`: every category, or steps of 1, 2, 4, … either way.
    pub(super) fn moves(&self, x: f64) -> Vec<f64> {
        let (Some(count), here) = (self.count(), self.index(x)) else { return Vec::new() };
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
