use slopewise_gp_core::Posterior;
use slopewise_kernels::Functional;
use slopewise_numerics::dense::View;
use slopewise_numerics::vector::add_scaled;

use super::Baseline;
use crate::posterior::normals::Normals;
use crate::traits::estimator::check_shape;
use crate::{Batch, Error, Estimator};

/// The Monte Carlo estimate of q-EI, differentiated draw by draw (Wang et al. 2016).
pub(super) struct Pathwise<'a> {
    pub(super) posterior: &'a Posterior,
    pub(super) baseline: Baseline,
}

impl Estimator for Pathwise<'_> {
    fn estimate(
        &self,
        batch: &Batch,
        samples: usize,
        seed: u64,
        gradient: Option<&mut Batch>,
    ) -> Result<f64, Error> {
        let dimension = self.posterior.dimension();
        check_shape(batch, dimension, gradient.as_deref())?;
        // The baseline's rows come first, so their draws do not depend on the batch.
        let mut rows = self.baseline.rows.clone();
        let first = rows.len();
        for x in batch.points.chunks(dimension) {
            rows.push(Functional::value(x))?;
        }
        let size = rows.len();
        let joint = self.posterior.joint(&rows)?;
        let factor = joint.factor(&[])?;
        let means = joint.mean();
        let normals = Normals::new(size, samples, seed);
        let share = 1.0 / normals.count() as f64;

        let mut value = 0.0;
        let mut by_mean = vec![0.0; size];
        let mut by_factor = vec![0.0; size * size];
        for block in normals.blocks() {
            for (draw, deviations) in block.chunks(size).zip(factor.colour(&block).chunks(size)) {
                let best = self.baseline.least(means, deviations);
                let mut least = best;
                let mut winner = None;
                for i in first..size {
                    if means[i] + deviations[i] < least {
                        least = means[i] + deviations[i];
                        winner = Some(i);
                    }
                }
                if let Some(winner) = winner {
                    value += share * (best - least);
                    by_mean[winner] -= share;
                    add_scaled(&mut by_factor[winner * size..][..size], -share, draw);
                }
            }
        }
        if let Some(gradient) = gradient {
            let by_factor = View::new(&by_factor, size, size);
            let product = View::new(&factor.transposed(), size, size).times(by_factor);
            let by_row = joint.pull_back(&by_mean, &factor.pull_back(product))?;
            gradient.points.copy_from_slice(&by_row[first * dimension..]);
            if let Some(direction) = &mut gradient.direction {
                direction.fill(0.0);
            }
        }
        Ok(value)
    }
}
