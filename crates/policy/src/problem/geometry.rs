//! What the axes are beyond their domain: circles, branches, shared and removed values.

use slopewise_inner_optimizers::{Axis, Domain};

/// An ordered axis with this many values is as good as continuous.
const FINE_LEVELS: usize = 10;
/// This many space-filling points are taken to meet every branch that matters.
pub(super) const BRANCH_SAMPLES: usize = 256;

/// What some axes have that a domain does not know of. Most studies have none of it.
#[derive(Clone, Debug, Default)]
pub struct Geometry {
    /// The axes that go round.
    pub circles: Vec<Circle>,
    /// The axes on which the trials of a batch must agree.
    pub shared: Vec<usize>,
    /// The unordered axes on which old trials have choices beyond today's, and how many such.
    pub former_choices: Vec<(usize, usize)>,
    /// How many fine axes are inactive even in the largest branch.
    pub(crate) idle: usize,
}

/// An axis that goes round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Circle {
    /// The axis's index.
    pub axis: usize,
    /// The length of one turn.
    pub period: f64,
}

/// Whether an axis is continuous, or has so many ordered values that it is as good as that.
pub(super) fn is_fine(axis: &Axis) -> bool {
    !matches!(axis, Axis::Categories(_)) && axis.count().is_none_or(|count| count >= FINE_LEVELS)
}

impl Geometry {
    /// The geometry of a domain's branches, with no circles and no shared or removed values.
    pub fn of(domain: &Domain) -> Self {
        if !domain.has_conditions() {
            return Self::default();
        }
        let idle_at = |x: &[f64]| {
            let axes = domain.axes().iter().enumerate();
            axes.filter(|(index, axis)| is_fine(axis) && !domain.is_active(*index, x)).count()
        };
        let points = domain.sample(BRANCH_SAMPLES, 0);
        let idle = points.chunks(domain.dimension()).map(idle_at).min().unwrap_or(0);
        Self { idle, ..Self::default() }
    }
}
