//! The seams of periodic axes, which local steps must be able to cross.
//!
//! Neighbourhoods and regions measure straight distances. So for a local step, each circle whose
//! seam is near the best trial is turned by half. A finer turn would change with every gain, and
//! no fit could be remembered.

use std::borrow::Cow;

use super::View;
use crate::problem::Data;

/// Half a turn of some periodic axes. It is its own inverse.
pub(crate) struct HalfTurn {
    axes: Vec<usize>,
}

impl HalfTurn {
    /// The turn that takes the seams away from the best trial. An axis that a rule or a condition
    /// is tied to has a seam that means something, and stays.
    pub(super) fn away_from_the_best(view: View<'_>) -> Self {
        let space = view.space;
        let mut axes: Vec<usize> =
            space.geometry.circles.iter().map(|circle| circle.axis).collect();
        axes.retain(|&axis| space.domain.is_continuous(axis) && !space.domain.is_tied(axis));
        if !axes.is_empty() {
            let best = space.best(view.series(0).records);
            axes.retain(|&axis| best.is_some_and(|best| !(0.25..0.75).contains(&best.x[axis])));
        }
        Self { axes }
    }

    pub(crate) fn is_none(&self) -> bool {
        self.axes.is_empty()
    }

    pub(crate) fn apply(&self, x: &mut [f64]) {
        for &axis in &self.axes {
            x[axis] += if x[axis] < 0.5 { 0.5 } else { -0.5 };
        }
    }

    /// The same trials in turned coordinates.
    pub(crate) fn of<'a>(&self, data: &'a Data) -> Cow<'a, Data> {
        if self.is_none() {
            return Cow::Borrowed(data);
        }
        let mut turned = data.clone();
        let finished = turned.objectives.iter_mut().flatten().map(|record| &mut record.x);
        let failed = turned.failed.iter_mut().map(|failure| &mut failure.x);
        let pending = turned.pending.iter_mut().map(|planned| &mut planned.x);
        for x in finished.chain(failed).chain(pending) {
            self.apply(x);
        }
        Cow::Owned(turned)
    }
}
