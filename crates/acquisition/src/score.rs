use slopewise_gp_core::linalg::add_scaled;
use slopewise_kernels::check_length;

use crate::Error;
use crate::error::require;

/// How much one point is worth measuring. Higher is better.
pub trait Score: Sync {
    /// The score at `x`.
    fn value(&self, x: &[f64]) -> Result<f64, Error>;

    /// The score at `x`, having written its gradient; or `None` if it has no gradient.
    fn value_and_gradient(&self, _x: &[f64], _gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        Ok(None)
    }

    /// The scores of `points`, laid end to end, for screening. Override it to share work. It may
    /// give a cheaper lower bound.
    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        let dimension = (points.len() / out.len().max(1)).max(1);
        check_length("the points", dimension * out.len(), points.len())?;
        points
            .chunks(dimension)
            .zip(out)
            .try_for_each(|(x, out)| self.value(x).map(|value| *out = value))
    }

    /// Whether the score is the log of a worth. Averages are then taken of the worth, and
    /// probabilities and costs multiply it.
    fn is_log(&self) -> bool {
        false
    }
}

impl Score for Box<dyn Score + '_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        (**self).value(x)
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        (**self).value_and_gradient(x, gradient)
    }

    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        (**self).values(points, out)
    }

    fn is_log(&self) -> bool {
        (**self).is_log()
    }
}

/// The mean of one score under each sample of the hyperparameters (Wu et al. 2017, eq. 3.9).
/// Scores that are logs give the log of the mean.
#[derive(Clone, Debug)]
pub struct MeanScore<S>(Vec<S>);

impl<S: Score> MeanScore<S> {
    /// There must be at least one score, and either all or none must be logs.
    pub fn new(scores: Vec<S>) -> Result<Self, Error> {
        require(!scores.is_empty(), || "an average needs at least one score".into())?;
        require(scores.iter().all(|score| score.is_log() == scores[0].is_log()), || {
            "scores that are logs cannot be averaged with scores that are not".into()
        })?;
        Ok(Self(scores))
    }

    /// Returns the average, and turns each of `values` into its weight in the gradient.
    fn combine(&self, values: &mut [f64]) -> f64 {
        if self.is_log() {
            return log_mean_exp(values);
        }
        let (share, sum) = (1.0 / values.len() as f64, values.iter().sum::<f64>());
        values.fill(share);
        share * sum
    }
}

impl<S: Score> Score for MeanScore<S> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        Ok(self.combine(
            &mut self.0.iter().map(|score| score.value(x)).collect::<Result<Vec<_>, _>>()?,
        ))
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        if let [only] = &self.0[..] {
            return only.value_and_gradient(x, gradient);
        }
        let mut gradients = vec![vec![0.0; gradient.len()]; self.0.len()];
        let values = self
            .0
            .iter()
            .zip(&mut gradients)
            .map(|(score, gradient)| score.value_and_gradient(x, gradient));
        let Some(mut values) = values.collect::<Result<Option<Vec<_>>, _>>()? else {
            return Ok(None);
        };
        let value = self.combine(&mut values);
        gradient.fill(0.0);
        values
            .iter()
            .zip(&gradients)
            .for_each(|(&weight, term)| add_scaled(gradient, weight, term));
        Ok(Some(value))
    }

    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        if let [only] = &self.0[..] {
            return only.values(points, out);
        }
        let mut all = vec![vec![0.0; out.len()]; self.0.len()];
        self.0.iter().zip(&mut all).try_for_each(|(score, values)| score.values(points, values))?;
        for (i, out) in out.iter_mut().enumerate() {
            *out = self.combine(&mut all.iter().map(|values| values[i]).collect::<Vec<_>>());
        }
        Ok(())
    }

    fn is_log(&self) -> bool {
        self.0[0].is_log()
    }
}

/// Returns log Σ exp(vᵢ), and turns each vᵢ into its share of the sum.
pub(crate) fn log_sum_exp(values: &mut [f64]) -> f64 {
    let most = values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if most == f64::NEG_INFINITY && !values.iter().any(|value| value.is_nan()) {
        values.fill(0.0);
        return most;
    }
    values.iter_mut().for_each(|value| *value = slopewise_kernels::exp(*value - most));
    let sum: f64 = values.iter().sum();
    values.iter_mut().for_each(|value| *value /= sum);
    most + sum.ln()
}

/// As [`log_sum_exp`], for the mean.
pub(crate) fn log_mean_exp(values: &mut [f64]) -> f64 {
    log_sum_exp(values) - (values.len() as f64).ln()
}

/// The index of the least value; the first of equals.
pub(crate) fn argmin(values: &[f64]) -> usize {
    let (chunks, rest) = values.as_chunks::<4>();
    let lower = |a: f64, b: f64| if b < a { b } else { a };
    let lanes = chunks.iter().fold([f64::INFINITY; 4], |least, chunk| {
        std::array::from_fn(|i| lower(least[i], chunk[i]))
    });
    let least = lanes.iter().chain(rest).copied().fold(f64::INFINITY, lower);
    values.iter().position(|&value| value == least).unwrap_or(0)
}
