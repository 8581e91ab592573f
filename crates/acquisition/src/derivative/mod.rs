//! Acquisition functions that use the process's own derivatives (Perrin and Le Riche 2024). They
//! need no measured gradients.

mod bound;
mod boundary;
mod integral;
mod stationary;

use slopewise_gp_core::Posterior;
use slopewise_gp_core::linalg::Cholesky;
use slopewise_inner_optimizers::normal;
use slopewise_kernels::check_length;

use crate::error::{check_finite, require};
use crate::normals::Normals;
use crate::{Batch, Error, Estimate, Estimator, Score, evaluate};
pub use bound::DerivativeBound;
pub use boundary::boundary_probability;
use stationary::{Curvatures, Stationary, Terms};

/// deriv-EI: the expected improvement, to a power p, of only those paths that have a local minimum
/// at the point. All forms leave out the paper's constant v·εᵈ.
///
/// As a [`Score`] it is the log of the integral that the paper's closed form linearizes,
/// exp(−½ ṁᵀṠ⁻¹ṁ) · sᵖ ∫₀^∞ uᵖ φ(z − u) ∏ Φ(tᵢ + kᵢ(z − u)) du, which is finite everywhere and so
/// can be climbed. With noisy data, `best` is the least posterior mean at the measured points (§3.3).
#[derive(Clone, Debug)]
pub struct DerivativeImprovement<'a> {
    posterior: &'a Posterior,
    best: f64,
    power: i32,
    closed: bool,
}

impl<'a> DerivativeImprovement<'a> {
    /// `power` is 1 or, to explore more, 2. Power 0 gives the probability of improving at a local
    /// minimum (eq. 30). The kernel must have fourth derivatives.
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

    /// cond-EI (eq. 17 and 23): the improvement expected if it is one. It can be negative.
    pub fn conditional_improvement(&self, x: &[f64]) -> Result<f64, Error> {
        let terms = self.terms(x)?;
        let [level, tilt] = [0, 1].map(|i| linearized(self.power, terms.z)[i].0);
        Ok(terms.sd.powi(self.power) * (level + total_tilt(&terms) * tilt))
    }

    /// The Monte Carlo form (eq. 43), in which the whole Hessian must be positive definite.
    pub fn monte_carlo(&self, x: &[f64], samples: usize, seed: u64) -> Result<Estimate, Error> {
        let rows = stationary::rows(self.posterior, x, Curvatures::All)?;
        let given = Stationary::new(&self.posterior.joint(&rows)?, x.len())?;
        let factor = Cholesky::new(&given.covariance, &given.prior_variances, 0.0)?;
        evaluate(&FullHessian { score: self, given, factor }, &Batch::new(x), samples, seed)
    }

    fn terms(&self, x: &[f64]) -> Result<Terms, Error> {
        let rows = stationary::rows(self.posterior, x, Curvatures::Diagonal)?;
        Ok(Stationary::new(&self.posterior.joint(&rows)?, x.len())?.terms(self.best))
    }

    /// The score, and its derivative in each term.
    fn combine(&self, terms: &Terms) -> (f64, Terms) {
        let power = f64::from(self.power);
        if !self.closed {
            let (log, by) = integral::log_integral(self.power, terms);
            return (
                terms.flatness + power * terms.sd.ln() + log,
                Terms { flatness: 1.0, sd: power / terms.sd, ..by },
            );
        }
        let ([level, tilt], a) = (linearized(self.power, terms.z), total_tilt(terms));
        let scale = if level.0 + a * tilt.0 > 0.0 {
            log_likely_minimum(terms).exp() * terms.sd.powi(self.power)
        } else {
            0.0
        };
        let value = scale * (level.0 + a * tilt.0).max(0.0);
        let by_axis = |&(t, k): &(f64, f64)| {
            let hazard = normal::hazard(t);
            (hazard * (value - scale * tilt.0 * k * (t + hazard)), scale * tilt.0 * hazard)
        };
        let axes = terms.axes.iter().map(by_axis).collect();
        (
            value,
            Terms {
                flatness: value,
                sd: value * power / terms.sd,
                z: scale * (level.1 + a * tilt.1),
                axes,
            },
        )
    }
}

fn log_likely_minimum(terms: &Terms) -> f64 {
    terms.flatness + terms.axes.iter().map(|(t, _)| normal::log_cdf(*t)).sum::<f64>()
}

/// The paper's a.
fn total_tilt(terms: &Terms) -> f64 {
    terms.axes.iter().map(|(t, k)| k * normal::hazard(*t)).sum()
}

/// cond-EI/sᵖ is the first of these plus a times the second. Each comes with its slope in z.
fn linearized(power: i32, z: f64) -> [(f64, f64); 2] {
    let (below, density) = (normal::cdf(z), normal::pdf(z));
    let first = z * below + density;
    match power {
        0 => [(below, density), (-density, z * density)],
        1 => [(first, below), (-below, -density)],
        _ => [(below + z * first, 2.0 * first), (-2.0 * first, -2.0 * below)],
    }
}

impl Score for DerivativeImprovement<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        Ok(self.combine(&self.terms(x)?).0)
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        check_length("the gradient", x.len(), gradient.len())?;
        let rows = stationary::rows(self.posterior, x, Curvatures::Diagonal)?;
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

struct FullHessian<'a> {
    score: &'a DerivativeImprovement<'a>,
    given: Stationary,
    factor: Cholesky,
}

impl Estimator for FullHessian<'_> {
    fn estimate(
        &self,
        batch: &Batch,
        samples: usize,
        seed: u64,
        _: Option<&mut Batch>,
    ) -> Result<f64, Error> {
        let (mean, mut sum) = (&self.given.mean, 0.0);
        let normals = Normals::new(mean.len(), samples, seed);
        for block in normals.blocks() {
            for draw in self.factor.colour(&block).chunks_mut(mean.len()) {
                draw.iter_mut().zip(mean).for_each(|(draw, mean)| *draw += mean);
                if draw[0] < self.score.best
                    && is_positive_definite(&mut draw[1..], batch.points.len())
                {
                    sum += (self.score.best - draw[0]).powi(self.score.power);
                }
            }
        }
        Ok(self.given.flatness.exp() * sum / normals.count() as f64)
    }
}

/// Factors a lower triangle, packed row by row, in place until a pivot fails.
fn is_positive_definite(packed: &mut [f64], n: usize) -> bool {
    let at = |i: usize, j: usize| i * (i + 1) / 2 + j;
    (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))).all(|(i, j)| {
        let rest =
            packed[at(i, j)] - (0..j).map(|k| packed[at(i, k)] * packed[at(j, k)]).sum::<f64>();
        packed[at(i, j)] = if i == j { rest.sqrt() } else { rest / packed[at(j, j)] };
        i != j || rest > 0.0
    })
}
