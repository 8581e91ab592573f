use slopewise_gp_core::Posterior;

use crate::batch::one_at_a_time;
use crate::situation::believing;
use crate::{Batch, Error, MeanScore, Pointwise, Score, Situation, Strategy, maximize};
use crate::{
    DerivativeImprovement, EntropySearch, PredictiveEntropySearch, TwoStep, max_value_entropy,
};

/// What [`Sequential`] pretends that a pending measurement has returned.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Lie {
    /// Its posterior mean, which leaves the mean as it is (the kriging believer).
    #[default]
    Mean,
    /// The least value observed.
    Best,
    /// The greatest value observed, which pushes points furthest apart.
    Worst,
}

type Factory = dyn for<'a> Fn(&'a Posterior, &Situation<'a>) -> Result<Box<dyn Score + 'a>, Error>
    + Send
    + Sync;

/// Makes a [`Strategy`] of any [`Score`]: it takes the best point, pretends to have measured it
/// exactly, and repeats. This is the constant liar of Ginsbourger et al. (2010).
///
/// ```
/// use slopewise_acquisition::{Pointwise, Sequential};
///
/// let greedy = Sequential::new("greedy", |posterior, _| Ok(Box::new(Pointwise::lower_confidence_bound(posterior, 0.5))));
/// ```
pub struct Sequential {
    name: String,
    factory: Box<Factory>,
    lie: Lie,
}

impl Sequential {
    /// `score` builds the score under one sample of the hyperparameters. The posterior and the
    /// situation that it gets already hold the lies, and have nothing pending.
    pub fn new(
        name: impl Into<String>,
        score: impl for<'a> Fn(&'a Posterior, &Situation<'a>) -> Result<Box<dyn Score + 'a>, Error>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self { name: name.into(), factory: Box::new(score), lie: Lie::Mean }
    }

    /// Log EI, with this lie.
    pub fn constant_liar(lie: Lie) -> Self {
        let liar = Self::new("constant-liar", |posterior, situation| {
            Ok(Box::new(Pointwise::log_expected_improvement(
                posterior,
                situation.incumbent(posterior)?,
            )))
        });
        liar.lie(lie)
    }

    /// The probability of improving on the best value by `margin` prior standard deviations. Without
    /// a margin it creeps along in tiny steps; 0.01 is usual.
    pub fn probability_of_improvement(margin: f64) -> Self {
        Self::new("pi", move |posterior, situation| {
            let threshold =
                situation.incumbent(posterior)? - margin * situation.prior_sd(posterior);
            Ok(Box::new(Pointwise::log_probability_of_improvement(posterior, threshold)))
        })
    }

    /// [deriv-EI](DerivativeImprovement) of this power.
    pub fn derivative_improvement(power: u32) -> Self {
        Self::new("deriv-ei", move |posterior, situation| {
            Ok(Box::new(DerivativeImprovement::new(
                posterior,
                situation.incumbent(posterior)?,
                power,
            )?))
        })
    }

    /// [`EntropySearch`] on 40 representer points.
    pub fn entropy_search() -> Self {
        Self::new("es", |posterior, situation| {
            Ok(Box::new(EntropySearch::new(
                posterior,
                situation,
                &situation.contenders(posterior, 40)?,
            )?))
        })
    }

    /// [`PredictiveEntropySearch`] on 40 representer points.
    pub fn predictive_entropy_search() -> Self {
        Self::new("pes", |posterior, situation| {
            Ok(Box::new(PredictiveEntropySearch::new(
                posterior,
                situation,
                &situation.contenders(posterior, 40)?,
            )?))
        })
    }

    /// [`max_value_entropy`] on 256 representer points.
    pub fn max_value_entropy_search() -> Self {
        Self::new("mes", |posterior, situation| {
            Ok(Box::new(max_value_entropy(
                posterior,
                situation,
                &situation.contenders(posterior, 256)?,
            )?))
        })
    }

    /// [`TwoStep`] lookahead, with 40 candidates for the second step.
    pub fn two_step() -> Self {
        Self::new("two-step", |posterior, situation| {
            Ok(Box::new(TwoStep::new(posterior, situation, &situation.contenders(posterior, 40)?)?))
        })
    }

    /// Sets the lie.
    #[must_use]
    pub fn lie(self, lie: Lie) -> Self {
        Self { lie, ..self }
    }

    fn next(&self, situation: &Situation<'_>) -> Result<Vec<f64>, Error> {
        believing(situation, self.lie, |situation| {
            let scores = situation.posteriors.iter().map(|posterior| {
                let mut settled = situation.under(posterior);
                settled.pending.clear();
                (self.factory)(posterior, &settled)
            });
            maximize(&MeanScore::new(scores.collect::<Result<Vec<_>, _>>()?)?, situation)
        })
    }
}

impl Strategy for Sequential {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn propose(&self, situation: &Situation<'_>, count: usize) -> Result<Batch, Error> {
        situation.check_plain(&format!("the method {}", self.name))?;
        one_at_a_time(situation, count, |situation, _| self.next(situation))
    }
}
