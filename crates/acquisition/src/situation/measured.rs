//! What the data say so far: the best measured points, and the value to improve on.

use slopewise_gp_core::Posterior;
use slopewise_numerics::order::sort_by;

use super::Situation;
use crate::{Error, TargetPosterior};

/// A poor value lies above the posterior mean at this many space-filling points and, with
/// constraints, by this many prior standard deviations.
const POOR_SAMPLES: usize = 64;
const POOR_MARGIN: f64 = 2.0;

/// A measured point, without the axes that are averaged over.
pub(crate) struct MeasuredPoint<'a> {
    pub(crate) x: &'a [f64],
    pub(crate) mean: f64,
    /// Whether the point lies in the bounds and is likely to meet the measured constraints.
    pub(crate) eligible: bool,
}

/// The eligible points first, and each kind by posterior mean.
pub(crate) struct MeasuredPoints<'a>(Vec<MeasuredPoint<'a>>);

impl<'a> MeasuredPoints<'a> {
    /// The points' coordinates, best first.
    pub(crate) fn ranked(&self) -> Vec<&'a [f64]> {
        self.0.iter().map(|point| point.x).collect()
    }

    pub(crate) fn eligible(&self) -> impl Iterator<Item = &MeasuredPoint<'a>> {
        self.0.iter().take_while(|point| point.eligible)
    }
}

impl Situation<'_> {
    pub(crate) fn measured_points<'b>(
        &self,
        target: &'b TargetPosterior<'_>,
    ) -> Result<MeasuredPoints<'b>, Error> {
        let dimension = self.domain.dimension();
        let rows = target.posterior.observations().functionals().iter();
        let points: Vec<&[f64]> =
            rows.filter(|row| row.order() == 0).map(|row| &row.x()[..dimension]).collect();
        let flat = points.concat();
        let means = target.means(&flat)?;
        let feasible = self.likely_feasible(&flat)?;
        let describe = |(i, x)| MeasuredPoint {
            x,
            mean: means[i],
            eligible: feasible[i] && self.bounds_hold(x),
        };
        let mut measured: Vec<_> = points.into_iter().enumerate().map(describe).collect();
        sort_by(&mut measured, |a, b| b.eligible.cmp(&a.eligible).then(a.mean.total_cmp(&b.mean)));
        Ok(MeasuredPoints(measured))
    }

    /// Whether `x` lies within the domain's bounds.
    pub(crate) fn bounds_hold(&self, x: &[f64]) -> bool {
        let bounds = self.domain.bounds();
        x.iter().enumerate().all(|(i, x)| (bounds.low()[i]..=bounds.high()[i]).contains(x))
    }

    /// For each point of the domain, whether every measured constraint is more likely to hold than not.
    pub(crate) fn likely_feasible(&self, points: &[f64]) -> Result<Vec<bool>, Error> {
        let mut feasible = vec![true; points.len() / self.domain.dimension()];
        for constraint in self.constraints.iter().filter(|constraint| constraint.noise().is_some())
        {
            let process = TargetPosterior::new(constraint.posterior, self.measure())?;
            for (feasible, belief) in feasible.iter_mut().zip(process.predict_many(points)?) {
                *feasible &= constraint.probability(belief) >= 0.5;
            }
        }
        Ok(feasible)
    }

    /// The value to improve on under `posterior`: the one that was [set](Self::improving_on), or the least
    /// posterior mean at a measured point that is likely feasible. Without such a point it is a
    /// value so poor that being feasible is all that counts.
    pub fn incumbent(&self, posterior: &Posterior) -> Result<f64, Error> {
        self.under(posterior).check()?;
        if let Some(best) = self.best {
            return Ok(best);
        }
        let target = TargetPosterior::new(posterior, self.measure())?;
        let measured = self.measured_points(&target)?;
        match measured.eligible().next() {
            Some(best) => Ok(best.mean),
            None => self.poor_value(&target, &measured),
        }
    }

    /// A value that is worse than all that has been seen and, with constraints, than all that is
    /// expected anywhere: otherwise being infeasible could look better than the only feasible
    /// region.
    pub(crate) fn poor_value(
        &self,
        target: &TargetPosterior<'_>,
        measured: &MeasuredPoints<'_>,
    ) -> Result<f64, Error> {
        let seen = measured.0.iter().map(|point| point.mean).reduce(f64::max);
        if let Some(worst) = seen.filter(|_| self.constraints.is_empty()) {
            return Ok(worst);
        }
        let expected = target.means(&self.domain.sample(POOR_SAMPLES, 0))?;
        let worst = expected.into_iter().chain(seen).fold(f64::NEG_INFINITY, f64::max);
        if self.constraints.is_empty() {
            return Ok(worst);
        }
        Ok(worst + POOR_MARGIN * self.prior_sd(&target.posterior)?)
    }
}
