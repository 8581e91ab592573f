use std::sync::Arc;

use slopewise_inner_optimizers::Objective;
use slopewise_kernels::{Expansion, Functional, Functionals, check_length};
use slopewise_numerics::dense::Cholesky;
use slopewise_numerics::simd::dot;

use crate::factor::Kind;
use crate::gradients::Rotation;
use crate::likelihood::MeanBasis;
use crate::path::Path;
use crate::{Error, Factor, Joint, Likelihood, Mean, Model, Observations, Paths};

/// A variance is a difference of nearly equal numbers. Below this share of the prior's it is
/// rounding error, and could be negative.
const LEAST_VARIANCE: f64 = 1e-18;

/// A block of predictions has at most this many points, and this many covariances with the data,
/// which bounds its memory.
const BLOCK_POINTS: usize = 256;
const BLOCK_ENTRIES: usize = 1 << 21;

/// A normal belief about one number.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Belief {
    /// The belief's mean.
    pub mean: f64,
    /// The belief's variance. A model never gives a negative one.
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
    pub(crate) factor: Arc<Factor>,
    pub(crate) weights: Vec<f64>,
    likelihood: Likelihood,
}

impl Posterior {
    pub(crate) fn new(model: Model, data: Observations, factor: Arc<Factor>) -> Self {
        let mut weights = model.residuals(&data);
        factor.whiten(&mut weights);
        let likelihood = Likelihood::new(&factor, &weights);
        factor.whiten_transposed(&mut weights);
        Self { model, data, factor, weights, likelihood }
    }

    /// The posterior given `more` as well. If all the data together allow the
    /// [rotated form](crate::Form::Rotated) they are factored anew, and otherwise this is
    /// [`extended`](Self::extended).
    pub fn with(&self, more: &Observations) -> Result<Self, Error> {
        let all = self.followed_by(more)?;
        let factor = match Rotation::plan(&self.model, &all)? {
            Some(rotation) => Factor::rotated(&self.model, rotation)?,
            None => self.factor.extended(&self.model, &self.data, more, &all)?,
        };
        Ok(Self::new(self.model.clone(), all, Arc::new(factor)))
    }

    /// The posterior given `more` as well, at the cost of one solve for each new row. The new rows
    /// come last in the [factor](Self::factor), so the last entries of a whitened vector are theirs.
    pub fn extended(&self, more: &Observations) -> Result<Self, Error> {
        let all = self.followed_by(more)?;
        let factor = self.factor.extended(&self.model, &self.data, more, &all)?;
        Ok(Self::new(self.model.clone(), all, Arc::new(factor)))
    }

    fn followed_by(&self, more: &Observations) -> Result<Observations, Error> {
        self.model.check_functionals(&more.rows)?;
        let mut all = self.data.clone();
        all.append(more)?;
        Ok(all)
    }

    /// The posterior under another prior mean. Nothing is factored again.
    pub fn with_mean(&self, mean: Mean) -> Result<Self, Error> {
        mean.check(self.dimension())?;
        let model = self.model.clone().with_mean(mean);
        Ok(Self::new(model, self.data.clone(), Arc::clone(&self.factor)))
    }

    /// The prior mean with its most likely coefficients, by generalized least squares.
    pub fn best_mean(&self) -> Result<Mean, Error> {
        let mut whitened = self.model.residuals(&self.data);
        self.factor.whiten(&mut whitened);
        let mean = &self.model.mean;
        MeanBasis::new(mean, &self.data).fit(mean, &self.factor, &mut whitened)
    }

    /// The posterior mean as a function, with its gradient. It needs no solve, and is NaN at a
    /// point of the wrong length.
    pub fn mean(&self) -> Result<impl Objective + '_, Error> {
        Path::new(&self.model, &self.data.rows, &self.weights)
    }

    /// The prior that was conditioned.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The observations that the prior was conditioned on.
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
        self.likelihood.log_density()
    }

    /// The terms of the [log likelihood](Self::log_likelihood).
    pub fn likelihood(&self) -> Likelihood {
        self.likelihood
    }

    /// The share of its prior variance that was added to each observation's noise so that the
    /// covariance matrix could be factored. It grows tenfold from 1e-14, only as far as needed.
    pub fn jitter(&self) -> f64 {
        self.factor.jitter()
    }

    /// The factor of the data's covariance matrix, for acquisition functions that solve with it.
    pub fn factor(&self) -> &Factor {
        &self.factor
    }

    /// The posterior means of `rows`, and L⁻¹k(X, row) for each.
    pub(crate) fn means_and_whitened(&self, rows: &Functionals) -> (Vec<f64>, Vec<f64>) {
        let n = self.data.len();
        let mut cross = self.model.block(rows, &self.data.rows);
        let mut means = self.model.mean.at_rows(rows);
        for (i, mean) in means.iter_mut().enumerate() {
            *mean += dot(&cross[i * n..][..n], &self.weights);
        }
        self.factor.whiten(&mut cross);
        (means, cross)
    }

    /// The beliefs about `rows`, and L⁻¹k(X, row) for each.
    fn marginals(&self, rows: &Functionals) -> Result<(Vec<Belief>, Vec<f64>), Error> {
        self.model.check_functionals(rows)?;
        let n = self.data.len();
        let (means, whitened) = self.means_and_whitened(rows);
        let beliefs = rows.iter().zip(means).enumerate().map(|(i, (row, mean))| {
            let prior = self.model.kernel.evaluate(row, row);
            let solved = &whitened[i * n..][..n];
            Belief { mean, variance: floor_variance(prior - dot(solved, solved), prior) }
        });
        Ok((beliefs.collect(), whitened))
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
        let block_points = (BLOCK_ENTRIES / self.data.len().max(1)).clamp(1, BLOCK_POINTS);
        for block in points.chunks(block_points * self.dimension().max(1)) {
            predictions.extend(self.marginals(&Functionals::values(self.dimension(), block)?)?.0);
        }
        Ok(predictions)
    }

    /// Returns the belief about f(x), without noise, and writes the gradients of its mean and
    /// variance in x.
    pub fn predict_with_gradients(
        &self,
        x: &[f64],
        of_mean: &mut [f64],
        of_variance: &mut [f64],
    ) -> Result<Belief, Error> {
        check_length("the mean's gradient", x.len(), of_mean.len())?;
        check_length("the variance's gradient", x.len(), of_variance.len())?;
        let here = self.single(x)?;
        let at = Functional::value(x);
        let kernel = &self.model.kernel;
        let (beliefs, mut solved) = self.marginals(&here)?;
        self.factor.whiten_transposed(&mut solved);
        // The variance is k(x, x) − k(x, X)K⁻¹k(X, x), and both terms are symmetric in their two x.
        let of_prior = &mut *of_mean;
        kernel.expand(at, &Expansion::new(&here, &[1.0])?, of_prior);
        kernel.expand(at, &Expansion::new(&self.data.rows, &solved)?, of_variance);
        for (partial, prior) in of_variance.iter_mut().zip(of_prior) {
            *partial = 2.0 * (*prior - *partial);
        }
        kernel.expand(at, &Expansion::new(&self.data.rows, &self.weights)?, of_mean);
        self.model.mean.add_gradient(at, 1.0, of_mean);
        Ok(beliefs[0])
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
        match &self.factor.0 {
            Kind::Dense(factor) => self.leave_one_out_densely(factor),
            Kind::Rotated(rotated, None) => rotated.leave_one_out(&self.data.values, &self.weights),
            Kind::Rotated(_, Some(_)) => {
                let model = self.model.clone().with_least_jitter(self.jitter());
                model.condition(&self.data)?.leave_one_out()
            }
        }
    }

    /// Leave-one-out predictions in the dense form. A group's covariance given the rest is the
    /// inverse of its block of K⁻¹.
    fn leave_one_out_densely(&self, factor: &Cholesky) -> Result<Vec<Belief>, Error> {
        let inverse = factor.inverse();
        let mut beliefs = Vec::with_capacity(self.data.len());
        for group in self.data.groups() {
            let rows = inverse.chunks(self.data.len()).skip(group.start).take(group.len());
            let precision: Vec<f64> = rows.flat_map(|row| &row[group.clone()]).copied().collect();
            let covariance = Cholesky::of(&precision, 0.0)?.inverse();
            for (i, row) in covariance.chunks(group.len()).enumerate() {
                let residual = dot(row, &self.weights[group.clone()]);
                beliefs.push(Belief::new(self.data.values[group.start + i] - residual, row[i]));
            }
        }
        Ok(beliefs)
    }
}

pub(crate) fn floor_variance(variance: f64, prior: f64) -> f64 {
    if variance < LEAST_VARIANCE * prior { LEAST_VARIANCE * prior } else { variance }
}
