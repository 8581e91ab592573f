//! Leave-one-out in the rotated form. A point's covariance given the others is the inverse of its
//! block of K⁻¹, which is a multiple of the identity across the span.

use slopewise_numerics::dense::{Cholesky, View};

use super::rotated::Rotated;
use super::rotation::Rotation;
use crate::{Belief, Error};

impl Rotated {
    /// Each observation's prediction from the other points, given the `values` and the `weights` α.
    pub(crate) fn leave_one_out(
        &self,
        values: &[f64],
        weights: &[f64],
    ) -> Result<Vec<Belief>, Error> {
        let inverse = self.inverse()?;
        let Rotation { layout, span, value_places, .. } = &self.rotation;
        let rank = span.rank();
        let mut rotated_weights = self.rotation.scaled_gradient_weights(weights);
        span.rotate(&mut rotated_weights);
        let mut beliefs = vec![Belief::new(0.0, 0.0); values.len()];
        for (i, point) in layout.points.iter().enumerate() {
            // The point's partials within the span, then its value.
            let gradient_weights = rotated_weights.chunks(layout.dimension()).nth(i);
            let mut point_weights = gradient_weights.map_or(Vec::new(), |all| all[..rank].to_vec());
            point_weights.extend(point.value_row.map(|row| weights[row]));
            let mut places = inverse.partial_places(i);
            places.extend(value_places[i]);
            let size = places.len();
            let covariance = Cholesky::of(&inverse.block(&places, &places), 0.0)?.inverse();
            let covariance_view = View::new(&covariance, size, size);
            let residuals = covariance_view.times(View::column(&point_weights));

            if let Some(row) = point.value_row {
                let variance = covariance[size * size - 1];
                beliefs[row] = Belief::new(values[row] - residuals[size - 1], variance);
            }
            if let (Some(first), Some(gradient_weights)) = (point.gradient_row, gradient_weights) {
                let across = inverse.across(i, i).recip();
                let mut residual: Vec<f64> = gradient_weights.iter().map(|w| across * w).collect();
                residual[..rank].copy_from_slice(&residuals[..rank]);
                span.rotate_back(&mut residual);
                let rows = covariance.chunks(size.max(1)).take(rank);
                let within: Vec<f64> = rows.flat_map(|row| &row[..rank]).copied().collect();
                let variances = inverse.unrotated_diagonal(&within, across);
                for (axis, lengthscale) in layout.kernel.lengthscales().iter().enumerate() {
                    let mean = values[first + axis] - residual[axis] / lengthscale;
                    beliefs[first + axis] =
                        Belief::new(mean, variances[axis] / lengthscale.powi(2));
                }
            }
        }
        Ok(beliefs)
    }
}
