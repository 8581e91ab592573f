//! The state of a search, as strategies see it.

mod believing;
mod landmarks;
mod measuring;
mod repeats;

use std::sync::Arc;

use slopewise_gp_core::{Noise, Posterior};
use slopewise_inner_optimizers::{Axis, Domain, derive_seed};
use slopewise_kernels::{Measure, check_length};

use crate::error::{check_finite, require};
use crate::{Constraint, Error};
pub(crate) use believing::{believing, believing_constraints};
pub(crate) use landmarks::{Landmark, distinct};
pub(crate) use measuring::Rows;
pub(crate) use repeats::{is_clone, same_point};

type Function<'a, T> = Arc<dyn Fn(&[f64]) -> T + Send + Sync + 'a>;

/// Everything that the choice of the next measurements depends on: the model, where to search,
/// what a measurement yields and costs, and what is already under way.
///
/// By default a measurement is one exact value, all cost the same, and any point may be repeated.
#[derive(Clone)]
pub struct Situation<'a> {
    pub(crate) posteriors: &'a [Posterior],
    pub(crate) domain: Domain,
    pub(crate) average: Option<(Measure, Vec<Axis>)>,
    noise: NoiseOfValues<'a>,
    /// The axes along which slopes are measured, each with its noise.
    pub(crate) slopes: Vec<(usize, Noise)>,
    pub(crate) chooses_direction: bool,
    pub(crate) cost: Option<Function<'a, f64>>,
    pub(crate) constraints: Vec<Constraint<'a>>,
    pub(crate) pending: Vec<(Vec<f64>, Option<Vec<f64>>)>,
    /// Set if no point may be repeated.
    pub(crate) excluded: Option<Arc<[f64]>>,
    pub(crate) best: Option<f64>,
    seed: u64,
}

#[derive(Clone)]
enum NoiseOfValues<'a> {
    Constant(Noise),
    Varying(Function<'a, Noise>),
}

/// The uses of randomness in one proposal, each of which gets a stream of its own.
#[derive(Clone, Copy)]
pub(crate) enum Task {
    NextPoint,
    Search,
    Hints,
    Candidates,
    Fantasies,
    Starts,
    Ascent,
    Ranking,
}

impl<'a> Situation<'a> {
    /// A search of `domain` under one model.
    pub fn new(posterior: &'a Posterior, domain: Domain) -> Self {
        Self::sampled(std::slice::from_ref(posterior), domain)
    }

    /// A search under several samples of the hyperparameters, over which worths are averaged.
    pub fn sampled(posteriors: &'a [Posterior], domain: Domain) -> Self {
        Self {
            posteriors,
            domain,
            average: None,
            noise: NoiseOfValues::Constant(Noise::NONE),
            slopes: Vec::new(),
            chooses_direction: false,
            cost: None,
            constraints: Vec::new(),
            pending: Vec::new(),
            excluded: None,
            best: None,
            seed: 0,
        }
    }

    /// The model has further axes after the domain's, and the objective is its average over
    /// `measure` on them. Measurements may be placed anywhere on `axes`.
    ///
    /// For several fidelities, the measure is [the point](Measure::point) of full fidelity.
    #[must_use]
    pub fn averaging(self, measure: Measure, axes: Vec<Axis>) -> Self {
        Self { average: Some((measure, axes)), ..self }
    }

    /// The noise on a new value.
    #[must_use]
    pub fn noise(self, noise: Noise) -> Self {
        Self { noise: NoiseOfValues::Constant(noise), ..self }
    }

    /// The noise on a new value, as a smooth function of the point.
    #[must_use]
    pub fn varying_noise(self, noise: impl Fn(&[f64]) -> Noise + Send + Sync + 'a) -> Self {
        Self { noise: NoiseOfValues::Varying(Arc::new(noise)), ..self }
    }

    /// Each measurement also yields the partial derivatives along these axes, with this noise.
    #[must_use]
    pub fn partials(self, partials: impl IntoIterator<Item = (usize, Noise)>) -> Self {
        Self { slopes: partials.into_iter().collect(), chooses_direction: false, ..self }
    }

    /// Each measurement also yields one slope, along a direction θ among these axes that is chosen
    /// with the batch. Its noise is Σ θᵢ²σᵢ² (Wu et al. 2017, Algorithm 1).
    #[must_use]
    pub fn chosen_direction(self, partials: impl IntoIterator<Item = (usize, Noise)>) -> Self {
        Self { chooses_direction: true, ..self.partials(partials) }
    }

    /// The cost of a measurement, as a positive, smooth function of its point.
    #[must_use]
    pub fn cost(self, cost: impl Fn(&[f64]) -> f64 + Send + Sync + 'a) -> Self {
        Self { cost: Some(Arc::new(cost)), ..self }
    }

    /// Adds a constraint.
    #[must_use]
    pub fn constraint(mut self, constraint: Constraint<'a>) -> Self {
        self.constraints.push(constraint);
        self
    }

    /// Adds a measurement that is under way, with its direction if one was chosen.
    #[must_use]
    pub fn pending(mut self, x: &[f64], direction: Option<&[f64]>) -> Self {
        self.pending.push((x.to_vec(), direction.map(<[f64]>::to_vec)));
        self
    }

    /// Never proposes one of `points` (laid end to end), a pending point, or one point twice.
    #[must_use]
    pub fn without_repeats(self, points: &[f64]) -> Self {
        Self { excluded: Some(points.into()), ..self }
    }

    /// The value to improve on. By default it is the least posterior mean at a measured point that
    /// is likely feasible.
    #[must_use]
    pub fn improving_on(self, best: f64) -> Self {
        Self { best: Some(best), ..self }
    }

    /// Seeds all randomness. The same situation always gets the same proposal.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The model, under each sample of the hyperparameters.
    pub fn posteriors(&self) -> &'a [Posterior] {
        self.posteriors
    }

    /// Where the optimum is sought.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// What the objective is averaged over, if anything.
    pub fn measure(&self) -> Option<&Measure> {
        self.average.as_ref().map(|(measure, _)| measure)
    }

    /// Where measurements may be placed: the domain, times any axes that are averaged over.
    pub fn measurable(&self) -> Result<Domain, Error> {
        match &self.average {
            Some((_, axes)) => Ok(self.domain.clone().extend(axes.clone())?),
            None => Ok(self.domain.clone()),
        }
    }

    /// The constraints.
    pub fn constraints(&self) -> &[Constraint<'a>] {
        &self.constraints
    }

    /// The points of the measurements under way, laid end to end.
    pub fn pending_points(&self) -> Vec<f64> {
        self.pending.iter().flat_map(|(x, _)| x).copied().collect()
    }

    /// The axes of the [partials](Self::partials) that a measurement yields, or among which its
    /// direction is chosen.
    pub fn slope_axes(&self) -> Vec<usize> {
        self.slopes.iter().map(|(axis, _)| *axis).collect()
    }

    /// Whether a batch should come with a [direction](Self::chosen_direction).
    pub fn chooses_direction(&self) -> bool {
        self.chooses_direction
    }

    /// The seed.
    pub fn random_seed(&self) -> u64 {
        self.seed
    }

    pub(crate) fn task_seed(&self, task: Task) -> u64 {
        derive_seed(self.seed, task as u64)
    }

    /// The number of axes of a measurement.
    pub(crate) fn dimension(&self) -> usize {
        self.domain.dimension() + self.average.as_ref().map_or(0, |(_, axes)| axes.len())
    }

    /// The same situation, under one of the samples.
    pub(crate) fn under<'b>(&self, posterior: &'b Posterior) -> Situation<'b>
    where
        'a: 'b,
    {
        Situation { posteriors: std::slice::from_ref(posterior), ..self.clone() }
    }

    /// Refuses parts that do not fit together.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let dimension = self.dimension();
        require(!self.posteriors.is_empty(), || "a situation needs at least one posterior".into())?;
        require(self.domain.dimension() > 0, || "the domain needs at least one axis".into())?;
        for posterior in
            self.posteriors.iter().chain(self.constraints.iter().map(Constraint::posterior))
        {
            check_length("a point of the domain", posterior.dimension(), dimension)?;
            for (axis, own) in self.domain.axes().iter().enumerate() {
                let Some(count) = posterior.model().kernel().categories(axis) else { continue };
                let is_index =
                    |value: &f64| value.fract() == 0.0 && (0.0..count as f64).contains(value);
                let ends = [self.domain.bounds().low()[axis], self.domain.bounds().high()[axis]];
                require(
                    ends.iter().all(is_index)
                        && (ends[0] == ends[1] || !self.domain.is_continuous(axis)),
                    || {
                        format!(
                            "the kernel has {count} categories on axis {axis}, but the domain has {own:?}"
                        )
                    },
                )?;
            }
        }
        if let Some((measure, axes)) = &self.average {
            check_length("the list of averaged axes", measure.dimension(), axes.len())?;
        }
        require(self.slopes.iter().all(|(axis, _)| *axis < dimension), || {
            format!("a partial's axis must be below {dimension}")
        })?;
        require(!self.chooses_direction || !self.slopes.is_empty(), || {
            "a direction needs at least one axis".into()
        })?;
        for v in self.pending.iter().flat_map(|(x, direction)| direction.iter().chain([x])) {
            check_length("a pending point or direction", dimension, v.len())?;
        }
        require(
            self.excluded.as_ref().is_none_or(|points| points.len().is_multiple_of(dimension)),
            || format!("each point that must not be repeated needs {dimension} coordinates"),
        )?;
        self.best.map_or(Ok(()), |best| check_finite("the best value", best))
    }

    /// Refuses an average, for a method that can only seek the minimum of f itself.
    pub(crate) fn check_plain(&self, method: &str) -> Result<(), Error> {
        if self.average.is_some() {
            let advice = "use the knowledge gradient";
            return Err(Error::Unsupported(format!(
                "{method} cannot optimize an average or use several fidelities: {advice}"
            )));
        }
        self.check()
    }
}
