//! Values and derivatives of the process at a point.

use std::ops::Range;

use crate::Error;
use crate::error::{check_finite, check_length};

/// The most directions of a functional: four for the kernel's highest order, and one more for a
/// gradient.
pub(crate) const MOST_DIRECTIONS: usize = 5;

/// The process at a point, differentiated once along each of some directions.
///
/// Directions need not have length 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Functional<'a> {
    x: &'a [f64],
    directions: [&'a [f64]; MOST_DIRECTIONS],
    order: usize,
}

impl<'a> Functional<'a> {
    /// The value f(x).
    #[inline]
    pub fn value(x: &'a [f64]) -> Self {
        Self { x, directions: [&[]; MOST_DIRECTIONS], order: 0 }
    }

    /// This functional, differentiated once more.
    #[must_use]
    #[inline]
    pub fn along(mut self, direction: &'a [f64]) -> Self {
        // Past the capacity only the count grows, and every check refuses that order.
        if let Some(slot) = self.directions.get_mut(self.order) {
            *slot = direction;
        }
        self.order += 1;
        self
    }

    /// This functional, differentiated along each of `directions`.
    pub(crate) fn along_each(self, directions: &'a [impl AsRef<[f64]>]) -> Self {
        directions.iter().fold(self, |functional, direction| functional.along(direction.as_ref()))
    }

    /// The point at which the process is taken.
    #[inline]
    pub fn x(&self) -> &'a [f64] {
        self.x
    }

    /// The directions of differentiation.
    #[inline]
    pub fn directions(&self) -> &[&'a [f64]] {
        &self.directions[..self.order.min(MOST_DIRECTIONS)]
    }

    /// How many times the process is differentiated.
    #[inline]
    pub fn order(&self) -> usize {
        self.order
    }

    /// This derivative, taken at another point.
    #[must_use]
    pub fn at(self, x: &'a [f64]) -> Self {
        Self { x, ..self }
    }

    pub(crate) fn check(&self, dimension: usize) -> Result<(), Error> {
        check_length("a point", dimension, self.x.len())?;
        check_finite("a coordinate", self.x)?;
        if self.order >= MOST_DIRECTIONS {
            let value = self.order as f64;
            return Err(Error::Range { what: "a derivative's order", range: "at most 4", value });
        }
        self.directions().iter().try_for_each(|direction| {
            check_length("a direction", dimension, direction.len())?;
            check_finite("a direction", direction)
        })
    }

    /// Keeps the directions whose bits are set.
    fn subset(&self, mask: usize) -> Self {
        let kept = self.directions().iter().enumerate().filter(|(i, _)| mask >> i & 1 == 1);
        kept.fold(Self::value(self.x), |functional, (_, direction)| functional.along(direction))
    }

    /// Leaves out the direction of this index.
    pub(crate) fn without(&self, index: usize) -> Self {
        self.subset(!(1 << index))
    }

    /// Every way to share the directions between two factors: the terms of Leibniz's rule.
    pub(crate) fn shares(self) -> impl Iterator<Item = (Self, Self)> {
        (0..1 << self.directions().len()).map(move |mask| (self.subset(mask), self.subset(!mask)))
    }

    /// The terms of Leibniz's rule that are not zero, for one factor on the first `leading` axes
    /// and one on the others.
    pub(crate) fn shares_across(self, leading: usize) -> impl Iterator<Item = (Self, Self)> {
        let parts =
            self.shares().map(move |(a, b)| (a.slice(0..leading), b.slice(leading..self.x.len())));
        parts.filter(|(a, b)| !a.vanishes() && !b.vanishes())
    }

    /// The part on a run of axes.
    pub(crate) fn slice(&self, axes: Range<usize>) -> Self {
        let value = Self::value(&self.x[axes.clone()]);
        self.directions().iter().fold(value, |part, direction| part.along(&direction[axes.clone()]))
    }

    /// The axis, if this is a partial derivative.
    pub(crate) fn partial_axis(&self) -> Option<usize> {
        match self.directions() {
            [u] if u.iter().filter(|&&u| u != 0.0).count() == 1 => u.iter().position(|&u| u == 1.0),
            _ => None,
        }
    }

    /// Whether a direction is zero, which makes the whole functional zero.
    fn vanishes(&self) -> bool {
        self.directions().iter().any(|direction| direction.iter().all(|&u| u == 0.0))
    }
}
