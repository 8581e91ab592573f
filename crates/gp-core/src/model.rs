use std::sync::Arc;

use slopewise_kernels::{Functionals, IntoKernel, Kernel, check_length};

use crate::error::require;
use crate::gradients::Rotation;
use crate::linalg::diagonal;
use crate::observations::{check_rows, check_variance};
use crate::{Error, Factor, Form, Mean, Noise, Observations, Posterior};

/// A Gaussian process prior, with the levels of any noise that is learned.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) kernel: Arc<dyn Kernel>,
    pub(crate) mean: Mean,
    pub(crate) noise_levels: Vec<f64>,
    pub(crate) least_jitter: f64,
}

impl Model {
    /// With a constant mean of 0, no noise levels and no jitter unless it is needed.
    pub fn new(kernel: impl IntoKernel) -> Self {
        Self {
            kernel: kernel.into_kernel(),
            mean: Mean::constant(0.0),
            noise_levels: Vec::new(),
            least_jitter: 0.0,
        }
    }

    /// Sets the prior mean.
    #[must_use]
    pub fn with_mean(self, mean: Mean) -> Self {
        Self { mean, ..self }
    }

    /// Sets the variances that [`Noise::learned`] refers to. Fitting starts from them.
    #[must_use]
    pub fn with_noise_levels(self, variances: &[f64]) -> Self {
        Self { noise_levels: variances.to_vec(), ..self }
    }

    /// Always adds this much [jitter](Posterior::jitter). On exact data a little, such as 1e-12,
    /// keeps the likelihood smooth enough to climb.
    #[must_use]
    pub fn with_least_jitter(self, least_jitter: f64) -> Self {
        Self { least_jitter, ..self }
    }

    /// The kernel.
    pub fn kernel(&self) -> &Arc<dyn Kernel> {
        &self.kernel
    }

    /// The prior mean.
    pub fn mean(&self) -> &Mean {
        &self.mean
    }

    /// The variances of the noise levels.
    pub fn noise_levels(&self) -> &[f64] {
        &self.noise_levels
    }

    /// The variance that `noise` has under this model.
    pub fn noise_variance(&self, noise: &Noise) -> Result<f64, Error> {
        let variance = noise.under(&self.noise_levels)?;
        check_variance(variance).map(|()| variance)
    }

    /// The form that [`condition`](Self::condition) would choose for `data`. Nothing is factored:
    /// for n points in d dimensions it takes O(n²d) at most.
    pub fn form(&self, data: &Observations) -> Result<Form, Error> {
        self.check(&data.rows)?;
        Ok(match Rotation::plan(self, data)? {
            Some(plan) => Form::Rotated { rows: plan.factored_rows(), rank: plan.rank() },
            None => Form::Dense { rows: data.len() },
        })
    }

    /// The posterior, given `data`, in the cheapest [`Form`] that they allow.
    pub fn condition(&self, data: &Observations) -> Result<Posterior, Error> {
        self.check(&data.rows)?;
        Ok(Posterior::new(self.clone(), data.clone(), Arc::new(Factor::new(self, data)?)))
    }

    /// Refuses invalid settings, and functionals that this model does not have.
    pub(crate) fn check(&self, rows: &Functionals) -> Result<(), Error> {
        self.mean.check(self.kernel.dimension())?;
        self.noise_levels.iter().copied().try_for_each(check_variance)?;
        let jitter = self.least_jitter;
        require((0.0..=1e-3).contains(&jitter), || {
            format!("the least jitter must be from 0 to 0.001, but is {jitter}")
        })?;
        self.check_functionals(rows)
    }

    pub(crate) fn check_functionals(&self, rows: &Functionals) -> Result<(), Error> {
        check_length("a point", self.kernel.dimension(), rows.dimension())?;
        self.kernel.check_order(2 * rows.order())?;
        if (0..rows.dimension()).any(|axis| self.kernel.categories(axis).is_some()) {
            rows.iter().try_for_each(|row| self.kernel.check(row))?;
        }
        Ok(())
    }

    /// The prior covariances of `a` with `b`.
    pub(crate) fn block(&self, a: &Functionals, b: &Functionals) -> Vec<f64> {
        let mut out = vec![0.0; a.len() * b.len()];
        self.kernel.block(a, b, &mut out);
        out
    }

    /// The covariance matrix of `data`, noise included, and its prior variances without noise.
    pub(crate) fn noisy_covariance(
        &self,
        data: &Observations,
    ) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let n = data.len();
        check_rows(n)?;
        let mut matrix = self.block(&data.rows, &data.rows);
        let scales = diagonal(&matrix);
        for (i, noise) in data.noise.iter().enumerate() {
            matrix[i * (n + 1)] += self.noise_variance(noise)?;
        }
        for &(i, j, covariance) in &data.correlated {
            matrix[i * n + j] += covariance;
            matrix[j * n + i] += covariance;
        }
        Ok((matrix, scales))
    }

    /// The observations less their prior means.
    pub(crate) fn residuals(&self, data: &Observations) -> Vec<f64> {
        data.rows
            .iter()
            .zip(data.values())
            .map(|(row, value)| value - self.mean.evaluate(row))
            .collect()
    }
}
