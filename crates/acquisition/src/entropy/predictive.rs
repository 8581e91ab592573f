use slopewise_gp_core::Posterior;
use slopewise_gp_core::linalg::{add_scaled, dot};
use slopewise_inner_optimizers::normal;

use super::Representers;
use crate::{Error, Score, Situation};

/// The likeliest minimizers that are averaged over.
const MOST_MINIMIZERS: usize = 16;

/// The log of predictive entropy search (Hernández-Lobato et al. 2014): how much the entropy of a
/// new value falls, on average, once the place of the minimum is known. It has no gradient.
///
/// That one representer point lies below all others is imposed by expectation propagation, and
/// that it lies below the new point by one more step of it.
pub struct PredictiveEntropySearch<'a> {
    representers: Representers<'a>,
    minimizers: Vec<Given>,
}

/// The normal that stands for w, given that one representer is the least.
struct Given {
    index: usize,
    chance: f64,
    /// That representer's row of L.
    row: Vec<f64>,
    mean: Vec<f64>,
    covariance: Vec<f64>,
}

impl<'a> PredictiveEntropySearch<'a> {
    /// `representers` are laid end to end; [`Situation::contenders`] gives good ones.
    pub fn new(
        posterior: &'a Posterior,
        situation: &Situation<'a>,
        representers: &[f64],
    ) -> Result<Self, Error> {
        let representers = Representers::new(posterior, situation, representers, 1024)?;
        let mut chances: Vec<(usize, f64)> = representers
            .chances()
            .into_iter()
            .enumerate()
            .filter(|(_, chance)| *chance > 0.0)
            .collect();
        chances.sort_by(|a, b| b.1.total_cmp(&a.1));
        chances.truncate(MOST_MINIMIZERS);
        let total: f64 = chances.iter().map(|(_, chance)| chance).sum();
        let minimizers = chances
            .into_iter()
            .map(|(index, chance)| Given::new(&representers, index, chance / total))
            .collect();
        Ok(Self { representers, minimizers })
    }
}

/// For a normal that is cut to positive values, the share of its variance that goes, and how far
/// its mean rises in standard deviations. The cap keeps rounding from making a variance negative.
fn truncation(mean: f64, variance: f64) -> (f64, f64) {
    let z = mean / variance.sqrt();
    ((normal::hazard(z) * (z + normal::hazard(z))).clamp(0.0, 1.0 - 1e-6), normal::hazard(z))
}

impl Given {
    fn new(representers: &Representers<'_>, index: usize, chance: f64) -> Self {
        let n = representers.mean.len();
        let row = |i: usize| (0..n).map(|j| representers.factor.get(i, j)).collect::<Vec<_>>();
        let covariance = (0..n * n).map(|k| f64::from(k / n == k % n)).collect();
        let mut given = Self { index, chance, row: row(index), mean: vec![0.0; n], covariance };
        // For each other representer, the precision and the shift of the factor on its lead.
        let mut sites = vec![(0.0, 0.0); n];
        for other in (0..n).filter(|&other| other != index).cycle().take(6 * n) {
            let mut direction = row(other);
            add_scaled(&mut direction, -1.0, &given.row);
            let spread = given.times(&direction);
            let (mean, variance) = (
                representers.mean[other] - representers.mean[index] + dot(&direction, &given.mean),
                dot(&direction, &spread),
            );
            let cavity_variance = (variance.recip() - sites[other].0).recip();
            if !(cavity_variance > 0.0 && cavity_variance.is_finite()) {
                continue;
            }
            let cavity_mean = cavity_variance * (mean / variance - sites[other].1);
            let (lost, rise) = truncation(cavity_mean, cavity_variance);
            let (new_mean, new_variance) =
                (cavity_mean + rise * cavity_variance.sqrt(), cavity_variance * (1.0 - lost));
            sites[other] =
                (lost / new_variance, new_mean / new_variance - cavity_mean / cavity_variance);
            add_scaled(&mut given.mean, (new_mean - mean) / variance, &spread);
            for (line, entry) in given.covariance.chunks_mut(n).zip(&spread) {
                add_scaled(
                    line,
                    entry * (new_variance - variance) / (variance * variance),
                    &spread,
                );
            }
        }
        given
    }

    fn times(&self, v: &[f64]) -> Vec<f64> {
        self.covariance.chunks(v.len()).map(|line| dot(line, v)).collect()
    }
}

impl Score for PredictiveEntropySearch<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        let probes = self.representers.viewpoint.probe(x)?;
        let (belief, outcome) = (probes.own.beliefs[0], probes.spreads[0].powi(2));
        let loadings: Vec<f64> = self
            .representers
            .loadings(&probes.slopes[0])
            .iter()
            .map(|loading| loading * probes.spreads[0])
            .collect();
        let unexplained = (belief.variance - dot(&loadings, &loadings)).max(0.0);
        let information = self.minimizers.iter().map(|given| {
            let (spread, of_least) = (given.times(&loadings), given.times(&given.row));
            let (mut variance, shared) =
                (unexplained + dot(&loadings, &spread), dot(&given.row, &spread));
            let lead = belief.mean - self.representers.mean[given.index]
                + dot(&loadings, &given.mean)
                - dot(&given.row, &given.mean);
            let lead_variance = variance - 2.0 * shared + dot(&given.row, &of_least);
            // At a representer the condition already holds, and would be counted twice.
            if unexplained > 1e-8 * variance && lead_variance > 0.0 {
                variance -=
                    truncation(lead, lead_variance).0 * (variance - shared).powi(2) / lead_variance;
            }
            -0.5 * given.chance * ((variance.max(0.0) + outcome - belief.variance) / outcome).ln()
        });
        Ok(information.sum::<f64>().max(f64::MIN_POSITIVE).ln())
    }

    fn is_log(&self) -> bool {
        true
    }
}
