//! A study's fitted model, in the user's names, units and sign.

use std::fmt;
use std::sync::Arc;

use crate::definition::Definition;
use crate::encoding::{Encoded, Encoding, FixedAxes, read_row};
use crate::{Error, Method, Note, Params, Study, Trial, policy};

/// What a recommendation rests on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Basis {
    /// [`Evaluated`](Self::Evaluated) if trials measure the objective and the constraints exactly.
    /// Otherwise [`Model`](Self::Model), drawn back toward the best trial where the model is unsure.
    #[default]
    Auto,
    /// The best of the trials: by value if that is exact, else by posterior mean.
    Evaluated,
    /// The optimum of the posterior mean, among points that meet the constraints with probability 0.95.
    Model,
}

/// From `auto`, `evaluated` or `model`.
impl std::str::FromStr for Basis {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = [("auto", Self::Auto), ("evaluated", Self::Evaluated), ("model", Self::Model)];
        known
            .iter()
            .find(|known| known.0 == name)
            .map(|known| known.1)
            .ok_or_else(|| Error::unknown("basis", name, known.map(|known| known.0)))
    }
}

/// What the model expects of the objective: without noise, averaged over the environment, at full fidelity.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The expected value.
    pub mean: f64,
    /// Its standard deviation.
    pub sd: f64,
    /// The probability that the constraints hold and the evaluation does not fail.
    pub feasibility: f64,
    /// Each constraint, in order.
    pub constraints: Vec<Estimate>,
}

/// What the model expects of a measured constraint.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The expected value.
    pub mean: f64,
    /// Its standard deviation.
    pub sd: f64,
}

/// What the other trials predict for one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct HeldOut {
    /// Its number.
    pub trial: u64,
    /// The expected value.
    pub mean: f64,
    /// Its standard deviation, with noise.
    pub sd: f64,
}

/// The best settings so far.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recommendation {
    /// The parameters.
    pub params: Params,
    /// What to expect of them.
    pub prediction: Prediction,
    /// The trial that evaluated them, if one did.
    pub trial: Option<u64>,
    /// False while nothing is known to meet the constraints; these are then the likeliest to.
    pub feasible: bool,
    /// What the user should know of the data behind it.
    pub notes: Vec<Note>,
}

impl fmt::Display for Recommendation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Prediction { mean, sd, feasibility, .. } = self.prediction;
        // Two digits of the uncertainty, and as many of the mean as those support.
        let rounded =
            |value: f64, digits: f64| crate::Value::Real(crate::rounded(value, digits as usize));
        write!(
            f,
            "{}: {}",
            self.params,
            rounded(mean, mean.abs().log10().floor() - sd.log10().floor() + 2.0)
        )?;
        if sd > 0.0 {
            write!(f, " ± {}", rounded(sd, 2.0))?;
        }
        if feasibility < 1.0 {
            write!(f, ", feasible with probability {feasibility:.2}")?;
        }
        if self.feasible { Ok(()) } else { f.write_str(" (nothing is feasible yet)") }
    }
}

/// Which model the evidence chose.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The kernel's name.
    pub kernel: String,
    /// The name of the map that values went through.
    pub warp: String,
    /// The standard deviation of the noise on a value.
    pub noise: f64,
    /// The [jitter](slopewise_gp_core::Posterior::jitter) that was needed.
    pub jitter: f64,
    /// The number of values and derivatives in the model.
    pub rows: usize,
}

/// A study's model, fitted once to the trials that it had then.
pub struct Model {
    model: policy::Surrogate,
    definition: Arc<Definition>,
    encoding: Arc<Encoding>,
    fixed: FixedAxes,
    /// The trials that can be recommended.
    trials: Vec<Trial>,
    notes: Vec<Note>,
}

impl Model {
    pub(super) fn new(study: &Study) -> Result<Self, Error> {
        let Encoded { problem, fixed, left_out } = study.encoded()?;
        let (model, findings) = policy::Surrogate::fit(problem)?;
        let notes = study.encoding.notes(&study.definition, &fixed, findings, left_out);
        let candidates = model.candidates().map(|id| study.trial(id).cloned());
        let trials = candidates.collect::<Result<_, _>>()?;
        Ok(Self {
            model,
            definition: study.definition.clone(),
            encoding: study.encoding.clone(),
            fixed,
            trials,
            notes,
        })
    }

    /// The objective at `params`. Any conditions or fidelity among them are passed over.
    pub fn predict(&self, params: &Params) -> Result<Prediction, Error> {
        Ok(self.predict_many(std::slice::from_ref(params))?.remove(0))
    }

    /// The same at many points, which is faster than one by one.
    pub fn predict_many(&self, points: &[Params]) -> Result<Vec<Prediction>, Error> {
        let (parameters, others) =
            self.encoding.variables.split_at(self.definition.space.parameters.len());
        let mut coordinates = Vec::new();
        for params in points {
            let own = params
                .iter()
                .filter(|(name, _)| others.iter().all(|other| other.name != *name))
                .map(|(name, value)| (name, value.clone()));
            let numbers = read_row(parameters, &own.collect())?;
            coordinates.extend(self.fixed.point(self.encoding.coordinates(&numbers)));
        }
        Ok(self
            .model
            .predict(&coordinates)?
            .into_iter()
            .map(|prediction| self.signed(prediction))
            .collect())
    }

    /// The best settings. Trials outside the ranges are only recommended if there are no others.
    pub fn recommend(&self, basis: Basis) -> Result<Recommendation, Error> {
        let (choice, count) =
            (self.model.recommend(basis)?, self.definition.space.parameters.len());
        let trial = self.trials.iter().find(|trial| Some(trial.id) == choice.trial);
        let params = match trial {
            Some(trial) => {
                trial.params.iter().take(count).map(|(name, value)| (name, value.clone())).collect()
            }
            None => self.encoding.params(&self.fixed.without(choice.parameters), count),
        };
        Ok(Recommendation {
            params,
            prediction: self.signed(choice.belief),
            trial: trial.map(Trial::id),
            feasible: choice.found_feasible,
            notes: self.notes.clone(),
        })
    }

    /// For each trial with a value, what the other trials predict for it. Past 10,000 trials, it
    /// covers the newest 10,000 and those that the model holds.
    pub fn leave_one_out(&self) -> Result<Vec<HeldOut>, Error> {
        let sign = self.definition.goal.sign();
        let held_out = self.model.leave_one_out()?.into_iter();
        Ok(held_out.map(|held_out| HeldOut { mean: sign * held_out.mean, ..held_out }).collect())
    }

    /// The improvement that is expected of the best possible next trial, in the objective's units:
    /// its expected improvement or, with an environment or a fidelity, its knowledge gradient.
    pub fn expected_gain(&self) -> Result<f64, Error> {
        self.model.expected_gain()
    }

    /// What `method` holds a trial at each of `points` to be worth, for plotting. Higher is better.
    /// It works for `ei`, `noisy-ei`, `pi`, `lcb` and the knowledge gradients.
    pub fn acquisition(&self, points: &[Params], method: Method) -> Result<Vec<f64>, Error> {
        let encode = |params| {
            Ok(self
                .fixed
                .point(self.encoding.coordinates(&read_row(&self.encoding.variables, params)?)))
        };
        self.model
            .acquisition(method, &points.iter().map(encode).collect::<Result<Vec<_>, Error>>()?)
    }

    /// Whether the trials have shown so little that a small expected gain means nothing.
    pub(super) fn is_blind(&self) -> Result<bool, Error> {
        self.model.is_blind()
    }

    /// Which model it is.
    pub fn summary(&self) -> Summary {
        self.model.summary()
    }

    /// What came up in fitting it.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    fn signed(&self, prediction: Prediction) -> Prediction {
        Prediction { mean: self.definition.goal.sign() * prediction.mean, ..prediction }
    }
}
