use slopewise_gp_core::{Belief, Posterior};
use slopewise_numerics::dense::identity;
use slopewise_numerics::normal;
use slopewise_numerics::simd::{add_scaled, dot};

use super::Representers;
use crate::situation::lowest_first;
use crate::{Error, Score, Situation};

/// Draws from which each representer's chance of being the least is counted.
const DRAWS: usize = 1024;
/// The likeliest minimizers that are averaged over.
const MOST_MINIMIZERS: usize = 16;
/// Sweeps of expectation propagation.
const SWEEPS: usize = 6;
/// Truncation leaves at least this share of a variance, so that rounding cannot make it negative.
const LEAST_REMAINING: f64 = 1e-6;
/// A point is taken for a representer if they leave less than this share of its variance unexplained.
const AT_A_REPRESENTER: f64 = 1e-8;

/// The log of predictive entropy search (Hernández-Lobato et al. 2014): how much the entropy of a
/// new value falls, on average, once the place of the minimum is known. It has no gradient.
///
/// That one representer point lies below all others is imposed by expectation propagation, and
/// that it lies below the new point by one more step of it.
#[doc(alias = "PES")]
pub struct PredictiveEntropySearch<'a> {
    representers: Representers<'a>,
    minimizers: Vec<Given>,
}

/// The normal that stands for w, given that one representer is the least.
struct Given {
    index: usize,
    chance: f64,
    /// The least representer's row of L.
    row: Vec<f64>,
    mean: Vec<f64>,
    covariance: Vec<f64>,
}

/// The normal factor that stands for one representer's lead over the least being positive.
#[derive(Clone, Copy, Default)]
struct Site {
    precision: f64,
    /// The precision times the mean.
    shift: f64,
}

/// What cutting a normal to its positive values does.
struct Truncation {
    /// The share of the normal's variance that goes.
    lost: f64,
    /// How far the normal's mean rises, in standard deviations.
    rise: f64,
}

impl Truncation {
    fn of(mean: f64, variance: f64) -> Self {
        let z = mean / variance.sqrt();
        let rise = normal::hazard(z);
        Self { lost: (rise * (z + rise)).clamp(0.0, 1.0 - LEAST_REMAINING), rise }
    }
}

impl<'a> PredictiveEntropySearch<'a> {
    /// Predictive entropy search on `representers`, which are laid end to end;
    /// [`Situation::contenders`] gives good ones.
    pub fn new(
        posterior: &'a Posterior,
        situation: &Situation<'a>,
        representers: &[f64],
    ) -> Result<Self, Error> {
        let representers = Representers::new(posterior, situation, representers, DRAWS)?;
        let chances = representers.chances();
        let possible = (0..chances.len()).filter(|&index| chances[index] > 0.0);
        let mut likeliest = lowest_first(possible.map(|index| (-chances[index], index)));
        likeliest.truncate(MOST_MINIMIZERS);
        let total: f64 = likeliest.iter().map(|&index| chances[index]).sum();
        let given = |index: usize| Given::new(&representers, index, chances[index] / total);
        let minimizers = likeliest.into_iter().map(given).collect();
        Ok(Self { representers, minimizers })
    }
}

impl Given {
    fn new(representers: &Representers<'_>, index: usize, chance: f64) -> Self {
        let n = representers.mean.len();
        let row = |i: usize| (0..n).map(|j| representers.factor.get(i, j)).collect::<Vec<_>>();
        let mut given =
            Self { index, chance, row: row(index), mean: vec![0.0; n], covariance: identity(n) };
        let mut sites = vec![Site::default(); n];
        for other in (0..n).filter(|&other| other != index).cycle().take(SWEEPS * n) {
            let mut direction = row(other);
            add_scaled(&mut direction, -1.0, &given.row);
            let offset = representers.mean[other] - representers.mean[index];
            given.update(&mut sites[other], offset, &direction);
        }
        given
    }

    /// One step of expectation propagation, for the lead `offset` + `direction`·w.
    fn update(&mut self, site: &mut Site, offset: f64, direction: &[f64]) {
        let spread = self.times(direction);
        let mean = offset + dot(direction, &self.mean);
        let variance = dot(direction, &spread);
        let cavity_variance = (variance.recip() - site.precision).recip();
        if !(cavity_variance > 0.0 && cavity_variance.is_finite()) {
            return;
        }
        let cavity_mean = cavity_variance * (mean / variance - site.shift);
        let Truncation { lost, rise } = Truncation::of(cavity_mean, cavity_variance);
        let new_mean = cavity_mean + rise * cavity_variance.sqrt();
        let new_variance = cavity_variance * (1.0 - lost);
        site.precision = lost / new_variance;
        site.shift = new_mean / new_variance - cavity_mean / cavity_variance;
        add_scaled(&mut self.mean, (new_mean - mean) / variance, &spread);
        for (line, entry) in self.covariance.chunks_mut(spread.len()).zip(&spread) {
            add_scaled(line, entry * (new_variance - variance) / (variance * variance), &spread);
        }
    }

    fn times(&self, v: &[f64]) -> Vec<f64> {
        self.covariance.chunks(v.len()).map(|line| dot(line, v)).collect()
    }

    /// The variance at a point with this `belief` and these covariances with w, once it is known
    /// to lie above the least representer, whose mean was `least_mean`.
    fn variance_at(&self, belief: Belief, loadings: &[f64], least_mean: f64) -> f64 {
        let unexplained = (belief.variance - dot(loadings, loadings)).max(0.0);
        let spread = self.times(loadings);
        let variance = unexplained + dot(loadings, &spread);
        let shared = dot(&self.row, &spread);
        let lead =
            belief.mean - least_mean + dot(loadings, &self.mean) - dot(&self.row, &self.mean);
        let lead_variance = variance - 2.0 * shared + dot(&self.row, &self.times(&self.row));
        // At a representer the condition already holds, and would be counted twice.
        if unexplained > AT_A_REPRESENTER * variance && lead_variance > 0.0 {
            let lost = Truncation::of(lead, lead_variance).lost;
            variance - lost * (variance - shared).powi(2) / lead_variance
        } else {
            variance
        }
    }
}

impl Score for PredictiveEntropySearch<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        let measurement = self.representers.one_step.measure(x)?;
        let belief = measurement.as_alternatives.beliefs[0];
        let spread = measurement.spreads[0];
        let standardized = self.representers.loadings(&measurement.slopes[0]);
        let loadings: Vec<f64> = standardized.iter().map(|loading| loading * spread).collect();
        let information = self.minimizers.iter().map(|given| {
            let variance =
                given.variance_at(belief, &loadings, self.representers.mean[given.index]);
            let with_noise = variance.max(0.0) + spread.powi(2) - belief.variance;
            -0.5 * given.chance * (with_noise / spread.powi(2)).ln()
        });
        Ok(information.sum::<f64>().max(f64::MIN_POSITIVE).ln())
    }

    fn is_log(&self) -> bool {
        true
    }
}
