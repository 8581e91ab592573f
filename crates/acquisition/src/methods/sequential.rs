use slopewise_gp_core::Posterior;

use crate::search::one_at_a_time;
use crate::situation::believing;
use crate::{
    Batch, DerivativeImprovement, EntropySearch, Error, Feature, Lie, MeanScore, Pointwise,
    PredictiveEntropySearch, Score, Situation, Strategy, TwoStep, max_value_entropy, maximize,
};

/// The points that stand for the domain where each evaluation of the score pays for all of them,
/// and where only building the score does.
const FEW_REPRESENTERS: usize = 40;
const MANY_REPRESENTERS: usize = 256;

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
    unsupported: Vec<Feature>,
}

impl Sequential {
    /// The strategy of your score. `score` builds the score under one sample of the
    /// hyperparameters. The posterior and the situation that it gets already hold the lies, and
    /// have nothing pending.
    pub fn new(
        name: impl Into<String>,
        score: impl for<'a> Fn(&'a Posterior, &Situation<'a>) -> Result<Box<dyn Score + 'a>, Error>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self {
            name: name.into(),
            factory: Box::new(score),
            lie: Lie::Mean,
            unsupported: vec![Feature::Averages],
        }
    }

    /// Log EI, with this lie.
    #[doc(alias = "kriging believer")]
    pub fn constant_liar(lie: Lie) -> Self {
        let liar = Self::new("constant-liar", |posterior, situation| {
            let best = situation.incumbent(posterior)?;
            Ok(Box::new(Pointwise::log_expected_improvement(posterior, best)))
        });
        liar.lie(lie)
    }

    /// The probability of improving on the best value by `margin` prior standard deviations. Without
    /// a margin it creeps along in tiny steps; 0.01 is usual.
    #[doc(alias = "PI")]
    pub fn probability_of_improvement(margin: f64) -> Self {
        Self::new("pi", move |posterior, situation| {
            let threshold =
                situation.incumbent(posterior)? - margin * situation.prior_sd(posterior)?;
            Ok(Box::new(Pointwise::log_probability_of_improvement(posterior, threshold)))
        })
    }

    /// [deriv-EI](DerivativeImprovement) of this power.
    #[doc(alias("deriv-EI", "derivEI"))]
    pub fn derivative_improvement(power: u32) -> Self {
        Self::new("deriv-ei", move |posterior, situation| {
            let best = situation.incumbent(posterior)?;
            Ok(Box::new(DerivativeImprovement::new(posterior, best, power)?))
        })
    }

    /// [`EntropySearch`] on 40 representer points.
    #[doc(alias = "ES")]
    pub fn entropy_search() -> Self {
        Self::new("es", |posterior, situation| {
            let points = situation.contenders(posterior, FEW_REPRESENTERS)?;
            Ok(Box::new(EntropySearch::new(posterior, situation, &points)?))
        })
    }

    /// [`PredictiveEntropySearch`] on 40 representer points.
    #[doc(alias = "PES")]
    pub fn predictive_entropy_search() -> Self {
        Self::new("pes", |posterior, situation| {
            let points = situation.contenders(posterior, FEW_REPRESENTERS)?;
            Ok(Box::new(PredictiveEntropySearch::new(posterior, situation, &points)?))
        })
    }

    /// [`max_value_entropy`] on 256 representer points.
    #[doc(alias("MES"))]
    pub fn max_value_entropy_search() -> Self {
        Self::new("mes", |posterior, situation| {
            let points = situation.contenders(posterior, MANY_REPRESENTERS)?;
            Ok(Box::new(max_value_entropy(posterior, situation, &points)?))
        })
    }

    /// [`TwoStep`] lookahead, with 40 candidates for the second step.
    pub fn two_step() -> Self {
        Self::new("two-step", |posterior, situation| {
            let points = situation.contenders(posterior, FEW_REPRESENTERS)?;
            Ok(Box::new(TwoStep::new(posterior, situation, &points)?))
        })
    }

    /// Sets the lie.
    #[must_use]
    pub fn lie(self, lie: Lie) -> Self {
        Self { lie, ..self }
    }

    /// Declares that the score cannot work with `feature`. One that is not [a log](Score::is_log)
    /// cannot take [costs](Feature::Costs), and none can take averages.
    #[must_use]
    pub fn without(mut self, feature: Feature) -> Self {
        self.unsupported.push(feature);
        self
    }

    fn next(&self, situation: &Situation<'_>) -> Result<Vec<f64>, Error> {
        believing(situation, self.lie, |situation| {
            let scores = situation.posteriors.iter().map(|posterior| {
                let mut nothing_pending = situation.under(posterior);
                nothing_pending.pending.clear();
                (self.factory)(posterior, &nothing_pending)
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
        situation.check_support(self, count)?;
        one_at_a_time(situation, count, |situation, _| self.next(situation))
    }

    fn supports(&self, feature: Feature) -> bool {
        !self.unsupported.contains(&feature)
    }
}
