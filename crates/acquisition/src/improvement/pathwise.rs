use slopewise_gp_core::Posterior;
use slopewise_gp_core::linalg::{View, add_scaled};
use slopewise_kernels::Functional;

use super::Rivals;
use crate::estimator::check_shape;
use crate::normals::Normals;
use crate::{Batch, Error, Estimator};

/// The Monte Carlo estimate of q-EI, differentiated draw by draw (Wang et al. 2016).
pub(super) struct Pathwise<'a> {
    pub(super) posterior: &'a Posterior,
    pub(super) rivals: Rivals,
}

impl Estimator for Pathwise<'_> {
    fn estimate(
        &self,
        batch: &Batch,
        samples: usize,
        seed: u64,
        gradient: Option<&mut Batch>,
    ) -> Result<f64, Error> {
        let (dimension, mut rows) = (self.posterior.dimension(), self.rivals.rows.clone());
        check_shape(batch, dimension, gradient.as_deref())?;
        batch.points.chunks(dimension).try_for_each(|x| rows.push(Functional::value(x)))?;
        let (first, size, joint) =
            (self.rivals.rows.len(), rows.len(), self.posterior.joint(&rows)?);
        let (factor, means, normals) =
            (joint.factor(&[])?, joint.mean(), Normals::new(size, samples, seed));
        let share = 1.0 / normals.count() as f64;
        let (mut value, mut by_mean, mut by_factor) =
            (0.0, vec![0.0; size], vec![0.0; size * size]);
        for block in normals.blocks() {
            for (draw, deviations) in block.chunks(size).zip(factor.colour(&block).chunks(size)) {
                let best = self.rivals.least(means, deviations);
                let lower = |least: (f64, usize), i: usize| {
                    if means[i] + deviations[i] < least.0 {
                        (means[i] + deviations[i], i)
                    } else {
                        least
                    }
                };
                let (least, winner) = (first..size).fold((best, size), lower);
                // The rivals' rows come first, so their draws do not depend on the batch.
                if winner < size {
                    value += share * (best - least);
                    by_mean[winner] -= share;
                    add_scaled(&mut by_factor[winner * size..][..size], -share, draw);
                }
            }
        }
        if let Some(gradient) = gradient {
            let transposed: Vec<f64> =
                (0..size * size).map(|k| factor.get(k % size, k / size)).collect();
            let by_covariance = factor.pull_back(
                View::new(&transposed, size, size).times(View::new(&by_factor, size, size)),
            );
            gradient
                .points
                .copy_from_slice(&joint.pull_back(&by_mean, &by_covariance)?[first * dimension..]);
            gradient.direction.iter_mut().for_each(|direction| direction.fill(0.0));
        }
        Ok(value)
    }
}
