//! What a trial sets besides the parameters: the environment and the fidelity.

use slopewise_inner_optimizers::Axis;
use slopewise_kernels::Measure;

use super::{Error, ROUND_TRIP};

/// Trials are placed within three standard deviations of a normal condition's mean.
pub const NORMAL_SPREAD: f64 = 1.0 / 6.0;

/// The conditions under which a setting can be measured. What is sought is its average over the
/// environment, at full fidelity. A plain study has no such axes, and so exactly one condition.
#[derive(Clone, Debug, Default)]
pub struct Conditions {
    /// The distribution of each axis of the environment.
    pub environment: Vec<Condition>,
    /// The last axis, when evaluations come at several costs.
    pub fidelity: Option<FidelityAxis>,
}

/// The distribution of one axis of the environment. Axes are independent: correlated and
/// non-normal variables reach here through a change of variables.
#[derive(Clone, Debug)]
pub enum Condition {
    /// Normal, with mean ½ and standard deviation [`NORMAL_SPREAD`].
    Normal,
    /// Uniform on [0, 1].
    Uniform,
    /// Finitely many numbers.
    Levels {
        /// Increasing numbers in [0, 1].
        levels: Vec<f64>,
        /// The probability of each level.
        weights: Vec<f64>,
    },
    /// Cases that have no order.
    Unordered {
        /// The probability of each case.
        weights: Vec<f64>,
    },
}

/// A setting that trades accuracy for cost.
#[derive(Clone, Debug)]
pub enum FidelityAxis {
    /// Any number in [0, 1].
    Continuous {
        /// The coordinate of full fidelity.
        target: f64,
        /// The cost runs geometrically from the first at 0 to the second at 1.
        costs: [f64; 2],
    },
    /// Finitely many numbers.
    Levels {
        /// Increasing numbers in [0, 1].
        levels: Vec<f64>,
        /// The index of full fidelity.
        target: usize,
        /// The cost of each level.
        costs: Vec<f64>,
    },
    /// Unordered sources, each with a bias and a noise to learn.
    Sources {
        /// The index of full fidelity.
        target: usize,
        /// The cost of each source.
        costs: Vec<f64>,
    },
}

impl Conditions {
    pub(crate) fn dimension(&self) -> usize {
        self.environment.len() + usize::from(self.fidelity.is_some())
    }

    /// Whether there is one condition, so that a trial measures the very thing that is sought.
    pub(crate) fn is_single(&self) -> bool {
        self.dimension() == 0
    }

    /// The axes of the environment, then that of the fidelity.
    pub(crate) fn axes(&self) -> Vec<Axis> {
        let unit = || Axis::Real { low: 0.0, high: 1.0 };
        let environment = self.environment.iter().map(|condition| match condition {
            Condition::Normal | Condition::Uniform => unit(),
            Condition::Levels { levels, .. } => Axis::Levels(levels.clone()),
            Condition::Unordered { weights } => Axis::Categories(weights.len()),
        });
        let fidelity = self.fidelity.iter().map(|fidelity| match fidelity {
            FidelityAxis::Continuous { .. } => unit(),
            FidelityAxis::Levels { levels, .. } => Axis::Levels(levels.clone()),
            FidelityAxis::Sources { costs, .. } => Axis::Categories(costs.len()),
        });
        environment.chain(fidelity).collect()
    }

    /// What outcomes are averaged over. The average over a single condition needs no measure.
    pub(crate) fn measure(&self) -> Result<Option<Measure>, Error> {
        let environment = self.environment.iter().map(|condition| match condition {
            Condition::Normal => Measure::normal(&[0.5], &[NORMAL_SPREAD]),
            Condition::Uniform => Measure::uniform(&[0.0], &[1.0]),
            Condition::Levels { levels, weights } => Measure::finite(levels, weights),
            Condition::Unordered { weights } => {
                Measure::finite(&(0..weights.len()).map(|i| i as f64).collect::<Vec<_>>(), weights)
            }
        });
        let fidelity = self.fidelity.iter().map(|fidelity| Measure::point(&[fidelity.full()]));
        let parts = environment.chain(fidelity).collect::<Result<Vec<_>, _>>()?;
        Ok(parts.into_iter().reduce(Measure::product))
    }

    /// The coordinates of one condition at full fidelity.
    pub(crate) fn reference(&self) -> impl Iterator<Item = f64> {
        let environment = self.environment.iter().map(|condition| match condition {
            Condition::Levels { levels, .. } => levels[0],
            _ => 0.0,
        });
        environment.chain(self.fidelity.iter().map(FidelityAxis::full))
    }
}

impl Condition {
    /// The coordinate of the median, or of the likeliest case.
    pub(crate) fn typical(&self) -> f64 {
        match self {
            Self::Normal | Self::Uniform => 0.5,
            Self::Levels { levels, weights } => {
                let mut left = 0.5 * weights.iter().sum::<f64>();
                let reaches_half = |weight: &f64| {
                    left -= weight;
                    left <= 0.0
                };
                levels[weights.iter().position(reaches_half).unwrap_or(0)]
            }
            Self::Unordered { weights } => {
                let cases = (0..weights.len()).rev();
                cases.max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap_or(0) as f64
            }
        }
    }

    /// The distribution that is certain to give `coordinate`, on the same kind of axis.
    pub(super) fn certain_of(&self, coordinate: f64) -> Self {
        match self {
            Self::Unordered { weights } => {
                let weight = |case: usize| f64::from(case as f64 == coordinate);
                Self::Unordered { weights: (0..weights.len()).map(weight).collect() }
            }
            _ => Self::Levels { levels: vec![coordinate], weights: vec![1.0] },
        }
    }
}

impl FidelityAxis {
    /// The coordinate of full fidelity.
    pub(crate) fn full(&self) -> f64 {
        match self {
            Self::Continuous { target, .. } => *target,
            Self::Levels { levels, target, .. } => levels[*target],
            Self::Sources { target, .. } => *target as f64,
        }
    }

    /// Whether a trial at `x`, whose last coordinate is the fidelity's, is at full fidelity.
    pub fn is_full(&self, x: &[f64]) -> bool {
        x.last().is_some_and(|coordinate| (coordinate - self.full()).abs() <= ROUND_TRIP)
    }

    /// The part of `axis`, which is the fidelity's or a part of it, that costs at most `most`, and
    /// the greatest cost there.
    pub(super) fn costing_at_most(&self, axis: &Axis, most: f64) -> Option<(Axis, f64)> {
        let mut levels = match *axis {
            Axis::Real { low, high } => return self.interval_costing_at_most([low, high], most),
            Axis::Levels(ref levels) => levels.clone(),
            _ => (0..axis.count()?).map(|source| source as f64).collect(),
        };
        levels.retain(|&level| self.cost_at(level) <= most);
        let dearest = levels.iter().map(|&level| self.cost_at(level)).reduce(f64::max)?;
        let is_whole = Some(levels.len()) == axis.count();
        Some((if is_whole { axis.clone() } else { Axis::Levels(levels) }, dearest))
    }

    fn interval_costing_at_most(&self, mut ends: [f64; 2], most: f64) -> Option<(Axis, f64)> {
        if self.cost_at(ends[0]) > self.cost_at(ends[1]) {
            ends.reverse();
        }
        let [cheap, dear] = ends;
        let [least, greatest] = ends.map(|end| self.cost_at(end));
        if least > most {
            return None;
        }
        // The margin keeps a trial at the edge within the budget after its trip through the user's units.
        let share = (most / least).ln() / (greatest / least).ln() - ROUND_TRIP;
        if greatest > most && share < ROUND_TRIP {
            return Some((Axis::Levels(vec![cheap]), least));
        }
        let edge = if greatest <= most { dear } else { cheap + share * (dear - cheap) };
        Some((Axis::Real { low: cheap.min(edge), high: cheap.max(edge) }, self.cost_at(edge)))
    }

    /// Makes `coordinate`, which is one of the axis's own, that of full fidelity.
    pub(super) fn set_target(&mut self, coordinate: f64) {
        match self {
            Self::Continuous { target, .. } => *target = coordinate,
            Self::Levels { levels, target, .. } => *target = level_of(levels, coordinate),
            Self::Sources { target, .. } => *target = coordinate as usize,
        }
    }

    /// What a trial at this coordinate costs.
    pub fn cost_at(&self, coordinate: f64) -> f64 {
        match self {
            Self::Continuous { costs, .. } => costs[0] * (costs[1] / costs[0]).powf(coordinate),
            Self::Levels { levels, costs, .. } => costs[level_of(levels, coordinate)],
            Self::Sources { costs, .. } => costs[(coordinate as usize).min(costs.len() - 1)],
        }
    }
}

/// The index of the first of `levels` that is not below `coordinate`, or else of the last.
fn level_of(levels: &[f64], coordinate: f64) -> usize {
    levels.partition_point(|&level| level < coordinate).min(levels.len() - 1)
}
