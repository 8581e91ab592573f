//! Acquisition functions that use the process's own derivatives (Perrin and Le Riche 2024). They
//! need no measured gradients.

mod bound;
mod boundary;
mod integral;
mod monte_carlo;
mod stationary;

use slopewise_gp_core::Posterior;
use slopewise_kernels::check_length;
use slopewise_numerics::normal;

use crate::error::{check_finite, require};
use crate::{Batch, Error, Estimate, Score, evaluate};
pub use bound::DerivativeBound;
pub use boundary::boundary_probability;
use monte_carlo::FullHessian;
use stationary::{Curvature, Hessian, Stationary, Terms};

/// deriv-EI: the expected improvement, to a power p, of only those paths that have a local minimum
/// at the point. All forms leave out the paper's constant v·εᵈ.
///
/// As a [`Score`] it is the log of the integral that the paper's closed form linearizes,
/// exp(−½ ṁᵀṠ⁻¹ṁ) · sᵖ ∫₀^∞ uᵖ φ(z − u) ∏ Φ(tᵢ + kᵢ(z − u)) du, which is finite everywhere and so
/// can be climbed. With noisy data, `best` is the least posterior mean at the measured points (§3.3).
#[derive(Clone, Debug)]
#[doc(alias("deriv-EI", "derivEI"))]
pub struct DerivativeImprovement<'a> {
    posterior: &'a Posterior,
    best: f64,
    power: i32,
    closed: bool,
}

impl<'a> DerivativeImprovement<'a> {
    /// deriv-EI over the value `best`. `power` is 1 or, to explore more, 2. Power 0 gives the
    /// probability of improving at a local minimum (eq. 30). The kernel must have fourth
    /// derivatives.
    pub fn new(posterior: &'a Posterior, best: f64, power: u32) -> Result<Self, Error> {
        require(power <= 2, || format!("the power must be 0, 1 or 2, but is {power}"))?;
        check_finite("the best value", best)?;
        posterior.model().kernel().check_order(4)?;
        Ok(Self { posterior, best, power: power as i32, closed: false })
    }

    /// Makes the score the closed form as published, LikelyMin × cond-EI (eq. 15 and 22), and 0
    /// where that is negative.
    #[must_use]
    pub fn closed_form(self) -> Self {
        Self { closed: true, ..self }
    }

    /// LikelyMin (eq. 16): how likely `x` is to be a local minimum.
    pub fn likely_minimum(&self, x: &[f64]) -> Result<f64, Error> {
        Ok(log_likely_minimum(&self.terms(x)?).exp())
    }

    /// cond-EI (eq. 17 and 23): the improvement expected if `x` is a local minimum. It can be
    /// negative.
    pub fn conditional_improvement(&self, x: &[f64]) -> Result<f64, Error> {
        let terms = self.terms(x)?;
        let linear = Linearized::new(self.power, terms.z);
        Ok(terms.sd.powi(self.power) * (linear.level + total_tilt(&terms) * linear.tilt))
    }

    /// The Monte Carlo form (eq. 43), in which the whole Hessian must be positive definite.
    pub fn monte_carlo(&self, x: &[f64], samples: usize, seed: u64) -> Result<Estimate, Error> {
        let rows = stationary::rows(self.posterior, x, Hessian::All)?;
        let given = Stationary::new(&self.posterior.joint(&rows)?, x.len())?;
        let estimator = FullHessian::new(self.best, self.power, given)?;
        evaluate(&estimator, &Batch::new(x), samples, seed)
    }

    fn terms(&self, x: &[f64]) -> Result<Terms, Error> {
        let rows = stationary::rows(self.posterior, x, Hessian::Diagonal)?;
        Ok(Stationary::new(&self.posterior.joint(&rows)?, x.len())?.terms(self.best))
    }

    /// The score, and its derivative in each term.
    fn combine(&self, terms: &Terms) -> (f64, Terms) {
        if self.closed { self.as_published(terms) } else { self.log_of_integral(terms) }
    }

    fn log_of_integral(&self, terms: &Terms) -> (f64, Terms) {
        let power = f64::from(self.power);
        let (log, by) = integral::log_integral(self.power, terms);
        let value = terms.flatness + power * terms.sd.ln() + log;
        (value, Terms { flatness: 1.0, sd: power / terms.sd, ..by })
    }

    fn as_published(&self, terms: &Terms) -> (f64, Terms) {
        let linear = Linearized::new(self.power, terms.z);
        let a = total_tilt(terms);
        let improvement = linear.level + a * linear.tilt;
        let scale = if improvement > 0.0 {
            log_likely_minimum(terms).exp() * terms.sd.powi(self.power)
        } else {
            0.0
        };
        let value = scale * improvement.max(0.0);
        let by_axis = |&Curvature { t, k }: &Curvature| {
            let inverse_mills = normal::hazard(t);
            let by_a = scale * linear.tilt;
            Curvature {
                t: inverse_mills * (value - by_a * k * (t + inverse_mills)),
                k: by_a * inverse_mills,
            }
        };
        let by = Terms {
            flatness: value,
            sd: value * f64::from(self.power) / terms.sd,
            z: scale * (linear.level_by_z + a * linear.tilt_by_z),
            axes: terms.axes.iter().map(by_axis).collect(),
        };
        (value, by)
    }
}

fn log_likely_minimum(terms: &Terms) -> f64 {
    terms.flatness + terms.axes.iter().map(|axis| normal::log_cdf(axis.t)).sum::<f64>()
}

/// The paper's a.
fn total_tilt(terms: &Terms) -> f64 {
    terms.axes.iter().map(|axis| axis.k * normal::hazard(axis.t)).sum()
}

/// cond-EI/sᵖ = level + a · tilt.
struct Linearized {
    level: f64,
    level_by_z: f64,
    tilt: f64,
    tilt_by_z: f64,
}

impl Linearized {
    fn new(power: i32, z: f64) -> Self {
        let below = normal::cdf(z);
        let density = normal::pdf(z);
        let first = z * below + density;
        match power {
            0 => Self { level: below, level_by_z: density, tilt: -density, tilt_by_z: z * density },
            1 => Self { level: first, level_by_z: below, tilt: -below, tilt_by_z: -density },
            _ => Self {
                level: below + z * first,
                level_by_z: 2.0 * first,
                tilt: -2.0 * first,
                tilt_by_z: -2.0 * below,
            },
        }
    }
}

impl Score for DerivativeImprovement<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        let (value, _) = self.combine(&self.terms(x)?);
        Ok(value)
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        check_length("the gradient", x.len(), gradient.len())?;
        let rows = stationary::rows(self.posterior, x, Hessian::Diagonal)?;
        let joint = self.posterior.joint(&rows)?;
        let given = Stationary::new(&joint, x.len())?;
        let terms = given.terms(self.best);
        let (value, by) = self.combine(&terms);
        let (by_mean, by_covariance) = given.pull_back(&terms, &by);
        stationary::sum_rows(&joint.pull_back(&by_mean, &by_covariance)?, gradient);
        Ok(Some(value))
    }

    fn is_log(&self) -> bool {
        !self.closed
    }
}
