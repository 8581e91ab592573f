use slopewise_inner_optimizers::normal;
use slopewise_kernels::check_length;

use crate::linalg::{Cholesky, diagonal};
use crate::observations::check_rows;
use crate::{Error, LikelihoodPart, Model, Noise, Observations, Posterior};

/// Stands in for the infinite variance of a label that says nothing.
const WEAKEST: f64 = 1e-8;

/// The result of [`classify`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Classified {
    /// The posterior of g. A new label is true with probability Φ(μ/√(1 + σ²)).
    pub latent: Posterior,
    /// The log of the labels' marginal likelihood, by which models can be compared.
    pub log_likelihood: f64,
}

/// Learns where `labels` are true, from `points` laid end to end. A label is true with probability
/// Φ(g(x)), where g follows `model`.
///
/// It uses expectation propagation (Minka 2001).
pub fn classify(model: &Model, points: &[f64], labels: &[bool]) -> Result<Classified, Error> {
    let rows = slopewise_kernels::Functionals::values(model.kernel.dimension(), points)?;
    check_length("the labels", rows.len(), labels.len())?;
    check_rows(rows.len())?;
    model.check(&rows)?;
    let (n, prior) = (rows.len(), model.block(&rows, &rows));
    let means: Vec<f64> = rows.iter().map(|row| model.mean.evaluate(row)).collect();
    // Each label acts as a normal observation, held as its precision and its precision times its value.
    let mut sites: Vec<(f64, f64)> = diagonal(&prior)
        .iter()
        .zip(&means)
        .map(|(v, mean)| (1e-3 / (1.0 + v), mean * 1e-3 / (1.0 + v)))
        .collect();
    let mut log_likelihood = 0.0;
    for _ in 0..60 {
        let mut matrix = prior.clone();
        sites.iter().enumerate().for_each(|(i, site)| matrix[i * (n + 1)] += 1.0 / site.0);
        let factor = Cholesky::of(&matrix, 0.0)?;
        let mut weights: Vec<f64> =
            sites.iter().zip(&means).map(|(site, mean)| site.1 / site.0 - mean).collect();
        factor.whiten(&mut weights);
        log_likelihood = LikelihoodPart::new(&weights, factor.log_determinant()).log_density();
        factor.whiten_transposed(&mut weights);
        let mut change = 0.0f64;
        for (((site, precision), weight), &label) in
            sites.iter_mut().zip(diagonal(&factor.inverse())).zip(weights).zip(labels)
        {
            // The cavity is the leave-one-out prediction.
            let (mean, variance) =
                (site.1 / site.0 - weight / precision, (1.0 / precision - 1.0 / site.0).max(1e-9));
            let (sign, spread) = (if label { 1.0 } else { -1.0 }, (1.0 + variance).sqrt());
            let (z, hazard) = (sign * mean / spread, normal::hazard(sign * mean / spread));
            log_likelihood += normal::log_cdf(z)
                - normal::log_pdf(weight / precision.sqrt())
                - 0.5 * precision.ln();
            let curvature = hazard * (z + hazard) / (spread * spread);
            let tilt = (curvature / (1.0 - variance * curvature)).max(WEAKEST);
            let shift = tilt * mean + sign * hazard / spread * (1.0 + variance * tilt);
            change = change.max((tilt - site.0).abs() * variance / (1.0 + variance * site.0));
            // All sites move at once, which oscillates unless it is damped.
            *site = (0.5 * (site.0 + tilt), 0.5 * (site.1 + shift));
        }
        if change < 1e-2 {
            break;
        }
    }
    let mut data = Observations::new(rows.dimension());
    rows.iter().zip(sites).try_for_each(|(row, site)| {
        data.push(row, site.1 / site.0, Noise::variance(1.0 / site.0))
    })?;
    Ok(Classified { latent: model.condition(&data)?, log_likelihood })
}
