//! The log posterior of the hyperparameters, and its gradient.

use super::prior::{self, Prior};
use crate::linalg::{Cholesky, View, add_scaled, transpose};
use crate::posterior::log_density;
use crate::{Error, Model, Observations};

/// A function of the kernel's hyperparameters followed by the logs of the noise levels.
pub(super) struct Evidence<'a> {
    model: &'a Model,
    data: &'a Observations,
    priors: Vec<Prior>,
    /// Each term of the mean at every row; empty if the mean is fixed.
    basis: Vec<f64>,
}

pub(super) struct Evaluation {
    pub(super) model: Model,
    pub(super) log_likelihood: f64,
    pub(super) log_posterior: f64,
}

impl<'a> Evidence<'a> {
    pub(super) fn new(
        model: &'a Model,
        data: &'a Observations,
        priors: Vec<Prior>,
        learn_mean: bool,
    ) -> Self {
        let rows = data.rows.iter().filter(|_| learn_mean);
        let by_row: Vec<f64> = rows.flat_map(|row| model.mean.basis(row)).collect();
        let basis = transpose(
            &by_row,
            by_row.len() / model.mean.coefficients().len(),
            model.mean.coefficients().len(),
        );
        Self { model, data, priors, basis }
    }

    pub(super) fn evaluate(
        &self,
        values: &[f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<Evaluation, Error> {
        let (of_kernel, of_noise) = values.split_at(values.len() - self.model.noise_levels.len());
        let mut model = self.model.clone();
        model.kernel = model.kernel.with_hyperparameters(of_kernel)?;
        model.noise_levels = of_noise.iter().map(|log| log.exp()).collect();
        let factor = model.factor(self.data)?;
        let mut whitened = model.residuals(self.data);
        factor.whiten(&mut whitened);
        if !self.basis.is_empty() {
            self.fit_mean(&mut model, &factor, &mut whitened)?;
        }
        let log_likelihood = log_density(&factor, &whitened);
        let log_prior = match gradient {
            Some(gradient) => {
                self.likelihood_gradient(&model, &factor, whitened, gradient);
                prior::log_density(&self.priors, values, gradient)
            }
            None => prior::log_density(&self.priors, values, &mut vec![0.0; values.len()]),
        };
        Ok(Evaluation { model, log_likelihood, log_posterior: log_likelihood + log_prior })
    }

    /// Generalized least squares. The coefficients are then at a maximum, so they drop out of the gradient.
    fn fit_mean(
        &self,
        model: &mut Model,
        factor: &Cholesky,
        whitened: &mut [f64],
    ) -> Result<(), Error> {
        let (n, terms) = (self.data.len(), model.mean.coefficients().len());
        let mut basis = self.basis.clone();
        factor.whiten(&mut basis);
        let view = View::new(&basis, terms, n);
        let mut change = view.times(View::new(whitened, n, 1));
        // The ridge leaves alone those terms of which the data say nothing.
        Cholesky::of(&view.times(view.transposed()), 1e-10)?.solve(&mut change);
        basis.chunks(n).zip(&change).for_each(|(term, change)| add_scaled(whitened, -change, term));
        add_scaled(&mut change, 1.0, model.mean.coefficients());
        model.mean = model.mean.clone().with_coefficients(&change)?;
        Ok(())
    }

    /// ½ tr((ααᵀ − K⁻¹) ∂K).
    fn likelihood_gradient(
        &self,
        model: &Model,
        factor: &Cholesky,
        mut alpha: Vec<f64>,
        gradient: &mut [f64],
    ) {
        factor.whiten_transposed(&mut alpha);
        let (n, mut weights) = (alpha.len(), factor.inverse());
        let (of_kernel, of_noise) =
            gradient.split_at_mut(gradient.len() - model.noise_levels.len());
        of_noise.fill(0.0);
        for (i, row) in weights.chunks_mut(n.max(1)).enumerate() {
            add_scaled(row, -alpha[i], &alpha);
            for &(level, weight) in self.data.noise[i].learned_parts() {
                of_noise[level] += row[i] * weight * model.noise_levels[level];
            }
            // The jitter is a share of the prior variance, so it moves with it.
            row[i] *= 1.0 + factor.jitter();
        }
        model.kernel.contract(&self.data.rows, &weights, of_kernel);
        gradient.iter_mut().for_each(|partial| *partial *= -0.5);
    }
}
