use std::ops::RangeInclusive;

use slopewise_gp_core::{Belief, Noise, Posterior};
use slopewise_numerics::normal;

use crate::error::require;
use crate::posterior::closed_forms::{Differentiated, log_probability_within, positive_sd};
use crate::{Error, Pointwise};

/// Something that must hold at the optimum, and is only learned by measuring.
#[derive(Clone, Debug)]
pub struct Constraint<'a> {
    pub(crate) posterior: &'a Posterior,
    kind: Kind,
}

#[derive(Clone, Debug)]
enum Kind {
    Within { low: f64, high: f64, noise: Noise },
    Succeeds { wall_weight: f64 },
}

/// Beyond a crashing region's edge the objective's model promises improvements that are orders of
/// magnitude larger than any that can be had, so weighting by the probability of success alone
/// would send most trials there. A soft wall at this normal score (80%) keeps most on the safe side.
const WALL: f64 = 0.85;
const WALL_STEEPNESS: f64 = 8.0;

impl<'a> Constraint<'a> {
    /// The constraint that a process must lie between `low` and `high`, one of which may be
    /// infinite. Each new measurement of the objective also measures it, with `noise`.
    pub fn within(
        posterior: &'a Posterior,
        low: f64,
        high: f64,
        noise: Noise,
    ) -> Result<Self, Error> {
        require(low < high && (low.is_finite() || high.is_finite()), || {
            format!(
                "a constraint needs a lower end below its upper end, one of them finite, but has {low} and {high}"
            )
        })?;
        posterior.model().noise_variance(&noise)?;
        Ok(Self { posterior, kind: Kind::Within { low, high, noise } })
    }

    /// The constraint that the evaluation must not fail. It succeeds with probability Φ(g), where g
    /// follows `latent`, such as the posterior of [`classify`](slopewise_gp_core::classify).
    ///
    /// With an [average](crate::Situation::averaging), the knowledge gradient seeks a point that
    /// succeeds all over the measure, and not just on average.
    pub fn succeeds(latent: &'a Posterior) -> Self {
        // Where failures strike at random, the latent process hardly varies, and there is no edge to wall off.
        let first = latent.observations().functionals().get(0);
        let variance = first.map_or(0.0, |row| latent.model().kernel().evaluate(row, row));
        let wall_weight = (variance / (1.0 + variance)).powi(2);
        Self { posterior: latent, kind: Kind::Succeeds { wall_weight } }
    }

    /// The posterior of the constraint's process.
    pub fn posterior(&self) -> &'a Posterior {
        self.posterior
    }

    /// The probability that the constraint holds, given a belief about its process.
    pub fn probability(&self, belief: Belief) -> f64 {
        self.log_probability(belief).exp()
    }

    /// The log of the probability that the constraint holds, which stays finite however remote
    /// feasibility is.
    pub fn log_probability(&self, belief: Belief) -> f64 {
        match self.kind {
            Kind::Within { .. } => self.log_weight_of(belief),
            Kind::Succeeds { .. } => normal::log_cdf(belief.mean / (1.0 + belief.variance).sqrt()),
        }
    }

    /// The log of the factor by which the constraint multiplies a point's acquisition value: the
    /// probability that it holds and, for failures, a further penalty where success is less likely
    /// than 80%.
    pub fn log_weight(&self) -> Pointwise<'a> {
        let constraint = self.clone();
        Pointwise::in_logs(self.posterior, move |mean, sd| constraint.formula(mean, sd).into())
    }

    pub(crate) fn log_weight_of(&self, belief: Belief) -> f64 {
        self.formula(belief.mean, positive_sd(belief.variance)).value
    }

    pub(crate) fn formula(&self, mean: f64, sd: f64) -> Differentiated {
        let wall_weight = match self.kind {
            Kind::Within { low, high, .. } => return log_probability_within(low, high, mean, sd),
            Kind::Succeeds { wall_weight } => wall_weight,
        };
        let spread = sd.hypot(1.0);
        let z = mean / spread;
        let past_wall = WALL_STEEPNESS * (z - WALL);
        let by_z = normal::hazard(z) + wall_weight * WALL_STEEPNESS * normal::hazard(past_wall);
        let by_mean = by_z / spread;
        Differentiated {
            value: normal::log_cdf(z) + wall_weight * normal::log_cdf(past_wall),
            by_mean,
            by_sd: -by_mean * z * sd / spread,
        }
    }

    /// How far failures follow from the point: 0 if they strike at random, and 1 at a sharp edge.
    pub(crate) fn wall_weight(&self) -> f64 {
        match self.kind {
            Kind::Within { .. } => 0.0,
            Kind::Succeeds { wall_weight } => wall_weight,
        }
    }

    /// The values that meet the constraint, if measuring tells the process's value.
    pub(crate) fn range(&self) -> Option<RangeInclusive<f64>> {
        match self.kind {
            Kind::Within { low, high, .. } => Some(low..=high),
            Kind::Succeeds { .. } => None,
        }
    }

    /// The noise of a new measurement, if measuring tells the process's value.
    pub(crate) fn noise(&self) -> Option<&Noise> {
        match &self.kind {
            Kind::Within { noise, .. } => Some(noise),
            Kind::Succeeds { .. } => None,
        }
    }
}
