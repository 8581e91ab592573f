//! The factors of a formula that separates.
//!
//! If k((x, w), (x′, w′)) = k₁(x, x′) k₂(w, w′), then holding w and w′ at one *anchor* leaves a
//! multiple of k₁, and holding x and x′ leaves a multiple of k₂. The product of those two is k times
//! the variance at the anchor.

use std::ops::Range;
use std::sync::Arc;

use super::derivative::Slice;
use super::{Autodiff, Formula};
use crate::error::check_length;
use crate::{Error, Functional, Hyperparameter, Kernel};

/// Coordinates at which one side of a product is held. Each is tried on all axes, until the
/// variance there can divide. A kernel that is not stationary may be zero at some. They lie in the
/// unit box: beyond it a formula may index out of bounds.
const ANCHORS: [f64; 4] = [0.618, 0.0, 0.173, 1.0];

/// A formula on some of its axes, with the others held at the anchor. It has no hyperparameters.
#[derive(Clone, Debug)]
pub(super) struct Factor<F> {
    kernel: Autodiff<F>,
    anchor: Vec<f64>,
    anchor_variance: f64,
    axes: Range<usize>,
    scale: f64,
}

impl<F: Formula> Factor<F> {
    /// The whole kernel as one factor. None if it does not separate, or no anchor serves.
    pub(super) fn whole(kernel: &Autodiff<F>) -> Option<Self> {
        let axes = 0..kernel.dimension();
        axes.clone().skip(1).find(|&leading| kernel.formula.separates(leading))?;
        ANCHORS.iter().find_map(|&coordinate| {
            let anchor = vec![coordinate; axes.len()];
            let at = Functional::value(&anchor);
            let anchor_variance = kernel.evaluate(at, at);
            crate::check_positive("a variance", &[anchor_variance]).ok()?;
            let axes = axes.clone();
            Some(Self { kernel: kernel.clone(), anchor, anchor_variance, axes, scale: 1.0 })
        })
    }
}

impl<F: Formula> Kernel for Factor<F> {
    fn name(&self) -> String {
        format!("{} on the axes {:?}", self.kernel.name(), self.axes)
    }

    fn dimension(&self) -> usize {
        self.axes.len()
    }

    fn order(&self) -> usize {
        self.kernel.order()
    }

    fn evaluate(&self, a: Functional<'_>, b: Functional<'_>) -> f64 {
        let before = &self.anchor[..self.axes.start];
        let after = &self.anchor[self.axes.end..];
        self.scale * self.kernel.evaluate_in(Slice { before, after }, a, b)
    }

    fn hyperparameters(&self) -> Vec<Hyperparameter> {
        Vec::new()
    }

    fn with_hyperparameters(&self, values: &[f64]) -> Result<Arc<dyn Kernel>, Error> {
        check_length("the hyperparameters", 0, values.len())?;
        Ok(Arc::new(self.clone()))
    }

    fn hyperparameter_gradient(&self, _: Functional<'_>, _: Functional<'_>, _: &mut [f64]) {}

    fn separate(&self, leading: usize) -> Option<[Arc<dyn Kernel>; 2]> {
        let Range { start, end } = self.axes;
        if !(1..self.dimension()).contains(&leading) {
            return None;
        }
        let cut = start + leading;
        let part = |axes, scale| Arc::new(Self { axes, scale, ..self.clone() }) as _;
        let parts = || [part(start..cut, self.scale), part(cut..end, self.anchor_variance.recip())];
        self.kernel.formula.separates(cut).then(parts)
    }
}
