//! The knowledge gradient under constraints.
//!
//! A recommendation is worth its value if it is feasible, and a poor value otherwise. The best one
//! is then likely feasible, and a measurement is worth what it teaches about either.

use slopewise_gp_core::Belief;
use slopewise_inner_optimizers::{Objective, Search, Stream, derive_seed};

use super::envelope::Envelope;
use crate::normals::Normals;
use crate::outlook::{Outlook, Probes, Sites};
use crate::score::argmin;
use crate::score::log_sum_exp;
use crate::situation::{Landmark, Rows, Task};
use crate::{Constraint, Error, Situation, TargetPosterior};

/// Turns a point's value into its expected loss, allowing for infeasibility.
#[derive(Clone, Copy)]
pub(super) struct Penalty {
    poor: f64,
    log_weight: f64,
}

impl Penalty {
    /// A number that rises with the expected loss, and keeps its slope where feasibility is remote.
    pub(super) fn apply(self, value: f64) -> f64 {
        if self.poor.is_infinite() {
            value
        } else {
            -self.log_weight - (self.poor - value).max(f64::MIN_POSITIVE).ln()
        }
    }
}

/// The penalty of each of `points`.
pub(super) fn penalties(
    situation: &Situation<'_>,
    target: &TargetPosterior<'_>,
    landmarks: &[Landmark<'_>],
    points: &[f64],
) -> Result<Vec<Penalty>, Error> {
    Loss::new(situation, target, landmarks)?.penalties(points)
}

/// The point of the domain with the least expected loss.
pub(super) fn best_recommendation(
    situation: &Situation<'_>,
    target: &TargetPosterior<'_>,
    landmarks: &[Landmark<'_>],
    hints: Vec<f64>,
) -> Result<Vec<f64>, Error> {
    let search =
        Search::new(situation.task_seed(Task::Candidates)).samples(64).starts(2).hints(hints);
    let found = search.minimize(&Loss::new(situation, target, landmarks)?, &situation.domain)?;
    found.into_iter().next().map(|found| found.x).ok_or(Error::Exhausted)
}

struct Loss<'a> {
    target: &'a TargetPosterior<'a>,
    constraints: Vec<(&'a Constraint<'a>, TargetPosterior<'a>)>,
    poor: f64,
}

impl<'a> Loss<'a> {
    fn new(
        situation: &'a Situation<'a>,
        target: &'a TargetPosterior<'a>,
        landmarks: &[Landmark<'_>],
    ) -> Result<Self, Error> {
        let constraints = situation
            .constraints
            .iter()
            .map(|c| Ok((c, TargetPosterior::new(c.posterior, situation.measure())?)));
        let constraints: Vec<_> = constraints.collect::<Result<_, Error>>()?;
        let poor = if constraints.is_empty() {
            f64::INFINITY
        } else {
            situation.poor_value(target, landmarks)?
        };
        Ok(Self { target, constraints, poor })
    }

    fn penalties(&self, points: &[f64]) -> Result<Vec<Penalty>, Error> {
        let mut penalties = vec![
            Penalty { poor: self.poor, log_weight: 0.0 };
            points.len() / self.target.dimension()
        ];
        for (constraint, process) in &self.constraints {
            for (penalty, belief) in penalties.iter_mut().zip(process.predict_many(points)?) {
                penalty.log_weight += constraint.log_weight_of(belief);
            }
        }
        Ok(penalties)
    }
}

impl Objective for Loss<'_> {
    fn value(&self, x: &[f64]) -> f64 {
        // The same points have passed these calls in the screening, which reports their errors.
        let loss =
            || Ok::<_, Error>(self.penalties(x)?[0].apply(self.target.means_and_cross(x)?.0[0]));
        loss().unwrap_or(f64::NAN)
    }
}

/// What the constraints may look like at the sites, in each scenario.
pub(super) struct Feasibility<'a> {
    parts: Vec<Part<'a>>,
    poor: f64,
    /// For each scenario, the log weight of each site before the new measurement.
    before: Vec<Vec<f64>>,
}

struct Part<'a> {
    constraint: Constraint<'a>,
    outlook: Outlook<'a>,
    sites: Sites,
    /// The variance of a new measurement's noise; none if it does not measure this process.
    noise: Option<f64>,
    /// For each scenario, the new measurement's standard normal score.
    outcomes: Vec<f64>,
}

/// [`Feasibility`] once each of some points is measured.
pub(super) struct After<'a> {
    feasibility: &'a Feasibility<'a>,
    probes: Vec<Probes>,
}

impl<'a> Feasibility<'a> {
    pub(super) fn new(
        situation: &Situation<'a>,
        target: &TargetPosterior<'_>,
        points: &[f64],
        scenarios: usize,
    ) -> Result<Self, Error> {
        let mut parts = Vec::new();
        for (i, constraint) in situation.constraints.iter().enumerate() {
            let seed = derive_seed(situation.task_seed(Task::Fantasies), i as u64);
            let noise = constraint
                .noise()
                .map(|noise| constraint.posterior.model().noise_variance(noise))
                .transpose()?;
            let pending = if noise.is_some() { situation.pending_points() } else { Vec::new() };
            let pending = Rows::values(situation.dimension(), &pending, noise.unwrap_or(0.0))?;
            let draws = Normals::new(pending.noise.len(), scenarios, seed).all();
            let outlook = Outlook::new(
                constraint.posterior,
                situation.measure(),
                &pending,
                draws,
                scenarios,
            )?;
            let quantile = |k: usize| {
                slopewise_inner_optimizers::normal::quantile((k as f64 + 0.5) / scenarios as f64)
            };
            let mut outcomes: Vec<f64> = (0..scenarios).map(quantile).collect();
            Stream::new(seed).shuffle(&mut outcomes);
            parts.push(Part {
                constraint: constraint.clone(),
                sites: outlook.sites(points.to_vec())?,
                outlook,
                noise,
                outcomes,
            });
        }
        let log_weight = |scenario: usize, site: usize| -> f64 {
            let belief = |part: &Part<'_>| {
                Belief::new(
                    part.sites.in_scenario(scenario)[site],
                    part.sites.beliefs[site].variance,
                )
            };
            parts.iter().map(|part| part.constraint.log_weight_of(belief(part))).sum()
        };
        let sites = points.len() / target.dimension();
        let before = (0..scenarios)
            .map(|scenario| (0..sites).map(|site| log_weight(scenario, site)).collect())
            .collect();
        Ok(Self {
            poor: situation.poor_value(target, &situation.landmarks(target)?)?,
            parts,
            before,
        })
    }

    pub(super) fn after(&self, points: &[f64]) -> Result<After<'_>, Error> {
        let probes = self.parts.iter().map(|part| {
            part.outlook.probes(&part.sites, points, |_| Ok(part.noise.unwrap_or(f64::INFINITY)))
        });
        Ok(After { feasibility: self, probes: probes.collect::<Result<_, _>>()? })
    }
}

impl After<'_> {
    /// The log of how much better the best recommendation after one probe is than the present one,
    /// both judged after it. `means` and `slopes` are the objective's lines, the probe's own last.
    pub(super) fn log_gain(
        &self,
        probe: usize,
        scenario: usize,
        means: &mut [f64],
        slopes: &[f64],
        envelope: &mut Envelope,
    ) -> f64 {
        let Feasibility { parts, poor, before } = self.feasibility;
        let before = &before[scenario];
        let losses = before
            .iter()
            .zip(&*means)
            .map(|(&log_weight, &mean)| Penalty { poor: *poor, log_weight }.apply(mean));
        let present = argmin(&losses.collect::<Vec<_>>());
        let mut weights = vec![0.0; means.len()];
        for (part, probes) in parts.iter().zip(&self.probes) {
            let own = (probes.own.in_scenario(scenario)[probe], &probes.own.beliefs[probe]);
            let sites = part
                .sites
                .in_scenario(scenario)
                .iter()
                .copied()
                .zip(&part.sites.beliefs)
                .chain([own]);
            for ((weight, (mean, belief)), slope) in
                weights.iter_mut().zip(sites).zip(&probes.slopes[probe])
            {
                let variance = (belief.variance - slope * slope).max(0.0);
                *weight += part
                    .constraint
                    .log_weight_of(Belief::new(mean + slope * part.outcomes[scenario], variance));
            }
        }
        // Scaled by the greatest, since all may underflow while nothing is feasible yet.
        let log_scale = log_sum_exp(&mut weights);
        means.iter_mut().zip(&weights).for_each(|(mean, weight)| *mean = weight * (*mean - poor));
        let switch = (means[present] - means[argmin(means)]).ln();
        weights.iter_mut().zip(slopes).for_each(|(weight, slope)| *weight *= slope);
        log_scale + log_sum_exp(&mut [switch, envelope.log_gain(means, &weights)])
    }
}
