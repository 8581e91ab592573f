//! The process's scales, read from covariances so that they suit any kernel.

use slopewise_gp_core::Posterior;
use slopewise_inner_optimizers::Axis;
use slopewise_kernels::Functional;

use super::Situation;
use crate::Error;

/// A lengthscale is read from the correlation over this share of its axis.
const STEP: f64 = 0.01;
/// In widths of the axis. Steps on a longer scale would only be cut short by the bounds.
const LONGEST: f64 = 10.0;

impl Situation<'_> {
    /// A point at which every kernel that fits the situation is defined.
    fn corner(&self) -> Vec<f64> {
        match self.measurable() {
            Ok(domain) => domain.bounds().low().to_vec(),
            Err(_) => vec![0.0; self.dimension()],
        }
    }

    pub(crate) fn prior_sd(&self, posterior: &Posterior) -> f64 {
        let corner = self.corner();
        let at = Functional::value(&corner);
        posterior.model().kernel().evaluate(at, at).sqrt()
    }

    /// For each axis of a measurement, the distance over which the process changes by about its
    /// standard deviation.
    pub(crate) fn lengthscales(&self, posterior: &Posterior) -> Result<Vec<f64>, Error> {
        let domain = self.measurable()?;
        let kernel = posterior.model().kernel();
        let corner = self.corner();
        let at = Functional::value(&corner);
        let variance = kernel.evaluate(at, at);
        let mut moved = corner.clone();
        let scale = |axis: usize| {
            let width = domain.bounds().width(axis);
            if matches!(domain.axes()[axis], Axis::Categories(_))
                || kernel.categories(axis).is_some()
            {
                return width;
            }
            moved[axis] += STEP * width;
            let near = Functional::value(&moved);
            // The variance of the change, as a share of the process's own.
            let both = variance + kernel.evaluate(near, near);
            let change = (2.0 - 4.0 * kernel.evaluate(at, near) / both).max(0.0);
            moved[axis] = corner[axis];
            width * (STEP / change.sqrt()).min(LONGEST)
        };
        Ok((0..self.dimension()).map(scale).collect())
    }
}
