//! The least mean under each drawn outcome, and the envelope gradient. The symbols are those of
//! the [engine](super::engine).

use slopewise_kernels::{Expansion, Functional, Functionals};
use slopewise_numerics::dense::{View, transpose};
use slopewise_numerics::vector::add_scaled;

use super::engine::{Engine, Plan};
use super::scope::Scope;
use crate::posterior::reduce::argmin;
use crate::{Error, TargetPosterior};

/// The outcome of a block of fantasies.
pub(super) struct Fantasies {
    /// The sum over the fantasies of how far the least mean lies below the mean at the present
    /// minimizer.
    pub(super) gain: f64,
    pub(super) minimizers: Vec<f64>,
    /// For each fantasy, its weights v = L⁻ᵀW on the measurements.
    weights: Vec<f64>,
}

/// How hard each fantasy's mean is minimized.
#[derive(Clone, Copy)]
pub(super) struct Depth {
    pub(super) starts: usize,
    pub(super) steps: usize,
    /// A step that promises less than this share of a typical gain is not taken.
    pub(super) tolerance: f64,
}

/// The gradient of a sum of gains.
pub(super) struct RowGradient {
    /// Rows before this one are pending, and do not move.
    pub(super) first_row: usize,
    /// The gradient in each row's point.
    pub(super) by_row: Vec<f64>,
    pub(super) by_direction: Option<Vec<f64>>,
}

impl Engine<'_> {
    /// Minimizes the mean under each of `draws`. If the new points belong to a finite scope, they
    /// carry their means along as they move: `moving` receives that gradient, row by row.
    pub(super) fn fantasize(
        &self,
        plan: &Plan,
        draws: &[f64],
        depth: Depth,
        mut moving: Option<&mut [f64]>,
    ) -> Result<Fantasies, Error> {
        let dimension = self.target.dimension();
        let size = plan.means.len();
        let m = plan.rows.len();
        let n = self.target.rows();
        let count = draws.len() / m;
        let mut means = plan.means.repeat(count);
        let loadings = View::new(&plan.loadings, size, m);
        View::new(draws, count, m).add_times(loadings.transposed(), 1.0, &mut means);
        let present =
            argmin(if matches!(self.scope, Scope::Measured) { &self.means } else { &plan.means });
        let gain_at_points: f64 =
            means.chunks(size).map(|means| means[present] - means[argmin(means)]).sum();
        let mut descent = self.descent.clone().filter(|_| depth.steps > 0);
        if descent.is_none() && moving.is_none() {
            return Ok(Fantasies {
                gain: gain_at_points,
                minimizers: Vec::new(),
                weights: Vec::new(),
            });
        }

        let mut on_rows = draws.to_vec();
        plan.factor.whiten_transposed(&mut on_rows);
        let mut on_data = self.target.posterior.weights().repeat(count);
        View::new(&on_rows, count, m).add_times(View::new(&plan.solved, m, n), -1.0, &mut on_data);
        let mut weights = vec![0.0; n + m];
        let mut mean = self.target.expansion(&plan.link, &weights)?;
        let tolerance = depth.tolerance * (gain_at_points / count as f64);
        let starts = if descent.is_some() { depth.starts } else { 1 };

        let mut gain = 0.0;
        let mut minimizers = Vec::with_capacity(count * dimension);
        let mut x = vec![0.0; dimension];
        let mut best = vec![0.0; dimension];
        for (i, means) in means.chunks_mut(size).enumerate() {
            weights[..n].copy_from_slice(&on_data[i * n..][..n]);
            weights[n..].copy_from_slice(&on_rows[i * m..][..m]);
            mean.sum.set_weights(&weights)?;
            let reference = means[present];
            let lowest = argmin(means);
            let mut least = f64::INFINITY;
            for attempt in 0..starts {
                let start = if attempt == 0 { lowest } else { next_start(means, present) };
                x.copy_from_slice(&plan.points[start * dimension..][..dimension]);
                let fall = match &mut descent {
                    Some(descent) => descent.run(&mean, &mut x, depth.steps, tolerance),
                    None => 0.0,
                };
                if means[start] - fall < least {
                    least = means[start] - fall;
                    best.copy_from_slice(&x);
                }
                means[start] = f64::INFINITY;
            }
            gain += reference - least;
            minimizers.extend(&best);
            if descent.is_none()
                && let Some(moving) = &mut moving
                && let Some(added) = lowest.checked_sub(self.means.len())
            {
                let gradient = &mut x;
                mean.evaluate(&best, gradient);
                let first = plan.added[added] * self.situation.dimension();
                add_scaled(&mut moving[first..][..dimension], -1.0, gradient);
            }
        }
        Ok(Fantasies { gain, minimizers, weights: on_rows })
    }

    /// Adds the gradient of the fantasies' summed gain. By the envelope theorem their minimizers
    /// stay fixed.
    pub(super) fn add_gradient(
        &self,
        plan: &Plan,
        draws: &[f64],
        fantasies: &Fantasies,
        sum: &mut RowGradient,
    ) -> Result<(), Error> {
        let TargetPosterior { posterior, target, .. } = &self.target;
        let model = posterior.model();
        let rows = &plan.rows.functionals;
        let dimension = rows.dimension();
        let m = rows.len();
        let n = self.target.rows();
        let count = draws.len() / m;
        let (by_covariance, on_data) = self.pull_back_to_covariances(plan, draws, fantasies)?;
        let minimizers = Functionals::values(target.dimension(), &fantasies.minimizers)?;
        let on_minimizers = transpose(&fantasies.weights, count, m);
        let mut term = vec![0.0; dimension];
        for (i, row) in rows.iter().enumerate().skip(sum.first_row) {
            let of_data =
                Expansion::new(posterior.observations().functionals(), &on_data[i * n..][..n])?;
            let of_rows = Expansion::new(rows, &by_covariance[i * m..][..m])?;
            let of_minimizers = Expansion::new(&minimizers, &on_minimizers[i * count..][..count])?;
            let mut add = |at: Functional<'_>, gradient: &mut [f64]| -> Result<(), Error> {
                model.kernel().expand(at, &of_data, &mut term);
                add_scaled(gradient, 1.0, &term);
                model.kernel().expand(at, &of_rows, &mut term);
                add_scaled(gradient, 2.0, &term);
                target.pull(&of_minimizers, at, &mut term)?;
                add_scaled(gradient, -1.0, &term);
                Ok(())
            };
            let gradient = &mut sum.by_row[i * dimension..][..dimension];
            let by_noise = by_covariance[i * (m + 1)];
            add(row, gradient)?;
            match (row.directions(), &mut sum.by_direction) {
                ([], _) => self.situation.add_noise_gradient(model, row.x(), by_noise, gradient)?,
                // A slope is linear in its direction, with the value's gradient for coefficients.
                ([direction], Some(by_direction)) => {
                    add(Functional::value(row.x()), by_direction)?;
                    for (axis, noise) in self.situation.slope_noises(model)? {
                        by_direction[axis] += 2.0 * by_noise * noise * direction[axis];
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The summed gain's gradients in the covariance of M, and in k(M, X).
    fn pull_back_to_covariances(
        &self,
        plan: &Plan,
        draws: &[f64],
        fantasies: &Fantasies,
    ) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let TargetPosterior { posterior, target, link, .. } = &self.target;
        let m = plan.rows.len();
        let n = self.target.rows();
        let count = draws.len() / m;
        let solved = View::new(&plan.solved, m, n);
        let with_data = target.block(&fantasies.minimizers, link)?;
        let with_data = View::new(&with_data, count, n);
        let mut loadings =
            target.block(&fantasies.minimizers, &target.link(&plan.rows.functionals)?)?;
        with_data.add_times(solved.transposed(), -1.0, &mut loadings);
        plan.factor.whiten(&mut loadings);
        let product = View::new(draws, count, m).transposed().times(View::new(&loadings, count, m));
        let by_covariance = plan.factor.pull_back(product);
        // Summing over the fantasies first leaves one solve for each row.
        let mut by_cross = View::new(&fantasies.weights, count, m).transposed().times(with_data);
        posterior.factor().solve(&mut by_cross);
        View::new(&by_covariance, m, m).add_times(solved, -2.0, &mut by_cross);
        Ok((by_covariance, by_cross))
    }
}

/// Where a further descent starts; the `means` of used starts are infinite. The present minimizer
/// comes first, since it is the true one's neighbour far more often than its rank suggests.
fn next_start(means: &[f64], present: usize) -> usize {
    if means[present].is_finite() { present } else { argmin(means) }
}
