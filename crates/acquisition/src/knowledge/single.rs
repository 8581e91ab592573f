//! The exact worth of one more value, over a finite set of points.

use std::sync::Arc;

use slopewise_gp_core::linalg::{View, add_scaled, dot};
use slopewise_kernels::{Expansion, Functional, Functionals, check_length};

use super::constrained::Feasibility;
use super::engine::{Depth, Engine};
use super::envelope::Envelope;
use super::targets::Scope;
use crate::normals::Normals;
use crate::outlook::{Outlook, Probes, Sites};
use crate::score::argmin;
use crate::score::{log_mean_exp, log_sum_exp};
use crate::situation::{Task, distinct};
use crate::{Batch, Error, Score, Situation};

/// Draws of the pending measurements and the constraints. The new value itself is integrated
/// exactly, so few are needed.
const SCENARIOS: usize = 16;

/// The mean is minimized over the domain for a few outcomes within this many standard deviations.
/// Each minimizer serves the outcomes around its own, so the worth is a close lower bound.
const REACH: f64 = 3.4;

/// The log of the knowledge gradient of one value: what it adds to the pending measurements.
///
/// The outcome moves the mean at each point along a line, and the expected minimum of lines is
/// exact (Frazier et al. 2009). Derivatives that the measurement would bring are not counted. With
/// constraints there is no gradient.
pub struct LogKnowledgeGradient<'a> {
    engine: Arc<Engine<'a>>,
    situation: Situation<'a>,
    outlook: Outlook<'a>,
    sites: Sites,
    feasibility: Option<Feasibility<'a>>,
}

impl<'a> LogKnowledgeGradient<'a> {
    /// `situation` is the engine's, perhaps with more pending.
    pub(super) fn new(engine: Arc<Engine<'a>>, situation: &Situation<'a>) -> Result<Self, Error> {
        let posterior = &engine.situation.posteriors[0];
        let (pending, dimension) =
            (situation.rows(posterior.model(), &Batch::default())?, engine.target.dimension());
        let constrained = !situation.constraints.is_empty();
        let scenarios = if pending.noise.is_empty() && !constrained { 1 } else { SCENARIOS };
        let draws =
            Normals::new(pending.noise.len(), scenarios, situation.task_seed(Task::Fantasies))
                .all();
        let mut points = engine.points.clone();
        if !pending.noise.is_empty() {
            let plan = engine.plan_for(pending.clone())?;
            let depth =
                Depth { starts: 2, steps: if constrained { 0 } else { 10 }, tolerance: 1e-3 };
            let minimizers = engine.fantasize(&plan, &draws, depth, None)?.minimizers;
            points = distinct(
                plan.points.chunks(dimension).chain(minimizers.chunks(dimension)),
                usize::MAX,
            )
            .concat();
        }
        let outlook = Outlook::new(posterior, situation.measure(), &pending, draws, scenarios)?;
        let feasibility = constrained
            .then(|| Feasibility::new(situation, &engine.target, &points, scenarios))
            .transpose()?;
        Ok(Self {
            sites: outlook.sites(points)?,
            outlook,
            feasibility,
            situation: situation.clone(),
            engine,
        })
    }

    fn probes(&self, sites: &Sites, points: &[f64]) -> Result<Probes, Error> {
        self.outlook.probes(sites, points, |x| {
            self.situation.noise_variance(self.outlook.belief.posterior.model(), x)
        })
    }

    /// How many lines there are: one for each site, and perhaps one for the new point.
    fn lines(&self, sites: &Sites) -> usize {
        sites.beliefs.len() + usize::from(!matches!(self.engine.scope, Scope::Finite(_)))
    }

    /// The log worth of one probe in one scenario. If `gradient` is given, it receives the
    /// derivatives in the intercepts and in the slopes.
    fn in_scenario(
        &self,
        intercepts: &[f64],
        slopes: &[f64],
        envelope: &mut Envelope,
        gradient: Option<[&mut [f64]; 2]>,
    ) -> f64 {
        let (information, own) = (envelope.log_gain(intercepts, slopes), intercepts.len() - 1);
        // Among measured points alone, a new one can be worth something before its outcome is known.
        let present = if matches!(self.engine.scope, Scope::Measured) {
            argmin(&intercepts[..own])
        } else {
            own
        };
        let head_start = intercepts[present] - intercepts[own];
        let mut shares = [information, head_start.max(0.0).ln()];
        let value = if head_start > 0.0 {
            log_sum_exp(&mut shares)
        } else {
            std::mem::replace(&mut shares[0], 1.0)
        };
        if let Some([by_intercept, by_slope]) = gradient {
            envelope.add_gradient(shares[0], by_intercept, by_slope);
            by_intercept[own] -= if head_start > 0.0 { shares[1] / head_start } else { 0.0 };
        }
        value
    }

    fn fill_intercepts(
        &self,
        sites: &Sites,
        probes: &Probes,
        probe: usize,
        scenario: usize,
        intercepts: &mut Vec<f64>,
    ) {
        intercepts.clear();
        intercepts.extend(sites.in_scenario(scenario));
        intercepts.push(probes.own.in_scenario(scenario)[probe]);
        intercepts.truncate(self.lines(sites));
    }

    /// The sites that matter for a measurement at `x`. Over the whole domain with nothing pending,
    /// they are the minimizers for a few outcomes.
    fn refined(&self, x: &[f64]) -> Result<Option<Sites>, Error> {
        let Some(mut descent) = self.engine.descent.clone().filter(|_| self.outlook.scenarios == 1)
        else {
            return Ok(None);
        };
        let (belief, probes, dimension) =
            (&self.outlook.belief, self.probes(&self.sites, x)?, self.outlook.belief.dimension());
        let (mut solved, link) =
            (probes.whitened.clone(), belief.target.extend(&belief.link, &probes.rows)?);
        belief.posterior.factor().whiten_transposed(&mut solved);
        let (mut weights, mut values) = (vec![0.0; solved.len() + 1], Vec::new());
        let (mut mean, slopes) = (belief.expansion(&link, &weights)?, &probes.slopes[0]);
        let at = |i: usize| self.sites.points.chunks(dimension).nth(i).unwrap_or(&x[..dimension]);
        let present = argmin(&self.sites.means);
        let tolerance =
            1e-4 * slopes.iter().map(|slope| (slope - slopes[present]).abs()).fold(0.0, f64::max);
        let mut points = at(present).to_vec();
        let (outcomes, steps) = if self.engine.careful { (32, 20) } else { (8, 5) };
        for outcome in
            (0..outcomes).map(|i| REACH * (f64::from(2 * i + 1) / f64::from(outcomes) - 1.0))
        {
            let on_probe = outcome / probes.spreads[0];
            weights.clear();
            weights.extend(
                belief
                    .posterior
                    .weights()
                    .iter()
                    .zip(&solved)
                    .map(|(alpha, s)| alpha - on_probe * s)
                    .chain([on_probe]),
            );
            mean.sum.set_weights(&weights)?;
            self.fill_intercepts(&self.sites, &probes, 0, 0, &mut values);
            add_scaled(&mut values, outcome, slopes);
            let mut descend = |start: usize| {
                points.extend(at(start));
                let first = points.len() - dimension;
                descent.run(&mean, &mut points[first..], steps, tolerance);
            };
            let best = argmin(&values);
            descend(best);
            // An unrefined point of another basin may rank above the true minimizer's neighbour.
            let rival = if best == present { values.len() - 1 } else { present };
            if (self.engine.careful || (1.0..2.5).contains(&outcome.abs()))
                && (rival == present || outcome < 0.0)
            {
                descend(rival);
            }
        }
        self.outlook.sites(points).map(Some)
    }

    fn values_at(&self, sites: &Sites, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        let probes = self.probes(sites, points)?;
        check_length("the scores", probes.spreads.len(), out.len())?;
        let feasibility =
            self.feasibility.as_ref().map(|feasibility| feasibility.after(points)).transpose()?;
        let (mut envelope, mut intercepts, mut terms) =
            (Envelope::default(), Vec::new(), vec![0.0; self.outlook.scenarios]);
        for (probe, out) in out.iter_mut().enumerate() {
            for (scenario, term) in terms.iter_mut().enumerate() {
                self.fill_intercepts(sites, &probes, probe, scenario, &mut intercepts);
                let slopes = &probes.slopes[probe][..intercepts.len()];
                *term = match &feasibility {
                    Some(feasibility) => feasibility.log_gain(
                        probe,
                        scenario,
                        &mut intercepts,
                        slopes,
                        &mut envelope,
                    ),
                    None => self.in_scenario(&intercepts, slopes, &mut envelope, None),
                };
            }
            *out = if let [only] = terms[..] { only } else { log_mean_exp(&mut terms) };
        }
        Ok(())
    }

    /// The chain rule from the lines to the point. `by_own_mean` has an entry for each scenario.
    fn pull_back(
        &self,
        sites: &Sites,
        probes: &Probes,
        by_own_mean: &[f64],
        by_slope: &[f64],
        gradient: &mut [f64],
    ) -> Result<(), Error> {
        let (belief, x, spread) = (&self.outlook.belief, probes.rows.points(), probes.spreads[0]);
        let (posterior, n, size) = (&belief.posterior, self.outlook.rows(), sites.beliefs.len());
        let (at, kernel, leading) =
            (Functional::value(x), posterior.model().kernel(), &x[..belief.dimension()]);
        let by_covariance: Vec<f64> = by_slope.iter().map(|by| by / spread).collect();
        let by_variance = -0.5 * dot(&by_covariance, &probes.slopes[0]) / spread;

        // The measurement moves, with the sites held still.
        let mut on_data = vec![0.0; n];
        View::new(&by_covariance[..size], 1, size).add_times(
            View::new(&sites.whitened, size, n),
            -1.0,
            &mut on_data,
        );
        add_scaled(&mut on_data, -by_covariance[size], &probes.own.whitened);
        add_scaled(&mut on_data, -2.0 * by_variance, &probes.whitened);
        posterior.factor().whiten_transposed(&mut on_data);
        kernel.expand(
            at,
            &Expansion::new(posterior.observations().functionals(), &on_data)?,
            gradient,
        );
        let (mut term, all) = (
            vec![0.0; x.len()],
            Functionals::values(leading.len(), &[&sites.points, leading].concat())?,
        );
        kernel.expand(at, &Expansion::new(&probes.rows, &[1.0])?, &mut term);
        add_scaled(gradient, 2.0 * by_variance, &term);
        belief.target.pull(&Expansion::new(&all, &by_covariance)?, at, &mut term)?;
        add_scaled(gradient, 1.0, &term);
        self.situation.add_noise_gradient(posterior.model(), x, by_variance, gradient)?;

        // Its own site moves with it.
        let by_mean: f64 = by_own_mean.iter().sum();
        if by_mean != 0.0 || by_covariance[size] != 0.0 {
            let (pending, mut weights) = (self.outlook.pending, vec![0.0; n]);
            for (draw, &by) in self.outlook.draws.chunks(pending.max(1)).zip(by_own_mean) {
                add_scaled(&mut weights[n - pending..], by, draw);
            }
            add_scaled(&mut weights, -by_covariance[size], &probes.whitened);
            posterior.factor().whiten_transposed(&mut weights);
            add_scaled(&mut weights, by_mean, posterior.weights());
            weights.push(by_covariance[size]);
            let (link, term) =
                (belief.target.extend(&belief.link, &probes.rows)?, &mut term[..leading.len()]);
            belief.target.expansion(&link, &weights)?.evaluate(leading, term);
            belief.prior_mean.add_gradient(Functional::value(leading), by_mean, term);
            add_scaled(gradient, 1.0, term);
        }
        Ok(())
    }
}

impl Score for LogKnowledgeGradient<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        check_length("a point", self.situation.dimension(), x.len())?;
        let mut value = [0.0];
        self.values_at(self.refined(x)?.as_ref().unwrap_or(&self.sites), x, &mut value)
            .map(|()| value[0])
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        if self.feasibility.is_some() {
            return Ok(None);
        }
        check_length("a point", self.situation.dimension(), x.len())?;
        check_length("the gradient", x.len(), gradient.len())?;
        let refined = self.refined(x)?;
        let sites = refined.as_ref().unwrap_or(&self.sites);
        let (probes, size, scenarios) =
            (self.probes(sites, x)?, sites.beliefs.len() + 1, self.outlook.scenarios);
        let [mut by_intercepts, mut by_slopes] = [(); 2].map(|()| vec![0.0; scenarios * size]);
        let (mut envelope, mut intercepts, mut shares) =
            (Envelope::default(), Vec::new(), Vec::new());
        for (scenario, (by_intercept, by_slope)) in
            by_intercepts.chunks_mut(size).zip(by_slopes.chunks_mut(size)).enumerate()
        {
            self.fill_intercepts(sites, &probes, 0, scenario, &mut intercepts);
            let slopes = &probes.slopes[0][..intercepts.len()];
            shares.push(self.in_scenario(
                &intercepts,
                slopes,
                &mut envelope,
                Some([by_intercept, by_slope]),
            ));
        }
        let value = log_mean_exp(&mut shares);
        let by_own_mean: Vec<f64> = shares
            .iter()
            .zip(by_intercepts.chunks(size))
            .map(|(share, by)| share * by[size - 1])
            .collect();
        let by_slope =
            View::new(&shares, 1, scenarios).times(View::new(&by_slopes, scenarios, size));
        self.pull_back(sites, &probes, &by_own_mean, &by_slope, gradient)?;
        Ok(Some(value))
    }

    fn values(&self, points: &[f64], out: &mut [f64]) -> Result<(), Error> {
        // Blocks keep the memory from growing with the product of points and sites.
        let block = (32_768 / self.sites.beliefs.len().max(1)).clamp(4, 256);
        check_length("the points", out.len() * self.situation.dimension(), points.len())?;
        let mut blocks =
            points.chunks(block * self.situation.dimension()).zip(out.chunks_mut(block));
        blocks.try_for_each(|(points, out)| self.values_at(&self.sites, points, out))
    }

    fn is_log(&self) -> bool {
        true
    }
}
