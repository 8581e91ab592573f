//! The state of a search, as strategies see it.

mod believing;
mod candidates;
mod checks;
mod constraint;
mod measured;
mod measuring;
mod repeats;
mod scales;

use std::sync::Arc;

use slopewise_gp_core::{Noise, Posterior};
use slopewise_inner_optimizers::{Axis, Domain};
use slopewise_kernels::Measure;
use slopewise_numerics::random::derive_seed;

use crate::Error;
use crate::error::require;
pub use believing::Lie;
pub(crate) use believing::{believing, believing_constraints};
pub(crate) use candidates::{HINTED_CENTRES, distinct, lowest_first};
pub use constraint::Constraint;
pub(crate) use measured::MeasuredPoints;
pub(crate) use measuring::Rows;
pub(crate) use repeats::{is_clone, same_point};
pub(crate) use scales::Scales;

type Function<'a, T> = Arc<dyn Fn(&[f64]) -> T + Send + Sync + 'a>;

/// Everything that the choice of the next measurements depends on: the model, where to search,
/// what a measurement yields and costs, and what is already under way.
///
/// By default a measurement is one exact value, all cost the same, and any point may be repeated.
///
/// **The default is exact even if the model has learned noise.** The knowledge gradient and the
/// entropy searches then overrate what a measurement teaches, often several times over. For noisy
/// data, call [`learned_noise`](Self::learned_noise) or [`noise`](Self::noise).
#[derive(Clone)]
#[doc(alias = "context")]
pub struct Situation<'a> {
    pub(crate) posteriors: &'a [Posterior],
    pub(crate) domain: Domain,
    pub(crate) average: Option<Average>,
    noise: NoiseOfValues<'a>,
    /// The axes along which slopes are measured, each with its noise.
    pub(crate) slopes: Vec<(usize, Noise)>,
    pub(crate) chooses_direction: bool,
    pub(crate) cost: Option<Function<'a, f64>>,
    pub(crate) constraints: Vec<Constraint<'a>>,
    pub(crate) pending: Vec<Pending>,
    /// The points that may not be proposed, if no point may be repeated.
    pub(crate) excluded: Option<Arc<[f64]>>,
    /// Tests, each of which must hold at a point that is proposed.
    filters: Vec<Function<'a, bool>>,
    pub(crate) best: Option<f64>,
    seed: u64,
}

#[derive(Clone)]
pub(crate) struct Average {
    measure: Measure,
    /// Where measurements may be placed on the measure's axes.
    pub(crate) axes: Vec<Axis>,
}

/// A measurement that is under way.
#[derive(Clone)]
pub(crate) struct Pending {
    pub(crate) x: Vec<f64>,
    direction: Option<Vec<f64>>,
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
    Weights,
}

impl<'a> Situation<'a> {
    /// A search of `domain` under one model.
    pub fn new(posterior: &'a Posterior, domain: Domain) -> Self {
        Self::sampled(std::slice::from_ref(posterior), domain)
    }

    /// A search under several samples of the hyperparameters, over which acquisition values are
    /// averaged.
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
            filters: Vec::new(),
            best: None,
            seed: 0,
        }
    }

    /// Makes the objective an average. The model has further axes after the domain's, and the
    /// objective is its average over `measure` on them. Measurements may be placed anywhere on
    /// `axes`.
    ///
    /// For several fidelities, the measure is [the point](Measure::point) of full fidelity.
    #[must_use]
    #[doc(alias("BQO", "Bayesian quadrature optimization", "multi-fidelity", "environment"))]
    pub fn averaging(self, measure: Measure, axes: Vec<Axis>) -> Self {
        Self { average: Some(Average { measure, axes }), ..self }
    }

    /// The noise on a new value. There is none by default, whatever the data have.
    #[must_use]
    pub fn noise(self, noise: Noise) -> Self {
        Self { noise: NoiseOfValues::Constant(noise), ..self }
    }

    /// A new value has the noise that the model has learned for the values so far, under each sample
    /// of the hyperparameters.
    ///
    /// It is an error if those have no [learned](Noise::learned) noise, or not all the same. Without
    /// any values, the model must have a single level.
    pub fn learned_noise(self) -> Result<Self, Error> {
        self.check_posteriors()?;
        let data = self.posteriors[0].observations();
        let rows = data.functionals().iter().zip(data.noise());
        let mut of_values = rows.filter(|(row, _)| row.order() == 0).map(|(_, noise)| noise);
        let noise = match (of_values.next(), self.posteriors[0].model().noise_levels()) {
            (Some(first), _) => first.clone(),
            (None, [_]) => Noise::learned(0),
            (None, _) => Noise::NONE,
        };
        require(of_values.all(|other| *other == noise), || {
            "the values differ in their noise: give a new one's with `noise` or `varying_noise`"
                .into()
        })?;
        require(!noise.learned_parts().is_empty(), || {
            "the model has learned no noise for values: give a new one's with `noise`".into()
        })?;
        Ok(self.noise(noise))
    }

    /// The noise on a new value, as a smooth function of the point.
    #[must_use]
    pub fn varying_noise(self, noise: impl Fn(&[f64]) -> Noise + Send + Sync + 'a) -> Self {
        Self { noise: NoiseOfValues::Varying(Arc::new(noise)), ..self }
    }

    /// Each measurement also yields the partial derivatives along these axes, with this noise.
    #[must_use]
    #[doc(alias("d-KG", "dKG", "gradients"))]
    pub fn partials(self, partials: impl IntoIterator<Item = (usize, Noise)>) -> Self {
        Self { slopes: partials.into_iter().collect(), chooses_direction: false, ..self }
    }

    /// Each measurement also yields one slope, along a direction θ among these axes that is chosen
    /// with the batch. Its noise is Σ θᵢ²σᵢ² (Wu et al. 2017, supplement, §A).
    #[must_use]
    #[doc(alias("d-KG", "dKG"))]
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
        self.pending.push(Pending { x: x.to_vec(), direction: direction.map(<[f64]>::to_vec) });
        self
    }

    /// Never proposes one of `points` (laid end to end), a pending point, or one point twice.
    #[must_use]
    pub fn without_repeats(self, points: &[f64]) -> Self {
        Self { excluded: Some(points.into()), ..self }
    }

    /// [Allows](Self::allows) only points for which `filter` holds, beside any earlier filters. A
    /// search keeps to them unless it finds none. It gets no slope from a filter, so say what you can
    /// as a rule of the domain, or as a constraint.
    #[must_use]
    pub fn only_where(mut self, filter: impl Fn(&[f64]) -> bool + Send + Sync + 'a) -> Self {
        self.filters.push(Arc::new(filter));
        self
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
        self.average.as_ref().map(|average| &average.measure)
    }

    /// Where measurements may be placed: the domain, times any axes that are averaged over.
    pub fn measurable(&self) -> Result<Domain, Error> {
        match &self.average {
            Some(average) => Ok(self.domain.clone().extend(average.axes.clone())?),
            None => Ok(self.domain.clone()),
        }
    }

    /// The constraints that are learned by measuring.
    pub fn constraints(&self) -> &[Constraint<'a>] {
        &self.constraints
    }

    /// The points of the measurements under way, laid end to end.
    pub fn pending_points(&self) -> Vec<f64> {
        self.pending.iter().flat_map(|pending| &pending.x).copied().collect()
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

    /// The seed of all randomness in a proposal.
    pub fn random_seed(&self) -> u64 {
        self.seed
    }

    pub(crate) fn task_seed(&self, task: Task) -> u64 {
        derive_seed(self.seed, task as u64)
    }

    /// The number of axes of a measurement.
    pub(crate) fn dimension(&self) -> usize {
        self.domain.dimension() + self.average.as_ref().map_or(0, |average| average.axes.len())
    }

    /// Whether there are no costs or constraints, which weigh each point by itself.
    pub(crate) fn weighs_points_alike(&self) -> bool {
        self.cost.is_none() && self.constraints.is_empty()
    }

    /// Whether all points of a batch in `domain` can be ascended at once.
    pub(crate) fn moves_jointly(&self, domain: &Domain) -> bool {
        self.weighs_points_alike() && (0..domain.dimension()).any(|axis| domain.is_continuous(axis))
    }

    /// This situation, under one sample of the hyperparameters.
    pub(crate) fn under<'b>(&self, posterior: &'b Posterior) -> Situation<'b>
    where
        'a: 'b,
    {
        Situation { posteriors: std::slice::from_ref(posterior), ..self.clone() }
    }
}
