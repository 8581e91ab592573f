//! How one more value would move the means at some points, once the pending measurements are in.

use std::borrow::Cow;

use slopewise_gp_core::linalg::{View, dot};
use slopewise_gp_core::{Belief, Posterior};
use slopewise_kernels::{Functionals, Measure, check_length};

use crate::error::require;
use crate::situation::Rows;
use crate::{Error, Situation, TargetPosterior};

/// Keeps the spread of an exact measurement at a known point from being pure rounding error,
/// which would divide rounding errors into a large worth. A share of the prior variance.
const LEAST_NOISE: f64 = 1e-14;

/// One process, with the pending measurements drawn in several ways.
pub(crate) struct Outlook<'a> {
    /// As if the pending measurements had come out as expected.
    pub(crate) belief: TargetPosterior<'a>,
    /// For each scenario, the standard normal scores of the pending rows.
    pub(crate) draws: Vec<f64>,
    pub(crate) pending: usize,
    pub(crate) scenarios: usize,
}

/// Points of the target, as an [`Outlook`] sees them.
#[derive(Clone)]
pub(crate) struct Sites {
    pub(crate) points: Vec<f64>,
    pub(crate) beliefs: Vec<Belief>,
    /// For each, L⁻¹ times its covariances with the observations and the pending rows.
    pub(crate) whitened: Vec<f64>,
    /// For each scenario, the mean at each.
    pub(crate) means: Vec<f64>,
}

/// New values to be measured, each by itself.
pub(crate) struct Probes {
    /// Each as a site, without the axes that are averaged over.
    pub(crate) own: Sites,
    pub(crate) rows: Functionals,
    pub(crate) whitened: Vec<f64>,
    /// The standard deviation of each outcome, noise included.
    pub(crate) spreads: Vec<f64>,
    /// For each probe: how far one standard deviation of its outcome moves each site, then itself.
    pub(crate) slopes: Vec<Vec<f64>>,
}

impl<'a> Outlook<'a> {
    pub(crate) fn new(
        posterior: &'a Posterior,
        measure: Option<&Measure>,
        pending: &Rows,
        draws: Vec<f64>,
        scenarios: usize,
    ) -> Result<Self, Error> {
        let posterior = if pending.noise.is_empty() {
            Cow::Borrowed(posterior)
        } else {
            Cow::Owned(pending.believed(posterior, None)?)
        };
        Ok(Self {
            belief: TargetPosterior::of(posterior, measure)?,
            draws,
            pending: pending.noise.len(),
            scenarios,
        })
    }

    pub(crate) fn rows(&self) -> usize {
        self.belief.posterior.weights().len()
    }

    pub(crate) fn sites(&self, points: Vec<f64>) -> Result<Sites, Error> {
        let (n, (beliefs, whitened)) = (self.rows(), self.belief.whitened(&points)?);
        let mut means =
            beliefs.iter().map(|belief| belief.mean).collect::<Vec<_>>().repeat(self.scenarios);
        if self.pending > 0 {
            let loadings: Vec<f64> =
                whitened.chunks(n).flat_map(|row| &row[n - self.pending..]).copied().collect();
            let loadings = View::new(&loadings, beliefs.len(), self.pending).transposed();
            View::new(&self.draws, self.scenarios, self.pending)
                .add_times(loadings, 1.0, &mut means);
        }
        Ok(Sites { points, beliefs, whitened, means })
    }

    /// `noise` gives the variance of a measurement at a point.
    pub(crate) fn probes(
        &self,
        sites: &Sites,
        points: &[f64],
        noise: impl Fn(&[f64]) -> Result<f64, Error>,
    ) -> Result<Probes, Error> {
        let (kernel, leading, n) =
            (self.belief.posterior.model().kernel(), self.belief.target.dimension(), self.rows());
        let rows = Functionals::values(kernel.dimension(), points)?;
        let own = self.sites(rows.iter().flat_map(|row| &row.x()[..leading]).copied().collect())?;
        let (count, size, averaged) =
            (rows.len(), sites.beliefs.len(), leading < kernel.dimension());
        let mut whitened = own.whitened.clone();
        if averaged {
            kernel.block(&rows, self.belief.posterior.observations().functionals(), &mut whitened);
            self.belief.posterior.factor().whiten(&mut whitened);
        }
        let link = self.belief.target.link(&rows)?;
        let mut covariances = self.belief.target.block(&sites.points, &link)?;
        View::new(&sites.whitened, size, n).add_times(
            View::new(&whitened, count, n).transposed(),
            -1.0,
            &mut covariances,
        );
        let (mut spreads, mut slopes) = (Vec::new(), Vec::new());
        for (i, row) in rows.iter().enumerate() {
            let (prior, solved) = (kernel.evaluate(row, row), &whitened[i * n..][..n]);
            let variance = (prior - dot(solved, solved)).max(0.0);
            let with_itself = if averaged {
                let alone =
                    self.belief.target.link(&Functionals::values(row.x().len(), row.x())?)?;
                self.belief.target.block(&row.x()[..leading], &alone)?[0]
                    - dot(&own.whitened[i * n..][..n], solved)
            } else {
                variance
            };
            let spread = (variance
                + noise(row.x())?
                + prior * LEAST_NOISE.max(self.belief.posterior.jitter()))
            .sqrt();
            slopes.push(
                (0..size)
                    .map(|site| covariances[site * count + i])
                    .chain([with_itself])
                    .map(|c| c / spread)
                    .collect(),
            );
            spreads.push(spread);
        }
        Ok(Probes { own, rows, whitened, spreads, slopes })
    }
}

impl Sites {
    pub(crate) fn in_scenario(&self, scenario: usize) -> &[f64] {
        &self.means[scenario * self.beliefs.len()..][..self.beliefs.len()]
    }
}

/// An outlook with nothing pending, on fixed sites.
pub(crate) struct Viewpoint<'a> {
    situation: Situation<'a>,
    outlook: Outlook<'a>,
    pub(crate) sites: Sites,
}

impl<'a> Viewpoint<'a> {
    /// `method` names the user of it in errors.
    pub(crate) fn new(
        posterior: &'a Posterior,
        situation: &Situation<'a>,
        points: &[f64],
        method: &str,
    ) -> Result<Self, Error> {
        let situation = situation.under(posterior);
        situation.check_plain(method)?;
        require(!points.is_empty(), || format!("{method} needs at least one point to look at"))?;
        let outlook = Outlook::new(
            posterior,
            None,
            &Rows::values(posterior.dimension(), &[], 0.0)?,
            Vec::new(),
            1,
        )?;
        Ok(Self { sites: outlook.sites(points.to_vec())?, outlook, situation })
    }

    pub(crate) fn probe(&self, x: &[f64]) -> Result<Probes, Error> {
        check_length("a point", self.situation.dimension(), x.len())?;
        self.outlook.probes(&self.sites, x, |x| {
            self.situation.noise_variance(self.outlook.belief.posterior.model(), x)
        })
    }
}
