//! The value and the curvatures at a point, given that the gradient is zero there (eq. 18 to 20).

use slopewise_gp_core::{Joint, Posterior};
use slopewise_kernels::{Functional, Functionals};
use slopewise_numerics::dense::{Cholesky, View, identity};
use slopewise_numerics::simd::{add_scaled, dot};

use crate::Error;

/// The least share of a curvature's variance that remains given the value. It keeps a curvature
/// that the value all but determines from dividing by zero.
const LEAST_INDEPENDENCE: f64 = 1e-12;
/// Below this share of the prior's a variance is rounding error, and may be negative.
const LEAST_VARIANCE: f64 = 1e-18;

/// Which second derivatives are wanted.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Hessian {
    None,
    Diagonal,
    /// The lower triangle, row by row.
    All,
}

/// The partials at `x`, then the value, then the curvatures.
pub(super) fn rows(
    posterior: &Posterior,
    x: &[f64],
    hessian: Hessian,
) -> Result<Functionals, Error> {
    let mut rows = Functionals::new(posterior.dimension());
    rows.push_gradient(x)?;
    rows.push(Functional::value(x))?;
    if hessian == Hessian::None {
        return Ok(rows);
    }
    let units = identity(x.len());
    let unit = |axis: usize| &units[axis * x.len()..][..x.len()];
    for i in 0..x.len() {
        let first = if hessian == Hessian::All { 0 } else { i };
        for j in first..=i {
            rows.push(Functional::value(x).along(unit(i)).along(unit(j)))?;
        }
    }
    Ok(rows)
}

/// The gradient in a point that all rows share.
pub(super) fn sum_rows(by_row: &[f64], gradient: &mut [f64]) {
    gradient.fill(0.0);
    for term in by_row.chunks(gradient.len()) {
        add_scaled(gradient, 1.0, term);
    }
}

/// The numbers that deriv-EI is made of, or its derivatives in them.
pub(super) struct Terms {
    /// −½ ṁᵀṠ⁻¹ṁ.
    pub(super) flatness: f64,
    pub(super) sd: f64,
    pub(super) z: f64,
    pub(super) axes: Vec<Curvature>,
}

/// Given the standardized value y, the curvature along an axis is positive with probability Φ(t + ky).
#[derive(Clone, Copy)]
pub(super) struct Curvature {
    /// τ̈/√(1 − r²).
    pub(super) t: f64,
    /// r/√(1 − r²).
    pub(super) k: f64,
}

/// A curvature's covariance with the standardized value, and its standard deviation given the value.
struct GivenValue {
    shared: f64,
    rest: f64,
}

pub(super) struct Stationary {
    pub(super) flatness: f64,
    /// The means of the value and then of the curvatures, given a zero gradient.
    pub(super) mean: Vec<f64>,
    pub(super) covariance: Vec<f64>,
    pub(super) prior_variances: Vec<f64>,
    /// The matrix that takes all rows to the value and the curvatures, by removing what the
    /// gradient explains.
    residual: Vec<f64>,
    /// Ṡ⁻¹ṁ, padded with zeros.
    pull: Vec<f64>,
}

impl Stationary {
    pub(super) fn new(joint: &Joint<'_>, dimension: usize) -> Result<Self, Error> {
        let all = joint.mean().len();
        let kept = all - dimension;
        let (of_gradient, prior_variances) = joint.prior_variances().split_at(dimension);
        let with_gradient = joint.covariance().chunks(all).flat_map(|row| &row[..dimension]);
        let mut with_gradient: Vec<f64> = with_gradient.copied().collect();
        let (among_partials, explained) = with_gradient.split_at_mut(dimension * dimension);
        let factor = Cholesky::new(among_partials, of_gradient, 0.0)?;
        factor.solve(explained);
        let mut residual = Vec::with_capacity(kept * all);
        for (i, shares) in explained.chunks(dimension).enumerate() {
            residual.extend(shares.iter().map(|share| -share));
            residual.extend((0..kept).map(|j| f64::from(i == j)));
        }
        let mut pull = vec![0.0; all];
        pull[..dimension].copy_from_slice(&joint.mean()[..dimension]);
        factor.solve(&mut pull[..dimension]);

        let view = View::new(&residual, kept, all);
        let with_all = view.times(View::new(joint.covariance(), all, all));
        let mut covariance = View::new(&with_all, kept, all).times(view.transposed());
        // Where a kernel is zero, the other rows lend their scale, so that a floor can still divide.
        let largest = joint.prior_variances().iter().copied().fold(0.0, f64::max);
        let lent = if largest > 0.0 { largest } else { 1.0 };
        for (variance, &prior) in covariance.iter_mut().step_by(kept + 1).zip(prior_variances) {
            *variance = variance.max(LEAST_VARIANCE * if prior > 0.0 { prior } else { lent });
        }
        Ok(Self {
            flatness: -0.5 * dot(&pull, joint.mean()),
            mean: view.times(View::column(joint.mean())),
            covariance,
            prior_variances: prior_variances.to_vec(),
            residual,
            pull,
        })
    }

    fn given_value(&self, row: usize) -> GivenValue {
        let variance = self.covariance[row * (self.mean.len() + 1)];
        let shared = self.covariance[row] / self.covariance[0].sqrt();
        GivenValue {
            shared,
            rest: (variance - shared * shared).max(LEAST_INDEPENDENCE * variance).sqrt(),
        }
    }

    pub(super) fn terms(&self, best: f64) -> Terms {
        let sd = self.covariance[0].sqrt();
        let curvature = |row: usize| {
            let GivenValue { shared, rest } = self.given_value(row);
            Curvature { t: self.mean[row] / rest, k: shared / rest }
        };
        let axes = (1..self.mean.len()).map(curvature).collect();
        Terms { flatness: self.flatness, sd, z: (best - self.mean[0]) / sd, axes }
    }

    /// From derivatives in the terms to those in the joint's mean and covariance.
    pub(super) fn pull_back(&self, terms: &Terms, by: &Terms) -> (Vec<f64>, Vec<f64>) {
        let kept = self.mean.len();
        let all = self.pull.len();
        let (by_mean, by_covariance) = self.pull_back_to_moments(terms, by);
        let view = View::new(&self.residual, kept, all);
        let mut of_mean = View::row(&by_mean).times(view);
        let halfway = View::new(&by_covariance, kept, kept).times(view);
        let mut of_covariance = view.transposed().times(View::new(&halfway, kept, all));
        for (i, row) in of_covariance.chunks_mut(all).enumerate() {
            add_scaled(row, 0.5 * by.flatness * self.pull[i] - of_mean[i], &self.pull);
            of_mean[i] -= by.flatness * self.pull[i];
        }
        (of_mean, of_covariance)
    }

    /// From derivatives in the terms to those in this mean and covariance.
    fn pull_back_to_moments(&self, terms: &Terms, by: &Terms) -> (Vec<f64>, Vec<f64>) {
        let kept = self.mean.len();
        let sd = terms.sd;
        let mut by_mean = vec![-by.z / sd];
        let mut by_covariance = vec![0.0; kept * kept];
        let mut by_sd = by.sd - by.z * terms.z / sd;
        for (row, (axis, by_axis)) in (1..).zip(terms.axes.iter().zip(&by.axes)) {
            let GivenValue { shared, rest } = self.given_value(row);
            let by_rest = -(by_axis.t * axis.t + by_axis.k * axis.k) / rest;
            let by_shared = by_axis.k / rest - by_rest * axis.k;
            by_mean.push(by_axis.t / rest);
            by_covariance[row] = by_shared / sd;
            by_covariance[row * (kept + 1)] = 0.5 * by_rest / rest;
            by_sd -= by_shared * shared / sd;
        }
        by_covariance[0] = 0.5 * by_sd / sd;
        (by_mean, by_covariance)
    }
}
