//! The log posterior of the hyperparameters, and its gradient.

use slopewise_numerics::dense::Cholesky;
use slopewise_numerics::simd::add_scaled;

use super::prior::{self, Prior};
use crate::factor::Kind;
use crate::gradients::{Rotation, Sensitivities};
use crate::likelihood::MeanBasis;
use crate::{Error, Factor, Fitted, Likelihood, Model, Observations};

/// A function of the kernel's hyperparameters followed by the logs of the noise levels.
pub(super) struct Evidence<'a> {
    model: &'a Model,
    data: &'a Observations,
    priors: Vec<Prior>,
    /// None if the mean is fixed.
    basis: Option<MeanBasis>,
}

impl<'a> Evidence<'a> {
    pub(super) fn new(
        model: &'a Model,
        data: &'a Observations,
        priors: Vec<Prior>,
        learn_mean: bool,
    ) -> Self {
        let basis = learn_mean.then(|| MeanBasis::new(&model.mean, data));
        Self { model, data, priors, basis }
    }

    pub(super) fn evaluate(
        &self,
        values: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<Fitted, Error> {
        let (of_kernel, of_noise) = values.split_at(values.len() - self.model.noise_levels.len());
        let mut model = self.model.clone();
        model.kernel = model.kernel.with_hyperparameters(of_kernel)?;
        model.noise_levels = of_noise.iter().map(|log| log.exp()).collect();
        let factor = match gradient {
            Some(_) => self.factor_for_gradient(&model)?,
            None => Factor::new(&model, self.data)?,
        };
        let mut whitened = model.residuals(self.data);
        factor.whiten(&mut whitened);
        // The coefficients are then at a maximum, so they drop out of the gradient.
        if let Some(basis) = &self.basis {
            model.mean = basis.fit(&model.mean, &factor, &mut whitened)?;
        }
        let log_likelihood = Likelihood::new(&factor, &whitened).log_density();
        let log_prior = match gradient {
            Some(gradient) => {
                self.likelihood_gradient(&model, &factor, whitened, gradient)?;
                prior::log_density(&self.priors, values, gradient)
            }
            None => prior::log_density(&self.priors, values, &mut vec![0.0; values.len()]),
        };
        Ok(Fitted { model, log_likelihood, log_posterior: log_likelihood + log_prior })
    }

    /// The gradient needs the inverse within the span, so rotating pays only if that is not all.
    fn factor_for_gradient(&self, model: &Model) -> Result<Factor, Error> {
        let pays = |rotation: &Rotation| {
            rotation.rank() < self.data.dimension() && Sensitivities::cover(&*model.kernel)
        };
        match Rotation::plan(model, self.data)?.filter(pays) {
            Some(rotation) => Factor::rotated(model, rotation),
            None => Factor::dense(model, self.data),
        }
    }

    /// −½ tr(W ∂K) with W = K⁻¹ − ααᵀ.
    fn likelihood_gradient(
        &self,
        model: &Model,
        factor: &Factor,
        mut alpha: Vec<f64>,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        factor.whiten_transposed(&mut alpha);
        let (of_kernel, of_noise) =
            gradient.split_at_mut(gradient.len() - model.noise_levels.len());
        let diagonal = match &factor.0 {
            Kind::Dense(factor) => self.contract_densely(model, factor, &alpha, of_kernel),
            Kind::Rotated(rotated, _) => {
                let sensitivities = rotated.sensitivities(&alpha)?;
                sensitivities.fill(&*model.kernel, of_kernel);
                sensitivities.by_noise
            }
        };
        of_noise.fill(0.0);
        for (entry, noise) in diagonal.iter().zip(self.data.noise.iter()) {
            for &(level, weight) in noise.learned_parts() {
                of_noise[level] += entry * weight * model.noise_levels[level];
            }
        }
        for partial in gradient {
            *partial *= -0.5;
        }
        Ok(())
    }

    /// Writes tr(W ∂K) for the kernel's hyperparameters, and returns the diagonal of W.
    fn contract_densely(
        &self,
        model: &Model,
        factor: &Cholesky,
        alpha: &[f64],
        gradient: &mut [f64],
    ) -> Vec<f64> {
        let mut weights = factor.inverse();
        let mut diagonal = Vec::with_capacity(alpha.len());
        for (i, row) in weights.chunks_mut(alpha.len().max(1)).enumerate() {
            add_scaled(row, -alpha[i], alpha);
            diagonal.push(row[i]);
            // The jitter is a share of the prior variance, so it moves with it.
            row[i] *= 1.0 + factor.jitter();
        }
        model.kernel.contract(&self.data.rows, &weights, gradient);
        diagonal
    }
}
