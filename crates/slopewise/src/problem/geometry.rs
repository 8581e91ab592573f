//! What the axes are beyond their domain: circles, branches, shared and removed values.

use slopewise_inner_optimizers::{Axis, Domain};

use super::{Problem, Record};

/// With more fine axes than this, a study is [wide](Problem::is_wide). Up to here one model of the
/// whole space can be learned from some tens of trials.
const NARROW: usize = 8;
/// An ordered axis with this many values is as good as continuous.
const FINE_LEVELS: usize = 10;
/// This many space-filling points are taken to meet every branch that matters.
pub(crate) const BRANCH_SAMPLES: usize = 256;

/// Most studies have none of this.
#[derive(Clone, Default)]
pub(crate) struct Geometry {
    pub(crate) circles: Vec<Circle>,
    /// The axes on which the trials of a batch must agree.
    pub(crate) shared: Vec<usize>,
    /// The unordered axes on which old trials have choices beyond today's, and how many such.
    pub(crate) former_choices: Vec<(usize, usize)>,
    /// How many fine axes are inactive even in the widest branch.
    pub(crate) idle: usize,
}

/// An axis that goes round.
#[derive(Clone, Copy)]
pub(crate) struct Circle {
    pub(crate) axis: usize,
    pub(crate) period: f64,
}

fn is_fine(axis: &Axis) -> bool {
    match axis {
        Axis::Real { .. } => true,
        Axis::Grid { count, .. } => *count >= FINE_LEVELS,
        Axis::Levels(levels) => levels.len() >= FINE_LEVELS,
        _ => false,
    }
}

/// [`Geometry::idle`] of a domain.
pub(crate) fn idle_axes(domain: &Domain) -> usize {
    if !domain.has_conditions() {
        return 0;
    }
    let idle_at = |x: &[f64]| {
        let axes = domain.axes().iter().enumerate();
        axes.filter(|(index, axis)| is_fine(axis) && !domain.is_active(*index, x)).count()
    };
    domain.sample(BRANCH_SAMPLES, 0).chunks(domain.dimension()).map(idle_at).min().unwrap_or(0)
}

impl Problem {
    /// The continuous axes of the parameters.
    pub(crate) fn real_axes(&self) -> Vec<usize> {
        (0..self.domain.dimension()).filter(|&axis| self.domain.is_continuous(axis)).collect()
    }

    /// Whether there are any, held or not.
    pub(crate) fn has_real_axes(&self) -> bool {
        let domain = self.whole_domain();
        (0..domain.dimension()).any(|axis| domain.is_continuous(axis))
    }

    /// The continuous axes that are active at `x`.
    pub(crate) fn real_axes_at(&self, x: &[f64]) -> Vec<usize> {
        let mut axes = self.real_axes();
        axes.retain(|&axis| self.domain.is_active(axis, x));
        axes
    }

    /// Whether a trial can have too many parameters to search the whole space at every turn.
    pub(crate) fn is_wide(&self) -> bool {
        let fine = self.domain.axes().iter().filter(|axis| is_fine(axis)).count();
        !self.domain.has_pool() && fine > NARROW + self.geometry.idle
    }

    /// Whether `record` has the partial along every continuous axis of its branch, and there is one.
    pub(crate) fn has_gradient(&self, record: &Record) -> bool {
        let is_real = |partial: &&(usize, f64)| self.domain.is_continuous(partial.0);
        let observed = record.partials.iter().filter(is_real).count();
        observed > 0 && observed == self.real_axes_at(&record.x).len()
    }

    /// Whether the same axes are active at both points.
    pub(crate) fn share_a_branch(&self, a: &[f64], b: &[f64]) -> bool {
        let domain = &self.domain;
        let agrees = |axis| domain.is_active(axis, a) == domain.is_active(axis, b);
        !domain.has_conditions() || (0..domain.dimension()).all(agrees)
    }
}
