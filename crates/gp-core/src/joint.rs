use slopewise_kernels::{Expansion, Functionals, check_length};
use slopewise_numerics::dense::{Cholesky, View, add_to_diagonal, diagonal, transpose};
use slopewise_numerics::random::Stream;
use slopewise_numerics::simd::add_scaled;

use crate::error::require;
use crate::observations::check_rows;
use crate::posterior::floor_variance;
use crate::{Error, Posterior};

/// The most numbers that are drawn at once: 4 GB of them.
const MOST_DRAWN: usize = 1 << 29;

/// The joint posterior of some functionals: a multivariate normal that knows its gradients.
#[derive(Clone, Debug)]
pub struct Joint<'a> {
    posterior: &'a Posterior,
    rows: &'a Functionals,
    mean: Vec<f64>,
    covariance: Vec<f64>,
    prior_variances: Vec<f64>,
    /// L⁻¹k(X, row) for each row.
    whitened: Vec<f64>,
}

impl<'a> Joint<'a> {
    pub(crate) fn new(posterior: &'a Posterior, rows: &'a Functionals) -> Result<Self, Error> {
        check_rows(rows.len())?;
        posterior.model.check_functionals(rows)?;
        let (mean, whitened) = posterior.means_and_whitened(rows);
        let mut covariance = posterior.model.block(rows, rows);
        let prior_variances = diagonal(&covariance);
        let view = View::new(&whitened, rows.len(), posterior.data.len());
        view.add_times(view.transposed(), -1.0, &mut covariance);
        for (variance, &prior) in
            covariance.iter_mut().step_by(rows.len() + 1).zip(&prior_variances)
        {
            *variance = floor_variance(*variance, prior);
        }
        Ok(Self { posterior, rows, mean, covariance, prior_variances, whitened })
    }

    /// The posterior mean of each functional.
    pub fn mean(&self) -> &[f64] {
        &self.mean
    }

    /// The covariance matrix, row by row.
    pub fn covariance(&self) -> &[f64] {
        &self.covariance
    }

    /// The variances before any data, against which rounding error is measured.
    pub fn prior_variances(&self) -> &[f64] {
        &self.prior_variances
    }

    /// The factor of the covariance matrix with `noise` added to its diagonal, if there is any.
    pub fn factor(&self, noise: &[f64]) -> Result<Cholesky, Error> {
        let mut matrix = self.covariance.clone();
        add_to_diagonal(&mut matrix, noise.iter().copied());
        Ok(Cholesky::new(&matrix, &self.prior_variances, self.posterior.jitter())?)
    }

    /// L⁻¹k(X, row) for each row, where LLᵀ is the data's covariance matrix.
    pub fn whitened(&self) -> &[f64] {
        &self.whitened
    }

    /// `count` joint draws, laid end to end.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Vec<f64>, Error> {
        let mut draws = self.factor(&[])?.colour(&standard_normals(count, self.mean.len(), seed)?);
        for draw in draws.chunks_mut(self.mean.len().max(1)) {
            add_scaled(draw, 1.0, &self.mean);
        }
        Ok(draws)
    }

    /// The chain rule. Given a function's gradients in the [`mean`](Self::mean) and in each entry of the
    /// [`covariance`](Self::covariance), returns its gradient in each functional's point, end to end.
    /// Functionals that share a point must have theirs added up.
    pub fn pull_back(&self, of_mean: &[f64], of_covariance: &[f64]) -> Result<Vec<f64>, Error> {
        let Posterior { model, data, factor, weights, .. } = self.posterior;
        let m = self.mean.len();
        let n = data.len();
        let dimension = self.rows.dimension();
        check_length("the gradient in the mean", m, of_mean.len())?;
        check_length("the gradient in the covariance", m * m, of_covariance.len())?;
        // A functional stands in its row of the covariance matrix and in its column.
        let mut on_rows = transpose(of_covariance, m, m);
        add_scaled(&mut on_rows, 1.0, of_covariance);
        let mut on_data = vec![0.0; m * n];
        View::new(&on_rows, m, m).add_times(View::new(&self.whitened, m, n), -1.0, &mut on_data);
        factor.whiten_transposed(&mut on_data);

        let mut gradients = vec![0.0; m * dimension];
        let mut term = vec![0.0; dimension];
        for (i, row) in self.rows.iter().enumerate() {
            let gradient = &mut gradients[i * dimension..][..dimension];
            let on_data = &mut on_data[i * n..][..n];
            add_scaled(on_data, of_mean[i], weights);
            model.kernel.expand(row, &Expansion::new(&data.rows, on_data)?, gradient);
            let among_rows = Expansion::new(self.rows, &on_rows[i * m..][..m])?;
            model.kernel.expand(row, &among_rows, &mut term);
            add_scaled(gradient, 1.0, &term);
            model.mean.add_gradient(row, of_mean[i], gradient);
        }
        Ok(gradients)
    }
}

pub(crate) fn standard_normals(count: usize, size: usize, seed: u64) -> Result<Vec<f64>, Error> {
    let total = count.saturating_mul(size);
    require(total <= MOST_DRAWN, || {
        format!("{count} draws of {size} numbers would need more than 4 GB")
    })?;
    let mut stream = Stream::new(seed);
    Ok((0..total).map(|_| stream.normal()).collect())
}
