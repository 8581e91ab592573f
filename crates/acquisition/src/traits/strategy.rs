use std::fmt;

use crate::{Error, Situation};

/// Points to measure together.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Batch {
    /// The points, laid end to end.
    pub points: Vec<f64>,
    /// The direction of the slope to measure at each, if the situation
    /// [lets it be chosen](Situation::chosen_direction) and the strategy chose one. It has length 1.
    pub direction: Option<Vec<f64>>,
}

impl Batch {
    /// A batch from points laid end to end.
    pub fn new(points: impl Into<Vec<f64>>) -> Self {
        Self { points: points.into(), direction: None }
    }

    /// The batch with a slope along `direction` at each point.
    #[must_use]
    pub fn along(self, direction: impl Into<Vec<f64>>) -> Self {
        Self { direction: Some(direction.into()), ..self }
    }

    /// The points, then the direction.
    pub(crate) fn flatten(&self) -> Vec<f64> {
        [&self.points[..], self.direction.as_deref().unwrap_or_default()].concat()
    }

    /// A batch of this shape, from a [flattened](Self::flatten) list.
    pub(crate) fn with_entries(&self, flat: &[f64]) -> Self {
        let (points, direction) = flat.split_at(self.points.len());
        Self {
            points: points.to_vec(),
            direction: self.direction.as_ref().map(|_| direction.to_vec()),
        }
    }
}

/// Something about a [`Situation`] that a [`Strategy`] may be unable to work with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Feature {
    /// More than one point at a time, or [pending](Situation::pending) ones.
    Batches,
    /// A domain that is not a plain box: steps, categories, rules or a pool.
    MixedDomains,
    /// [Constraints](Situation::constraint) that are learned by measuring, failures included.
    Constraints,
    /// A [cost](Situation::cost) that varies.
    Costs,
    /// An objective that is an [average](Situation::averaging), or has several fidelities.
    Averages,
}

impl Feature {
    /// Every feature.
    pub const ALL: &'static [Self] =
        &[Self::Batches, Self::MixedDomains, Self::Constraints, Self::Costs, Self::Averages];
}

impl fmt::Display for Feature {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Batches => "batches or pending points",
            Self::MixedDomains => "steps, categories, rules or a pool",
            Self::Constraints => "measured constraints or failures",
            Self::Costs => "a cost",
            Self::Averages => "an average or several fidelities",
        })
    }
}

/// A way to choose the next measurements.
pub trait Strategy: Send + Sync {
    /// Identifies the strategy in messages and saved studies.
    fn name(&self) -> String;

    /// Proposes `count` points, or fewer if a finite domain runs out.
    fn propose(&self, situation: &Situation<'_>, count: usize) -> Result<Batch, Error>;

    /// Whether [`propose`](Self::propose) can work with `feature`, so that a caller can refuse
    /// before any measurement is spent: see [`Situation::check_support`]. By default it can.
    ///
    /// A study asks a strategy without batches for one point at a time, as if the pending ones had
    /// returned their means. For one without constraints, it [allows](Situation::allows) no point
    /// whose nearest trial has failed.
    fn supports(&self, _feature: Feature) -> bool {
        true
    }
}
