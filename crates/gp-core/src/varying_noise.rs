use slopewise_kernels::Role;

use crate::error::require;
use crate::{Error, Fit, Model, Noise, Observations, Posterior, Prior};

/// The mean and the variance of the log of a squared standard normal.
const LOG_SQUARE: (f64, f64) =
    (-1.270_362_845_461_478, std::f64::consts::PI * std::f64::consts::PI / 2.0);

/// Noise that varies over the space, learned by a second process on its log variance (after
/// Kersting et al. 2007).
#[derive(Clone, Debug)]
pub struct VaryingNoise {
    /// Of the log of the factor on noise level 0.
    log_factor: Posterior,
}

fn varies(noise: &Noise) -> bool {
    *noise == Noise::learned(0)
}

impl VaryingNoise {
    /// Fits `model` to `data`, letting the noise of the observations that use
    /// [level 0](Noise::learned) vary. The second process has a kernel like the model's.
    ///
    /// [`apply`](Self::apply) fills the noise in, and `fit` on those data gives the model.
    /// It alternates three times between the model and the noise, which it estimates from
    /// leave-one-out residuals, since residuals of the fit itself are too small.
    pub fn learn(fit: &Fit, model: &Model, data: &Observations) -> Result<Self, Error> {
        require(data.noise.iter().any(varies), || {
            "no observation has `Noise::learned(0)`, so no noise can vary".into()
        })?;
        let mut noise = Self {
            log_factor: Model::new(model.kernel.clone())
                .condition(&Observations::new(model.kernel.dimension()))?,
        };
        let (mut current, mut model) = (data.clone(), model.clone());
        let of_log = Fit::map().starts(1).prior(Role::Variance, Prior::normal(0.0, 1.0));
        for _ in 0..3 {
            model = fit.run(&model, &current)?.model;
            let (predictions, mut squares) = (
                model.condition(&current)?.leave_one_out()?,
                Observations::new(data.rows.dimension()),
            );
            for (i, (row, prediction)) in data
                .rows
                .iter()
                .zip(predictions)
                .enumerate()
                .filter(|(i, _)| varies(&data.noise[*i]))
            {
                // The residual also holds the model's own error, so only the noise's share of it
                // counts. The floor keeps a chance zero from dragging the log down.
                let square = (data.values[i] - prediction.mean).powi(2) / prediction.variance;
                let log = (square + 1e-3).ln() - LOG_SQUARE.0
                    + (model.noise_variance(&current.noise[i])? / model.noise_levels[0]).ln();
                squares.push_value(row.x(), log, Noise::variance(LOG_SQUARE.1))?;
            }
            noise.log_factor =
                of_log.run(noise.log_factor.model(), &squares)?.model.condition(&squares)?;
            current = noise.apply(data)?;
        }
        Ok(noise)
    }

    /// `data` with this noise wherever it has [level 0](Noise::learned).
    pub fn apply(&self, data: &Observations) -> Result<Observations, Error> {
        let mut filled = data.clone();
        for (row, noise) in data
            .rows
            .iter()
            .zip(std::sync::Arc::make_mut(&mut filled.noise))
            .filter(|(_, noise)| varies(noise))
        {
            *noise = self.at(row.x())?;
        }
        Ok(filled)
    }

    /// The noise of a value at `x`: a multiple of the model's level 0.
    pub fn at(&self, x: &[f64]) -> Result<Noise, Error> {
        let log =
            self.log_factor.predict(x)?.mean - self.log_factor.model().mean().coefficients()[0];
        Ok(Noise::NONE.plus(0, log.exp()))
    }
}
