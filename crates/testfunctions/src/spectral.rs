use std::f64::consts::{LN_10, PI, TAU};

use crate::dual::Dual;
use crate::{Error, TestFunction};

/// Kernel learning (Wu et al. 2017, §4.2): the negative log-likelihood, for each point, of an evenly
/// spaced `series` under a spectral mixture kernel of two parts with noise of variance 0.05.
///
/// The series is standardized, and has `per_period` points in each unit of time (12 for months).
/// Each part has three parameters: the log₁₀ of its weight, its frequency, and the log₁₀ of its
/// bandwidth. The minimum depends on the series, so the [minimizer](TestFunction::minimizer) is
/// only a good guess: a trend, and a narrow peak at frequency 1.
pub fn spectral_mixture(series: &[f64], per_period: f64) -> Result<TestFunction, Error> {
    let mean = series.iter().sum::<f64>() / series.len() as f64;
    let sd = (series.iter().map(|y| (y - mean).powi(2)).sum::<f64>() / series.len() as f64).sqrt();
    if !(sd.is_normal() && per_period > 0.0) {
        return Err(Error("the series must be finite and not constant, with a positive number of points in a period".into()));
    }
    let series: Vec<f64> = series.iter().map(|y| (y - mean) / sd).collect();
    let bounds = [(-2.0, 1.0), (0.0, 2.5), (-2.5, 0.0)].repeat(2);
    Ok(TestFunction::new("spectral-mixture", bounds, [0.3, 0.0, -1.5, -1.0, 1.0, -1.7], move |x| {
        let part = |p: &[Dual], lag: f64| {
            (LN_10 * p[0] - 2.0 * (PI * lag * (LN_10 * p[2]).exp()).square()).exp()
                * (TAU * lag * p[1]).cos()
        };
        let covariance = |steps: usize| {
            x.chunks(3).map(|p| part(p, steps as f64 / per_period)).sum::<Dual>()
                + 0.05 * f64::from(steps == 0)
        };
        negative_log_likelihood(&(0..series.len()).map(covariance).collect::<Vec<_>>(), &series)
            / series.len() as f64
    }))
}

/// The negative log-likelihood of a stationary series. Durbin's recursion predicts each point from
/// those before it, in O(n²) for a Toeplitz matrix.
fn negative_log_likelihood(covariances: &[Dual], series: &[f64]) -> Dual {
    let (mut weights, mut variance, mut total): (Vec<Dual>, _, Dual) =
        (Vec::new(), covariances[0], 0.0.into());
    for (t, &y) in series.iter().enumerate() {
        if t > 0 {
            let reflection = (covariances[t]
                - weights
                    .iter()
                    .zip(covariances[1..t].iter().rev())
                    .map(|(&w, &c)| w * c)
                    .sum::<Dual>())
                / variance;
            weights = weights
                .iter()
                .zip(weights.iter().rev())
                .map(|(&w, &mirrored)| w - reflection * mirrored)
                .chain([reflection])
                .collect();
            variance = variance * (1.0 - reflection.square());
        }
        let error =
            y - weights.iter().zip(series[..t].iter().rev()).map(|(&w, &y)| w * y).sum::<Dual>();
        total = total + 0.5 * (error.square() / variance + (TAU * variance).ln());
    }
    total
}
