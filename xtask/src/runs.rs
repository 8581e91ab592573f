//! Whole optimizations of test functions, and their statistics.

use anyhow::Result;
use slopewise::acquisition::KnowledgeGradient;
use slopewise::{Basis, Derivatives, Method, Noise, Outcome, Params, Prediction, Space, Study};
use slopewise_testfunctions::{Observed, TestFunction};

use crate::paper_model::PaperModel;

/// Regret below this counts as this.
const FLOOR: f64 = 1e-8;

pub(crate) fn name(axis: usize) -> String {
    format!("x{axis}")
}

pub(crate) fn space(bounds: &[(f64, f64)]) -> Result<Space> {
    Ok(bounds
        .iter()
        .enumerate()
        .fold(Space::builder(), |space, (axis, &(low, high))| space.real(name(axis), low..=high))
        .build()?)
}

pub(crate) fn params(x: &[f64]) -> Params {
    x.iter().enumerate().map(|(axis, &x)| (name(axis), x)).collect()
}

pub(crate) fn with_partials(outcome: Outcome, partials: &[Option<f64>]) -> Outcome {
    let seen =
        partials.iter().enumerate().filter_map(|(axis, partial)| Some((name(axis), (*partial)?)));
    seen.fold(outcome, |outcome, (name, partial)| outcome.partial(&name, partial))
}

/// The size of the initial design in Wu and Frazier (2016).
pub(crate) fn published_design(dimension: usize) -> usize {
    2 * dimension + 2
}

/// A recommendation's true value, and its predicted one.
pub(crate) struct Answer {
    pub(crate) truth: f64,
    pub(crate) prediction: Prediction,
}

/// How a test function is optimized.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub(crate) method: Method,
    pub(crate) budget: usize,
    pub(crate) batch: usize,
    /// The standard deviation of the noise, which the study is not told.
    pub(crate) noise: f64,
    /// Whether the study is told that there is no noise.
    pub(crate) declared_exact: bool,
    pub(crate) partials: Vec<usize>,
    /// Whether the model keeps one chosen slope of each gradient.
    pub(crate) one_direction: bool,
    /// Whether the initial design has [the papers' size](published_design), whatever is measured.
    pub(crate) published_design: bool,
    /// The model, unless the study is to choose it.
    pub(crate) model: Option<PaperModel>,
    pub(crate) basis: Basis,
    /// A first trial that the study is given.
    pub(crate) start: Option<Vec<f64>>,
}

impl Run {
    pub(crate) fn new(budget: usize, noise: f64) -> Self {
        Self {
            method: Method::Auto,
            budget,
            batch: 1,
            noise,
            declared_exact: noise == 0.0,
            partials: Vec::new(),
            one_direction: false,
            published_design: false,
            model: None,
            basis: Basis::Auto,
            start: None,
        }
    }

    /// The log₁₀ regret of the recommendation, as soon as the trials reach each of `checkpoints`.
    pub(crate) fn regrets(
        &self,
        function: &TestFunction,
        bounds: &[(f64, f64)],
        seed: u64,
        checkpoints: &[usize],
    ) -> Result<Vec<f64>> {
        self.values(function, bounds, seed, checkpoints).map(|values| log_regrets(function, values))
    }

    /// The recommendation's true value, as soon as the trials reach each of `checkpoints`.
    pub(crate) fn values(
        &self,
        function: &TestFunction,
        bounds: &[(f64, f64)],
        seed: u64,
        checkpoints: &[usize],
    ) -> Result<Vec<f64>> {
        let answers = self.answers(function, bounds, seed, checkpoints)?;
        Ok(answers.into_iter().map(|answer| answer.truth).collect())
    }

    /// The recommendation's true value and its prediction, as soon as the trials reach each of
    /// `checkpoints`.
    pub(crate) fn answers(
        &self,
        function: &TestFunction,
        bounds: &[(f64, f64)],
        seed: u64,
        checkpoints: &[usize],
    ) -> Result<Vec<Answer>> {
        let derivatives = match &self.partials[..] {
            [] => Derivatives::None,
            _ if self.one_direction => Derivatives::Direction,
            axes => Derivatives::Partials(axes.iter().copied().map(name).collect()),
        };
        let builder =
            Study::minimize(space(bounds)?).seed(seed).method(self.method).derivatives(derivatives);
        let mut builder =
            builder.noise(if self.declared_exact { Noise::None } else { Noise::Learn });
        if self.published_design {
            builder = builder.initial_trials(published_design(bounds.len()));
        }
        // As a strategy it is the papers' KG alone, without the trials that collect a certain gain.
        if self.published_design && self.method == Method::Kg {
            builder = builder.strategy(KnowledgeGradient::new());
        }
        if let Some(model) = self.model {
            builder = model.declare(builder, bounds.len(), &[])?;
        }
        let mut study = builder.build()?;
        let mut observer = function.observer(seed).noise(self.noise).partials(&self.partials);
        let mut observe = |x: &[f64]| -> Result<Outcome> {
            let Observed { value, partials, .. } = observer.observe(x)?;
            Ok(with_partials(Outcome::value(value), &partials))
        };
        if let Some(start) = &self.start {
            study.add(params(start), observe(start)?)?;
        }
        let mut answers = Vec::new();
        for &checkpoint in checkpoints {
            while study.trials().len() < checkpoint {
                for trial in study.ask_batch(self.batch.min(self.budget - study.trials().len()))? {
                    study.tell(trial.id(), observe(&trial.params().reals())?)?;
                }
            }
            let best = study.model()?.recommend(self.basis)?;
            answers.push(Answer {
                truth: function.value(&best.params.reals())?,
                prediction: best.prediction,
            });
        }
        Ok(answers)
    }
}

pub(crate) fn log_regrets(function: &TestFunction, values: Vec<f64>) -> Vec<f64> {
    values.into_iter().map(|value| (value - function.minimum()).max(FLOOR).log10()).collect()
}

/// The mean and its standard error.
pub(crate) fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (
        mean,
        (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>()
            / (count * (count - 1.0).max(1.0)))
        .sqrt(),
    )
}

pub(crate) fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    0.5 * (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2])
}
