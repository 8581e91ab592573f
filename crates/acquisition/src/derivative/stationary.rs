//! The value and the curvatures at a point, given that the gradient is zero there (eq. 18 to 20).

use slopewise_gp_core::linalg::{Cholesky, View, add_scaled, dot};
use slopewise_gp_core::{Joint, Posterior};
use slopewise_kernels::{Functional, Functionals};

use crate::Error;

/// Keeps a curvature that the value all but determines from dividing by zero.
const LEAST_INDEPENDENCE: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Curvatures {
    None,
    Diagonal,
    /// The lower triangle, row by row.
    All,
}

/// The partials at `x`, then the value, then the curvatures.
pub(super) fn rows(
    posterior: &Posterior,
    x: &[f64],
    curvatures: Curvatures,
) -> Result<Functionals, Error> {
    let (mut rows, n) = (Functionals::new(posterior.dimension()), x.len());
    (0..n).try_for_each(|axis| rows.push_partial(x, axis))?;
    rows.push(Functional::value(x))?;
    let units: Vec<Vec<f64>> =
        (0..n).map(|i| (0..n).map(|j| f64::from(i == j)).collect()).collect();
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        if curvatures == Curvatures::All || (curvatures == Curvatures::Diagonal && i == j) {
            rows.push(Functional::value(x).along(&units[i]).along(&units[j]))?;
        }
    }
    Ok(rows)
}

/// The gradient in a point that all rows share.
pub(super) fn sum_rows(by_row: &[f64], gradient: &mut [f64]) {
    gradient.fill(0.0);
    by_row.chunks(gradient.len()).for_each(|term| add_scaled(gradient, 1.0, term));
}

/// The numbers that deriv-EI is made of, or its derivatives in them.
pub(super) struct Terms {
    /// −½ ṁᵀṠ⁻¹ṁ.
    pub(super) flatness: f64,
    pub(super) sd: f64,
    pub(super) z: f64,
    /// For each axis, tᵢ = τ̈ᵢ/√(1 − rᵢ²) and kᵢ = rᵢ/√(1 − rᵢ²).
    pub(super) axes: Vec<(f64, f64)>,
}

pub(super) struct Stationary {
    pub(super) flatness: f64,
    /// Of the value, then the curvatures.
    pub(super) mean: Vec<f64>,
    pub(super) covariance: Vec<f64>,
    pub(super) prior_variances: Vec<f64>,
    /// The matrix that takes all rows to these, by removing what the gradient explains.
    residual: Vec<f64>,
    /// Ṡ⁻¹ṁ, padded with zeros.
    pull: Vec<f64>,
}

impl Stationary {
    pub(super) fn new(joint: &Joint<'_>, dimension: usize) -> Result<Self, Error> {
        let (all, full) = (joint.mean().len(), joint.covariance());
        let (kept, priors) = (all - dimension, joint.prior_variances());
        let mut with_gradient: Vec<f64> =
            full.chunks(all).flat_map(|row| &row[..dimension]).copied().collect();
        let factor =
            Cholesky::new(&with_gradient[..dimension * dimension], &priors[..dimension], 0.0)?;
        let explained = &mut with_gradient[dimension * dimension..];
        factor.solve(explained);
        let row = |(i, shares): (usize, &[f64])| {
            shares
                .iter()
                .map(|share| -share)
                .chain((0..kept).map(|j| f64::from(i == j)))
                .collect::<Vec<_>>()
        };
        let (residual, mut pull): (Vec<f64>, _) =
            (explained.chunks(dimension).enumerate().flat_map(row).collect(), vec![0.0; all]);
        pull[..dimension].copy_from_slice(&joint.mean()[..dimension]);
        factor.solve(&mut pull[..dimension]);
        let view = View::new(&residual, kept, all);
        let mut covariance =
            View::new(&view.times(View::new(full, all, all)), kept, all).times(view.transposed());
        for (variance, prior) in covariance.iter_mut().step_by(kept + 1).zip(&priors[dimension..]) {
            // Below this a variance is rounding error, and may be negative.
            *variance = variance.max(1e-18 * prior);
        }
        let (flatness, mean) =
            (-0.5 * dot(&pull, joint.mean()), view.times(View::new(joint.mean(), all, 1)));
        Ok(Self {
            flatness,
            mean,
            covariance,
            prior_variances: priors[dimension..].to_vec(),
            residual,
            pull,
        })
    }

    /// For a curvature, its covariance with the standardized value, and its standard deviation given the value.
    fn given_value(&self, i: usize) -> (f64, f64) {
        let (own, shared) = (
            self.covariance[i * (self.mean.len() + 1)],
            self.covariance[i] / self.covariance[0].sqrt(),
        );
        (shared, (own - shared * shared).max(LEAST_INDEPENDENCE * own).sqrt())
    }

    pub(super) fn terms(&self, best: f64) -> Terms {
        let sd = self.covariance[0].sqrt();
        let axes = (1..self.mean.len())
            .map(|i| (self.mean[i], self.given_value(i)))
            .map(|(mean, (shared, rest))| (mean / rest, shared / rest));
        Terms { flatness: self.flatness, sd, z: (best - self.mean[0]) / sd, axes: axes.collect() }
    }

    /// From derivatives in the terms to those in the joint's mean and covariance.
    pub(super) fn pull_back(&self, terms: &Terms, by: &Terms) -> (Vec<f64>, Vec<f64>) {
        let (kept, all, sd) = (self.mean.len(), self.pull.len(), terms.sd);
        let (mut by_mean, mut by_covariance) = (vec![-by.z / sd], vec![0.0; kept * kept]);
        let mut by_sd = by.sd - by.z * terms.z / sd;
        for (i, (&(t, k), &(by_t, by_k))) in (1..).zip(terms.axes.iter().zip(&by.axes)) {
            let (shared, rest) = self.given_value(i);
            let by_rest = -(by_t * t + by_k * k) / rest;
            let by_shared = by_k / rest - by_rest * k;
            by_mean.push(by_t / rest);
            (by_covariance[i], by_covariance[i * (kept + 1)]) =
                (by_shared / sd, 0.5 * by_rest / rest);
            by_sd -= by_shared * shared / sd;
        }
        by_covariance[0] = 0.5 * by_sd / sd;
        let view = View::new(&self.residual, kept, all);
        let mut of_mean = View::new(&by_mean, 1, kept).times(view);
        let mut of_covariance = view.transposed().times(View::new(
            &View::new(&by_covariance, kept, kept).times(view),
            kept,
            all,
        ));
        for ((row, of_mean), pull) in
            of_covariance.chunks_mut(all).zip(&mut of_mean).zip(&self.pull)
        {
            add_scaled(row, 0.5 * by.flatness * pull - *of_mean, &self.pull);
            *of_mean -= by.flatness * pull;
        }
        (of_mean, of_covariance)
    }
}
