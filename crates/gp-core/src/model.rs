use std::sync::Arc;

use slopewise_kernels::{Functional, Functionals, IntoKernel, Kernel, check_length};
use slopewise_numerics::dense::{add_to_diagonal, diagonal};

use crate::error::require;
use crate::gradients::Rotation;
use crate::observations::{check_rows, check_variance};
use crate::{Error, Factor, Form, Mean, Noise, Observations, Posterior};

/// Beyond this share of the prior variance, jitter is noise, and should be declared as such.
const MOST_JITTER: f64 = 1e-3;

/// A Gaussian process prior, with the levels of any noise that is learned.
#[derive(Clone, Debug)]
#[doc(alias("GP", "kriging"))]
pub struct Model {
    pub(crate) kernel: Arc<dyn Kernel>,
    pub(crate) mean: Mean,
    pub(crate) noise_levels: Vec<f64>,
    pub(crate) least_jitter: f64,
}

impl Model {
    /// A model with a constant mean of 0, no noise levels and no jitter unless it is needed.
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

    /// The jitter that is [always added](Self::with_least_jitter).
    pub fn least_jitter(&self) -> f64 {
        self.least_jitter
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
        self.check_settings()?;
        self.check_functionals(rows)
    }

    pub(crate) fn check_settings(&self) -> Result<(), Error> {
        self.mean.check(self.kernel.dimension())?;
        self.noise_levels.iter().copied().try_for_each(check_variance)?;
        let jitter = self.least_jitter;
        require((0.0..=MOST_JITTER).contains(&jitter), || {
            format!("the least jitter must be from 0 to {MOST_JITTER}, but is {jitter}")
        })
    }

    pub(crate) fn check_functionals(&self, rows: &Functionals) -> Result<(), Error> {
        check_length("a point", self.kernel.dimension(), rows.dimension())?;
        self.kernel.check_order(2 * rows.order())?;
        if (0..rows.dimension()).any(|axis| self.kernel.categories(axis).is_some()) {
            for x in rows.points().chunks(rows.dimension()) {
                self.kernel.check(Functional::value(x))?;
            }
        }
        Ok(())
    }

    /// The prior covariances of `a` with `b`.
    pub(crate) fn block(&self, a: &Functionals, b: &Functionals) -> Vec<f64> {
        slopewise_inner_optimizers::interrupt::poll();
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
        add_to_diagonal(&mut matrix, self.noise_variances(data)?);
        for pair in &data.correlated {
            matrix[pair.first * n + pair.second] += pair.covariance;
            matrix[pair.second * n + pair.first] += pair.covariance;
        }
        Ok((matrix, scales))
    }

    /// The variance of each observation's noise.
    pub(crate) fn noise_variances(&self, data: &Observations) -> Result<Vec<f64>, Error> {
        data.noise.iter().map(|noise| self.noise_variance(noise)).collect()
    }

    /// The observations less their prior means.
    pub(crate) fn residuals(&self, data: &Observations) -> Vec<f64> {
        let means = self.mean.at_rows(&data.rows);
        means.into_iter().zip(data.values()).map(|(mean, value)| value - mean).collect()
    }
}
