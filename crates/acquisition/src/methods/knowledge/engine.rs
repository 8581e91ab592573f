//! What the Monte Carlo knowledge gradient computes before it draws any outcome.
//!
//! Let X be the observations, K their covariance, α = K⁻¹(y − m), and M the planned measurements.
//! With S = K⁻¹k(X, M), LLᵀ the posterior covariance of M with noise, and v = L⁻ᵀW for standard
//! normal W, the mean after measuring is m + k(x, X)(α − Sv) + k(x, M)v: a plain kernel expansion.

use slopewise_gp_core::Posterior;
use slopewise_kernels::Link;
use slopewise_numerics::dense::{Cholesky, View};

use super::descent::Descent;
use super::scope::{Breadth, Scope};
use crate::situation::{Rows, Scales};
use crate::{Batch, Error, Situation, TargetPosterior};

/// All that does not depend on the batch, under one sample of the hyperparameters.
pub(super) struct Engine<'a> {
    pub(super) situation: Situation<'a>,
    pub(super) target: TargetPosterior<'a>,
    pub(super) scope: Scope,
    pub(super) scales: Scales,
    /// The scope's points, their means, and their prior covariances with the observations.
    pub(super) points: Vec<f64>,
    pub(super) means: Vec<f64>,
    cross: Vec<f64>,
    pub(super) promising: Vec<f64>,
    /// The inner minimizer, if the scope has real axes to descend along.
    pub(super) descent: Option<Descent>,
}

/// What depends on the measurements, but not on their outcome.
pub(super) struct Plan {
    pub(super) rows: Rows,
    /// L, the factor of the measurements' posterior covariance with noise.
    pub(super) factor: Cholesky,
    /// Sᵀ, where S = K⁻¹k(X, M) for the observations X and the measurements M.
    pub(super) solved: Vec<f64>,
    /// The observations X, and then the measurements M.
    pub(super) link: Link,
    /// The engine's points, then those of the measurements if they can be recommended.
    pub(super) points: Vec<f64>,
    pub(super) means: Vec<f64>,
    /// For each point, how far each entry of W moves its mean.
    pub(super) loadings: Vec<f64>,
    /// For each added point, the index of its row.
    pub(super) added: Vec<usize>,
}

impl<'a> Engine<'a> {
    pub(super) fn new(
        situation: &Situation<'a>,
        posterior: &'a Posterior,
        scope: &Scope,
        breadth: Breadth,
    ) -> Result<Self, Error> {
        let target = TargetPosterior::new(posterior, situation.measure())?;
        let situation = situation.under(posterior);
        let scales = situation.scales(posterior)?;
        let discretization = scope.discretize(&situation, &target, &scales, breadth)?;
        let (means, cross) = target.means_and_cross(&discretization.points)?;
        let descent = Descent::new(&situation.domain, &scales);
        let descends = matches!(scope, Scope::Domain) && descent.can_move();
        Ok(Self {
            situation,
            target,
            scope: scope.clone(),
            scales,
            points: discretization.points,
            means,
            cross,
            promising: discretization.promising,
            descent: descends.then_some(descent),
        })
    }

    /// Whether a newly measured point joins the set over which the mean is minimized.
    fn admits(&self, x: &[f64]) -> bool {
        !matches!(self.scope, Scope::Finite(_)) && self.situation.domain.contains(x)
    }

    /// The plan for the pending measurements and `batch`.
    pub(super) fn plan(&self, batch: &Batch) -> Result<Plan, Error> {
        self.plan_for(self.situation.rows(self.target.posterior.model(), batch)?)
    }

    pub(super) fn plan_for(&self, rows: Rows) -> Result<Plan, Error> {
        let TargetPosterior { posterior, target, .. } = &self.target;
        let joint = posterior.joint(&rows.functionals)?;
        let factor = joint.factor(&rows.noise)?;
        let mut solved = joint.whitened().to_vec();
        posterior.factor().whiten_transposed(&mut solved);

        let mut added = Vec::new();
        let mut points = self.points.clone();
        for (index, row) in rows.functionals.iter().enumerate() {
            let x = &row.x()[..target.dimension()];
            if row.order() == 0 && self.admits(x) {
                added.push(index);
                points.extend(x);
            }
        }
        let (added_means, added_cross) =
            self.target.means_and_cross(&points[self.points.len()..])?;

        let m = rows.len();
        let n = self.target.rows();
        let s = View::new(&solved, m, n).transposed();
        let mut loadings = target.block(&points, &target.link(&rows.functionals)?)?;
        let (of_scope, of_added) = loadings.split_at_mut(self.means.len() * m);
        View::new(&self.cross, self.means.len(), n).add_times(s, -1.0, of_scope);
        View::new(&added_cross, added.len(), n).add_times(s, -1.0, of_added);
        factor.whiten(&mut loadings);
        let link = target.extend(&self.target.link, &rows.functionals)?;
        let means = [&self.means[..], &added_means].concat();
        Ok(Plan { rows, factor, solved, link, points, means, loadings, added })
    }
}
