use slopewise_gp_core::Posterior;
use slopewise_inner_optimizers::normal;

use super::Representers;
use crate::score::log_mean_exp;
use crate::{Error, Pointwise, Situation};

const DRAWS: usize = 32;

/// The log of max-value entropy search (Wang and Jegelka 2017): the information that a new value
/// gives about the minimum's value, which is drawn at `representers` (laid end to end).
///
/// Given that value the new one is a truncated normal. Without noise its entropy is exact; with
/// noise, taken as it is at the first representer, it is that of the normal of the same variance
/// (Moss et al. 2021).
pub fn max_value_entropy<'a>(
    posterior: &'a Posterior,
    situation: &Situation<'a>,
    representers: &[f64],
) -> Result<Pointwise<'a>, Error> {
    let draws = Representers::new(posterior, situation, representers, DRAWS)?.minima;
    let noise =
        situation.noise_variance(posterior.model(), &representers[..posterior.dimension()])?;
    // A draw at or above an exact measurement would promise information from measuring it again.
    let margin = 5.0 * situation.prior_sd(posterior) * posterior.jitter().max(1e-14).sqrt();
    let ceiling =
        if noise > 0.0 { f64::INFINITY } else { situation.incumbent(posterior)? - margin };
    Ok(Pointwise::in_logs(posterior, move |mean, sd| {
        let terms: Vec<[f64; 3]> = draws
            .iter()
            .map(|(_, least)| log_information(mean - least.min(ceiling), sd, noise))
            .collect();
        let mut shares: Vec<f64> = terms.iter().map(|term| term[0]).collect();
        let value = log_mean_exp(&mut shares);
        let slope = |i: usize| terms.iter().zip(&shares).map(|(term, share)| share * term[i]).sum();
        [value, slope(1), slope(2)]
    }))
}

/// For a mean that lies `lead` above the minimum, with the derivatives in the mean and in `sd`.
fn log_information(lead: f64, sd: f64, noise: f64) -> [f64; 3] {
    let (z, signal) = (lead / sd, sd * sd / (sd * sd + noise));
    let by_signal = 2.0 * (1.0 - signal) / sd;
    // Here the information is signal · zφ(z)/2 to within 1%, and soon underflows.
    if z > 20.0 {
        let slope = z.recip() - z;
        return [
            (0.5 * signal * z).ln() + normal::log_pdf(z),
            slope / sd,
            by_signal - slope * z / sd,
        ];
    }
    let hazard = normal::hazard(z);
    let lost = (hazard * (z + hazard)).min(1.0);
    let (information, by_z, by_sd) = if noise > 0.0 {
        let rate = 0.5 * signal / (1.0 - signal * lost);
        (
            -0.5 * (-signal * lost).ln_1p(),
            rate * (hazard - lost * (z + 2.0 * hazard)),
            rate * lost * by_signal,
        )
    } else {
        (0.5 * z * hazard - normal::log_cdf(z), -0.5 * (hazard + z * lost), 0.0)
    };
    let information = information.max(f64::MIN_POSITIVE);
    [information.ln(), by_z / (information * sd), (by_sd - by_z * z / sd) / information]
}
