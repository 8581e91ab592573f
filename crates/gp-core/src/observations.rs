//! What has been measured, and how noisily.

use slopewise_kernels::{Functional, Functionals};

use crate::Error;
use crate::error::require;

/// The variance of one observation's noise: a known part, plus multiples of levels that are learned.
///
/// Levels are numbered from 0 and live in the [`Model`](crate::Model). Give values one level and
/// derivatives another, and each is learned separately.
#[derive(Clone, Debug, PartialEq)]
pub struct Noise {
    known: f64,
    learned: Vec<(usize, f64)>,
}

impl Noise {
    /// An exact observation.
    pub const NONE: Self = Self::variance(0.0);

    /// A known variance: the square of a standard deviation.
    pub const fn variance(variance: f64) -> Self {
        Self { known: variance, learned: Vec::new() }
    }

    /// The model's noise level of this number.
    pub fn learned(level: usize) -> Self {
        Self::NONE.plus(level, 1.0)
    }

    /// Adds `weight` times a level. The slope along θ, from noisy partials, has the weights θᵢ².
    #[must_use]
    pub fn plus(mut self, level: usize, weight: f64) -> Self {
        self.learned.push((level, weight));
        self
    }

    pub(crate) fn learned_parts(&self) -> &[(usize, f64)] {
        &self.learned
    }

    pub(crate) fn under(&self, levels: &[f64]) -> Result<f64, Error> {
        self.learned.iter().try_fold(self.known, |sum, &(level, weight)| {
            require(level < levels.len(), || {
                format!("noise level {level} is used, but the model has {} levels", levels.len())
            })?;
            Ok(sum + weight * levels[level])
        })
    }

    fn check(&self) -> Result<(), Error> {
        self.learned.iter().map(|part| part.1).chain([self.known]).try_for_each(check_variance)
    }
}

pub(crate) fn check_variance(variance: f64) -> Result<(), Error> {
    require(variance >= 0.0 && variance.is_finite(), || {
        format!("a noise variance must be finite and at least 0, but is {variance}")
    })
}

/// Measured values and derivatives. What was not measured is simply left out.
///
/// Push each point's value and then its derivatives: they then share work.
#[derive(Clone, Debug)]
pub struct Observations {
    pub(crate) rows: Functionals,
    pub(crate) values: Vec<f64>,
    pub(crate) noise: Vec<Noise>,
    pub(crate) correlated: Vec<(usize, usize, f64)>,
}

impl Observations {
    /// The most rows that a model takes. Its matrix and factor then need 6.4 GB.
    pub const LIMIT: usize = 20_000;

    /// None yet, in a space of `dimension` axes.
    pub fn new(dimension: usize) -> Self {
        Self {
            rows: Functionals::new(dimension),
            values: Vec::new(),
            noise: Vec::new(),
            correlated: Vec::new(),
        }
    }

    /// Adds a measurement of any functional.
    pub fn push(
        &mut self,
        functional: Functional<'_>,
        value: f64,
        noise: Noise,
    ) -> Result<(), Error> {
        self.push_with(value, noise, |rows| rows.push(functional))
    }

    /// Adds a measurement of f(x).
    pub fn push_value(&mut self, x: &[f64], value: f64, noise: Noise) -> Result<(), Error> {
        self.push(Functional::value(x), value, noise)
    }

    /// Adds a measurement of the partial derivative along `axis`.
    pub fn push_partial(
        &mut self,
        x: &[f64],
        axis: usize,
        value: f64,
        noise: Noise,
    ) -> Result<(), Error> {
        self.push_with(value, noise, |rows| rows.push_partial(x, axis))
    }

    fn push_with(
        &mut self,
        value: f64,
        noise: Noise,
        push: impl FnOnce(&mut Functionals) -> Result<(), slopewise_kernels::Error>,
    ) -> Result<(), Error> {
        check_rows(self.len() + 1)?;
        require(value.is_finite(), || {
            format!("observation {} must be finite, but is {value}", self.len())
        })?;
        noise.check()?;
        push(&mut self.rows)?;
        self.values.push(value);
        self.noise.push(noise);
        Ok(())
    }

    /// Adds a known covariance between the noise of two different observations, by their indices.
    pub fn correlate(&mut self, first: usize, second: usize, covariance: f64) -> Result<(), Error> {
        require(first != second && first.max(second) < self.len(), || {
            format!("{first} and {second} must be two different observations of the {}", self.len())
        })?;
        require(covariance.is_finite(), || {
            format!("a noise covariance must be finite, but is {covariance}")
        })?;
        self.correlated.push((first, second, covariance));
        Ok(())
    }

    /// Adds all of `more`.
    pub(crate) fn append(&mut self, more: &Self) -> Result<(), Error> {
        let shift = self.len();
        for ((row, &value), noise) in more.rows.iter().zip(&more.values).zip(&more.noise) {
            self.push(row, value, noise.clone())?;
        }
        self.correlated.extend(
            more.correlated.iter().map(|&(i, j, covariance)| (i + shift, j + shift, covariance)),
        );
        Ok(())
    }

    /// The number of observations.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// What was measured.
    pub fn functionals(&self) -> &Functionals {
        &self.rows
    }

    /// The results.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

pub(crate) fn check_rows(rows: usize) -> Result<(), Error> {
    if rows > Observations::LIMIT {
        Err(Error::TooManyRows { rows, limit: Observations::LIMIT })
    } else {
        Ok(())
    }
}
