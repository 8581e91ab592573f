//! Finitely many conditions that stand for an environment, for averages that are not linear.

use slopewise_inner_optimizers::{Bounds, Domain};
use slopewise_kernels::Measure;
use slopewise_numerics::normal;

use super::{Condition, Conditions, Error, NORMAL_SPREAD};

/// A continuous condition, or one with very many levels, stands as this many.
const LEVELS: usize = 32;
/// A normal condition's levels reach this many standard deviations, since under a log the tail can
/// hold much of the average.
const NORMAL_REACH: f64 = 4.0;
/// Where nodes are drawn, this share of them take no heed of the probabilities of one axis, so that
/// a rare case is not missed.
const EVEN_SHARE: f64 = 0.5;
/// Where the axes' levels make more combinations than this, so many quasi-random ones are taken.
const MOST_NODES: usize = 128;

/// Weighted conditions at full fidelity.
pub(crate) struct Quadrature {
    /// For each axis of the conditions, its levels and their probabilities.
    axes: Vec<Vec<(f64, f64)>>,
    /// For each node, the index of its level on each axis, and its weight.
    nodes: Vec<(Vec<usize>, f64)>,
    /// Whether the nodes are a sample of the combinations, and not all of them.
    pub(crate) is_drawn: bool,
}

impl Quadrature {
    pub(crate) fn new(conditions: &Conditions) -> Result<Self, Error> {
        let mut axes: Vec<_> = conditions.environment.iter().map(levels).collect();
        axes.extend(conditions.fidelity.iter().map(|fidelity| vec![(fidelity.full(), 1.0)]));
        let combinations = axes.iter().fold(1usize, |count, axis| count.saturating_mul(axis.len()));
        let mut nodes = vec![(Vec::new(), 1.0)];
        if combinations <= MOST_NODES {
            for axis in &axes {
                let extended = |(indices, weight): &(Vec<usize>, f64)| {
                    let with = |(index, &(_, chance)): (usize, &(f64, f64))| {
                        ([indices, &[index][..]].concat(), weight * chance)
                    };
                    axis.iter().enumerate().map(with).collect::<Vec<_>>()
                };
                nodes = nodes.iter().flat_map(extended).collect();
            }
        } else {
            let shares = Domain::continuous(&Bounds::unit(axes.len()))?.sample(MOST_NODES, 0);
            let even = EVEN_SHARE / axes.len() as f64;
            let tempered = |axis: &Vec<(f64, f64)>| -> Vec<(f64, f64)> {
                let mixed = |&(level, chance): &(f64, f64)| {
                    (level, (1.0 - even) * chance + even / axis.len() as f64)
                };
                axis.iter().map(mixed).collect()
            };
            let drawn_from: Vec<_> = axes.iter().map(tempered).collect();
            let node = |shares: &[f64]| {
                let indices: Vec<usize> = drawn_from
                    .iter()
                    .zip(shares)
                    .map(|(axis, &share)| quantile(axis, share))
                    .collect();
                let ratio =
                    |axis: usize| axes[axis][indices[axis]].1 / drawn_from[axis][indices[axis]].1;
                let weight: f64 = (0..axes.len()).map(ratio).product();
                (indices, weight)
            };
            nodes = shares.chunks(axes.len()).map(node).collect();
            let total: f64 = nodes.iter().map(|(_, weight)| weight).sum();
            for (_, weight) in &mut nodes {
                *weight /= total;
            }
        }
        Ok(Self { axes, nodes, is_drawn: combinations > MOST_NODES })
    }

    pub(crate) fn weights(&self) -> impl Iterator<Item = f64> {
        self.nodes.iter().map(|&(_, weight)| weight)
    }

    /// The points of a setting under each node, laid end to end.
    pub(crate) fn points(&self, setting: &[f64]) -> Vec<f64> {
        let mut points = Vec::new();
        for (indices, _) in &self.nodes {
            points.extend(setting);
            points.extend(self.axes.iter().zip(indices).map(|(axis, &index)| axis[index].0));
        }
        points
    }

    /// The measure in which each node counts `factors` times as much. Its axes stay independent, so
    /// that averages stay cheap: each level gets the mean factor of its nodes.
    pub(crate) fn reweighted(&self, factors: &[f64]) -> Result<Option<Measure>, Error> {
        let overall: f64 =
            self.weights().zip(factors).map(|(weight, factor)| weight * factor).sum();
        let mut parts = Vec::new();
        for (place, axis) in self.axes.iter().enumerate() {
            let mut sums = vec![(0.0, 0.0); axis.len()];
            for ((indices, weight), factor) in self.nodes.iter().zip(factors) {
                sums[indices[place]].0 += weight * factor / overall;
                sums[indices[place]].1 += weight;
            }
            let weight = |(&(_, chance), (sum, total)): (&(f64, f64), (f64, f64))| {
                if total > 0.0 { chance * sum / total } else { chance }
            };
            let levels: Vec<f64> = axis.iter().map(|&(level, _)| level).collect();
            parts.push(Measure::finite(
                &levels,
                &axis.iter().zip(sums).map(weight).collect::<Vec<_>>(),
            )?);
        }
        Ok(parts.into_iter().reduce(Measure::product))
    }
}

/// The levels that stand for one condition, with their probabilities.
fn levels(condition: &Condition) -> Vec<(f64, f64)> {
    let quantiles = |at: &dyn Fn(f64) -> f64| {
        let share = 1.0 / LEVELS as f64;
        (0..LEVELS).map(|index| (at((index as f64 + 0.5) * share), share)).collect()
    };
    let mut listed: Vec<(f64, f64)> = match condition {
        Condition::Normal => {
            let scores = (0..LEVELS)
                .map(|index| NORMAL_REACH * ((2 * index + 1) as f64 / LEVELS as f64 - 1.0));
            let total: f64 = scores.clone().map(normal::pdf).sum();
            return scores
                .map(|score| (0.5 + NORMAL_SPREAD * score, normal::pdf(score) / total))
                .collect();
        }
        Condition::Uniform => return quantiles(&|share| share),
        Condition::Levels { levels, weights } => {
            levels.iter().copied().zip(weights.clone()).collect()
        }
        Condition::Unordered { weights } => (0..).map(f64::from).zip(weights.clone()).collect(),
    };
    listed.retain(|&(_, chance)| chance > 0.0);
    if listed.len() > MOST_NODES && matches!(condition, Condition::Levels { .. }) {
        return quantiles(&|share| listed[quantile(&listed, share)].0);
    }
    listed
}

/// The index of the level at which the probabilities add up to `share`.
fn quantile(levels: &[(f64, f64)], share: f64) -> usize {
    let mut total = 0.0;
    let is_reached = |&(_, chance): &(f64, f64)| {
        total += chance;
        total > share
    };
    levels.iter().position(is_reached).unwrap_or(levels.len() - 1)
}
