//! Space-filling samples of a domain.

use std::collections::HashSet;
use std::ops::Range;

use slopewise_numerics::vector::{add_scaled, difference, dot};

use super::projection::project;
use super::{Domain, Rule};
use crate::{Bounds, Sobol, Stream};

/// How far out along an axis to go for an extreme point, in widths of the box.
const PULL: f64 = 4.0;
/// The standard deviation on every axis that makes extreme points differ, in widths of the box.
const SCATTER: f64 = 0.3;
/// Extreme points beyond two for each axis, so that their differences span the set.
const SPARE_EXTREMES: usize = 8;
/// A rate this small is the rounding error of a direction that runs along a constraint.
const LEAST_RATE: f64 = 1e-11;

/// Points spread over the set that the rules leave, with the discrete axes taken as real.
#[derive(Clone, Debug)]
pub(super) struct Walk {
    centre: Vec<f64>,
    /// Extreme points of the set. Their differences are the directions of a walk, which therefore
    /// keeps to every equality, stated or implied, and is as long and thin as the set is.
    pub(super) extremes: Vec<Vec<f64>>,
}

impl Domain {
    /// `count` points spread over the domain. More points never change the earlier ones.
    ///
    /// Without rules they are a [`Sobol`] sequence, which takes each of a pool's rows once before it
    /// repeats any. Where rules refuse its points, a hit-and-run walk (Smith 1984) stands in, which
    /// is about uniform. Where requirements do, the pieces of the feasible set take turns, however
    /// thin they are: each choice of two ingredients, say.
    pub fn sample(&self, count: usize, seed: u64) -> Vec<f64> {
        if let Some(logic) = self.logic() {
            return logic.sample(count, seed);
        }
        let dimension = self.dimension();
        let sobol = Sobol::new(dimension, seed);
        let mut points = vec![0.0; count * dimension];
        let mut walker = None;
        let mut taken = HashSet::new();
        for (index, x) in points.chunks_mut(dimension.max(1)).enumerate() {
            sobol.point(index, x);
            let row = self.0.pool.as_ref().map_or(&[][..], |pool| pool.row_at(x, &mut taken));
            for (x, axis) in x.iter_mut().zip(self.axes()) {
                *x = axis.at(*x);
            }
            x[..row.len()].copy_from_slice(row);
            if self.meets_rules(x) {
                continue;
            }
            let (stream, position) =
                walker.get_or_insert_with(|| (Stream::new(seed), self.walk().centre.clone()));
            for _ in 0..mixing_steps(dimension, index) {
                self.step(position, stream);
            }
            for axis in (0..dimension).filter(|&axis| self.is_ruled(axis)) {
                x[axis] = position[axis];
            }
            if let Some(feasible) = self.nearest(x) {
                x.copy_from_slice(&feasible);
            }
        }
        points
    }

    pub(super) fn walk(&self) -> &Walk {
        self.0.walk.get_or_init(|| {
            let mut stream = Stream::new(0);
            let count = 2 * self.dimension() + SPARE_EXTREMES;
            let extremes: Vec<_> =
                (0..count).map(|index| self.extreme(index, &mut stream)).collect();
            let mut centre = vec![0.0; self.dimension()];
            for x in &extremes {
                add_scaled(&mut centre, 1.0 / count as f64, x);
            }
            Walk { centre, extremes }
        })
    }

    /// The feasible point nearest to one far out along each axis in turn, either way.
    fn extreme(&self, index: usize, stream: &mut Stream) -> Vec<f64> {
        let mut x = self.0.centre.clone();
        for (axis, x) in x.iter_mut().enumerate() {
            let pull = if axis == index / 2 { [-PULL, PULL][index % 2] } else { 0.0 };
            *x += self.bounds().width(axis) * (pull + SCATTER * stream.normal());
        }
        let feasible = project(&self.0.rules, self.bounds(), &vec![true; x.len()], &mut x);
        if feasible { x } else { self.0.centre.clone() }
    }

    /// Moves to a uniform point of a random chord through `x`.
    fn step(&self, x: &mut [f64], stream: &mut Stream) {
        let extremes = &self.walk().extremes;
        let mut any = || &extremes[stream.below(extremes.len())];
        let direction = difference(any(), any());
        let chord = chord(&self.0.rules, self.bounds(), x, &direction);
        let length = chord.start + (chord.end - chord.start) * stream.uniform();
        if length.is_finite() {
            add_scaled(x, length, &direction);
        }
    }
}

/// The multiples of `direction` by which `x` can move within the rules and the box.
pub(super) fn chord(rules: &[Rule], bounds: &Bounds, x: &[f64], direction: &[f64]) -> Range<f64> {
    let mut chord = f64::NEG_INFINITY..f64::INFINITY;
    let mut limit = |rate: f64, room: f64| {
        if rate > LEAST_RATE {
            chord.end = chord.end.min(room.max(0.0) / rate);
        } else if rate < -LEAST_RATE {
            chord.start = chord.start.max(room.max(0.0) / rate);
        }
    };
    for rule in rules {
        limit(dot(&rule.normal, direction), -rule.excess(x));
    }
    for (axis, (&x, &rate)) in x.iter().zip(direction).enumerate() {
        limit(rate, bounds.high()[axis] - x);
        limit(-rate, x - bounds.low()[axis]);
    }
    chord
}

/// The steps before a point of a sample: enough to move along each axis twice, and more to get away
/// from the centre at first. The cap keeps the cost down in many dimensions.
pub(super) fn mixing_steps(dimension: usize, index: usize) -> usize {
    let sweeps = if index == 0 { 8 } else { 2 };
    sweeps * dimension.min(32) + 4
}
