//! Preposterior analysis: how one more value would move the posterior means of some alternatives,
//! once the pending measurements are in.

use std::borrow::Cow;

use slopewise_gp_core::{Belief, Posterior};
use slopewise_kernels::{Functionals, Measure, check_length};
use slopewise_numerics::dense::View;
use slopewise_numerics::simd::dot;

use super::closed_forms::positive_sd;
use crate::error::require;
use crate::situation::Rows;
use crate::{Error, Situation, TargetPosterior};

/// The least noise, as a share of the prior variance. It keeps the spread of an exact measurement
/// at a known point from being pure rounding error, which would divide rounding errors into a large
/// acquisition value.
const LEAST_NOISE: f64 = 1e-14;

/// One process, with the pending measurements drawn in several scenarios.
pub(crate) struct Preposterior<'a> {
    /// The target's posterior as if the pending measurements had come out as expected.
    pub(crate) belief: TargetPosterior<'a>,
    /// For each scenario, the standard normal scores of the pending rows.
    pub(crate) draws: Vec<f64>,
    pub(crate) pending: usize,
    pub(crate) scenarios: usize,
}

/// Points at which the target may be least.
#[derive(Clone)]
pub(crate) struct Alternatives {
    pub(crate) points: Vec<f64>,
    pub(crate) beliefs: Vec<Belief>,
    /// For each point, L⁻¹ times its covariances with the observations and the pending rows.
    pub(crate) whitened: Vec<f64>,
    /// For each scenario, the mean at each point.
    pub(crate) means: Vec<f64>,
}

/// New values that might be measured, each by itself.
pub(crate) struct Measurements {
    /// Each measurement as an alternative, without the axes that are averaged over.
    pub(crate) as_alternatives: Alternatives,
    pub(crate) rows: Functionals,
    pub(crate) whitened: Vec<f64>,
    /// The standard deviation of each outcome, noise included.
    pub(crate) spreads: Vec<f64>,
    /// For each measurement, the papers' σ̃: how far one standard deviation of its outcome moves
    /// the mean of each alternative, and then its own.
    pub(crate) slopes: Vec<Vec<f64>>,
}

impl<'a> Preposterior<'a> {
    pub(crate) fn new(
        posterior: &'a Posterior,
        measure: Option<&Measure>,
        pending: &Rows,
        draws: Vec<f64>,
        scenarios: usize,
    ) -> Result<Self, Error> {
        let posterior = match pending.len() {
            0 => Cow::Borrowed(posterior),
            _ => Cow::Owned(pending.believed(posterior, None)?),
        };
        let belief = TargetPosterior::of(posterior, measure)?;
        Ok(Self { belief, draws, pending: pending.len(), scenarios })
    }

    pub(crate) fn alternatives(&self, points: Vec<f64>) -> Result<Alternatives, Error> {
        let n = self.belief.rows();
        let (beliefs, whitened) = self.belief.whitened(&points)?;
        let expected: Vec<f64> = beliefs.iter().map(|belief| belief.mean).collect();
        let mut means = expected.repeat(self.scenarios);
        if self.pending > 0 {
            let on_pending = whitened.chunks(n).flat_map(|row| &row[n - self.pending..]);
            let loadings: Vec<f64> = on_pending.copied().collect();
            let loadings = View::new(&loadings, beliefs.len(), self.pending);
            let draws = View::new(&self.draws, self.scenarios, self.pending);
            draws.add_times(loadings.transposed(), 1.0, &mut means);
        }
        Ok(Alternatives { points, beliefs, whitened, means })
    }

    /// A new value at each of the points. `noise` gives the variance of a measurement at a point.
    pub(crate) fn measurements(
        &self,
        alternatives: &Alternatives,
        points: &[f64],
        noise: impl Fn(&[f64]) -> Result<f64, Error>,
    ) -> Result<Measurements, Error> {
        let TargetPosterior { posterior, target, .. } = &self.belief;
        let kernel = posterior.model().kernel();
        let leading = target.dimension();
        let is_averaged = leading < kernel.dimension();
        let n = self.belief.rows();
        let rows = Functionals::values(kernel.dimension(), points)?;
        let as_alternatives =
            self.alternatives(rows.iter().flat_map(|row| &row.x()[..leading]).copied().collect())?;
        let mut whitened = as_alternatives.whitened.clone();
        if is_averaged {
            kernel.block(&rows, posterior.observations().functionals(), &mut whitened);
            posterior.factor().whiten(&mut whitened);
        }
        let mut spreads = Vec::new();
        let mut slopes = Vec::new();
        for (i, row) in rows.iter().enumerate() {
            let prior = kernel.evaluate(row, row);
            let solved = &whitened[i * n..][..n];
            let variance = (prior - dot(solved, solved)).max(0.0);
            let with_target = if is_averaged {
                let alone = target.link(&Functionals::values(row.x().len(), row.x())?)?;
                target.block(&row.x()[..leading], &alone)?[0]
                    - dot(&as_alternatives.whitened[i * n..][..n], solved)
            } else {
                variance
            };
            let jitter = prior * LEAST_NOISE.max(posterior.jitter());
            // Where a kernel is zero, so is all of this.
            let spread = positive_sd(variance + noise(row.x())? + jitter);
            slopes.push(vec![with_target / spread]);
            spreads.push(spread);
        }
        let mut measurements = Measurements { as_alternatives, rows, whitened, spreads, slopes };
        self.relate(alternatives, &mut measurements)?;
        Ok(measurements)
    }

    /// Gives the `measurements` their slopes at these `alternatives`, in place of any others.
    pub(crate) fn relate(
        &self,
        alternatives: &Alternatives,
        measurements: &mut Measurements,
    ) -> Result<(), Error> {
        let Measurements { rows, whitened, spreads, slopes, .. } = measurements;
        let target = &self.belief.target;
        let n = self.belief.rows();
        let mut covariances = target.block(&alternatives.points, &target.link(rows)?)?;
        let of_rows = View::new(whitened, rows.len(), n);
        let of_alternatives = View::new(&alternatives.whitened, alternatives.len(), n);
        of_alternatives.add_times(of_rows.transposed(), -1.0, &mut covariances);
        for (i, (slopes, spread)) in slopes.iter_mut().zip(&*spreads).enumerate() {
            let with_others =
                (0..alternatives.len()).map(|other| covariances[other * rows.len() + i]);
            *slopes =
                with_others.map(|shared| shared / spread).chain(slopes.last().copied()).collect();
        }
        Ok(())
    }
}

impl Alternatives {
    pub(crate) fn len(&self) -> usize {
        self.beliefs.len()
    }

    /// The belief about one alternative in one scenario.
    pub(crate) fn belief(&self, scenario: usize, index: usize) -> Belief {
        Belief::new(self.in_scenario(scenario)[index], self.beliefs[index].variance)
    }

    /// The alternatives' means in one scenario.
    pub(crate) fn in_scenario(&self, scenario: usize) -> &[f64] {
        &self.means[scenario * self.len()..][..self.len()]
    }
}

/// The preposterior of fixed alternatives, with nothing pending.
pub(crate) struct OneStep<'a> {
    situation: Situation<'a>,
    preposterior: Preposterior<'a>,
    pub(crate) alternatives: Alternatives,
}

impl<'a> OneStep<'a> {
    /// The preposterior of some points. `method` names its user in errors.
    pub(crate) fn new(
        posterior: &'a Posterior,
        situation: &Situation<'a>,
        points: &[f64],
        method: &str,
    ) -> Result<Self, Error> {
        let situation = situation.under(posterior);
        situation.check_plain(method)?;
        require(!points.is_empty(), || format!("{method} needs at least one point to look at"))?;
        let nothing = Rows::values(posterior.dimension(), &[], 0.0)?;
        let preposterior = Preposterior::new(posterior, None, &nothing, Vec::new(), 1)?;
        let alternatives = preposterior.alternatives(points.to_vec())?;
        Ok(Self { situation, preposterior, alternatives })
    }

    /// What a value at `x` would do.
    pub(crate) fn measure(&self, x: &[f64]) -> Result<Measurements, Error> {
        check_length("a point", self.situation.dimension(), x.len())?;
        let model = self.preposterior.belief.posterior.model();
        self.preposterior
            .measurements(&self.alternatives, x, |x| self.situation.noise_variance(model, x))
    }
}
