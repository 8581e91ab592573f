//! Conditions that are set in each trial, and averaged over in the objective.

use std::ops::RangeInclusive;

use slopewise_inner_optimizers::normal;
use slopewise_numerics::order::sort_by;
use special::Gamma;

use crate::error::require;
use crate::{Error, Range, Value};

/// Trials stay within this normal score of a continuous distribution's median.
const REACH: f64 = 3.0;
/// The logs of a gamma's quantiles, in units of its scale, lie between these for every shape allowed.
const GAMMA_LOGS: (f64, f64) = (-400.0, 16.0);
/// Enough bisections to narrow a gamma's quantile to the last bit.
const BISECTIONS: usize = 64;

/// The distribution of a condition that you can set in an experiment but not in real use: a load,
/// the wind, a fold of the data. The objective is then the average over it (Toscano-Palmerin and
/// Frazier 2018).
#[derive(Clone, Debug, PartialEq)]
pub struct Environment(pub(crate) Distribution);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Distribution {
    Values(Vec<f64>, Vec<f64>),
    Choices(Vec<Value>, Vec<f64>),
    Uniform(f64, f64),
    Unbounded(Unbounded),
}

/// An unbounded distribution, which the model sees through its normal score.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub enum Unbounded {
    Normal { mean: f64, sd: f64 },
    LogNormal { mean: f64, sd: f64 },
    Gamma { shape: f64, scale: f64 },
}

impl Environment {
    /// These numbers, with weights in proportion to their probabilities.
    pub fn values(values: impl Into<Vec<f64>>, weights: impl Into<Vec<f64>>) -> Self {
        Self(Distribution::Values(values.into(), weights.into()))
    }

    /// Equally likely draws from any distribution.
    pub fn samples(samples: impl Into<Vec<f64>>) -> Self {
        let samples = samples.into();
        Self::values(samples.clone(), vec![1.0; samples.len()])
    }

    /// Equally likely cases that have no order, such as folds. How alike they are is learned.
    pub fn choices(choices: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        let choices: Vec<Value> = choices.into_iter().map(Into::into).collect();
        Self::weighted_choices(choices.clone(), vec![1.0; choices.len()])
    }

    /// Cases that have no order, with weights in proportion to their probabilities.
    pub fn weighted_choices(
        choices: impl IntoIterator<Item = impl Into<Value>>,
        weights: impl Into<Vec<f64>>,
    ) -> Self {
        Self(Distribution::Choices(choices.into_iter().map(Into::into).collect(), weights.into()))
    }

    /// Uniform on a range.
    pub fn uniform(range: RangeInclusive<f64>) -> Self {
        Self(Distribution::Uniform(*range.start(), *range.end()))
    }

    /// Normal. Trials stay within three standard deviations; the average covers it all.
    pub fn normal(mean: f64, sd: f64) -> Self {
        Self(Distribution::Unbounded(Unbounded::Normal { mean, sd }))
    }

    /// Positive, with a normal log of this mean and standard deviation.
    pub fn log_normal(mean: f64, sd: f64) -> Self {
        Self(Distribution::Unbounded(Unbounded::LogNormal { mean, sd }))
    }

    /// Gamma; with shape 1, exponential.
    pub fn gamma(shape: f64, scale: f64) -> Self {
        Self(Distribution::Unbounded(Unbounded::Gamma { shape, scale }))
    }

    /// The range in which trials set the condition, and the probability of each of its values in
    /// order. A continuous range has no such list, so that is empty.
    #[doc(hidden)]
    pub fn support(&self) -> Result<(Range, Vec<f64>), Error> {
        let (range, probabilities) = match &self.0 {
            Distribution::Uniform(low, high) => (Range::Real(*low, *high), Vec::new()),
            Distribution::Unbounded(distribution) => (distribution.range()?, Vec::new()),
            Distribution::Choices(choices, weights) => {
                (Range::Choices(choices.clone()), shares(weights, choices.len())?)
            }
            Distribution::Values(values, weights) => levels(values, weights)?,
        };
        range.check()?;
        Ok((range, probabilities))
    }

    /// The distribution, if it is normal, log-normal or gamma.
    #[doc(hidden)]
    pub fn unbounded(&self) -> Option<Unbounded> {
        if let Distribution::Unbounded(distribution) = self.0 { Some(distribution) } else { None }
    }
}

/// The different ones among `values` in order, and the probability of each.
fn levels(values: &[f64], weights: &[f64]) -> Result<(Range, Vec<f64>), Error> {
    let shares = shares(weights, values.len())?;
    let mut order: Vec<usize> = (0..values.len()).collect();
    sort_by(&mut order, |&a, &b| values[a].total_cmp(&values[b]));
    let mut distinct = Vec::new();
    let mut weights = Vec::new();
    for equal in order.chunk_by(|&a, &b| values[a] == values[b]) {
        distinct.push(values[equal[0]]);
        weights.push(equal.iter().map(|&index| shares[index]).sum());
    }
    Ok((Range::Values(distinct), weights))
}

fn shares(weights: &[f64], count: usize) -> Result<Vec<f64>, Error> {
    let total: f64 = weights.iter().sum();
    require(weights.len() == count, || {
        format!("it has {count} values but {} weights", weights.len())
    })?;
    require(weights.iter().all(|&weight| weight >= 0.0) && total.is_normal(), || {
        "it needs weights that are at least 0, and not all 0".into()
    })?;
    Ok(weights.iter().map(|weight| weight / total).collect())
}

impl Unbounded {
    fn range(self) -> Result<Range, Error> {
        let (Self::Normal { sd: spread, .. }
        | Self::LogNormal { sd: spread, .. }
        | Self::Gamma { scale: spread, .. }) = self;
        require(spread > 0.0, || {
            format!("its standard deviation or scale must be above 0, but is {spread}")
        })?;
        if let Self::Gamma { shape, .. } = self {
            // Below this the lower quantiles underflow; above it, use a normal.
            require((0.05..=1e6).contains(&shape), || {
                format!("its shape must be from 0.05 to 1e6, but is {shape}")
            })?;
        }
        let low = self.quantile(-REACH);
        let high = self.quantile(REACH);
        require(low < high, || format!("{self:?} has no spread that numbers can resolve"))?;
        Ok(if matches!(self, Self::Normal { .. }) {
            Range::Real(low, high)
        } else {
            Range::Log(low, high)
        })
    }

    /// The normal score of a value.
    pub fn score(self, value: f64) -> f64 {
        match self {
            Self::Normal { mean, sd } => (value - mean) / sd,
            Self::LogNormal { mean, sd } => (value.ln() - mean) / sd,
            // Beyond this the distribution function rounds to 0 or 1.
            Self::Gamma { shape, scale } => normal::quantile(
                (value / scale).min(1e100).inc_gamma(shape).clamp(1e-15, 1.0 - 1e-15),
            ),
        }
    }

    /// The value of a normal score.
    pub fn quantile(self, score: f64) -> f64 {
        match self {
            Self::Normal { mean, sd } => mean + sd * score,
            Self::LogNormal { mean, sd } => (mean + sd * score).exp(),
            Self::Gamma { scale, .. } => {
                let (mut low, mut high) = GAMMA_LOGS;
                for _ in 0..BISECTIONS {
                    let middle = 0.5 * (low + high);
                    if self.score(scale * middle.exp()) < score {
                        low = middle;
                    } else {
                        high = middle;
                    }
                }
                scale * high.exp()
            }
        }
    }
}
