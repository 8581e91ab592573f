//! Choosing hyperparameters: by maximizing their posterior, or by sampling it.

mod evidence;
mod prior;
mod slice;
mod variance;

use rayon::prelude::*;
use slopewise_inner_optimizers::{Bounds, Lbfgsb};
use slopewise_kernels::Role;
use slopewise_numerics::random::{Stream, derive_seed};

use crate::error::require;
use crate::{Error, Model, Observations};
use evidence::Evidence;
pub use prior::Prior;
use variance::FreeVariance;

/// Sweeps of the slice sampler that are thrown away. It starts at the mode, so few are needed.
const BURN_IN: usize = 5;

/// The log density is measured from its start and multiplied by this. That keeps it below 1, where
/// the optimizer's relative test of convergence is an absolute one.
const DENSITY_SCALE: f64 = 1e-4;

/// How to choose a model's hyperparameters: its kernel's, its noise levels and its mean's coefficients.
///
/// The model's present values are the starting point, so give it sensible scales: by default a
/// positive one stays within a factor of 160,000 of its start, and any other within 12.
/// [`Fitted::on_bounds`] names those that end there.
#[derive(Clone, Debug)]
pub struct Fit {
    centred: bool,
    /// The priors that were set, each with what it applies to. Later entries win.
    priors: Vec<(Subject, Prior)>,
    learn_mean: bool,
    starts: usize,
    iterations: usize,
    tolerance: f64,
    seed: u64,
}

#[derive(Clone, Debug, PartialEq)]
enum Subject {
    Role(Role),
    Index(usize),
    Name(String),
    Noise,
}

/// The hyperparameters' posterior, where they may go, and where they are.
struct Search<'a> {
    evidence: Evidence<'a>,
    variance: Option<FreeVariance>,
    bounds: Bounds,
    values: Vec<f64>,
}

/// The hyperparameters at one point of an ascent, with the model that they give.
struct Iterate {
    values: Vec<f64>,
    fitted: Fitted,
}

impl Search<'_> {
    fn look(&self, at: &[f64], gradient: Option<&mut [f64]>) -> Result<Iterate, Error> {
        let mut values = at.to_vec();
        let fitted = self.evidence.concentrated(self.variance, &mut values, gradient)?;
        Ok(Iterate { values, fitted })
    }

    /// The names of the hyperparameters that are free to move, and lie on a bound.
    fn on_bounds(&self, iterate: &Iterate) -> Vec<String> {
        /// How near a bound counts as on it, as a share of the range. A concentrated variance is
        /// found by bisection, so only nears it.
        const ON_BOUND: f64 = 1e-9;
        let is_on_bound = |&index: &usize| {
            let value = iterate.values[index];
            let room = (value - self.bounds.low()[index]).min(self.bounds.high()[index] - value);
            self.bounds.width(index) > 0.0 && room <= ON_BOUND * self.bounds.width(index)
        };
        let indices: Vec<usize> = (0..iterate.values.len()).filter(is_on_bound).collect();
        if indices.is_empty() {
            return Vec::new();
        }
        let named = iterate.fitted.model.named_hyperparameters();
        indices.into_iter().filter_map(|index| Some(named.get(index)?.name.clone())).collect()
    }
}

/// The result of a [`Fit`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fitted {
    /// The model with the chosen values.
    pub model: Model,
    /// The log of the data's marginal likelihood.
    pub log_likelihood: f64,
    /// The log marginal likelihood plus the log density of the priors.
    pub log_posterior: f64,
    /// The [names](Model::named_hyperparameters) of the hyperparameters that ended on a bound of
    /// their [range](Prior::within), fixed ones apart. The data may want them further out, and the
    /// others then make up for it: start nearer the data's scale, or widen the range. A noise level
    /// at its lowest only means that the data look exact.
    pub on_bounds: Vec<String>,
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

    /// The prior of the kernel's hyperparameter or the noise level of this
    /// [name](Model::named_hyperparameters). [`Prior::FIXED`] keeps it as it is.
    #[must_use]
    pub fn prior_named(self, name: impl Into<String>, prior: Prior) -> Self {
        self.with_prior(Subject::Name(name.into()), prior)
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
        let search = self.prepare(model, data)?;
        let iterate = self.maximize(&search)?;
        Ok(Fitted { on_bounds: search.on_bounds(&iterate), ..iterate.fitted })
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
        let search = self.prepare(model, data)?;
        let mut values = self.maximize(&search)?.values;
        let Search { evidence, bounds, .. } = search;
        let log_density = |values: &[f64]| {
            evidence.evaluate(values, None).map_or(f64::NEG_INFINITY, |at| at.log_posterior)
        };
        let mut stream = Stream::new(derive_seed(self.seed, 0));
        let mut models = Vec::new();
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
        let Search { evidence, values, .. } = self.prepare(model, data)?;
        let mut gradient = vec![0.0; values.len()];
        Ok((evidence.evaluate(&values, Some(&mut gradient))?.log_posterior, gradient))
    }

    fn prepare<'a>(&self, model: &'a Model, data: &'a Observations) -> Result<Search<'a>, Error> {
        model.check(&data.rows)?;
        require(!model.noise_levels.contains(&0.0), || {
            "a noise level that is learned must start above 0".into()
        })?;
        let of_kernel = model.kernel.hyperparameters().into_iter();
        let of_kernel = of_kernel.map(|parameter| (Subject::Role(parameter.role), parameter.value));
        let of_noise = model.noise_levels.iter().map(|level| (Subject::Noise, level.ln()));
        let (kinds, values): (Vec<_>, Vec<_>) = of_kernel.chain(of_noise).unzip();
        let priors = self.priors_of(model, &kinds, &values)?;
        let ranges = priors.iter().zip(&values).map(|(prior, &start)| prior.range(start));
        let bounds = Bounds::new(&ranges.collect::<Result<Vec<_>, _>>()?)?;
        // With no iterations, nothing may move.
        let variance =
            FreeVariance::of(model, data, &priors, &bounds).filter(|_| self.iterations > 0);
        let evidence = Evidence::new(model, data, priors, self.learn_mean);
        Ok(Search { evidence, variance, bounds, values })
    }

    /// The prior of each hyperparameter, given its kind and its present value.
    fn priors_of(
        &self,
        model: &Model,
        kinds: &[Subject],
        values: &[f64],
    ) -> Result<Vec<Prior>, Error> {
        let default = |(kind, &value): (&Subject, &f64)| match kind {
            _ if !self.centred => Prior::FLAT,
            Subject::Role(Role::Loading) => Prior::normal(value, 0.5),
            Subject::Role(Role::Lengthscale | Role::Shape) => Prior::normal(value, 1.5),
            _ => Prior::normal(value, 3.0),
        };
        let mut priors: Vec<Prior> = kinds.iter().zip(values).map(default).collect();
        for (subject, prior) in &self.priors {
            let indices = match subject {
                Subject::Index(index) => vec![*index],
                Subject::Name(name) => vec![model.position_of(name)?],
                kind => (0..kinds.len()).filter(|&index| kinds[index] == *kind).collect(),
            };
            for index in indices {
                require(index < priors.len(), || {
                    format!(
                        "a prior is set beyond the model's {} hyperparameters; the mean's coefficients take none",
                        values.len()
                    )
                })?;
                priors[index] = *prior;
            }
        }
        Ok(priors)
    }

    /// The highest of the ascents' optima. It fails only if every ascent does.
    fn maximize(&self, search: &Search<'_>) -> Result<Iterate, Error> {
        require(self.starts > 0, || "a fit needs at least one start".into())?;
        if search.values.is_empty() {
            return search.look(&[], None);
        }
        let ascents = (0..self.starts).into_par_iter().map(|task| self.ascend(search, task));
        let mut ascents: Vec<_> = ascents.collect();
        let mut best = ascents.remove(0);
        for iterate in ascents.into_iter().flatten() {
            if best
                .as_ref()
                .map_or(true, |best| iterate.fitted.log_posterior > best.fitted.log_posterior)
            {
                best = Ok(iterate);
            }
        }
        best
    }

    /// One ascent. Task 0 starts from the model's values, and each other one from a random point
    /// near them.
    fn ascend(&self, search: &Search<'_>, task: usize) -> Result<Iterate, Error> {
        let mut start = search.values.clone();
        if task > 0 {
            let mut stream = Stream::new(derive_seed(self.seed, task as u64));
            for value in &mut start {
                *value += stream.normal();
            }
        }
        search.bounds.clamp(&mut start);

        let mut origin = None;
        let mut failure = None;
        let mut latest = None;
        let loss = |values: &[f64], gradient: &mut [f64]| match search.look(values, Some(gradient))
        {
            Ok(iterate) => {
                let log_posterior = iterate.fitted.log_posterior;
                latest = Some((values.to_vec(), iterate));
                for partial in gradient {
                    *partial *= -DENSITY_SCALE;
                }
                DENSITY_SCALE * (*origin.get_or_insert(log_posterior) - log_posterior)
            }
            Err(error) => {
                failure = Some(error);
                f64::NAN
            }
        };
        let found = Lbfgsb::new()
            .max_iterations(self.iterations)
            .value_tolerance(DENSITY_SCALE * self.tolerance)
            .gradient_tolerance(DENSITY_SCALE * self.tolerance)
            .minimize(loss, &start, &search.bounds);
        match (found, failure) {
            // A step that left the rotated form must not pass for the end of the ascent.
            (_, Some(error @ Error::TooManyRows { .. })) | (Err(_), Some(error)) => Err(error),
            (Err(error), None) => Err(error.into()),
            // An ascent nearly always ends where it looked last.
            (Ok(found), _) => match latest {
                Some((at, iterate)) if at == found.x => Ok(iterate),
                _ => search.look(&found.x, None),
            },
        }
    }
}
