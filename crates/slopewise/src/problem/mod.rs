//! A study as the policy sees it: unit coordinates, minimized, without names.
//!
//! A point lists the parameters that are not fixed, then the environment, then the fidelity.
//! Ordered axes run over [0, 1], though old trials may lie outside; an unordered axis holds the
//! index of its choice. Values keep the user's scale, negated if the study maximizes.

mod geometry;
mod slice;

use std::sync::Arc;

use slopewise_acquisition::Strategy;
use slopewise_inner_optimizers::{Axis, Domain, derive_seed};
use slopewise_kernels::{Kernel, Measure};

use crate::policy::{Memory, Replicates};
use crate::{Error, Method};
pub(crate) use geometry::{BRANCH_SAMPLES, Circle, Geometry, idle_axes};
use slice::Slice;

/// Everything that a suggestion depends on.
#[derive(Clone)]
pub(crate) struct Problem {
    /// The parameters, with their rules or pool.
    pub(crate) domain: Domain,
    pub(crate) geometry: Arc<Geometry>,
    /// Set while some axes are [held](Self::hold).
    pub(crate) slice: Option<Arc<Slice>>,
    pub(crate) environment: Vec<Condition>,
    pub(crate) fidelity: Option<FidelityAxis>,
    pub(crate) constraints: Vec<Measured>,
    /// Several objectives, or a value to match; else none. The policy then [splits](Self::of_aim)
    /// the problem, whose own records only say where trials have finished.
    pub(crate) aims: Arc<[Aim]>,
    /// Trials that a model should hold however many there are, in order.
    pub(crate) favoured: Arc<[u64]>,
    /// Finished trials that measured only other aims. They still tell of constraints and of success.
    pub(crate) unmeasured: Arc<[Record]>,
    /// What the objective can be at all; an open end is infinite.
    pub(crate) limits: (f64, f64),
    pub(crate) noise: NoiseModel,
    /// What the repeats of a point say of the objective, once the problem has been reviewed.
    pub(crate) replicates: Replicates,
    pub(crate) reported: Reported,
    pub(crate) repeats: bool,
    pub(crate) learn_failures: bool,
    pub(crate) method: Method,
    /// The user's own, in place of `method`.
    pub(crate) strategy: Option<Arc<dyn Strategy>>,
    /// The user's own, over all axes.
    pub(crate) kernel: Option<Arc<dyn Kernel>>,
    /// How many sets of hyperparameters to sample, in place of one fit.
    pub(crate) hyperparameter_samples: Option<usize>,
    /// The size of the initial design, if the user chose it.
    pub(crate) initial_trials: Option<usize>,
    pub(crate) seed: u64,
    /// Finished trials, oldest first.
    pub(crate) records: Vec<Record>,
    pub(crate) failed: Vec<Vec<f64>>,
    pub(crate) pending: Vec<Planned>,
    pub(crate) scope: Scope,
    /// The study's trials that a neighbourhood leaves out.
    pub(crate) left_out: usize,
    pub(crate) memory: Memory,
}

/// What part of the space a problem's records are from, which sets the model's priors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scope {
    Whole,
    /// A small box in a narrow study, which is modelled as if it were the whole space.
    Box,
    /// A neighbourhood in a wide study, where values are as good as exact.
    Quiet,
    /// The same, with noise.
    Noisy,
    /// The same, with noisy gradients. All axes share a lengthscale and all partials a noise level,
    /// which makes the cost linear in the dimension.
    Isotropic,
}

/// One of several objectives, or a value to match.
#[derive(Clone)]
pub(crate) struct Aim {
    pub(crate) target: Option<f64>,
    /// The greatest loss of any interest, if it was given.
    pub(crate) threshold: Option<f64>,
    pub(crate) limits: (f64, f64),
    pub(crate) noise: NoiseModel,
    /// The trials that measured it, oldest first.
    pub(crate) records: Vec<Record>,
}

impl Aim {
    pub(crate) fn record(&self, trial: u64) -> Option<&Record> {
        find(&self.records, trial)
    }

    pub(crate) fn loss(&self, value: f64) -> f64 {
        self.target.map_or(value, |target| (value - target).abs())
    }
}

/// A constraint that is measured with the objective.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measured {
    /// The range that it must lie in; an open end is infinite.
    pub(crate) low: f64,
    pub(crate) high: f64,
    pub(crate) noise: NoiseModel,
}

/// The distribution of one axis of the environment. Axes are independent: correlated and
/// non-normal variables reach here through a change of variables.
#[derive(Clone, Debug)]
pub(crate) enum Condition {
    /// Mean ½ and standard deviation [`NORMAL_SPREAD`].
    Normal,
    Uniform,
    /// Increasing levels in [0, 1]; the weights sum to 1.
    Levels {
        levels: Vec<f64>,
        weights: Vec<f64>,
    },
    Unordered {
        weights: Vec<f64>,
    },
}

/// Trials are placed within three standard deviations of a normal condition's mean.
pub(crate) const NORMAL_SPREAD: f64 = 1.0 / 6.0;

/// The last axis, when evaluations come at several costs.
#[derive(Clone, Debug)]
pub(crate) enum FidelityAxis {
    /// The cost runs geometrically from `costs[0]` at 0 to `costs[1]` at 1.
    Continuous { target: f64, costs: [f64; 2] },
    /// Increasing levels in [0, 1]; `target` is an index.
    Levels { levels: Vec<f64>, target: usize, costs: Vec<f64> },
    /// Unordered sources, each with its own bias and noise.
    Sources { target: usize, costs: Vec<f64> },
}

/// What is known of the noise on values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NoiseModel {
    Exact,
    Learned,
    /// Learned, as a function of the point.
    Varying,
    /// A standard deviation.
    Known(f64),
}

/// The derivatives that future evaluations will bring.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Reported {
    Nothing,
    /// The partials along these axes.
    Partials(Vec<usize>),
    /// One slope, along a direction that the policy chooses among these axes.
    Direction(Vec<usize>),
}

/// A finished trial.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Record {
    /// The trial's number.
    pub(crate) trial: u64,
    pub(crate) x: Vec<f64>,
    pub(crate) value: f64,
    /// The standard deviation of the value's noise, if this trial knows it.
    pub(crate) noise: Option<f64>,
    /// The partials that were observed, by axis.
    pub(crate) partials: Vec<(usize, f64)>,
    /// A direction of length 1 over all axes, and the slope along it.
    pub(crate) slope: Option<(Vec<f64>, f64)>,
    /// One entry for each constraint.
    pub(crate) constraints: Vec<Option<f64>>,
}

/// A trial among records that are oldest first.
pub(crate) fn find(records: &[Record], trial: u64) -> Option<&Record> {
    Some(&records[records.binary_search_by_key(&trial, |record| record.trial).ok()?])
}

impl Record {
    /// Without its derivatives.
    pub(crate) fn value_alone(&self) -> Self {
        Self {
            x: self.x.clone(),
            partials: Vec::new(),
            slope: None,
            constraints: self.constraints.clone(),
            ..*self
        }
    }
}

/// A trial that has no result yet.
#[derive(Clone, Debug)]
pub(crate) struct Planned {
    pub(crate) x: Vec<f64>,
    /// Of length 1 over all axes, with [`Reported::Direction`].
    pub(crate) direction: Option<Vec<f64>>,
}

impl Problem {
    /// The same problem with other records, without copying its own.
    pub(crate) fn with_records(&self, records: Vec<Record>) -> Self {
        Self {
            domain: self.domain.clone(),
            geometry: self.geometry.clone(),
            slice: self.slice.clone(),
            environment: self.environment.clone(),
            fidelity: self.fidelity.clone(),
            constraints: self.constraints.clone(),
            aims: self.aims.clone(),
            favoured: self.favoured.clone(),
            unmeasured: self.unmeasured.clone(),
            reported: self.reported.clone(),
            strategy: self.strategy.clone(),
            kernel: self.kernel.clone(),
            left_out: self.left_out + self.records.len().saturating_sub(records.len()),
            records,
            failed: self.failed.clone(),
            pending: self.pending.clone(),
            memory: self.memory.clone(),
            ..*self
        }
    }

    /// The problem of one aim alone. It names its method, since `auto` would descend toward that
    /// aim's own optimum.
    pub(crate) fn of_aim(&self, aim: &Aim) -> Self {
        let is_unmeasured = |record: &&Record| aim.record(record.trial).is_none();
        Self {
            aims: Arc::default(),
            unmeasured: self
                .records
                .iter()
                .filter(is_unmeasured)
                .map(Record::value_alone)
                .collect(),
            limits: aim.limits,
            noise: aim.noise,
            method: if self.is_indirect() { Method::Kg } else { Method::NoisyEi },
            ..self.with_records(aim.records.clone())
        }
    }

    /// The number of axes of a trial.
    pub(crate) fn dimension(&self) -> usize {
        self.domain.dimension() + self.environment.len() + usize::from(self.fidelity.is_some())
    }

    /// Whether the objective is something other than what one trial measures.
    pub(crate) fn is_indirect(&self) -> bool {
        self.dimension() > self.domain.dimension()
    }

    /// The points of its trials, in any state.
    pub(crate) fn tried(&self) -> impl Iterator<Item = &[f64]> {
        let finished = self.records.iter().map(|record| &record.x).chain(&self.failed);
        finished.chain(self.pending.iter().map(|trial| &trial.x)).map(Vec::as_slice)
    }

    pub(crate) fn trial_count(&self) -> usize {
        self.records.len() + self.failed.len() + self.pending.len() + self.left_out
    }

    /// Differs from one suggestion to the next.
    pub(crate) fn step_seed(&self) -> u64 {
        derive_seed(self.seed, self.trial_count() as u64)
    }

    pub(crate) fn chooses_direction(&self) -> bool {
        matches!(self.reported, Reported::Direction(_))
    }

    pub(crate) fn is_automatic(&self) -> bool {
        self.method == Method::Auto && self.strategy.is_none()
    }

    /// Whether the measurements of a finished trial meet the constraints.
    pub(crate) fn is_feasible(&self, record: &Record) -> bool {
        let holds = |(value, constraint): (&Option<f64>, &Measured)| {
            value.is_some_and(|value| (constraint.low..=constraint.high).contains(&value))
        };
        record.constraints.iter().zip(&self.constraints).all(holds)
    }

    /// Whether there are results, and none meets the constraints.
    pub(crate) fn has_nothing_feasible(&self) -> bool {
        !self.records.is_empty() && !self.records.iter().any(|record| self.is_feasible(record))
    }

    pub(crate) fn may_repeat(&self) -> bool {
        self.repeats && !self.is_known_exact()
    }

    /// Whether a trial is feasible and in the domain, so that it could be the answer.
    pub(crate) fn is_eligible(&self, record: &Record) -> bool {
        self.is_feasible(record) && self.domain.contains(&record.x[..self.domain.dimension()])
    }

    /// The eligible trial with the least value; the oldest of equals.
    pub(crate) fn best(&self) -> Option<&Record> {
        self.best_of(&self.records)
    }

    pub(crate) fn best_of<'a>(
        &self,
        records: impl IntoIterator<Item = &'a Record>,
    ) -> Option<&'a Record> {
        let mut best: Option<&Record> = None;
        for record in records {
            if best.is_none_or(|best| record.value < best.value) && self.is_eligible(record) {
                best = Some(record);
            }
        }
        best
    }

    /// Where a trial may be placed: the domain, times the environment and the fidelity.
    pub(crate) fn measurable(&self) -> Result<Domain, Error> {
        Ok(self.domain.clone().extend(self.trailing_axes())?)
    }

    /// The axes of the environment and the fidelity, with one value where they are held.
    pub(crate) fn trailing_axes(&self) -> Vec<Axis> {
        let mut axes = self.whole_trailing_axes();
        for (axis, index) in axes.iter_mut().zip(self.domain.dimension()..) {
            if let Some(coordinate) = self.held_at(index) {
                *axis = Axis::Levels(vec![coordinate]);
            }
        }
        axes
    }

    /// The same before any was held.
    pub(crate) fn whole_trailing_axes(&self) -> Vec<Axis> {
        let unit = || Axis::Real { low: 0.0, high: 1.0 };
        let conditions = self.environment.iter().map(|condition| match condition {
            Condition::Normal | Condition::Uniform => unit(),
            Condition::Levels { levels, .. } => Axis::Levels(levels.clone()),
            Condition::Unordered { weights } => Axis::Categories(weights.len()),
        });
        let fidelity = self.fidelity.iter().map(|fidelity| match fidelity {
            FidelityAxis::Continuous { .. } => unit(),
            FidelityAxis::Levels { levels, .. } => Axis::Levels(levels.clone()),
            FidelityAxis::Sources { costs, .. } => Axis::Categories(costs.len()),
        });
        conditions.chain(fidelity).collect()
    }

    /// What the objective is averaged over: the environment, at full fidelity.
    pub(crate) fn measure(&self) -> Result<Option<Measure>, Error> {
        let conditions = self.environment.iter().map(|condition| match condition {
            Condition::Normal => Measure::normal(&[0.5], &[NORMAL_SPREAD]),
            Condition::Uniform => Measure::uniform(&[0.0], &[1.0]),
            Condition::Levels { levels, weights } => Measure::finite(levels, weights),
            Condition::Unordered { weights } => {
                Measure::finite(&(0..weights.len()).map(|i| i as f64).collect::<Vec<_>>(), weights)
            }
        });
        let parts = conditions
            .chain(self.fidelity.iter().map(|fidelity| Measure::point(&[fidelity.full()])));
        Ok(parts.collect::<Result<Vec<_>, _>>()?.into_iter().reduce(Measure::product))
    }
}
