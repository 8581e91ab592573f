//! The Monte Carlo knowledge gradient of any measurements, and its envelope gradient.
//!
//! Let X be the observations, K their covariance, α = K⁻¹(y − m), and M the planned measurements.
//! With S = K⁻¹k(X, M), LLᵀ the posterior covariance of M with noise, and v = L⁻ᵀW for standard
//! normal W, the mean after measuring is m + k(x, X)(α − Sv) + k(x, M)v: a plain kernel expansion.

use slopewise_gp_core::Posterior;
use slopewise_gp_core::linalg::{Cholesky, View, add_scaled, transpose};
use slopewise_kernels::{Expansion, Functional, Functionals, Link};

use super::descent::Descent;
use super::targets::{Breadth, Scope};
use crate::score::argmin;
use crate::situation::Rows;
use crate::{Batch, Error, Situation, TargetPosterior};

/// All that does not depend on the batch, under one sample of the hyperparameters.
pub(super) struct Engine<'a> {
    pub(super) situation: Situation<'a>,
    pub(super) target: TargetPosterior<'a>,
    pub(super) scope: Scope,
    pub(super) careful: bool,
    /// The scope's points, their means, and their prior covariances with the observations.
    pub(super) points: Vec<f64>,
    pub(super) means: Vec<f64>,
    cross: Vec<f64>,
    pub(super) promising: Vec<f64>,
    /// Set if the scope has real axes to descend along.
    pub(super) descent: Option<Descent>,
}

/// What depends on the measurements, but not on their outcome.
pub(super) struct Plan {
    pub(super) rows: Rows,
    factor: Cholesky,
    /// Sᵀ.
    solved: Vec<f64>,
    /// X, then M.
    link: Link,
    /// The engine's points, then those of the measurements if they can be recommended.
    pub(super) points: Vec<f64>,
    means: Vec<f64>,
    /// For each point, how far each entry of W moves its mean.
    loadings: Vec<f64>,
    /// For each added point, the index of its row.
    added: Vec<usize>,
}

/// The outcome of a block of fantasies.
pub(super) struct Fantasies {
    /// The sum over them of how far the least mean lies below the mean at the present minimizer.
    pub(super) gain: f64,
    pub(super) minimizers: Vec<f64>,
    /// For each, v.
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

impl<'a> Engine<'a> {
    pub(super) fn new(
        situation: &Situation<'a>,
        posterior: &'a Posterior,
        scope: &Scope,
        breadth: Breadth,
    ) -> Result<Self, Error> {
        let (situation, target) =
            (situation.under(posterior), TargetPosterior::new(posterior, situation.measure())?);
        let targets = scope.targets(&situation, &target, breadth)?;
        let (means, cross) = target.means_and_cross(&targets.points)?;
        let descent = Some(Descent::new(&situation, posterior)?)
            .filter(|descent| matches!(scope, Scope::Domain) && descent.can_move());
        Ok(Self {
            situation,
            target,
            scope: scope.clone(),
            careful: breadth.careful,
            points: targets.points,
            means,
            cross,
            promising: targets.promising,
            descent,
        })
    }

    /// Whether a newly measured point joins the set over which the mean is minimized.
    pub(super) fn admits(&self, x: &[f64]) -> bool {
        !matches!(self.scope, Scope::Finite(_)) && self.situation.domain.contains(x)
    }

    /// For the pending measurements and `batch`.
    pub(super) fn plan(&self, batch: &Batch) -> Result<Plan, Error> {
        self.plan_for(self.situation.rows(self.target.posterior.model(), batch)?)
    }

    pub(super) fn plan_for(&self, rows: Rows) -> Result<Plan, Error> {
        let (posterior, target) = (&self.target.posterior, &self.target.target);
        let joint = posterior.joint(&rows.functionals)?;
        let (factor, mut solved) = (joint.factor(&rows.noise)?, joint.whitened().to_vec());
        posterior.factor().whiten_transposed(&mut solved);

        let values = rows.functionals.iter().enumerate().filter(|(_, row)| row.order() == 0);
        let leading = values
            .map(|(i, row)| (i, &row.x()[..target.dimension()]))
            .filter(|(_, x)| self.admits(x));
        let (added, new): (Vec<usize>, Vec<&[f64]>) = leading.unzip();
        let (points, (new_means, new_cross)) = (
            [&self.points[..], &new.concat()].concat(),
            self.target.means_and_cross(&new.concat())?,
        );
        let (m, n) = (rows.noise.len(), posterior.weights().len());
        let mut loadings = target.block(&points, &target.link(&rows.functionals)?)?;
        let (of_old, of_new) = loadings.split_at_mut(self.means.len() * m);
        View::new(&self.cross, self.means.len(), n).add_times(
            View::new(&solved, m, n).transposed(),
            -1.0,
            of_old,
        );
        View::new(&new_cross, added.len(), n).add_times(
            View::new(&solved, m, n).transposed(),
            -1.0,
            of_new,
        );
        factor.whiten(&mut loadings);
        let (link, means) = (
            target.extend(&self.target.link, &rows.functionals)?,
            [&self.means[..], &new_means].concat(),
        );
        Ok(Plan { rows, factor, solved, link, points, means, loadings, added })
    }

    /// Minimizes the mean under each of `draws`. If the new points belong to a finite scope, they
    /// carry their means along as they move: `moving` receives that gradient, row by row.
    pub(super) fn fantasize(
        &self,
        plan: &Plan,
        draws: &[f64],
        depth: Depth,
        mut moving: Option<&mut [f64]>,
    ) -> Result<Fantasies, Error> {
        let (alpha, dimension, size) =
            (self.target.posterior.weights(), self.target.dimension(), plan.means.len());
        let (m, n, count) =
            (plan.rows.noise.len(), alpha.len(), draws.len() / plan.rows.noise.len());
        let mut values = plan.means.repeat(count);
        View::new(draws, count, m).add_times(
            View::new(&plan.loadings, size, m).transposed(),
            1.0,
            &mut values,
        );
        let present =
            argmin(if matches!(self.scope, Scope::Measured) { &self.means } else { &plan.means });
        let mut fantasies = Fantasies {
            gain: 0.0,
            minimizers: Vec::with_capacity(count * dimension),
            weights: Vec::new(),
        };
        let mut descent = self.descent.clone().filter(|_| depth.steps > 0);
        if descent.is_none() && moving.is_none() {
            fantasies.gain =
                values.chunks(size).map(|values| values[present] - values[argmin(values)]).sum();
            return Ok(fantasies);
        }

        fantasies.weights = draws.to_vec();
        plan.factor.whiten_transposed(&mut fantasies.weights);
        let mut on_data = alpha.repeat(count);
        View::new(&fantasies.weights, count, m).add_times(
            View::new(&plan.solved, m, n),
            -1.0,
            &mut on_data,
        );
        let (mut weights, mut x, mut best) =
            (vec![0.0; n + m], vec![0.0; dimension], vec![0.0; dimension]);
        let mut mean = self.target.expansion(&plan.link, &weights)?;

        let typical =
            values.chunks(size).map(|values| values[present] - values[argmin(values)]).sum::<f64>()
                / count as f64;
        let tolerance = depth.tolerance * typical;
        for (i, values) in values.chunks_mut(size).enumerate() {
            weights[..n].copy_from_slice(&on_data[i * n..][..n]);
            weights[n..].copy_from_slice(&fantasies.weights[i * m..][..m]);
            mean.sum.set_weights(&weights)?;
            let (reference, first, mut least) = (values[present], argmin(values), f64::INFINITY);
            for attempt in 0..if descent.is_some() { depth.starts } else { 1 } {
                // The second start is the present minimizer, which is the true one's neighbour far
                // more often than its rank among the unrefined points suggests.
                let start = if attempt == 0 {
                    first
                } else if values[present].is_finite() {
                    present
                } else {
                    argmin(values)
                };
                x.copy_from_slice(&plan.points[start * dimension..][..dimension]);
                let fall = descent
                    .as_mut()
                    .map_or(0.0, |descent| descent.run(&mean, &mut x, depth.steps, tolerance));
                if values[start] - fall < least {
                    least = values[start] - fall;
                    best.copy_from_slice(&x);
                }
                values[start] = f64::INFINITY;
            }
            fantasies.gain += reference - least;
            fantasies.minimizers.extend(&best);
            if let (None, Some(moving), Some(added)) =
                (&descent, &mut moving, first.checked_sub(self.means.len()))
            {
                mean.evaluate(&best, &mut x);
                add_scaled(
                    &mut moving[plan.added[added] * self.situation.dimension()..][..dimension],
                    -1.0,
                    &x,
                );
            }
        }
        Ok(fantasies)
    }

    /// Adds the gradient of the fantasies' summed gain to `by_row` (in each row's point) and to
    /// `by_direction`. By the envelope theorem their minimizers stay fixed.
    pub(super) fn add_gradient(
        &self,
        plan: &Plan,
        draws: &[f64],
        fantasies: &Fantasies,
        first_row: usize,
        by_row: &mut [f64],
        mut by_direction: Option<&mut [f64]>,
    ) -> Result<(), Error> {
        let (posterior, target, rows) =
            (&self.target.posterior, &self.target.target, &plan.rows.functionals);
        let (model, data, dimension) =
            (posterior.model(), posterior.observations().functionals(), rows.dimension());
        let (m, n, count) = (rows.len(), data.len(), draws.len() / rows.len());
        let (solved, weights) =
            (View::new(&plan.solved, m, n), View::new(&fantasies.weights, count, m));

        let with_data = target.block(&fantasies.minimizers, &self.target.link)?;
        let mut loadings = target.block(&fantasies.minimizers, &target.link(rows)?)?;
        View::new(&with_data, count, n).add_times(solved.transposed(), -1.0, &mut loadings);
        plan.factor.whiten(&mut loadings);
        let by_covariance = plan.factor.pull_back(
            View::new(draws, count, m).transposed().times(View::new(&loadings, count, m)),
        );
        // Summing over the fantasies first leaves one solve for each row.
        let mut on_data = weights.transposed().times(View::new(&with_data, count, n));
        posterior.factor().solve(&mut on_data);
        View::new(&by_covariance, m, m).add_times(solved, -2.0, &mut on_data);

        let minimizers = Functionals::values(target.dimension(), &fantasies.minimizers)?;
        let (on_minimizers, mut term) =
            (transpose(&fantasies.weights, count, m), vec![0.0; dimension]);
        for (i, row) in rows.iter().enumerate().skip(first_row) {
            let of_data = Expansion::new(data, &on_data[i * n..][..n])?;
            let of_rows = Expansion::new(rows, &by_covariance[i * m..][..m])?;
            let of_minimizers = Expansion::new(&minimizers, &on_minimizers[i * count..][..count])?;
            let mut add = |at: Functional<'_>, gradient: &mut [f64]| -> Result<(), Error> {
                for (sum, scale) in [(&of_data, 1.0), (&of_rows, 2.0)] {
                    model.kernel().expand(at, sum, &mut term);
                    add_scaled(gradient, scale, &term);
                }
                target.pull(&of_minimizers, at, &mut term)?;
                add_scaled(gradient, -1.0, &term);
                Ok(())
            };
            let (gradient, by_noise) =
                (&mut by_row[i * dimension..][..dimension], by_covariance[i * (m + 1)]);
            add(row, gradient)?;
            match (row.directions(), &mut by_direction) {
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
}
