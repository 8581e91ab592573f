//! A few hundred points that stand in for many thousands of samples on a line.

use slopewise_numerics::order::sort_by;

use super::quadrature::Rule;

/// The samples are cut into runs, none of which spans more than this share of their range. The error
/// falls as the fourth power of a run's length, in lengthscales.
const RUN_SHARE: f64 = 1.0 / 256.0;
/// A rule with no more points than this would not shrink.
const FEW_POINTS: usize = 512;

impl Rule {
    /// A rule of about 500 points at most, which integrates smooth functions nearly as this one
    /// does. A rule on several axes stays as it is.
    pub(super) fn condensed(&self) -> Self {
        if self.weights.len() <= FEW_POINTS || self.points.len() != self.weights.len() {
            return self.clone();
        }
        let samples = self.iter().map(|(w, weight)| (w[0], weight));
        let mut samples: Vec<(f64, f64)> = samples.filter(|&(_, weight)| weight > 0.0).collect();
        sort_by(&mut samples, |a, b| a.0.total_cmp(&b.0));
        let length = RUN_SHARE * (samples[samples.len() - 1].0 - samples[0].0);
        let mut nodes = Vec::new();
        let mut rest = &samples[..];
        while let Some(&(start, _)) = rest.first() {
            let (run, later) = rest.split_at(rest.partition_point(|&(w, _)| w - start <= length));
            nodes.extend(gauss_pair(run));
            rest = later;
        }
        let (points, weights) = nodes.into_iter().unzip();
        Self { points, weights }
    }
}

/// The two weighted points that have the same total, mean, variance and skewness as `samples`.
fn gauss_pair(samples: &[(f64, f64)]) -> [(f64, f64); 2] {
    let total: f64 = samples.iter().map(|(_, weight)| weight).sum();
    let moment = |centre: f64, power: i32| {
        samples.iter().map(|(w, weight)| weight * (w - centre).powi(power)).sum::<f64>() / total
    };
    let first = samples[0].0;
    let mean = first + moment(first, 1);
    let variance = moment(mean, 2);
    if !variance.is_normal() {
        return [(mean, 0.5 * total); 2];
    }
    let shift = 0.5 * moment(mean, 3) / variance;
    let reach = shift.hypot(variance.sqrt());
    [-1.0, 1.0]
        .map(|side| (mean + shift + side * reach, 0.5 * total * (1.0 - side * shift / reach)))
}
