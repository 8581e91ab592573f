use std::f64::consts::PI;
use std::sync::Arc;

use slopewise_kernels::Role;

use crate::error::require;
use crate::{Error, Fit, Model, Noise, Observations, Posterior, Prior};

/// The mean and the variance of the log of a squared standard normal.
const LOG_SQUARE_MEAN: f64 = -1.270_362_845_461_478;
const LOG_SQUARE_VARIANCE: f64 = PI * PI / 2.0;
/// Added to a squared standardized residual, so that a chance zero does not drag its log down.
const LEAST_SQUARE: f64 = 1e-3;
/// How often the model and the noise are fitted in turn.
const ROUNDS: usize = 3;

/// Noise that varies over the space, learned by a second process on its log variance (after
/// Kersting et al. 2007).
#[derive(Clone, Debug)]
#[doc(alias = "heteroscedastic")]
pub struct VaryingNoise {
    /// The posterior of the log of the factor on noise level 0.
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
        let nothing = Observations::new(model.kernel.dimension());
        let mut noise = Self { log_factor: Model::new(model.kernel.clone()).condition(&nothing)? };
        let mut filled = data.clone();
        let mut model = model.clone();
        let fit_of_log = Fit::map().starts(1).prior(Role::Variance, Prior::normal(0.0, 1.0));
        for _ in 0..ROUNDS {
            model = fit.run(&model, &filled)?.model;
            let logs = log_factors(&model, data, &filled)?;
            let of_log = fit_of_log.run(noise.log_factor.model(), &logs)?.model;
            noise.log_factor = of_log.condition(&logs)?;
            filled = noise.apply(data)?;
        }
        Ok(noise)
    }

    /// `data` with this noise wherever it has [level 0](Noise::learned).
    pub fn apply(&self, data: &Observations) -> Result<Observations, Error> {
        let mut filled = data.clone();
        for (row, noise) in data.rows.iter().zip(Arc::make_mut(&mut filled.noise)) {
            if varies(noise) {
                *noise = self.at(row.x())?;
            }
        }
        Ok(filled)
    }

    /// The noise of a value at `x`: a multiple of the model's level 0.
    pub fn at(&self, x: &[f64]) -> Result<Noise, Error> {
        let average = self.log_factor.model().mean().coefficients()[0];
        let log = self.log_factor.predict(x)?.mean - average;
        Ok(Noise::NONE.plus(0, log.exp()))
    }
}

/// An estimate of the log factor at each observation whose noise varies. `filled` is `data` with
/// the present estimate of the noise.
fn log_factors(
    model: &Model,
    data: &Observations,
    filled: &Observations,
) -> Result<Observations, Error> {
    let predictions = model.condition(filled)?.leave_one_out()?;
    let mut logs = Observations::new(data.dimension());
    for (i, row) in data.rows.iter().enumerate().filter(|(i, _)| varies(&data.noise[*i])) {
        // The residual also holds the model's own error, so only the noise's share of it counts.
        let square = (data.values[i] - predictions[i].mean).powi(2) / predictions[i].variance;
        let present = model.noise_variance(&filled.noise[i])? / model.noise_levels[0];
        let log = (square + LEAST_SQUARE).ln() - LOG_SQUARE_MEAN + present.ln();
        logs.push_value(row.x(), log, Noise::variance(LOG_SQUARE_VARIANCE))?;
    }
    Ok(logs)
}
