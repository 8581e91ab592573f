use slopewise_gp_core::Posterior;
use slopewise_numerics::normal;

use super::Representers;
use crate::posterior::closed_forms::Differentiated;
use crate::posterior::reduce::log_mean_exp;
use crate::{Error, Pointwise, Situation};

const DRAWS: usize = 32;
/// Without noise, the minimum is held this many of the jitter's standard deviations below the best
/// value, and the jitter is taken to be at least this. A draw at or above an exact measurement
/// would promise information from measuring it again.
const MARGIN: f64 = 5.0;
const LEAST_JITTER: f64 = 1e-14;
/// Beyond this score the information is signal · zφ(z)/2 to within 1%, and soon underflows.
const TAIL: f64 = 20.0;

/// The log of max-value entropy search (Wang and Jegelka 2017): the information that a new value
/// gives about the minimum's value, which is drawn at `representers` (laid end to end).
///
/// Given that value the new one is a truncated normal. Without noise its entropy is exact; with
/// noise, taken as it is at the first representer, it is that of the normal of the same variance
/// (Moss et al. 2021).
#[doc(alias = "MES")]
pub fn max_value_entropy<'a>(
    posterior: &'a Posterior,
    situation: &Situation<'a>,
    representers: &[f64],
) -> Result<Pointwise<'a>, Error> {
    let draws = Representers::new(posterior, situation, representers, DRAWS)?.minima;
    let noise =
        situation.noise_variance(posterior.model(), &representers[..posterior.dimension()])?;
    let margin =
        MARGIN * situation.prior_sd(posterior)? * posterior.jitter().max(LEAST_JITTER).sqrt();
    let ceiling =
        if noise > 0.0 { f64::INFINITY } else { situation.incumbent(posterior)? - margin };
    let minima: Vec<f64> = draws.iter().map(|least| least.value.min(ceiling)).collect();
    Ok(Pointwise::in_logs(posterior, move |mean, sd| {
        let terms: Vec<_> =
            minima.iter().map(|least| log_information(mean - least, sd, noise)).collect();
        let mut shares: Vec<f64> = terms.iter().map(|term| term.value).collect();
        let value = log_mean_exp(&mut shares);
        let by_mean = terms.iter().zip(&shares).map(|(term, share)| share * term.by_mean).sum();
        let by_sd = terms.iter().zip(&shares).map(|(term, share)| share * term.by_sd).sum();
        [value, by_mean, by_sd]
    }))
}

/// The log of the information, for a mean that lies `lead` above the minimum.
fn log_information(lead: f64, sd: f64, noise: f64) -> Differentiated {
    let z = lead / sd;
    // The share of the outcome's variance that is not noise, and the slope of its log in `sd`.
    let signal = sd * sd / (sd * sd + noise);
    let log_signal_slope = 2.0 * (1.0 - signal) / sd;
    if z > TAIL {
        let by_z = z.recip() - z;
        return Differentiated {
            value: (0.5 * signal * z).ln() + normal::log_pdf(z),
            by_mean: by_z / sd,
            by_sd: log_signal_slope - by_z * z / sd,
        };
    }
    let inverse_mills = normal::hazard(z);
    // The share of the variance that truncation removes.
    let lost = (inverse_mills * (z + inverse_mills)).min(1.0);
    let information;
    let by_z;
    let mut through_signal = 0.0;
    if noise > 0.0 {
        let by_lost = 0.5 * signal / (1.0 - signal * lost);
        information = -0.5 * (-signal * lost).ln_1p();
        by_z = by_lost * (inverse_mills - lost * (z + 2.0 * inverse_mills));
        through_signal = by_lost * lost * log_signal_slope;
    } else {
        information = 0.5 * z * inverse_mills - normal::log_cdf(z);
        by_z = -0.5 * (inverse_mills + z * lost);
    }
    let information = information.max(f64::MIN_POSITIVE);
    Differentiated {
        value: information.ln(),
        by_mean: by_z / (information * sd),
        by_sd: (through_signal - by_z * z / sd) / information,
    }
}
