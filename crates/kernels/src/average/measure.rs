use slopewise_numerics::small::cholesky;

use crate::error::{check_finite, check_length, check_positive};
use crate::{Error, is_category};

/// A probability distribution over some axes: a product of independent finite, normal and uniform parts.
///
/// For any other continuous distribution, change variables: give the process a normal or uniform
/// axis, and map it through the distribution's quantile function when you evaluate.
#[derive(Clone, Debug, PartialEq)]
pub struct Measure {
    pub(super) parts: Vec<Part>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Part {
    Finite { points: Vec<f64>, weights: Vec<f64> },
    Normal { mean: Vec<f64>, covariance: Vec<f64>, factor: Vec<f64> },
    Uniform { low: f64, high: f64 },
}

impl Part {
    pub(super) fn dimension(&self) -> usize {
        match self {
            Self::Finite { points, weights } => points.len() / weights.len(),
            Self::Normal { mean, .. } => mean.len(),
            Self::Uniform { .. } => 1,
        }
    }
}

impl Measure {
    /// One weight for each of `points`, which are laid end to end. The weights are scaled to sum to 1.
    pub fn finite(points: &[f64], weights: &[f64]) -> Result<Self, Error> {
        let total: f64 = weights.iter().sum();
        if let Some(&value) = weights.iter().find(|weight| **weight < 0.0) {
            return Err(Error::Range { what: "a weight", range: "at least 0", value });
        }
        check_positive("the sum of the weights", &[total])?;
        check_length(
            "the points",
            points.len().div_ceil(weights.len()).max(1) * weights.len(),
            points.len(),
        )?;
        check_finite("a coordinate", points)?;
        let weights = weights.iter().map(|weight| weight / total).collect();
        Ok(Self { parts: vec![Part::Finite { points: points.to_vec(), weights }] })
    }

    /// Equal weights on draws from any distribution, laid end to end.
    pub fn samples(dimension: usize, points: &[f64]) -> Result<Self, Error> {
        let count = points.len().div_ceil(dimension.max(1)).max(1);
        check_length("the samples", count * dimension, points.len())?;
        Self::finite(points, &vec![1.0; count])
    }

    /// All the weight on one point, such as full fidelity.
    pub fn point(x: &[f64]) -> Result<Self, Error> {
        Self::finite(x, &[1.0])
    }

    /// A measure of independent normals.
    pub fn normal(mean: &[f64], sd: &[f64]) -> Result<Self, Error> {
        check_length("the standard deviations", mean.len(), sd.len())?;
        check_positive("a standard deviation", sd)?;
        Self::product_of(
            mean.iter().zip(sd).map(|(&mean, sd)| Self::correlated_normal(&[mean], &[sd * sd])),
        )
    }

    /// A normal measure with a full covariance matrix.
    pub fn correlated_normal(mean: &[f64], covariance: &[f64]) -> Result<Self, Error> {
        let n = mean.len();
        check_length("the covariance matrix", (n * n).max(1), covariance.len())?;
        check_finite("the mean", mean)?;
        check_finite("a covariance", covariance)?;
        let mirrored = |i: usize| {
            (covariance[i] - covariance[i % n * n + i / n]).abs() <= 1e-12 * covariance[i].abs()
        };
        let factor = cholesky(covariance, n).filter(|_| n > 0 && (0..n * n).all(mirrored));
        let factor = factor.ok_or_else(|| {
            Error::Invalid("the covariance matrix must be symmetric and positive definite".into())
        })?;
        Ok(Self {
            parts: vec![Part::Normal {
                mean: mean.to_vec(),
                covariance: covariance.to_vec(),
                factor,
            }],
        })
    }

    /// The uniform measure on a box.
    pub fn uniform(low: &[f64], high: &[f64]) -> Result<Self, Error> {
        check_length("the upper ends", low.len(), high.len())?;
        Self::product_of(low.iter().zip(high).map(|(&low, &high)| {
            check_positive("the width of a uniform range", &[high - low])?;
            Ok(Self { parts: vec![Part::Uniform { low, high }] })
        }))
    }

    /// This measure on the first axes and, independently, `other` on the next.
    #[must_use]
    pub fn product(mut self, other: Self) -> Self {
        self.parts.extend(other.parts);
        self
    }

    fn product_of(parts: impl Iterator<Item = Result<Self, Error>>) -> Result<Self, Error> {
        let product = parts.reduce(|a, b| Ok(a?.product(b?)));
        product.unwrap_or_else(|| Err(Error::Invalid("a measure needs at least one axis".into())))
    }

    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.parts.iter().map(Part::dimension).sum()
    }

    /// Refuses weight off the indices of an axis for which `categories` gives a count.
    pub(crate) fn check_support(
        &self,
        categories: impl Fn(usize) -> Option<usize>,
    ) -> Result<(), Error> {
        let axes = self.parts.iter().flat_map(|part| (0..part.dimension()).map(move |i| (part, i)));
        for (axis, (part, i)) in axes.enumerate() {
            let Some(count) = categories(axis) else { continue };
            let is_index = |w: &[f64]| is_category(w[i], count);
            if !matches!(part, Part::Finite { points, .. } if points.chunks(part.dimension()).all(is_index))
            {
                return Err(Error::Invalid(format!(
                    "axis {axis} of the measure must hold indices of {count} categories"
                )));
            }
        }
        Ok(())
    }

    /// The mean and the covariance matrix, if this is a single normal part.
    pub fn as_normal(&self) -> Option<(&[f64], &[f64])> {
        match &self.parts[..] {
            [Part::Normal { mean, covariance, .. }] => Some((mean, covariance)),
            _ => None,
        }
    }

    /// The ends, if this is uniform on one axis.
    pub fn as_uniform(&self) -> Option<(f64, f64)> {
        match self.parts[..] {
            [Part::Uniform { low, high }] => Some((low, high)),
            _ => None,
        }
    }
}
