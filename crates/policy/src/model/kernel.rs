//! The kernel of a model, and the lengthscales from which its fit starts.

use std::sync::Arc;

use slopewise_inner_optimizers::{Axis, Domain};
use slopewise_kernels::{
    self as kernels, Circular, IntoKernel, Kernel, Product, Profile, Radial, Restricted, Task,
};
use slopewise_numerics::order::sort_numbers;

use super::recipe::{Lengthscale, Metric, Recipe};
use super::scales::Scales;
use crate::problem::{Circle, Error, FidelityAxis, Record, Space};

/// Beyond this many tasks a learned covariance has too many parameters, and all pairs share one correlation.
const MOST_TASKS: usize = 24;
/// Trials that span more than this many times an axis's range are from before it was narrowed.
const NARROWED: f64 = 1.5;
/// Random points of a circle lie √3/π as far apart as those of a line of the same length, in the
/// mean square. Lengthscales must be as much shorter for the model to stay as flexible.
const CIRCLE_SPAN: f64 = 0.55;
/// The typical lengthscale in a unit box, over the box's diagonal.
const OF_DIAGONAL: f64 = 0.3;
/// More levels of fidelity than this have a noise level at each end, and not one each.
const MOST_NOISE_LEVELS: usize = 6;
/// Tasks of a regression start out alike but for this share of their variance.
const TASK_VARIANCE: f64 = 0.1;
/// A mean is fitted as if it were certain, so each needs this many trials.
const TRIALS_FOR_EACH_MEAN: usize = 2;
/// The rational quadratic's α.
pub(super) const ALPHA: f64 = 1.0;

/// The kernels that a process can have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Family {
    Matern12,
    Matern32,
    Matern52,
    SquaredExponential,
    RationalQuadratic,
    /// The kernel that the user gave.
    Custom,
}

/// All that a model must know of the axes.
#[derive(Clone, PartialEq)]
pub(super) struct Axes {
    /// For each parameter, its number of choices if it has no order. Removed choices count.
    parameters: Vec<Option<usize>>,
    /// For each condition, its number of cases if it has no order.
    conditions: Vec<Option<usize>>,
    circles: Vec<Circle>,
    /// If the last axis is a choice of sources: which is the target, and how many there are.
    pub(super) sources: Option<(usize, usize)>,
    /// The fidelities that have a noise level each, in order. Between them it is interpolated.
    pub(super) fidelities: Vec<f64>,
    /// The scale of each value of one unordered axis, where they differ.
    pub(super) scales: Option<Scales>,
    /// Whether there are enough trials to give each case of the environment a mean.
    has_case_means: bool,
    /// The variance in which a task starts out unlike the others, over that which they share.
    task_variance: f64,
    /// The typical lengthscale in the box that is searched.
    box_lengthscale: f64,
    /// Whether every axis is a continuous parameter.
    is_real: bool,
    custom: Option<Custom>,
}

/// The user's kernel, which equals only itself.
#[derive(Clone)]
struct Custom(Arc<dyn Kernel>);

impl PartialEq for Custom {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Axes {
    /// The axes of the `whole` space, for a search of `searched`, which may be a small box in it.
    pub(super) fn new(whole: &Space, searched: &Domain) -> Self {
        let cases =
            |axis: &Axis| if let Axis::Categories(count) = axis { Some(*count) } else { None };
        let mut parameters: Vec<Option<usize>> = whole.domain.axes().iter().map(cases).collect();
        for &(axis, former) in &whole.geometry.former_choices {
            parameters[axis] = parameters[axis].map(|count| count + former);
        }
        let sources = match &whole.conditions.fidelity {
            Some(FidelityAxis::Sources { target, costs }) => Some((*target, costs.len())),
            _ => None,
        };
        let fidelities = match &whole.conditions.fidelity {
            None => Vec::new(),
            Some(FidelityAxis::Sources { costs, .. }) => {
                (0..costs.len()).map(|index| index as f64).collect()
            }
            Some(FidelityAxis::Levels { levels, .. }) if levels.len() <= MOST_NOISE_LEVELS => {
                levels.clone()
            }
            Some(_) => vec![0.0, 1.0],
        };
        // Distances in a box grow as √d, so lengthscales must too for the model to stay as flexible.
        let bounds = searched.bounds();
        let widest = (0..bounds.dimension()).map(|axis| bounds.width(axis)).fold(0.0, f64::max);
        let active = whole.dimension() - whole.geometry.idle;
        Self {
            parameters,
            conditions: whole.conditions.axes().iter().map(cases).collect(),
            circles: whole.geometry.circles.clone(),
            sources,
            fidelities,
            scales: None,
            task_variance: TASK_VARIANCE,
            has_case_means: false,
            box_lengthscale: OF_DIAGONAL * (active.max(1) as f64).sqrt() * widest.min(1.0),
            is_real: whole.real_axes().len() == whole.dimension(),
            custom: None,
        }
    }

    /// The axes of an objective, which has the user's kernel if there is one.
    pub(super) fn with_kernel(&self, kernel: Option<Arc<dyn Kernel>>) -> Self {
        Self { custom: kernel.map(Custom), ..self.clone() }
    }

    pub(super) fn dimension(&self) -> usize {
        self.parameters.len() + self.conditions.len()
    }

    /// Each unordered axis, and its number of values.
    pub(super) fn unordered(&self) -> impl Iterator<Item = (usize, usize)> {
        let all = self.parameters.iter().chain(&self.conditions).enumerate();
        all.filter_map(|(axis, count)| Some((axis, (*count)?)))
    }

    /// Gives each case of the environment a mean, if `records` have them all, and are enough.
    pub(super) fn allow_for(&mut self, records: &[Record]) {
        let axes = self.unordered().filter(|&(axis, _)| axis >= self.parameters.len());
        let cases: Vec<(usize, usize)> =
            axes.flat_map(|(axis, count)| (0..count).map(move |case| (axis, case))).collect();
        let is_seen = |&(axis, case): &(usize, usize)| {
            records.iter().any(|record| record.x[axis] == case as f64)
        };
        self.has_case_means = !cases.is_empty()
            && records.len() >= TRIALS_FOR_EACH_MEAN * cases.len()
            && cases.iter().all(is_seen);
    }

    /// The same axes for a process of success. A crash often has one case as its cause, so the
    /// others' successes say only so much.
    pub(super) fn for_success(&self) -> Self {
        Self { task_variance: 1.0, ..self.clone() }
    }

    /// Whether each value of an unordered axis has a mean: sources differ in level, and so do the
    /// cases of an environment, and groups that differ in scale.
    pub(super) fn has_offsets(&self, axis: usize) -> bool {
        let is_source = self.sources.is_some() && axis + 1 == self.dimension();
        is_source
            || (self.has_case_means && axis >= self.parameters.len())
            || self.scales.as_ref().is_some_and(|scales| scales.axis == axis)
    }

    /// The size of each task in the kernel, in the order of their hyperparameters.
    pub(super) fn task_sizes(&self) -> Vec<f64> {
        self.unordered()
            .flat_map(|(axis, count)| self.task(axis, count).unwrap_or_default())
            .collect()
    }

    /// The sizes of the tasks along an unordered axis, if it has a kernel of tasks.
    fn task(&self, axis: usize, count: usize) -> Option<Vec<f64>> {
        match &self.scales {
            Some(scales) if scales.axis == axis => Some(scales.sizes.clone()),
            _ => (axis >= self.parameters.len() && count <= MOST_TASKS).then(|| vec![1.0; count]),
        }
    }

    /// Whether the last axis is a fidelity that has an order.
    pub(super) fn has_ordered_fidelity(&self) -> bool {
        !self.fidelities.is_empty() && self.sources.is_none()
    }

    pub(super) fn has_conditions(&self) -> bool {
        !self.conditions.is_empty()
    }

    pub(super) fn has_custom_kernel(&self) -> bool {
        self.custom.is_some()
    }

    /// The kernels among which the evidence chooses.
    pub(super) fn families(&self, recipe: &Recipe) -> &'static [Family] {
        if self.has_custom_kernel() { &[Family::Custom] } else { recipe.kernels }
    }

    /// Whether the kernel is a function of one distance over real axes, as the rotated form needs.
    pub(super) fn is_radial(&self, metric: Metric) -> bool {
        self.is_real
            && match &self.custom {
                Some(Custom(kernel)) => kernel.radial().is_some(),
                None => self.circles(metric).is_empty(),
            }
    }

    /// The axes on which the kernel goes round.
    fn circles(&self, metric: Metric) -> &[Circle] {
        if metric == Metric::Periodic { &self.circles } else { &[] }
    }
}

impl Family {
    pub(super) fn name(self, axes: &Axes) -> String {
        match (self, &axes.custom) {
            (Self::Custom, Some(Custom(kernel))) => kernel.name(),
            (Self::SquaredExponential, _) => kernels::SquaredExponential.name(),
            _ => kernels::Matern52.name(),
        }
    }

    pub(super) fn kernel(
        self,
        axes: &Axes,
        metric: Metric,
        lengthscales: &Lengthscales,
    ) -> Result<Arc<dyn Kernel>, Error> {
        match (self, &axes.custom) {
            (Self::Custom, Some(Custom(kernel))) => Ok(kernel.clone()),
            (Self::Matern12, _) => built_in(kernels::Matern12, axes, metric, lengthscales),
            (Self::Matern32, _) => built_in(kernels::Matern32, axes, metric, lengthscales),
            (Self::Matern52 | Self::Custom, _) => {
                built_in(kernels::Matern52, axes, metric, lengthscales)
            }
            (Self::SquaredExponential, _) => {
                built_in(kernels::SquaredExponential, axes, metric, lengthscales)
            }
            (Self::RationalQuadratic, _) => {
                built_in(kernels::RationalQuadratic::new(ALPHA)?, axes, metric, lengthscales)
            }
        }
    }
}

/// A kernel on the parameters, times one on each condition, which keeps averages cheap and exact.
fn built_in<P: Profile>(
    profile: P,
    axes: &Axes,
    metric: Metric,
    lengthscales: &Lengthscales,
) -> Result<Arc<dyn Kernel>, Error> {
    let common = lengthscales.common;
    if metric == Metric::Isotropic {
        return Ok(Radial::isotropic(profile, axes.dimension(), common)?.into_kernel());
    }
    let each: Vec<f64> = lengthscales.spans.iter().map(|span| span * common).collect();
    let mut radial = Radial::new(profile.clone(), &each)?;
    for (axis, choices) in axes.parameters.iter().enumerate() {
        if let Some(count) = *choices {
            radial = radial.unordered(axis, count)?;
        }
    }
    let circles = axes.circles(metric).iter();
    let periods: Vec<(usize, f64)> = circles.map(|circle| (circle.axis, circle.period)).collect();
    let mut kernel = if periods.is_empty() {
        radial.into_kernel()
    } else {
        Circular::new(radial, &periods)?.into_kernel()
    };
    let tasks = |sizes: Vec<f64>| {
        let variances: Vec<f64> =
            sizes.iter().map(|size| axes.task_variance * size * size).collect();
        Task::from_parts(&sizes, &variances)
    };
    let parameters = axes.parameters.len();
    if let Some(scales) = axes.scales.as_ref().filter(|scales| scales.axis < parameters) {
        let factor = Restricted::new(tasks(scales.sizes.clone())?, &[scales.axis], parameters)?;
        kernel = Product::new(kernel, factor)?.into_kernel();
    }
    let mut factors = vec![kernel];
    for (cases, axis) in axes.conditions.iter().zip(parameters..) {
        let radial = Radial::new(profile.clone(), &[common])?;
        let factor = match (*cases, cases.and_then(|count| axes.task(axis, count))) {
            (_, Some(sizes)) => tasks(sizes)?.into_kernel(),
            (Some(count), None) => radial.unordered(0, count)?.into_kernel(),
            (None, None) => radial.into_kernel(),
        };
        factors.push(factor);
    }
    side_by_side(&factors)
}

/// The product of one or more kernels, each on its own axes. It is nested by halves, since every
/// level of nesting evaluates all that is below it once more.
fn side_by_side(factors: &[Arc<dyn Kernel>]) -> Result<Arc<dyn Kernel>, Error> {
    if let [only] = factors {
        return Ok(only.clone());
    }
    let (first, second) = factors.split_at(factors.len().div_ceil(2));
    Ok(Product::side_by_side(side_by_side(first)?, side_by_side(second)?)?.into_kernel())
}

/// The centre of the lengthscales' prior.
#[derive(Clone, Debug)]
pub(super) struct Lengthscales {
    pub(super) common: f64,
    /// For each parameter, how many times its present range the trials span if it was narrowed;
    /// [`CIRCLE_SPAN`] if it goes round; else 1.
    pub(super) spans: Vec<f64>,
}

impl Lengthscales {
    pub(super) fn typical(recipe: &Recipe, axes: &Axes, records: &[Record]) -> Self {
        let span = |(axis, choices): (usize, &Option<usize>)| match choices {
            Some(_) => 1.0,
            None => narrowing(records, axis),
        };
        let mut spans: Vec<f64> = axes.parameters.iter().enumerate().map(span).collect();
        for circle in axes.circles(recipe.metric) {
            spans[circle.axis] = CIRCLE_SPAN;
        }
        let of_reach = match recipe.lengthscale {
            Lengthscale::OfBox => None,
            Lengthscale::OfReach(factor) => Some(factor * reach(records, &spans)),
        };
        let common = of_reach.filter(|common| common.is_normal()).unwrap_or(axes.box_lengthscale);
        Self { common, spans }
    }

    pub(super) fn times(&self, stretch: f64) -> Self {
        Self { common: stretch * self.common, spans: self.spans.clone() }
    }
}

/// How many times its range the records span on an ordered axis, if it was narrowed; else 1.
fn narrowing(records: &[Record], axis: usize) -> f64 {
    let mut column: Vec<f64> = records.iter().map(|record| record.x[axis]).collect();
    sort_numbers(&mut column);
    // One stray trial is no earlier range.
    let strays = column.len().div_ceil(20);
    if column.len() <= 2 * strays + 1 {
        return 1.0;
    }
    let span = column[column.len() - 1 - strays] - column[strays];
    if span > NARROWED { span.min(1e12) } else { 1.0 }
}

/// The root mean square distance from the newest record to the others.
fn reach(records: &[Record], spans: &[f64]) -> f64 {
    let Some(newest) = records.last() else { return 0.0 };
    let square = |record: &Record| {
        let gaps = record.x.iter().zip(&newest.x).zip(spans);
        gaps.map(|((a, b), span)| ((a - b) / span).powi(2).min(1.0)).sum::<f64>()
    };
    (records.iter().map(square).sum::<f64>() / records.len() as f64).sqrt()
}
