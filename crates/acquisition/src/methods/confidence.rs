use std::f64::consts::PI;

use slopewise_gp_core::Posterior;
use slopewise_numerics::simd::add_scaled;

use super::pointwise::negated_bound;
use crate::error::require;
use crate::search::one_at_a_time;
use crate::situation::believing;
use crate::{
    Batch, Error, Feature, Lie, MeanScore, Pointwise, Score, Situation, Strategy, maximize,
};

/// Batches from the lower confidence bound μ − √β σ.
#[derive(Clone, Copy, Debug)]
#[doc(alias("UCB", "LCB", "GP-UCB", "GP-BUCB", "GP-UCB-PE"))]
pub struct ConfidenceBound {
    pure_exploration: bool,
    width: Option<f64>,
}

impl ConfidenceBound {
    /// GP-BUCB (Desautels et al. 2014): each point minimizes the bound, with σ as it will be once
    /// the points before it are measured.
    pub fn bucb() -> Self {
        Self { pure_exploration: false, width: None }
    }

    /// GP-UCB-PE (Contal et al. 2013): the first point minimizes the bound, and the others have the
    /// greatest remaining σ among points that may still be the minimum.
    pub fn ucb_pe() -> Self {
        Self { pure_exploration: true, width: None }
    }

    /// Fixes √β. By default β = 0.4 log(d n² π²/0.6) after n points in d dimensions: the schedule
    /// of Srinivas et al. (2010) with δ = 0.1, divided by 5 as in their experiments.
    #[must_use]
    pub fn width(self, width: f64) -> Self {
        Self { width: Some(width), ..self }
    }

    /// What the next point maximizes, given the pending ones.
    pub fn score(&self, situation: &Situation<'_>) -> Result<Box<dyn Score>, Error> {
        let width = self.width_in(situation)?;
        believing(situation, Lie::Mean, |then| {
            self.next_score(situation, then.posteriors, width, &mut None)
        })
    }

    /// The score of the next point. `believed` are the posteriors once the pending points are
    /// measured. The least upper bound does not depend on those, so it is kept in `ceiling`.
    fn next_score(
        &self,
        situation: &Situation<'_>,
        believed: &[Posterior],
        width: f64,
        ceiling: &mut Option<f64>,
    ) -> Result<Box<dyn Score>, Error> {
        if !self.pure_exploration || situation.pending.is_empty() {
            return Ok(Box::new(bound(believed, width)?));
        }
        let ceiling = match *ceiling {
            Some(known) => known,
            None => *ceiling.insert(least_upper_bound(situation, width)?),
        };
        let sd =
            |posterior: &Posterior| Pointwise::owning(posterior.clone(), |_, sd| [sd, 0.0, 1.0]);
        let spread = MeanScore::new(believed.iter().map(sd).collect())?;
        let hopeful = bound(situation.posteriors, 2.0 * width)?;
        Ok(Box::new(Exploration { spread, hopeful, ceiling }))
    }

    fn width_in(&self, situation: &Situation<'_>) -> Result<f64, Error> {
        situation.check_plain("a confidence bound")?;
        let rows = situation.posteriors[0].observations().functionals();
        let points = rows.iter().filter(|row| row.order() == 0).count();
        let size = situation.dimension() as f64 * (points as f64 + 1.0).powi(2);
        let width = self.width.unwrap_or_else(|| (0.4 * (size * PI * PI / 0.6).ln()).sqrt());
        require(width >= 0.0 && width.is_finite(), || {
            format!("a bound's width must be finite and at least 0, but is {width}")
        })?;
        Ok(width)
    }
}

fn bound(posteriors: &[Posterior], width: f64) -> Result<MeanScore<Pointwise<'static>>, Error> {
    let bound = |posterior: &Posterior| Pointwise::owning(posterior.clone(), negated_bound(width));
    MeanScore::new(posteriors.iter().map(bound).collect())
}

fn least_upper_bound(situation: &Situation<'_>, width: f64) -> Result<f64, Error> {
    let negated_upper = bound(situation.posteriors, -width)?;
    let mut anywhere = situation.clone();
    anywhere.excluded = None;
    Ok(-negated_upper.value(&maximize(&negated_upper, &anywhere)?)?)
}

impl Strategy for ConfidenceBound {
    fn name(&self) -> String {
        if self.pure_exploration { "ucb-pe" } else { "bucb" }.into()
    }

    fn propose(&self, situation: &Situation<'_>, count: usize) -> Result<Batch, Error> {
        let width = self.width_in(situation)?;
        let mut ceiling = None;
        one_at_a_time(situation, count, |now, _| {
            believing(now, Lie::Mean, |then| {
                maximize(&self.next_score(now, then.posteriors, width, &mut ceiling)?, then)
            })
        })
    }

    fn supports(&self, feature: Feature) -> bool {
        !matches!(feature, Feature::Averages | Feature::Costs)
    }
}

/// σ, less an exact penalty outside the relevant region. No point can be the minimum if even its
/// `hopeful` lower bound lies above the `ceiling`.
struct Exploration {
    spread: MeanScore<Pointwise<'static>>,
    hopeful: MeanScore<Pointwise<'static>>,
    ceiling: f64,
}

impl Exploration {
    /// The penalty's weight: large enough that leaving the region never gains more σ than it costs.
    const PENALTY: f64 = 10.0;
}

impl Score for Exploration {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        Ok(self.spread.value(x)? + Self::PENALTY * (self.ceiling + self.hopeful.value(x)?).min(0.0))
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        let mut term = vec![0.0; x.len()];
        let spread = self.spread.value_and_gradient(x, gradient)?;
        let hope = self.hopeful.value_and_gradient(x, &mut term)?;
        Ok(spread.zip(hope).map(|(spread, hope)| {
            let penalty = if self.ceiling + hope < 0.0 { Self::PENALTY } else { 0.0 };
            add_scaled(gradient, penalty, &term);
            spread + penalty * (self.ceiling + hope)
        }))
    }
}
