use std::f64::consts::TAU;

use slopewise_kernels::{Expansion, Functional, Functionals, check_length};

use crate::linalg::{Cholesky, View, dot};
use crate::{Error, Joint, Model, Observations, Paths};

/// A variance is a difference of nearly equal numbers. Below this share of the prior's it is
/// rounding error, and could be negative.
const LEAST_VARIANCE: f64 = 1e-18;

/// Points in one block of predictions, which bounds their memory.
const BLOCK: usize = 256;

/// A normal belief about one number.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Belief {
    /// Its mean.
    pub mean: f64,
    /// Its variance. A model never gives a negative one.
    pub variance: f64,
}

impl Belief {
    /// A belief with this mean and variance.
    pub fn new(mean: f64, variance: f64) -> Self {
        Self { mean, variance }
    }

    /// The standard deviation.
    pub fn sd(&self) -> f64 {
        self.variance.sqrt()
    }
}

/// A Gaussian process, given observations. It never changes: [`with`](Self::with) makes a new one.
#[derive(Clone, Debug)]
pub struct Posterior {
    pub(crate) model: Model,
    pub(crate) data: Observations,
    pub(crate) factor: Cholesky,
    pub(crate) weights: Vec<f64>,
    log_likelihood: f64,
}

/// log N(r; 0, LLᵀ), given L⁻¹r.
pub(crate) fn log_density(factor: &Cholesky, whitened: &[f64]) -> f64 {
    -0.5 * (dot(whitened, whitened) + factor.log_determinant() + whitened.len() as f64 * TAU.ln())
}

impl Posterior {
    pub(crate) fn new(model: Model, data: Observations, factor: Cholesky) -> Self {
        let mut weights = model.residuals(&data);
        factor.whiten(&mut weights);
        let log_likelihood = log_density(&factor, &weights);
        factor.whiten_transposed(&mut weights);
        Self { model, data, factor, weights, log_likelihood }
    }

    /// The posterior given `more` as well, in O(n²) for each new row.
    pub fn with(&self, more: &Observations) -> Result<Self, Error> {
        self.model.check_functionals(&more.rows)?;
        let mut data = self.data.clone();
        data.append(more)?;
        let whitened = self.whitened(&more.rows);
        let (mut rest, scales) = self.model.noisy_covariance(more)?;
        let view = View::new(&whitened, more.len(), self.data.len());
        view.add_times(view.transposed(), -1.0, &mut rest);
        let factor = match Cholesky::new(&rest, &scales, self.jitter()) {
            Ok(rest) if rest.jitter() == self.jitter() => self.factor.extended(&whitened, &rest),
            // The new rows need more jitter, and all rows must have the same.
            _ => self.model.factor(&data)?,
        };
        Ok(Self::new(self.model.clone(), data, factor))
    }

    /// The prior.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The data.
    pub fn observations(&self) -> &Observations {
        &self.data
    }

    /// The number of axes.
    pub fn dimension(&self) -> usize {
        self.data.rows.dimension()
    }

    /// α = K⁻¹(y − m): the posterior mean is m(x) + Σ αⱼ cov(f(x), observation j).
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The log of the data's marginal likelihood.
    pub fn log_likelihood(&self) -> f64 {
        self.log_likelihood
    }

    /// The share of its prior variance that was added to each observation's noise so that the
    /// covariance matrix could be factored. It grows tenfold from 1e-14, only as far as needed.
    pub fn jitter(&self) -> f64 {
        self.factor.jitter()
    }

    #[doc(hidden)]
    pub fn factor(&self) -> &Cholesky {
        &self.factor
    }

    /// L⁻¹k(X, row) for each row.
    pub(crate) fn whitened(&self, rows: &Functionals) -> Vec<f64> {
        let mut cross = self.model.block(rows, &self.data.rows);
        self.factor.whiten(&mut cross);
        cross
    }

    /// The prior covariances of `rows` with the data, and their posterior means.
    pub(crate) fn cross_and_means(&self, rows: &Functionals) -> (Vec<f64>, Vec<f64>) {
        let (n, cross) = (self.data.len(), self.model.block(rows, &self.data.rows));
        let mean =
            |(i, row)| self.model.mean.evaluate(row) + dot(&cross[i * n..][..n], &self.weights);
        let means = rows.iter().enumerate().map(mean).collect();
        (cross, means)
    }

    /// The beliefs about `rows`, and L⁻¹k(X, row) for each.
    fn marginals(&self, rows: &Functionals) -> Result<(Vec<Belief>, Vec<f64>), Error> {
        self.model.check_functionals(rows)?;
        let (n, (mut cross, means)) = (self.data.len(), self.cross_and_means(rows));
        self.factor.whiten(&mut cross);
        let predictions = rows.iter().zip(means).enumerate().map(|(i, (row, mean))| {
            let (prior, whitened) = (self.model.kernel.evaluate(row, row), &cross[i * n..][..n]);
            Belief { mean, variance: floor_variance(prior - dot(whitened, whitened), prior) }
        });
        Ok((predictions.collect(), cross))
    }

    fn single(&self, x: &[f64]) -> Result<Functionals, Error> {
        check_length("a point", self.dimension(), x.len())?;
        Ok(Functionals::values(x.len(), x)?)
    }

    /// The belief about f(x), without noise.
    pub fn predict(&self, x: &[f64]) -> Result<Belief, Error> {
        Ok(self.marginals(&self.single(x)?)?.0[0])
    }

    /// The beliefs about f at `points`, laid end to end, in bounded memory.
    pub fn predict_many(&self, points: &[f64]) -> Result<Vec<Belief>, Error> {
        let mut predictions = Vec::new();
        for block in points.chunks(BLOCK * self.dimension().max(1)) {
            predictions.extend(self.marginals(&Functionals::values(self.dimension(), block)?)?.0);
        }
        Ok(predictions)
    }

    /// As [`predict`](Self::predict), and writes the gradients of the mean and of the variance in x.
    pub fn predict_with_gradients(
        &self,
        x: &[f64],
        of_mean: &mut [f64],
        of_variance: &mut [f64],
    ) -> Result<Belief, Error> {
        check_length("the mean's gradient", x.len(), of_mean.len())?;
        check_length("the variance's gradient", x.len(), of_variance.len())?;
        let (here, at, kernel) = (self.single(x)?, Functional::value(x), &self.model.kernel);
        let (predictions, mut solved) = self.marginals(&here)?;
        self.factor.whiten_transposed(&mut solved);
        kernel.expand(at, &Expansion::new(&here, &[1.0])?, of_mean);
        kernel.expand(at, &Expansion::new(&self.data.rows, &solved)?, of_variance);
        of_variance
            .iter_mut()
            .zip(&*of_mean)
            .for_each(|(explained, prior)| *explained = 2.0 * (prior - *explained));
        kernel.expand(at, &Expansion::new(&self.data.rows, &self.weights)?, of_mean);
        self.model.mean.add_gradient(at, 1.0, of_mean);
        Ok(predictions[0])
    }

    /// The joint belief about any functionals, without noise.
    pub fn joint<'a>(&'a self, rows: &'a Functionals) -> Result<Joint<'a>, Error> {
        Joint::new(self, rows)
    }

    /// `count` sample paths, which are exact draws at `anchors` (points laid end to end).
    pub fn sample_paths(&self, anchors: &[f64], count: usize, seed: u64) -> Result<Paths, Error> {
        Paths::new(self, anchors, count, seed)
    }

    /// For each observation, its prediction from all the others, noise included. A value and the
    /// derivatives that follow it at the same point are left out together.
    pub fn leave_one_out(&self) -> Result<Vec<Belief>, Error> {
        let (n, inverse) = (self.data.len(), self.factor.inverse());
        let rows: Vec<_> = self.data.rows.iter().enumerate().collect();
        let mut predictions = Vec::with_capacity(n);
        for group in rows.chunk_by(|(_, a), (_, b)| b.order() > 0 && a.x() == b.x()) {
            let (first, size) = (group[0].0, group.len());
            let precision: Vec<f64> = group
                .iter()
                .flat_map(|(i, _)| &inverse[i * n + first..][..size])
                .copied()
                .collect();
            let covariance = Cholesky::of(&precision, 0.0)?.inverse();
            for (i, row) in covariance.chunks(size).enumerate() {
                let mean =
                    self.data.values[first + i] - dot(row, &self.weights[first..first + size]);
                predictions.push(Belief { mean, variance: row[i] });
            }
        }
        Ok(predictions)
    }
}

pub(crate) fn floor_variance(variance: f64, prior: f64) -> f64 {
    if variance < LEAST_VARIANCE * prior { LEAST_VARIANCE * prior } else { variance }
}
