use std::f64::consts::PI;

use slopewise_gp_core::Posterior;

use crate::batch::one_at_a_time;
use crate::error::require;
use crate::situation::believing;
use crate::{Batch, Error, Lie, MeanScore, Pointwise, Score, Situation, Strategy, maximize};

/// Batches from the lower confidence bound μ − √β σ.
#[derive(Clone, Copy, Debug)]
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

    fn width_in(&self, situation: &Situation<'_>) -> Result<f64, Error> {
        let points = situation.posteriors[0]
            .observations()
            .functionals()
            .iter()
            .filter(|row| row.order() == 0)
            .count();
        let size = situation.dimension() as f64 * (points as f64 + 1.0).powi(2);
        let width = self.width.unwrap_or_else(|| (0.4 * (size * PI * PI / 0.6).ln()).sqrt());
        require(width >= 0.0 && width.is_finite(), || {
            format!("a bound's width must be finite and at least 0, but is {width}")
        })?;
        Ok(width)
    }
}

fn bound<'a>(posteriors: &'a [Posterior], width: f64) -> Result<MeanScore<Pointwise<'a>>, Error> {
    MeanScore::new(
        posteriors
            .iter()
            .map(|posterior| Pointwise::lower_confidence_bound(posterior, width))
            .collect(),
    )
}

impl Strategy for ConfidenceBound {
    fn name(&self) -> String {
        if self.pure_exploration { "ucb-pe" } else { "bucb" }.into()
    }

    fn propose(&self, situation: &Situation<'_>, count: usize) -> Result<Batch, Error> {
        situation.check_plain("a confidence bound")?;
        let width = self.width_in(situation)?;
        // No point can be the minimum if its lower bound lies above the least upper bound.
        let mut ceiling = None;
        one_at_a_time(situation, count, |now, _| {
            if !self.pure_exploration || now.pending.is_empty() {
                return believing(now, Lie::Mean, |then| {
                    maximize(&bound(then.posteriors, width)?, then)
                });
            }
            let ceiling = match ceiling {
                Some(ceiling) => ceiling,
                None => {
                    let (upper, mut anywhere) = (bound(now.posteriors, -width)?, now.clone());
                    anywhere.excluded = None;
                    *ceiling.insert(-upper.value(&maximize(&upper, &anywhere)?)?)
                }
            };
            let hopeful = bound(now.posteriors, 2.0 * width)?;
            believing(now, Lie::Mean, |then| {
                let spread = then
                    .posteriors
                    .iter()
                    .map(|posterior| Pointwise::new(posterior, |_, sd| [sd, 0.0, 1.0]));
                maximize(
                    &Exploration { spread: MeanScore::new(spread.collect())?, hopeful, ceiling },
                    then,
                )
            })
        })
    }
}

/// σ, less an exact penalty outside the relevant region.
struct Exploration<'a> {
    spread: MeanScore<Pointwise<'a>>,
    hopeful: MeanScore<Pointwise<'a>>,
    ceiling: f64,
}

impl Exploration<'_> {
    /// Large enough that leaving the region never gains more σ than it costs.
    const PENALTY: f64 = 10.0;
}

impl Score for Exploration<'_> {
    fn value(&self, x: &[f64]) -> Result<f64, Error> {
        Ok(self.spread.value(x)? + Self::PENALTY * (self.ceiling + self.hopeful.value(x)?).min(0.0))
    }

    fn value_and_gradient(&self, x: &[f64], gradient: &mut [f64]) -> Result<Option<f64>, Error> {
        let mut term = vec![0.0; x.len()];
        let parts = self
            .spread
            .value_and_gradient(x, gradient)?
            .zip(self.hopeful.value_and_gradient(x, &mut term)?);
        Ok(parts.map(|(spread, hope)| {
            let penalty = if self.ceiling + hope < 0.0 { Self::PENALTY } else { 0.0 };
            slopewise_gp_core::linalg::add_scaled(gradient, penalty, &term);
            spread + penalty * (self.ceiling + hope)
        }))
    }
}
