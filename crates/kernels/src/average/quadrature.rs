//! Numerical integration against a measure: fixed Gauss rules, a quasi-random sample for many
//! axes, and an adaptive rule for kinks.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use slopewise_numerics::normal;
use slopewise_numerics::quadrature::{GaussRule, integrate_around};
use slopewise_numerics::random::Sobol;
use slopewise_numerics::vector::dot;

use super::measure::{Measure, Part};
use super::representatives::quantiles;
use crate::Error;

/// Beyond this many nodes an expectation is too slow.
const MOST_NODES: usize = 100_000;
/// The fixed rule has about this many nodes over the continuous axes, within fixed limits on each.
const FIXED_NODES: usize = 1024;
const FEWEST_ON_AXIS: usize = 3;
const MOST_ON_AXIS: usize = 64;
/// A product of rules grows exponentially with its parts. Beyond this many nodes, a quasi-random
/// sample of [`FIXED_NODES`] takes its place.
const MOST_IN_PRODUCT: usize = 4096;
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
        // The usual rules take a millisecond to find, and each condition of each target has one.
        static USUAL: LazyLock<[GaussRule; 2]> =
            LazyLock::new(|| [GaussRule::legendre(MOST_ON_AXIS), GaussRule::hermite(MOST_ON_AXIS)]);
        let is_usual = count == MOST_ON_AXIS;
        match part {
            Part::Finite { points, weights } => {
                Self { points: points.clone(), weights: weights.clone() }
            }
            Part::Uniform { low, high } => {
                let gauss = if is_usual { &USUAL[0] } else { &GaussRule::legendre(count) };
                Self::on_line(gauss, |t| low + (high - low) * 0.5 * (t + 1.0))
            }
            Part::Normal { mean, factor, .. } => {
                let gauss = if is_usual { &USUAL[1] } else { &GaussRule::hermite(count) };
                let line = Self::on_line(gauss, |z| z);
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
        let size = self.product_size(FEWEST_ON_AXIS);
        if size > MOST_NODES as f64 {
            return Err(Error::Invalid(format!(
                "this expectation needs {size} nodes, and the limit is {MOST_NODES}: average over samples"
            )));
        }
        Ok(self.product_rule(FEWEST_ON_AXIS).iter().map(|(w, weight)| weight * f(w)).sum())
    }

    /// This measure, but certain to be 0 on each part that has none of `axes`. A function of those
    /// axes has the same [expectation](Self::expectation) under it, at a cost that ignores the rest.
    #[doc(hidden)]
    #[must_use]
    pub fn varying_on(&self, axes: &[usize]) -> Self {
        let mut parts = Vec::new();
        let mut first = 0;
        for part in &self.parts {
            let span = first..first + part.dimension();
            first = span.end;
            parts.push(if axes.iter().any(|axis| span.contains(axis)) {
                part.clone()
            } else {
                Part::Finite { points: vec![0.0; span.len()], weights: vec![1.0] }
            });
        }
        Self { parts }
    }

    pub(super) fn continuous_axes(&self) -> usize {
        self.parts
            .iter()
            .filter(|part| !matches!(part, Part::Finite { .. }))
            .map(Part::dimension)
            .sum()
    }

    /// The nodes of the fixed rule on each continuous axis.
    fn nodes_on_axis(&self) -> usize {
        let root = (FIXED_NODES as f64).powf(1.0 / self.continuous_axes().max(1) as f64);
        (root as usize).clamp(FEWEST_ON_AXIS, MOST_ON_AXIS)
    }

    /// Whether the product of the parts' rules is too large. A list of points is never too long by
    /// itself.
    pub(super) fn needs_sampling(&self) -> bool {
        let listed = self.parts.iter().map(|part| match part {
            Part::Finite { weights, .. } => weights.len(),
            _ => 0,
        });
        self.product_size(self.nodes_on_axis()) > listed.fold(MOST_IN_PRODUCT, usize::max) as f64
    }

    pub(super) fn fixed_rule(&self) -> Rule {
        if self.needs_sampling() { self.sample() } else { self.product_rule(self.nodes_on_axis()) }
    }

    /// The size of the [product rule](Self::product_rule).
    fn product_size(&self, count: usize) -> f64 {
        self.parts.iter().fold(1.0, |size, part| match part {
            Part::Finite { weights, .. } => size * weights.len() as f64,
            _ => size * (count as f64).powi(part.dimension() as i32),
        })
    }

    /// The product rule with `count` nodes on each continuous axis.
    fn product_rule(&self, count: usize) -> Rule {
        self.parts.iter().fold(Rule::unit(), |rule, part| rule.product(&Rule::of(part, count)))
    }

    /// A quasi-random sample with equal weights, which is always the same.
    fn sample(&self) -> Rule {
        let width = self.dimension();
        let sobol = Sobol::new(width, 0);
        let mut points = vec![0.0; FIXED_NODES * width];
        for (index, point) in points.chunks_mut(width).enumerate() {
            sobol.point(index, point);
        }
        let mut first = 0;
        for part in &self.parts {
            let span = first..first + part.dimension();
            first = span.end;
            place(part, points.chunks_mut(width).map(|point| &mut point[span.clone()]).collect());
        }
        Rule { points, weights: vec![1.0 / FIXED_NODES as f64; FIXED_NODES] }
    }

    /// ∫ f dp to about 1e-9, for an f that is smooth except where an axis crosses `kink`.
    pub(super) fn integrate(&self, kink: &[f64], f: &dyn Fn(&[f64]) -> f64) -> f64 {
        Nested { kink, f }.over(&self.parts, &mut Vec::new(), &mut Vec::new())
    }
}

/// Turns `draws`, which are uniform in the unit box, into draws of `part`.
fn place(part: &Part, draws: Vec<&mut [f64]>) {
    match part {
        Part::Finite { points, weights } => {
            let indices = quantiles(weights, draws.iter().map(|draw| draw[0]));
            for (draw, index) in draws.into_iter().zip(indices) {
                draw.copy_from_slice(&points[index * draw.len()..][..draw.len()]);
            }
        }
        Part::Uniform { low, high } => {
            for draw in draws {
                draw[0] = low + (high - low) * draw[0];
            }
        }
        Part::Normal { mean, factor, .. } => {
            for draw in draws {
                let scores: Vec<f64> = draw.iter().map(|&share| normal::quantile(share)).collect();
                for ((w, mean), row) in draw.iter_mut().zip(mean).zip(factor.chunks(mean.len())) {
                    *w = mean + dot(row, &scores);
                }
            }
        }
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
