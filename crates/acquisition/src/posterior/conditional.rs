//! A target's posterior, given a draw of its values at some points.

use slopewise_kernels::{Expansion, Functional, Functionals};
use slopewise_numerics::dense::{Cholesky, View, diagonal};
use slopewise_numerics::simd::{add_scaled, dot};

use super::closed_forms::positive_sd;
use crate::{Error, TargetPosterior};

/// A variance is a difference of nearly equal numbers, and below this share of the prior's it is
/// rounding error.
const LEAST_VARIANCE: f64 = 1e-18;

/// The target, given its values at some *pivots*. Those are drawn as standard normal scores z, and
/// the mean at any point is then μ + l·z, where l are the point's *loadings*.
pub(crate) struct Conditional<'a> {
    belief: TargetPosterior<'a>,
    pivots: Functionals,
    /// For each pivot, L⁻¹ times its covariances with the observations.
    whitened: Vec<f64>,
    /// The factor of the pivots' posterior covariance, if there are any.
    factor: Option<Cholesky>,
}

/// What a draw leaves to be believed about each of some points.
pub(crate) struct Given {
    means: Vec<f64>,
    pub(crate) sds: Vec<f64>,
    loadings: Vec<f64>,
    whitened: Vec<f64>,
}

impl Given {
    /// The mean at the point of this `index`, given the pivots' `scores`.
    pub(crate) fn mean(&self, index: usize, scores: &[f64]) -> f64 {
        let loadings = &self.loadings[index * scores.len()..][..scores.len()];
        self.means[index] + slopewise_numerics::vector::dot(loadings, scores)
    }
}

/// A function's derivatives in what is [`Given`] at one point.
pub(crate) struct ByGiven {
    pub(crate) mean: f64,
    pub(crate) sd: f64,
    pub(crate) loadings: Vec<f64>,
}

impl<'a> Conditional<'a> {
    /// The target given nothing but the data.
    pub(crate) fn new(belief: TargetPosterior<'a>) -> Self {
        let pivots = Functionals::new(belief.dimension());
        Self { belief, pivots, whitened: Vec::new(), factor: None }
    }

    /// Takes up to `most` of `points` as pivots, until no point's variance given them is above its
    /// `tolerance`, which is a share of the prior's.
    pub(crate) fn pivoted(
        belief: TargetPosterior<'a>,
        points: &[f64],
        tolerances: &[f64],
        most: usize,
    ) -> Result<Self, Error> {
        let dimension = belief.dimension();
        let rows = belief.rows();
        let count = tolerances.len();
        let (_, whitened) = belief.whitened(points)?;
        let mut covariance =
            belief.target.covariances(points, &Functionals::values(dimension, points)?)?;
        let priors = diagonal(&covariance);
        let view = View::new(&whitened, count, rows);
        view.add_times(view.transposed(), -1.0, &mut covariance);
        let floors: Vec<f64> = priors.iter().zip(tolerances).map(|(a, b)| a * b).collect();
        let chosen = choose_pivots(&covariance, &floors, most);
        if chosen.is_empty() {
            return Ok(Self::new(belief));
        }

        let select = |matrix: &[f64], width: usize| -> Vec<f64> {
            chosen.iter().flat_map(|&i| &matrix[i * width..][..width]).copied().collect()
        };
        let among: Vec<f64> =
            select(&covariance, count).chunks(count).flat_map(|row| select(row, 1)).collect();
        Ok(Self {
            pivots: Functionals::values(dimension, &select(points, dimension))?,
            whitened: select(&whitened, rows),
            factor: Some(Cholesky::new(&among, &select(&priors, 1), 0.0)?),
            belief,
        })
    }

    /// The number of pivots.
    pub(crate) fn rank(&self) -> usize {
        self.pivots.len()
    }

    fn pivots_whitened(&self) -> View<'_> {
        View::new(&self.whitened, self.rank(), self.belief.rows())
    }

    /// The beliefs at `points`, laid end to end.
    pub(crate) fn at(&self, points: &[f64]) -> Result<Given, Error> {
        let TargetPosterior { posterior, target, .. } = &self.belief;
        let rows = self.belief.rows();
        let rank = self.rank();
        let (means, mut whitened) = self.belief.means_and_cross(points)?;
        posterior.factor().whiten(&mut whitened);
        let mut loadings = Vec::new();
        if let Some(factor) = &self.factor {
            loadings = target.covariances(points, &self.pivots)?;
            let of_points = View::new(&whitened, means.len(), rows);
            of_points.add_times(self.pivots_whitened().transposed(), -1.0, &mut loadings);
            factor.whiten(&mut loadings);
        }
        let mut sds = Vec::with_capacity(means.len());
        for (i, x) in points.chunks(target.dimension()).enumerate() {
            let prior = target.covariance(x, x)?;
            let on_data = &whitened[i * rows..][..rows];
            let on_pivots = &loadings[i * rank..][..rank];
            let variance = prior - dot(on_data, on_data) - dot(on_pivots, on_pivots);
            sds.push(positive_sd(variance.max(LEAST_VARIANCE * prior)));
        }
        Ok(Given { means, sds, loadings, whitened })
    }

    /// The chain rule: adds a function's gradient in `x`, where `given` is [at](Self::at) `x` alone.
    pub(crate) fn add_gradient(
        &self,
        x: &[f64],
        given: &Given,
        by: ByGiven,
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        let TargetPosterior { posterior, target, link, prior_mean } = &self.belief;
        // The variance is the prior's less two sums of squares, so each term has twice its derivative.
        let twice_by_variance = by.sd / given.sds[0];
        let here = Functionals::values(x.len(), x)?;
        target.add_covariance_gradient(
            x,
            &Expansion::new(&here, &[twice_by_variance])?,
            gradient,
        )?;

        let mut on_data: Vec<f64> = given.whitened.iter().map(|v| -twice_by_variance * v).collect();
        if let Some(factor) = &self.factor {
            let mut on_pivots = by.loadings;
            add_scaled(&mut on_pivots, -twice_by_variance, &given.loadings);
            factor.whiten_transposed(&mut on_pivots);
            target.add_covariance_gradient(
                x,
                &Expansion::new(&self.pivots, &on_pivots)?,
                gradient,
            )?;
            View::row(&on_pivots).add_times(self.pivots_whitened(), -1.0, &mut on_data);
        }
        posterior.factor().whiten_transposed(&mut on_data);
        add_scaled(&mut on_data, by.mean, posterior.weights());
        let mut term = vec![0.0; x.len()];
        target.expansion(link, &on_data)?.evaluate(x, &mut term);
        add_scaled(gradient, 1.0, &term);
        prior_mean.add_gradient(Functional::value(x), by.mean, gradient);
        Ok(())
    }
}

/// The pivots of a Cholesky factorization that always takes the greatest remaining variance, among
/// those that are above their `floors`.
fn choose_pivots(covariance: &[f64], floors: &[f64], most: usize) -> Vec<usize> {
    let count = floors.len();
    let mut remaining = diagonal(covariance);
    let mut pivots = Vec::new();
    let mut columns: Vec<Vec<f64>> = Vec::new();
    while pivots.len() < most {
        let uncertain = (0..count).filter(|&i| remaining[i] > floors[i]);
        let Some(pivot) = uncertain.max_by(|&a, &b| remaining[a].total_cmp(&remaining[b])) else {
            break;
        };
        let mut column = covariance[pivot * count..][..count].to_vec();
        for earlier in &columns {
            add_scaled(&mut column, -earlier[pivot], earlier);
        }
        let sd = remaining[pivot].sqrt();
        for (entry, remaining) in column.iter_mut().zip(&mut remaining) {
            *entry /= sd;
            *remaining -= *entry * *entry;
        }
        remaining[pivot] = 0.0;
        pivots.push(pivot);
        columns.push(column);
    }
    pivots
}
