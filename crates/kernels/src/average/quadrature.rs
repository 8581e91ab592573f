//! Numerical integration against a measure: fixed Gauss rules, and an adaptive one for kinks.

use std::f64::consts::TAU;

use slopewise_numerics::quadrature::{GaussRule, integrate_around};
use slopewise_numerics::vector::dot;

use super::measure::{Measure, Part};
use crate::Error;

/// Beyond this many nodes an average is too slow to search.
const MOST_NODES: usize = 100_000;
/// The fixed rule has about this many nodes over the continuous axes, within fixed limits on each.
const FIXED_NODES: f64 = 1024.0;
const FEWEST_ON_AXIS: usize = 3;
const MOST_ON_AXIS: usize = 64;
/// Less than 1e-11 of a normal's weight lies beyond this many standard deviations.
const NORMAL_REACH: f64 = 7.0;

/// Points, end to end, and weights that sum to 1.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub(super) points: Vec<f64>,
    pub(super) weights: Vec<f64>,
}

impl Rule {
    /// One point with no axes, from which products start.
    fn unit() -> Self {
        Self { points: Vec::new(), weights: vec![1.0] }
    }

    fn on_line(gauss: &GaussRule, place: impl Fn(f64) -> f64) -> Self {
        let points = gauss.nodes().iter().map(|&node| place(node)).collect();
        Self { points, weights: gauss.weights().to_vec() }
    }

    /// The Gauss rule for one part, with `count` nodes on each continuous axis.
    fn of(part: &Part, count: usize) -> Self {
        match part {
            Part::Finite { points, weights } => {
                Self { points: points.clone(), weights: weights.clone() }
            }
            Part::Uniform { low, high } => {
                Self::on_line(&GaussRule::legendre(count), |t| low + (high - low) * 0.5 * (t + 1.0))
            }
            Part::Normal { mean, factor, .. } => {
                let line = Self::on_line(&GaussRule::hermite(count), |z| z);
                let grid = mean.iter().fold(Self::unit(), |grid, _| grid.product(&line));
                let rows = || mean.iter().zip(factor.chunks(mean.len()));
                let points = grid
                    .iter()
                    .flat_map(|(z, _)| rows().map(move |(mean, row)| mean + dot(row, z)));
                Self { points: points.collect(), weights: grid.weights.clone() }
            }
        }
    }

    fn product(&self, other: &Self) -> Self {
        let mut rule = Self { points: Vec::new(), weights: Vec::new() };
        for (first, first_weight) in self.iter() {
            for (second, second_weight) in other.iter() {
                rule.points.extend(first.iter().chain(second));
                rule.weights.push(first_weight * second_weight);
            }
        }
        rule
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&[f64], f64)> {
        let width = self.points.len() / self.weights.len();
        self.weights
            .iter()
            .enumerate()
            .map(move |(i, &weight)| (&self.points[i * width..][..width], weight))
    }
}

impl Measure {
    /// E f(w) by a Gauss rule. It is exact for polynomials of degree 5 or less, and for any
    /// function of the finite parts alone.
    pub fn expectation(&self, f: impl Fn(&[f64]) -> f64) -> Result<f64, Error> {
        Ok(self.rule(FEWEST_ON_AXIS)?.iter().map(|(w, weight)| weight * f(w)).sum())
    }

    pub(super) fn continuous_axes(&self) -> usize {
        self.parts
            .iter()
            .filter(|part| !matches!(part, Part::Finite { .. }))
            .map(Part::dimension)
            .sum()
    }

    pub(super) fn fixed_rule(&self) -> Result<Rule, Error> {
        let on_axis = FIXED_NODES.powf(1.0 / self.continuous_axes().max(1) as f64) as usize;
        self.rule(on_axis.clamp(FEWEST_ON_AXIS, MOST_ON_AXIS))
    }

    /// The product rule with `count` nodes on each continuous axis.
    fn rule(&self, count: usize) -> Result<Rule, Error> {
        let size = self.parts.iter().fold(1.0, |size, part| match part {
            Part::Finite { weights, .. } => size * weights.len() as f64,
            _ => size * (count as f64).powi(part.dimension() as i32),
        });
        if size > MOST_NODES as f64 {
            return Err(Error::Invalid(format!(
                "this average needs {size} nodes, and the limit is {MOST_NODES}: average over samples, \
                 or use a kernel that is a product over the measure's parts"
            )));
        }
        Ok(self.parts.iter().fold(Rule::unit(), |rule, part| rule.product(&Rule::of(part, count))))
    }

    /// ∫ f dp to about 1e-9, for an f that is smooth except where an axis crosses `kink`.
    pub(super) fn integrate(&self, kink: &[f64], f: &dyn Fn(&[f64]) -> f64) -> f64 {
        Nested { kink, f }.over(&self.parts, &mut Vec::new(), &mut Vec::new())
    }
}

/// Integrates one axis at a time.
struct Nested<'a> {
    kink: &'a [f64],
    f: &'a dyn Fn(&[f64]) -> f64,
}

impl Nested<'_> {
    /// The integral over the remaining `parts`. `w` holds the coordinates so far, and `z` the
    /// normal scores of those in the current part.
    fn over(&self, parts: &[Part], w: &mut Vec<f64>, z: &mut Vec<f64>) -> f64 {
        let Some((part, rest)) = parts.split_first() else { return (self.f)(w) };
        let axis = w.len();
        let mut inner = |parts: &[Part], at: &[f64], z: &mut Vec<f64>| {
            w.extend_from_slice(at);
            let value = self.over(parts, w, z);
            w.truncate(axis);
            value
        };
        match part {
            Part::Finite { points, weights } => points
                .chunks(part.dimension())
                .zip(weights)
                .map(|(at, weight)| weight * inner(rest, at, z))
                .sum(),
            Part::Uniform { low, high } => {
                integrate_around(*low, self.kink[axis], *high, &mut |t| inner(rest, &[t], z))
                    / (high - low)
            }
            Part::Normal { mean, factor, .. } => {
                let i = z.len();
                let row = &factor[i * mean.len()..];
                let centre = mean[i] + dot(row, z);
                let spread = row[i];
                let kink = (self.kink[axis] - centre) / spread;
                integrate_around(-NORMAL_REACH, kink, NORMAL_REACH, &mut |t| {
                    let at = [centre + spread * t];
                    let value = if i + 1 == mean.len() {
                        inner(rest, &at, &mut Vec::new())
                    } else {
                        inner(parts, &at, &mut [z, &[t][..]].concat())
                    };
                    value * (-0.5 * t * t).exp() / TAU.sqrt()
                })
            }
        }
    }
}
