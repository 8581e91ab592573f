//! What has been measured, and how noisily.

use std::ops::Range;
use std::sync::Arc;

use slopewise_kernels::{Functional, Functionals, check_length};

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

    /// The part of the variance that is known.
    pub fn known_part(&self) -> f64 {
        self.known
    }

    /// The levels that add to the variance, each with its weight.
    pub fn learned_parts(&self) -> &[(usize, f64)] {
        &self.learned
    }

    pub(crate) fn under(&self, levels: &[f64]) -> Result<f64, Error> {
        self.learned.iter().try_fold(self.known, |sum, &(level, weight)| {
            require(level < levels.len(), || {
                format!("noise level {level} is used, but the model has {} levels: give it starting values with `Model::with_noise_levels`", levels.len())
            })?;
            Ok(sum + weight * levels[level])
        })
    }

    fn check(&self) -> Result<(), Error> {
        self.learned
            .iter()
            .map(|&(_, weight)| weight)
            .chain([self.known])
            .try_for_each(check_variance)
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
    // Shared, since every posterior keeps its data.
    pub(crate) rows: Arc<Functionals>,
    pub(crate) values: Arc<Vec<f64>>,
    pub(crate) noise: Arc<Vec<Noise>>,
    pub(crate) correlated: Vec<NoiseCovariance>,
}

/// The covariance of two observations' noise.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NoiseCovariance {
    pub(crate) first: usize,
    pub(crate) second: usize,
    pub(crate) covariance: f64,
}

impl Observations {
    /// The most rows that a model factors: see [`Form::rows`](crate::Form::rows). Its matrix and
    /// factor then need 6.4 GB.
    pub const LIMIT: usize = 20_000;

    /// No observations yet, in a space of `dimension` axes.
    pub fn new(dimension: usize) -> Self {
        Self {
            rows: Arc::new(Functionals::new(dimension)),
            values: Arc::default(),
            noise: Arc::default(),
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
        self.push_with(&[value], noise, |rows| rows.push(functional))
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
        self.push_with(&[value], noise, |rows| rows.push_partial(x, axis))
    }

    /// Adds a measurement of every partial derivative, each with this noise.
    pub fn push_gradient(
        &mut self,
        x: &[f64],
        gradient: &[f64],
        noise: Noise,
    ) -> Result<(), Error> {
        check_length("the gradient", self.dimension(), gradient.len())?;
        self.push_with(gradient, noise, |rows| rows.push_gradient(x))
    }

    /// Adds a measurement of f(x) and of its gradient, or on an error neither.
    pub fn push_value_and_gradient(
        &mut self,
        x: &[f64],
        value: f64,
        noise: Noise,
        gradient: &[f64],
        gradient_noise: Noise,
    ) -> Result<(), Error> {
        check_length("the gradient", self.dimension(), gradient.len())?;
        check_measurements(self.len() + 1, gradient, &gradient_noise)?;
        self.push_value(x, value, noise)?;
        self.push_gradient(x, gradient, gradient_noise)
    }

    fn push_with(
        &mut self,
        values: &[f64],
        noise: Noise,
        push: impl FnOnce(&mut Functionals) -> Result<(), slopewise_kernels::Error>,
    ) -> Result<(), Error> {
        check_measurements(self.len(), values, &noise)?;
        push(Arc::make_mut(&mut self.rows))?;
        Arc::make_mut(&mut self.values).extend_from_slice(values);
        Arc::make_mut(&mut self.noise).resize(self.values.len(), noise);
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
        self.correlated.push(NoiseCovariance { first, second, covariance });
        Ok(())
    }

    /// Adds all of `more`.
    pub(crate) fn append(&mut self, more: &Self) -> Result<(), Error> {
        let shift = self.len();
        Arc::make_mut(&mut self.rows).append(&more.rows)?;
        Arc::make_mut(&mut self.values).extend_from_slice(&more.values);
        Arc::make_mut(&mut self.noise).extend_from_slice(&more.noise);
        for &pair in &more.correlated {
            let first = pair.first + shift;
            let second = pair.second + shift;
            self.correlated.push(NoiseCovariance { first, second, ..pair });
        }
        Ok(())
    }

    /// The rows of each point: a value and the derivatives that follow it at the same place.
    pub(crate) fn groups(&self) -> Vec<Range<usize>> {
        // The rows of a point share its storage, so no coordinates need comparing.
        let point = |index: usize| self.rows.get(index).map(|row| row.x().as_ptr());
        let mut groups = Vec::new();
        let mut start = 0;
        while start < self.len() {
            let first = point(start);
            let after_gradient = start + self.dimension().max(1);
            let mut end =
                if point(after_gradient - 1) == first { after_gradient } else { start + 1 };
            while point(end) == first {
                end += 1;
            }
            groups.push(start..end);
            start = end;
        }
        groups
    }

    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.rows.dimension()
    }

    /// The number of observations.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether there are no observations.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// What was measured.
    pub fn functionals(&self) -> &Functionals {
        &self.rows
    }

    /// The measured numbers, in order.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The noise of each observation.
    pub fn noise(&self) -> &[Noise] {
        &self.noise
    }
}

/// Refuses values or noise that a model cannot take. `first` is the index that the first of
/// `values` would get.
fn check_measurements(first: usize, values: &[f64], noise: &Noise) -> Result<(), Error> {
    for (index, value) in (first..).zip(values) {
        require(value.is_finite(), || {
            format!("observation {index} must be finite, but is {value}")
        })?;
    }
    noise.check()
}

pub(crate) fn check_rows(rows: usize) -> Result<(), Error> {
    if rows > Observations::LIMIT {
        Err(Error::TooManyRows { rows, limit: Observations::LIMIT })
    } else {
        Ok(())
    }
}
