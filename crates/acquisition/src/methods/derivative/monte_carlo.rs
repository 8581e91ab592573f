//! deriv-EI with the whole Hessian, by sampling (eq. 43).

use slopewise_numerics::dense::Cholesky;
use slopewise_numerics::small::cholesky;
use slopewise_numerics::vector::add_scaled;

use super::stationary::Stationary;
use crate::posterior::normals::Normals;
use crate::{Batch, Error, Estimator};

pub(super) struct FullHessian {
    best: f64,
    power: i32,
    given: Stationary,
    factor: Cholesky,
}

impl FullHessian {
    pub(super) fn new(best: f64, power: i32, given: Stationary) -> Result<Self, Error> {
        let factor = Cholesky::new(&given.covariance, &given.prior_variances, 0.0)?;
        Ok(Self { best, power, given, factor })
    }
}

impl Estimator for FullHessian {
    fn estimate(
        &self,
        batch: &Batch,
        samples: usize,
        seed: u64,
        _: Option<&mut Batch>,
    ) -> Result<f64, Error> {
        let mean = &self.given.mean;
        let normals = Normals::new(mean.len(), samples, seed);
        let mut sum = 0.0;
        for block in normals.blocks() {
            for draw in self.factor.colour(&block).chunks_mut(mean.len()) {
                add_scaled(draw, 1.0, mean);
                if draw[0] < self.best && is_positive_definite(&draw[1..], batch.points.len()) {
                    sum += (self.best - draw[0]).powi(self.power);
                }
            }
        }
        Ok(self.given.flatness.exp() * sum / normals.count() as f64)
    }
}

/// Whether a symmetric matrix is positive definite, given its lower triangle packed row by row.
fn is_positive_definite(packed: &[f64], n: usize) -> bool {
    let mut matrix = vec![0.0; n * n];
    for (i, row) in matrix.chunks_mut(n).enumerate() {
        row[..=i].copy_from_slice(&packed[i * (i + 1) / 2..][..=i]);
    }
    cholesky(&matrix, n).is_some()
}
