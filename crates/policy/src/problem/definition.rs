//! What a study is, apart from its trials.

use std::sync::Arc;

use slopewise_acquisition::Strategy;
use slopewise_kernels::Kernel;

use super::{Method, Reading, Space};

/// The space, the outcomes and the user's settings. The policy only reads it.
#[derive(Clone)]
pub struct Definition {
    /// The whole space, with nothing held.
    pub space: Space,
    /// At least one objective.
    pub objectives: Vec<Objective>,
    /// The constraints that trials measure.
    pub constraints: Vec<Constraint>,
    /// The derivatives that evaluations will bring.
    pub derivatives: Derivatives,
    /// Whether a point may be run again.
    pub repeats: bool,
    /// Whether to model where trials fail.
    pub learn_failures: bool,
    /// The acquisition function of global steps.
    pub method: Method,
    /// The user's strategy, in place of `method`.
    pub strategy: Option<Arc<dyn Strategy>>,
    /// The user's kernel for the objectives, over all axes.
    pub kernel: Option<Arc<dyn Kernel>>,
    /// How many sets of hyperparameters to sample, in place of one fit.
    pub hyperparameter_samples: Option<usize>,
    /// The size of the initial design, if the user chose it.
    pub initial_trials: Option<usize>,
    /// The source of all randomness.
    pub seed: u64,
}

/// An outcome to minimize, or to bring to a value.
#[derive(Clone, Debug)]
pub struct Objective {
    /// The value to match, if that is the goal.
    pub target: Option<f64>,
    /// The greatest loss of any interest, if it was given.
    pub threshold: Option<f64>,
    /// The least and the greatest value that is possible at all; an open end is infinite.
    pub limits: (f64, f64),
    /// What was declared of the noise.
    pub noise: Noise,
}

/// An outcome that must lie in a range.
#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    /// The least value allowed, or minus infinity.
    pub low: f64,
    /// The greatest value allowed, or infinity.
    pub high: f64,
    /// What was declared of the noise.
    pub noise: Noise,
}

/// What is known of the noise on an outcome's values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Noise {
    /// There is none.
    Exact,
    /// One level is learned.
    Learned,
    /// The level is learned as a function of the point.
    Varying,
    /// The standard deviation is given.
    Known(f64),
}

/// The derivatives that evaluations bring.
#[derive(Clone, Debug, PartialEq)]
pub enum Derivatives {
    /// Values alone.
    None,
    /// The partials along these axes.
    Partials(Vec<usize>),
    /// One slope, along a direction that the policy chooses among these axes.
    Direction(Vec<usize>),
}

impl Objective {
    /// What is minimized: the value, or its miss of the target.
    pub(crate) fn loss(&self, value: f64) -> f64 {
        self.target.map_or(value, |target| (value - target).abs())
    }
}

impl Constraint {
    pub(crate) fn allows(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }
}

impl Definition {
    /// The number of axes of a trial.
    pub(crate) fn dimension(&self) -> usize {
        self.space.dimension()
    }

    /// Whether the user left the choice of steps to the policy.
    pub(crate) fn is_automatic(&self) -> bool {
        self.method == Method::Auto && self.strategy.is_none()
    }

    /// What was declared of each objective's noise.
    pub(crate) fn declared_noise(&self) -> Vec<Noise> {
        self.objectives.iter().map(|objective| objective.noise).collect()
    }

    pub(crate) fn has_a_match(&self) -> bool {
        self.objectives.iter().any(|objective| objective.target.is_some())
    }

    /// Whether the goal is the minimum of one function, and not a front or a value to match.
    pub(crate) fn seeks_a_minimum(&self) -> bool {
        self.objectives.len() == 1 && !self.has_a_match()
    }

    pub(crate) fn chooses_direction(&self) -> bool {
        matches!(self.derivatives, Derivatives::Direction(_))
    }

    /// Whether, by declaration, a trial measures the objectives themselves and every constraint exactly.
    pub fn is_measured_exactly(&self) -> bool {
        let constraints = self.constraints.iter().map(|constraint| constraint.noise);
        self.space.conditions.environment.is_empty()
            && constraints.chain(self.declared_noise()).all(|noise| noise == Noise::Exact)
    }

    /// Whether any of a trial's readings breaks its constraint.
    pub fn is_broken(&self, readings: &[Option<Reading>]) -> bool {
        let breaks = |(reading, constraint): (&Option<Reading>, &Constraint)| {
            reading.is_some_and(|reading| !constraint.allows(reading.value))
        };
        readings.iter().zip(&self.constraints).any(breaks)
    }

    /// Whether a trial has measured every constraint, and meets them all.
    pub fn is_feasible(&self, readings: &[Option<Reading>]) -> bool {
        let holds = |(reading, constraint): (&Option<Reading>, &Constraint)| {
            reading.is_some_and(|reading| constraint.allows(reading.value))
        };
        readings.iter().zip(&self.constraints).all(holds)
    }
}
