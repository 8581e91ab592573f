use slopewise_inner_optimizers::Objective;
use slopewise_kernels::check_length;
use slopewise_numerics::simd::add_scaled;

use crate::Error;
use crate::error::require;
use crate::posterior::reduce::log_mean_exp;

/// An acquisition function: the value of measuring one point. Higher is better.
///
/// [`check_score`](crate::conformance::check_score) tests an implementation.
#[doc(alias = "acquisition_function")]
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
        for (x, out) in points.chunks(dimension).zip(out) {
            *out = self.value(x)?;
        }
        Ok(())
    }

    /// Whether the score is the log of an acquisition value. Averages are then taken of that value,
    /// and probabilities and costs multiply it.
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
    /// The mean of `scores`. There must be at least one, and either all or none must be logs.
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
        let share = 1.0 / values.len() as f64;
        let sum: f64 = values.iter().sum();
        values.fill(share);
        share * sum
    }
}

impl<S: Score> Score for MeanScore<S> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        let values = self.0.iter().map(|score| score.value(x));
        Ok(self.combine(&mut values.collect::<Result<Vec<_>, _>>()?))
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
        for (&weight, term) in values.iter().zip(&gradients) {
            add_scaled(gradient, weight, term);
        }
        Ok(Some(value))
    }

    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        if let [only] = &self.0[..] {
            return only.values(points, out);
        }
        let mut all = vec![vec![0.0; out.len()]; self.0.len()];
        for (score, values) in self.0.iter().zip(&mut all) {
            score.values(points, values)?;
        }
        for (i, out) in out.iter_mut().enumerate() {
            *out = self.combine(&mut all.iter().map(|values| values[i]).collect::<Vec<_>>());
        }
        Ok(())
    }

    fn is_log(&self) -> bool {
        self.0[0].is_log()
    }
}

/// Something to minimize, such as a posterior mean or a sample path, as a score.
#[derive(Clone, Debug)]
pub struct Negated<O>(pub O);

impl<O: Objective> Score for Negated<O> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        Ok(-self.0.value(x))
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        let value = self.0.value_and_gradient(x, gradient);
        for partial in gradient {
            *partial = -*partial;
        }
        Ok(value.map(|value| -value))
    }
}
