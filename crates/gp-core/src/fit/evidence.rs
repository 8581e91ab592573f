//! The log posterior of the hyperparameters, and its gradient.

use slopewise_numerics::dense::Cholesky;
use slopewise_numerics::simd::{add_scaled, dot};

use super::prior::{self, Prior};
use super::variance::FreeVariance;
use crate::factor::Kind;
use crate::gradients::{Rotation, Sensitivities};
use crate::likelihood::MeanBasis;
use crate::{Error, Factor, Fitted, Likelihood, Model, Observations};

/// A function of the kernel's hyperparameters followed by the logs of the noise levels.
pub(super) struct Evidence<'a> {
    model: &'a Model,
    data: &'a Observations,
    priors: Vec<Prior>,
    /// The mean's terms at the data; none if the mean is fixed.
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
        self.concentrated(None, &mut values.to_vec(), gradient)
    }

    /// The [log posterior](Self::evaluate), once a free `variance` among the `values` has been
    /// moved to its best. That variance is then at a maximum, so it drops out of the gradient.
    pub(super) fn concentrated(
        &self,
        variance: Option<FreeVariance>,
        values: &mut [f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<Fitted, Error> {
        let count = values.len() - self.model.noise_levels.len();
        let (of_kernel, of_noise) = values.split_at(count);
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
        // The factor and the model stay as they are until the gradient has been taken: scaling the
        // residuals down does the same to it as scaling the matrix up.
        let mut log_scale = 0.0;
        if let Some(variance) = variance {
            let best = variance.best(values[0], dot(&whitened, &whitened), whitened.len());
            log_scale = best - std::mem::replace(&mut values[0], best);
            let shrinkage = (-0.5 * log_scale).exp();
            whitened.iter_mut().for_each(|residual| *residual *= shrinkage);
        }
        let log_likelihood = Likelihood::new(&factor, &whitened).log_density()
            - 0.5 * whitened.len() as f64 * log_scale;
        let log_prior = match gradient {
            Some(gradient) => {
                self.likelihood_gradient(&model, &factor, whitened, gradient)?;
                let log_prior = prior::log_density(&self.priors, values, gradient);
                if variance.is_some() {
                    gradient[0] = 0.0;
                }
                log_prior
            }
            None => prior::log_density(&self.priors, values, &mut vec![0.0; values.len()]),
        };
        if variance.is_some() {
            model.kernel = model.kernel.with_hyperparameters(&values[..count])?;
        }
        let log_posterior = log_likelihood + log_prior;
        Ok(Fitted { model, log_likelihood, log_posterior, on_bounds: Vec::new() })
    }

    /// The factor for an evaluation with its gradient. The gradient needs the inverse within the
    /// span, so rotating pays only if that is not all.
    fn factor_for_gradient(&self, model: &Model) -> Result<Factor, Error> {
        let pays = |rotation: &Rotation| {
            rotation.rank() < self.data.dimension() && Sensitivities::cover(&*model.kernel)
        };
        match Rotation::plan(model, self.data)?.filter(pays) {
            Some(rotation) => Factor::rotated(model, rotation),
            None => Factor::dense(model, self.data),
        }
    }

    /// The likelihood's gradient, −½ tr(W ∂K) with W = K⁻¹ − ααᵀ.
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

#[cfg(test)]
mod tests {
    use slopewise_inner_optimizers::{Bounds, check_gradient};
    use slopewise_kernels::{Functional, Matern52, Radial, Scaled};
    use slopewise_numerics::random::{Stream, latin_hypercube};

    use super::*;
    use crate::Noise;

    #[test]
    fn the_concentrated_density_is_the_plain_one_at_the_best_variance() {
        for seed in 0..12 {
            let mut stream = Stream::new(seed);
            let kernel = Scaled::new(Radial::new(Matern52, &[0.3, 0.5]).unwrap(), 1.0).unwrap();
            let model = Model::new(kernel);
            let mut data = Observations::new(2);
            for x in latin_hypercube(9, 2, seed).chunks(2) {
                data.push(Functional::value(x), 5.0 * stream.normal(), Noise::NONE).unwrap();
            }
            let priors = vec![Prior::normal(0.0, 2.0), Prior::FLAT, Prior::gamma(2.0, 3.0)];
            // Half of the best variances lie at the end of their range.
            let highest = if seed % 2 == 0 { 20.0 } else { 1.0 };
            let bounds = Bounds::new(&[(-20.0, highest); 3]).unwrap();
            let variance = FreeVariance::of(&model, &data, &priors, &bounds);
            let evidence = Evidence::new(&model, &data, priors, true);
            let start = [0.0, -1.0 - stream.uniform(), -1.0 - stream.uniform()];

            let mut best = start;
            let fitted = evidence.concentrated(variance, &mut best, None).unwrap();
            let mut slope = [0.0; 3];
            let plain = evidence.evaluate(&best, Some(&mut slope)).unwrap();
            assert!((fitted.log_posterior - plain.log_posterior).abs() < 1e-9);
            assert_eq!(fitted.model.kernel.hyperparameters(), plain.model.kernel.hyperparameters());
            assert!(if seed % 2 == 0 { slope[0].abs() < 1e-8 } else { best[0] > 1.0 - 1e-12 });

            evidence.concentrated(variance, &mut start.clone(), Some(&mut slope)).unwrap();
            let density = |values: &[f64]| {
                evidence.concentrated(variance, &mut values.to_vec(), None).unwrap().log_posterior
            };
            assert!(check_gradient(density, &start, &slope, 1e-4) < 1e-6);
        }
    }
}
