use std::borrow::Cow;

use rayon::prelude::*;
use slopewise_gp_core::{Belief, Mean, Posterior};
use slopewise_inner_optimizers::Objective;
use slopewise_kernels::{Functional, Link, Measure, Target, TargetExpansion};
use slopewise_numerics::simd::{add_scaled, dot};

use crate::Error;
use crate::error::require;

/// A block of predictions has at most this many points, and this many covariances with the data,
/// which bounds its memory.
const BLOCK_POINTS: usize = 256;
const BLOCK_ENTRIES: usize = 1 << 18;
/// From this many observations on, one solve costs as much as dozens of kernel expansions.
const MANY_ROWS: usize = 1000;

/// The posterior of what is being minimized: f itself, or its average over the trailing axes
/// (Toscano-Palmerin and Frazier 2018, §2).
#[derive(Clone, Debug)]
pub struct TargetPosterior<'a> {
    pub(crate) posterior: Cow<'a, Posterior>,
    pub(crate) target: Target,
    pub(crate) prior_mean: Mean,
    /// The observations, prepared for covariances with the target.
    pub(crate) link: Link,
}

impl<'a> TargetPosterior<'a> {
    /// The posterior of the target, which averages over `measure`, if there is one.
    pub fn new(posterior: &'a Posterior, measure: Option<&Measure>) -> Result<Self, Error> {
        Self::of(Cow::Borrowed(posterior), measure)
    }

    pub(crate) fn of(
        posterior: Cow<'a, Posterior>,
        measure: Option<&Measure>,
    ) -> Result<Self, Error> {
        let kernel = posterior.model().kernel().clone();
        let mean = posterior.model().mean();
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

    /// The number of observations.
    pub(crate) fn rows(&self) -> usize {
        self.posterior.weights().len()
    }

    /// Whether solves with the data's factor outweigh all other work.
    pub(crate) fn has_slow_solves(&self) -> bool {
        self.rows() >= MANY_ROWS
    }

    fn blocks<'b>(&self, points: &'b [f64]) -> impl Iterator<Item = &'b [f64]> {
        let count = (BLOCK_ENTRIES / self.rows().max(1)).clamp(1, BLOCK_POINTS);
        points.chunks(count * self.dimension())
    }

    /// The posterior means at `points`.
    pub(crate) fn means(&self, points: &[f64]) -> Result<Vec<f64>, Error> {
        let mut all = Vec::new();
        for block in self.blocks(points) {
            let (means, _) = self.means_and_cross(block)?;
            all.extend(means);
        }
        Ok(all)
    }

    /// The beliefs at `points`, laid end to end.
    pub fn predict_many(&self, points: &[f64]) -> Result<Vec<Belief>, Error> {
        let blocks: Vec<&[f64]> = self.blocks(points).collect();
        let predict = |block: &&[f64]| self.whitened(block).map(|(beliefs, _)| beliefs);
        let predictions: Result<Vec<_>, _> = if self.has_slow_solves() {
            blocks.par_iter().map(predict).collect()
        } else {
            blocks.iter().map(predict).collect()
        };
        Ok(predictions?.concat())
    }

    /// The posterior mean as a function, with its gradient. It is NaN at a point of the wrong length.
    pub fn mean(&self) -> Result<impl Objective + '_, Error> {
        self.mean_function()
    }

    /// The average of the [means](Self::mean) under several samples of the hyperparameters.
    pub fn mixture_mean(samples: &[Self]) -> Result<impl Objective + '_, Error> {
        require(!samples.is_empty(), || "a mixture needs at least one posterior".into())?;
        Ok(MixtureMean(samples.iter().map(Self::mean_function).collect::<Result<_, _>>()?))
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
        slopewise_inner_optimizers::interrupt::poll();
        let cross = self.target.block(points, &self.link)?;
        let weights = self.posterior.weights();
        let mean = |(i, x)| {
            self.prior_mean.evaluate(Functional::value(x))
                + dot(&cross[i * weights.len()..][..weights.len()], weights)
        };
        Ok((points.chunks(self.dimension()).enumerate().map(mean).collect(), cross))
    }

    /// The beliefs at `points`, and L⁻¹ times their covariances with the observations.
    pub(crate) fn whitened(&self, points: &[f64]) -> Result<(Vec<Belief>, Vec<f64>), Error> {
        let n = self.rows();
        let (means, mut cross) = self.means_and_cross(points)?;
        self.posterior.factor().whiten(&mut cross);
        let mut beliefs = Vec::with_capacity(means.len());
        for (i, x) in points.chunks(self.dimension()).enumerate() {
            let whitened = &cross[i * n..][..n];
            let variance = self.target.covariance(x, x)? - dot(whitened, whitened);
            beliefs.push(Belief::new(means[i], variance.max(0.0)));
        }
        Ok((beliefs, cross))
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

struct MixtureMean<'a>(Vec<MeanFunction<'a>>);

impl Objective for MixtureMean<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        self.0.iter().map(|mean| mean.value(x)).sum::<f64>() / self.0.len() as f64
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Option<f64> {
        let share = 1.0 / self.0.len() as f64;
        let mut value = 0.0;
        let mut term = vec![0.0; gradient.len()];
        gradient.fill(0.0);
        for mean in &self.0 {
            value += share * mean.value_and_gradient(x, &mut term)?;
            add_scaled(gradient, share, &term);
        }
        Some(value)
    }
}
