use std::borrow::Cow;

use slopewise_gp_core::linalg::dot;
use slopewise_gp_core::{Belief, Mean, Posterior};
use slopewise_inner_optimizers::Objective;
use slopewise_kernels::{Functional, Link, Measure, Target, TargetExpansion};

use crate::Error;

/// The posterior of what is being minimized: f itself, or its average over the trailing axes
/// (Toscano-Palmerin and Frazier 2018, §2).
#[derive(Clone, Debug)]
pub struct TargetPosterior<'a> {
    pub(crate) posterior: Cow<'a, Posterior>,
    pub(crate) target: Target,
    pub(crate) prior_mean: Mean,
    /// The observations.
    pub(crate) link: Link,
}

impl<'a> TargetPosterior<'a> {
    /// Averages over `measure`, if there is one.
    pub fn new(posterior: &'a Posterior, measure: Option<&Measure>) -> Result<Self, Error> {
        Self::of(Cow::Borrowed(posterior), measure)
    }

    pub(crate) fn of(
        posterior: Cow<'a, Posterior>,
        measure: Option<&Measure>,
    ) -> Result<Self, Error> {
        let (kernel, mean) = (posterior.model().kernel().clone(), posterior.model().mean());
        let (target, prior_mean) = match measure {
            None => (Target::value(kernel), mean.clone()),
            Some(measure) => {
                let target = Target::average(kernel, measure.clone())?;
                let mean = mean.averaged(target.dimension(), measure)?;
                (target, mean)
            }
        };
        Ok(Self {
            link: target.link(posterior.observations().functionals())?,
            posterior,
            target,
            prior_mean,
        })
    }

    /// The number of axes that are not averaged over.
    pub fn dimension(&self) -> usize {
        self.target.dimension()
    }

    /// The beliefs at `points`, laid end to end.
    pub fn predict_many(&self, points: &[f64]) -> Result<Vec<Belief>, Error> {
        let mut predictions = Vec::new();
        for block in points.chunks(256 * self.dimension()) {
            predictions.extend(self.whitened(block)?.0);
        }
        Ok(predictions)
    }

    /// The posterior mean as a function, with its gradient. It is NaN at a point of the wrong length.
    pub fn mean(&self) -> Result<impl Objective + '_, Error> {
        self.mean_function()
    }

    pub(crate) fn mean_function(&self) -> Result<MeanFunction<'_>, Error> {
        self.expansion(&self.link, self.posterior.weights())
    }

    /// The prior mean plus an expansion on `link`.
    pub(crate) fn expansion<'b>(
        &'b self,
        link: &'b Link,
        weights: &[f64],
    ) -> Result<MeanFunction<'b>, Error> {
        Ok(MeanFunction {
            prior: &self.prior_mean,
            dimension: self.dimension(),
            sum: self.target.expansion(link, weights)?,
        })
    }

    /// The posterior means at `points`, and their prior covariances with the observations.
    pub(crate) fn means_and_cross(&self, points: &[f64]) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let (cross, weights) = (self.target.block(points, &self.link)?, self.posterior.weights());
        let mean = |(i, x)| {
            self.prior_mean.evaluate(Functional::value(x))
                + dot(&cross[i * weights.len()..][..weights.len()], weights)
        };
        Ok((points.chunks(self.dimension()).enumerate().map(mean).collect(), cross))
    }

    /// The beliefs at `points`, and L⁻¹ times their covariances with the observations.
    pub(crate) fn whitened(&self, points: &[f64]) -> Result<(Vec<Belief>, Vec<f64>), Error> {
        let (n, (means, mut cross)) =
            (self.posterior.weights().len(), self.means_and_cross(points)?);
        self.posterior.factor().whiten(&mut cross);
        let predictions =
            points.chunks(self.dimension()).zip(means).enumerate().map(|(i, (x, mean))| {
                let whitened = &cross[i * n..][..n];
                Ok(Belief::new(
                    mean,
                    (self.target.covariance(x, x)? - dot(whitened, whitened)).max(0.0),
                ))
            });
        Ok((predictions.collect::<Result<_, Error>>()?, cross))
    }
}

/// A posterior mean, present or fantasized.
pub(crate) struct MeanFunction<'a> {
    prior: &'a Mean,
    dimension: usize,
    pub(crate) sum: TargetExpansion<'a>,
}

impl MeanFunction<'_> {
    pub(crate) fn evaluate(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let value = self.sum.evaluate(x, gradient);
        self.prior.add_gradient(Functional::value(x), 1.0, gradient);
        value + self.prior.evaluate(Functional::value(x))
    }
}

impl Objective for MeanFunction<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.value_and_gradient(x, &mut vec![0.0; x.len()]).unwrap_or(f64::NAN)
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        Some(if x.len() == self.dimension && gradient.len() == x.len() {
            self.evaluate(x, gradient)
        } else {
            f64::NAN
        })
    }
}
