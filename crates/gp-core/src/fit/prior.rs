use std::f64::consts::TAU;

use crate::Error;
use crate::error::require;

/// Unless a range is set, an unconstrained value stays this near its start. For a log that is a
/// factor of 160,000, beyond which covariance matrices are mostly rounding error.
const DEFAULT_REACH: f64 = 12.0;

/// A prior on a hyperparameter's unconstrained value, which for a lengthscale or a variance is its log.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Prior {
    shape: Shape,
    range: Option<(f64, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Flat,
    Fixed,
    Normal { mean: f64, sd: f64, correlation: f64 },
    Gamma { shape: f64, rate: f64 },
}

impl Prior {
    /// No preference within its range.
    pub const FLAT: Self = Self { shape: Shape::Flat, range: None };

    /// The hyperparameter keeps its present value.
    pub const FIXED: Self = Self { shape: Shape::Fixed, range: None };

    /// Normal on the unconstrained value: log-normal for a lengthscale or a variance.
    pub fn normal(mean: f64, sd: f64) -> Self {
        Self::correlated_normal(mean, sd, 0.0)
    }

    /// As [`normal`](Self::normal), but all hyperparameters that have this very prior are
    /// correlated. Lengthscales then stay alike until the data tell them apart.
    pub fn correlated_normal(mean: f64, sd: f64, correlation: f64) -> Self {
        Self { shape: Shape::Normal { mean, sd, correlation }, range: None }
    }

    /// Gamma on the positive quantity itself, carried over to its log.
    pub fn gamma(shape: f64, rate: f64) -> Self {
        Self { shape: Shape::Gamma { shape, rate }, range: None }
    }

    /// Keeps the unconstrained value between `low` and `high`. The default is within 12 of where it starts.
    #[must_use]
    pub fn within(self, low: f64, high: f64) -> Self {
        Self { range: Some((low, high)), ..self }
    }

    pub(super) fn range(&self, start: f64) -> Result<(f64, f64), Error> {
        let positive = |value: f64| value > 0.0 && value.is_finite();
        let valid = match self.shape {
            Shape::Flat => true,
            Shape::Fixed => return Ok((start, start)),
            Shape::Normal { mean, sd, correlation } => {
                mean.is_finite() && positive(sd) && (0.0..1.0).contains(&correlation)
            }
            Shape::Gamma { shape, rate } => positive(shape) && positive(rate),
        };
        let (low, high) = self.range.unwrap_or((start - DEFAULT_REACH, start + DEFAULT_REACH));
        require(valid && low <= high && (high - low).is_finite(), || {
            format!(
                "{self:?} needs a finite range, a positive spread, shape and rate, and a correlation in [0, 1)"
            )
        })?;
        Ok((low, high))
    }
}

/// The priors' joint log density at `values`. Adds its gradient to `gradient`.
pub(super) fn log_density(priors: &[Prior], values: &[f64], gradient: &mut [f64]) -> f64 {
    let mut density = 0.0;
    for (prior, (&value, gradient)) in priors.iter().zip(values.iter().zip(gradient)) {
        match prior.shape {
            Shape::Flat | Shape::Fixed => {}
            Shape::Gamma { shape, rate } => {
                density += shape * (value + rate.ln())
                    - rate * value.exp()
                    - special::Gamma::ln_gamma(shape).0;
                *gradient += shape - rate * value.exp();
            }
            Shape::Normal { mean, sd, correlation } => {
                // The covariance matrix has one eigenvalue along the group's average, and another across it.
                let group = priors.iter().zip(values).filter(|(other, _)| *other == prior);
                let count = group.clone().count() as f64;
                let sum: f64 = group.map(|(_, value)| value).sum();
                let across = sd * sd * (1.0 - correlation);
                let along = across + sd * sd * correlation * count;
                let pull = (value - sum / count) / across + (sum / count - mean) / along;
                density -= 0.5
                    * ((value - mean) * pull + (TAU * across).ln() + (along / across).ln() / count);
                *gradient -= pull;
            }
        }
    }
    density
}
