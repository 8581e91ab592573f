//! Probit classification by expectation propagation (Minka 2001).

use slopewise_kernels::{Functionals, check_length};
use slopewise_numerics::dense::{Cholesky, add_to_diagonal, diagonal};
use slopewise_numerics::normal;

use crate::observations::check_rows;
use crate::{Error, LikelihoodPart, Model, Noise, Observations, Posterior};

/// A site starts with this share of the precision of a unit-noise observation's prior: next to none.
const FIRST_PRECISION: f64 = 1e-3;
/// The precision that is assumed, in place of zero, for a label that says nothing.
const LEAST_PRECISION: f64 = 1e-8;
/// The floor on a cavity's variance. A cavity's variance is a difference, which rounding could make
/// negative.
const LEAST_CAVITY_VARIANCE: f64 = 1e-9;
/// Sweeps end once no site changes its point's precision by this share.
const TOLERANCE: f64 = 1e-2;
const MOST_SWEEPS: usize = 60;

/// The result of [`classify`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Classified {
    /// The posterior of g. A new label is true with probability Φ(μ/√(1 + σ²)).
    pub latent: Posterior,
    /// The log of the labels' marginal likelihood, by which models can be compared.
    pub log_likelihood: f64,
}

/// The normal observation that stands for a label.
struct Site {
    precision: f64,
    /// The precision times the value.
    shift: f64,
}

struct Sweep {
    log_likelihood: f64,
    greatest_change: f64,
}

/// Learns where `labels` are true, from `points` laid end to end. A label is true with probability
/// Φ(g(x)), where g follows `model`.
///
/// It uses expectation propagation (Minka 2001).
pub fn classify(model: &Model, points: &[f64], labels: &[bool]) -> Result<Classified, Error> {
    let rows = Functionals::values(model.kernel.dimension(), points)?;
    check_length("the labels", rows.len(), labels.len())?;
    check_rows(rows.len())?;
    model.check(&rows)?;
    let prior = model.block(&rows, &rows);
    let means = model.mean.at_rows(&rows);
    let first_site = |(variance, mean): (&f64, &f64)| Site {
        precision: FIRST_PRECISION / (1.0 + variance),
        shift: mean * FIRST_PRECISION / (1.0 + variance),
    };
    let mut sites: Vec<Site> = diagonal(&prior).iter().zip(&means).map(first_site).collect();
    let mut log_likelihood = 0.0;
    for _ in 0..MOST_SWEEPS {
        slopewise_inner_optimizers::interrupt::poll();
        let sweep = sweep(&mut sites, &prior, &means, labels)?;
        log_likelihood = sweep.log_likelihood;
        if sweep.greatest_change < TOLERANCE {
            break;
        }
    }
    let mut data = Observations::new(rows.dimension());
    for (row, site) in rows.iter().zip(sites) {
        data.push(row, site.value(), Noise::variance(site.variance()))?;
    }
    Ok(Classified { latent: model.condition(&data)?, log_likelihood })
}

/// Updates all sites at once, given the `prior` covariance matrix and `means`.
fn sweep(
    sites: &mut [Site],
    prior: &[f64],
    means: &[f64],
    labels: &[bool],
) -> Result<Sweep, Error> {
    let mut matrix = prior.to_vec();
    add_to_diagonal(&mut matrix, sites.iter().map(Site::variance));
    let factor = Cholesky::of(&matrix, 0.0)?;
    let mut weights: Vec<f64> =
        sites.iter().zip(means).map(|(site, mean)| site.value() - mean).collect();
    factor.whiten(&mut weights);
    let mut log_likelihood = LikelihoodPart::new(&weights, factor.log_determinant()).log_density();
    factor.whiten_transposed(&mut weights);
    let precisions = diagonal(&factor.inverse());
    let mut greatest_change = 0.0f64;
    for (i, site) in sites.iter_mut().enumerate() {
        // The cavity is the leave-one-out prediction.
        let mean = site.value() - weights[i] / precisions[i];
        let variance = (1.0 / precisions[i] - site.variance()).max(LEAST_CAVITY_VARIANCE);
        let sign = if labels[i] { 1.0 } else { -1.0 };
        let spread = (1.0 + variance).sqrt();
        let z = sign * mean / spread;
        log_likelihood += normal::log_cdf(z)
            - normal::log_pdf(weights[i] / precisions[i].sqrt())
            - 0.5 * precisions[i].ln();

        // The site that gives the cavity the moments that the label does.
        let inverse_mills = normal::hazard(z);
        let curvature = inverse_mills * (z + inverse_mills) / (spread * spread);
        let precision = (curvature / (1.0 - variance * curvature)).max(LEAST_PRECISION);
        let shift = precision * mean + sign * inverse_mills / spread * (1.0 + variance * precision);
        let change =
            (precision - site.precision).abs() * variance / (1.0 + variance * site.precision);
        greatest_change = greatest_change.max(change);
        // Sites that move at once oscillate unless they go only half the way.
        site.precision = 0.5 * (site.precision + precision);
        site.shift = 0.5 * (site.shift + shift);
    }
    Ok(Sweep { log_likelihood, greatest_change })
}

impl Site {
    fn value(&self) -> f64 {
        self.shift / self.precision
    }

    fn variance(&self) -> f64 {
        1.0 / self.precision
    }
}
