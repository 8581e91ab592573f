//! Numerical integration against a measure: fixed Gauss rules, and an adaptive one for kinks.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use super::measure::{Measure, Part};
use crate::Error;
use crate::vector::dot;

/// Beyond this many nodes an average is too slow to search.
const MOST_NODES: usize = 100_000;

/// Points, end to end, and weights that sum to 1.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub(super) points: Vec<f64>,
    pub(super) weights: Vec<f64>,
}

impl Rule {
    /// The Gauss rule of a symmetric measure on ±`reach`, whose orthonormal polynomials satisfy
    /// x pₖ = link(k + 1) pₖ₊₁ + link(k) pₖ₋₁.
    fn gauss(count: usize, reach: f64, link: impl Fn(f64) -> f64) -> Self {
        let links: Vec<f64> = (1..=count).map(|k| link(k as f64)).collect();
        // The number of roots above x, by Sturm's theorem, and Σ pₖ(x)².
        let recur = |x: f64| {
            let (mut before, mut now, mut last_link, mut above, mut squares) =
                (0.0, 1.0f64, 0.0, 0, 0.0);
            for &link in &links {
                squares += now * now;
                (before, now, last_link) = (now, (x * now - last_link * before) / link, link);
                above += usize::from((now < 0.0) != (before < 0.0));
            }
            (above, squares)
        };
        let root = |index: usize| {
            let halve = |(low, high): (f64, f64), _| {
                let middle = 0.5 * (low + high);
                if recur(middle).0 > index { (middle, high) } else { (low, middle) }
            };
            (0..60).fold((-reach, 1.01 * reach), halve).0
        };
        let points: Vec<f64> = (0..count).map(root).collect();
        Self { weights: points.iter().map(|&x| 1.0 / recur(x).1).collect(), points }
    }

    fn legendre(count: usize) -> Self {
        Self::gauss(count, 1.0, |k| k / (4.0 * k * k - 1.0).sqrt())
    }

    fn hermite(count: usize) -> Self {
        Self::gauss(count, 2.0 * (count as f64).sqrt(), f64::sqrt)
    }

    fn product(&self, other: &Self) -> Self {
        let mut rule = Self { points: Vec::new(), weights: Vec::new() };
        for (a, b) in self.iter().flat_map(|a| other.iter().map(move |b| (a, b))) {
            rule.points.extend(a.0.iter().chain(b.0));
            rule.weights.push(a.1 * b.1);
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
    #[doc(hidden)]
    pub fn expectation(&self, f: impl Fn(&[f64]) -> f64) -> Result<f64, Error> {
        Ok(self.rule(3)?.iter().map(|(w, weight)| weight * f(w)).sum())
    }

    pub(super) fn continuous_axes(&self) -> usize {
        self.parts
            .iter()
            .filter(|part| !matches!(part, Part::Finite { .. }))
            .map(Part::dimension)
            .sum()
    }

    /// A product rule with about 1,000 nodes over the continuous axes, and at most 64 on each.
    pub(super) fn fixed_rule(&self) -> Result<Rule, Error> {
        self.rule((1024f64.powf(1.0 / self.continuous_axes().max(1) as f64) as usize).clamp(3, 64))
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
        let nothing = Rule { points: Vec::new(), weights: vec![1.0] };
        let rule = |part: &Part| match part {
            Part::Finite { points, weights } => {
                Rule { points: points.clone(), weights: weights.clone() }
            }
            Part::Uniform { low, high } => {
                let mut rule = Rule::legendre(count);
                rule.points.iter_mut().for_each(|t| *t = low + (high - low) * 0.5 * (*t + 1.0));
                rule
            }
            Part::Normal { mean, factor, .. } => {
                let line = Rule::hermite(count);
                let grid = mean.iter().fold(nothing.clone(), |grid, _| grid.product(&line));
                let rows = || mean.iter().zip(factor.chunks(mean.len()));
                let points = grid
                    .iter()
                    .flat_map(|(z, _)| rows().map(move |(mean, row)| mean + dot(row, z)));
                Rule { points: points.collect(), weights: grid.weights.clone() }
            }
        };
        Ok(self.parts.iter().fold(nothing.clone(), |product, part| product.product(&rule(part))))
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
    /// `w` holds the coordinates so far, and `z` the normal scores of those in the current part.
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
                around(*low, self.kink[axis], *high, &mut |t| inner(rest, &[t], z)) / (high - low)
            }
            Part::Normal { mean, factor, .. } => {
                let (i, row) = (z.len(), &factor[z.len() * mean.len()..]);
                let (centre, spread) = (mean[i] + dot(row, z), row[i]);
                // Less than 1e-11 of the weight lies beyond 7 standard deviations.
                around(-7.0, (self.kink[axis] - centre) / spread, 7.0, &mut |t| {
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

/// ∫ f from `low` to `high`, in panels that end at `kink`.
fn around(low: f64, kink: f64, high: f64, f: &mut dyn FnMut(f64) -> f64) -> f64 {
    let kink = kink.clamp(low, high);
    // A kernel peaks at its kink. Without a narrow panel on each side, a short lengthscale could
    // fall between the nodes.
    let cuts = [low, kink + (low - kink) / 32.0, kink, kink + (high - kink) / 32.0, high];
    let panels: Vec<_> = cuts
        .windows(2)
        .filter(|c| c[0] < c[1])
        .map(|c| (c[0], c[1], panel(c[0], c[1], f)))
        .collect();
    let tolerance = 1e-8 * panels.iter().map(|panel| panel.2.abs()).sum::<f64>();
    panels.into_iter().map(|(low, high, coarse)| refine(low, high, coarse, tolerance, 10, f)).sum()
}

fn refine(
    low: f64,
    high: f64,
    coarse: f64,
    tolerance: f64,
    depth: usize,
    f: &mut dyn FnMut(f64) -> f64,
) -> f64 {
    let middle = 0.5 * (low + high);
    let (left, right) = (panel(low, middle, f), panel(middle, high, f));
    if depth > 0 && (left + right - coarse).abs() > tolerance {
        return refine(low, middle, left, tolerance, depth - 1, f)
            + refine(middle, high, right, tolerance, depth - 1, f);
    }
    left + right
}

fn panel(low: f64, high: f64, f: &mut dyn FnMut(f64) -> f64) -> f64 {
    static RULE: LazyLock<Rule> = LazyLock::new(|| Rule::legendre(8));
    (high - low)
        * RULE
            .iter()
            .map(|(t, weight)| weight * f(low + (high - low) * 0.5 * (t[0] + 1.0)))
            .sum::<f64>()
}
