//! Choosing hyperparameters: by maximizing their posterior, or by sampling it.

mod evidence;
mod prior;
mod slice;

use rayon::prelude::*;
use slopewise_inner_optimizers::{Bounds, Lbfgsb, Stream, derive_seed};
use slopewise_kernels::Role;

use crate::error::require;
use crate::{Error, Model, Observations};
use evidence::Evidence;
pub use prior::Prior;

/// How to choose a model's hyperparameters: its kernel's, its noise levels and its mean's coefficients.
///
/// The model's present values are the starting point, so give it sensible scales.
#[derive(Clone, Debug)]
pub struct Fit {
    centred: bool,
    /// Later entries win.
    priors: Vec<(Subject, Prior)>,
    learn_mean: bool,
    starts: usize,
    iterations: usize,
    tolerance: f64,
    seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Subject {
    Role(Role),
    Index(usize),
    Noise,
}

/// The result of a [`Fit`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The model with the chosen values.
    pub model: Model,
    /// The log of the data's marginal likelihood.
    pub log_likelihood: f64,
    /// That plus the log density of the priors.
    pub log_posterior: f64,
}

impl Fit {
    /// Maximum likelihood: flat priors, unless others are set.
    pub fn maximum_likelihood() -> Self {
        Self {
            centred: false,
            priors: Vec::new(),
            learn_mean: true,
            starts: 3,
            iterations: 100,
            tolerance: 1e-4,
            seed: 0,
        }
    }

    /// Maximum a posteriori. Unless others are set, the priors are normal about the model's present
    /// values, with standard deviations of 0.5 for loadings, 1.5 for lengthscales and shapes, and
    /// 3 for variances and noise.
    pub fn map() -> Self {
        Self { centred: true, ..Self::maximum_likelihood() }
    }

    fn with_prior(mut self, subject: Subject, prior: Prior) -> Self {
        self.priors.push((subject, prior));
        self
    }

    /// The prior of every hyperparameter of the kernel that has this role.
    #[must_use]
    pub fn prior(self, role: Role, prior: Prior) -> Self {
        self.with_prior(Subject::Role(role), prior)
    }

    /// The prior of one hyperparameter. The kernel's come first, then the logs of the noise levels.
    #[must_use]
    pub fn prior_at(self, index: usize, prior: Prior) -> Self {
        self.with_prior(Subject::Index(index), prior)
    }

    /// The prior of the log of every noise level.
    #[must_use]
    pub fn noise_prior(self, prior: Prior) -> Self {
        self.with_prior(Subject::Noise, prior)
    }

    /// Keeps the mean's coefficients as they are.
    #[must_use]
    pub fn fixed_mean(self) -> Self {
        Self { learn_mean: false, ..self }
    }

    /// The number of ascents, 3 by default: one from the model's values, the others from near them.
    #[must_use]
    pub fn starts(self, starts: usize) -> Self {
        Self { starts, ..self }
    }

    /// The most iterations of each ascent, 100 by default.
    #[must_use]
    pub fn max_iterations(self, iterations: usize) -> Self {
        Self { iterations, ..self }
    }

    /// An ascent stops when an iteration gains about this much log density or less; 1e-4 by default.
    #[must_use]
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Seeds the further starts, and sampling.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Maximizes the posterior density of the hyperparameters.
    pub fn run(&self, model: &Model, data: &Observations) -> Result<Fitted, Error> {
        let (evidence, values) =
            self.maximize(model, data).map(|(evidence, _, values)| (evidence, values))?;
        let at = evidence.evaluate(&values, None)?;
        Ok(Fitted {
            model: at.model,
            log_likelihood: at.log_likelihood,
            log_posterior: at.log_posterior,
        })
    }

    /// Draws `count` models from the posterior of the hyperparameters, by slice sampling from its
    /// mode. Each draw is one sweep over them, after five that are thrown away. The mean's
    /// coefficients are not sampled: each draw has its best ones.
    pub fn sample(
        &self,
        model: &Model,
        data: &Observations,
        count: usize,
    ) -> Result<Vec<Model>, Error> {
        const BURN_IN: usize = 5;
        let (evidence, bounds, mut values) = self.maximize(model, data)?;
        let log_density = |values: &[f64]| {
            evidence.evaluate(values, None).map_or(f64::NEG_INFINITY, |at| at.log_posterior)
        };
        let (mut stream, mut models) = (Stream::new(derive_seed(self.seed, 0)), Vec::new());
        for sweep in 0..count.saturating_add(BURN_IN) {
            slice::sweep(log_density, &mut values, &bounds, &mut stream);
            if sweep >= BURN_IN {
                models.push(evidence.evaluate(&values, None)?.model);
            }
        }
        Ok(models)
    }

    /// The log posterior density at the model's present values, with its gradient in them: the
    /// kernel's hyperparameters, then the logs of the noise levels.
    pub fn log_posterior(
        &self,
        model: &Model,
        data: &Observations,
    ) -> Result<(f64, Vec<f64>), Error> {
        let (evidence, _, values) = self.prepare(model, data)?;
        let mut gradient = vec![0.0; values.len()];
        Ok((evidence.evaluate(&values, Some(&mut gradient))?.log_posterior, gradient))
    }

    fn prepare<'a>(
        &self,
        model: &'a Model,
        data: &'a Observations,
    ) -> Result<(Evidence<'a>, Bounds, Vec<f64>), Error> {
        model.check(&data.rows)?;
        require(!model.noise_levels.contains(&0.0), || {
            "a noise level that is learned must start above 0".into()
        })?;
        let of_kernel =
            model.kernel.hyperparameters().into_iter().map(|h| (Subject::Role(h.role), h.value));
        let (kinds, values): (Vec<_>, Vec<_>) = of_kernel
            .chain(model.noise_levels.iter().map(|level| (Subject::Noise, level.ln())))
            .unzip();
        let exists = |(subject, _): &(Subject, _)| !matches!(subject, Subject::Index(i) if *i >= values.len());
        require(self.priors.iter().all(exists), || {
            format!("a prior is set beyond the model's {} hyperparameters", values.len())
        })?;
        let prior = |(i, &kind): (usize, &Subject)| {
            let set = self
                .priors
                .iter()
                .rfind(|(subject, _)| [kind, Subject::Index(i)].contains(subject));
            match (set, kind) {
                (Some((_, prior)), _) => *prior,
                _ if !self.centred => Prior::FLAT,
                (_, Subject::Role(Role::Loading)) => Prior::normal(values[i], 0.5),
                (_, Subject::Role(Role::Lengthscale | Role::Shape)) => {
                    Prior::normal(values[i], 1.5)
                }
                _ => Prior::normal(values[i], 3.0),
            }
        };
        let priors: Vec<Prior> = kinds.iter().enumerate().map(prior).collect();
        let ranges = priors
            .iter()
            .zip(&values)
            .map(|(prior, &start)| prior.range(start))
            .collect::<Result<Vec<_>, _>>()?;
        Ok((Evidence::new(model, data, priors, self.learn_mean), Bounds::new(&ranges)?, values))
    }

    fn maximize<'a>(
        &self,
        model: &'a Model,
        data: &'a Observations,
    ) -> Result<(Evidence<'a>, Bounds, Vec<f64>), Error> {
        require(self.starts > 0, || "a fit needs at least one start".into())?;
        let (evidence, bounds, values) = self.prepare(model, data)?;
        if values.is_empty() {
            return Ok((evidence, bounds, values));
        }
        let ascend = |task: usize| -> Result<_, Error> {
            let (mut start, mut stream) =
                (values.clone(), Stream::new(derive_seed(self.seed, task as u64)));
            start.iter_mut().filter(|_| task > 0).for_each(|value| *value += stream.normal());
            bounds.clamp(&mut start);
            // Measured from the start and scaled to below 1, the optimizer's relative test is an absolute one.
            let (mut origin, mut failure, scale) = (None, None, 1e-4);
            let descent = |values: &[f64], gradient: &mut [f64]| match evidence
                .evaluate(values, Some(gradient))
            {
                Ok(at) => {
                    gradient.iter_mut().for_each(|partial| *partial *= -scale);
                    scale * (*origin.get_or_insert(at.log_posterior) - at.log_posterior)
                }
                Err(error) => {
                    failure = Some(error);
                    f64::NAN
                }
            };
            let optimizer = Lbfgsb::new()
                .max_iterations(self.iterations)
                .value_tolerance(scale * self.tolerance);
            let optimizer = optimizer.gradient_tolerance(scale * self.tolerance);
            match (optimizer.minimize(descent, &start, &bounds), failure) {
                // A step that left the rotated form must not pass for the end of the ascent.
                (_, Some(error @ Error::TooManyRows { .. })) | (Err(_), Some(error)) => Err(error),
                (Err(error), None) => Err(error.into()),
                (Ok(found), _) => Ok((origin.unwrap_or(0.0) - found.value / scale, found.x)),
            }
        };
        let ascents: Vec<_> = (0..self.starts).into_par_iter().map(ascend).collect();
        let better = |best: Result<(f64, _), _>, next: Result<(f64, _), _>| match (&best, &next) {
            (Ok(best), Ok(found)) if found.0 > best.0 => next,
            (Err(_), Ok(_)) => next,
            _ => best,
        };
        let best = ascents.into_iter().reduce(better).transpose()?;
        Ok((evidence, bounds, best.map_or(values, |(_, values)| values)))
    }
}
