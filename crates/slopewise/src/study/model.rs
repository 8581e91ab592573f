//! A study's fitted model, in the user's names, units and sign.

use std::sync::Arc;

use slopewise_space::rows::{Source, read_row};

use crate::definition::Definition;
use crate::encoding::{Encoded, Encoding, FixedAxes, Held};
use crate::policy::{Answers, Choice};
use crate::{
    Basis, Error, Estimate, Front, HeldOut, Method, Note, Params, Prediction, Recommendation,
    Study, Summary, Trial,
};

/// A study's model, fitted once to the trials that it had then.
pub struct Model {
    model: Answers,
    definition: Arc<Definition>,
    encoding: Arc<Encoding>,
    fixed: FixedAxes,
    held: Held,
    /// The trials that can be recommended.
    trials: Vec<Trial>,
    notes: Vec<Note>,
}

impl Model {
    pub(super) fn new(study: &Study, encoded: Encoded) -> Result<Self, Error> {
        let Encoded { problem, fixed, held, notes } = encoded;
        let (model, findings) = Answers::fit(problem)?;
        let notes = study.encoding.notes(&study.definition, &fixed, findings, notes);
        let candidates = model.candidates().into_iter().map(|id| study.trial(id).cloned());
        let trials = candidates.collect::<Result<_, _>>()?;
        Ok(Self {
            model,
            definition: study.definition.clone(),
            encoding: study.encoding.clone(),
            fixed,
            held,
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
            self.encoding.variables.split_at(self.definition.space.parameters().len());
        let mut coordinates = Vec::new();
        for params in points {
            let is_parameter = |name: &str| others.iter().all(|other| other.name() != name);
            let settings = params.entries().iter().filter(|(name, _)| is_parameter(name));
            let settings: Vec<_> = settings.cloned().collect();
            let numbers =
                read_row(&self.definition.space.inner, parameters, &settings, Source::Question)?;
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
    ///
    /// With several objectives it is the trade-off whose worst objective is nearest to its best on
    /// the front, in shares of the front's extent.
    pub fn recommend(&self, basis: Basis) -> Result<Recommendation, Error> {
        self.check_measured()?;
        let (choice, note) = self.model.recommend(basis)?;
        let best = self.named(choice);
        Ok(Recommendation { notes: self.notes_on(&best, note), ..best })
    }

    /// The best trade-offs between the objectives: the trials that no other beats in all of them
    /// if values are exact, and otherwise the points that the model [cautiously](Basis::Auto) holds to be such.
    pub fn front(&self) -> Result<Front, Error> {
        self.check_measured()?;
        let objectives = &self.definition.objectives;
        let found = self.model.front()?;
        let mut thresholds = Vec::new();
        for (objective, inferred) in objectives.iter().zip(found.thresholds) {
            thresholds.push(objective.threshold.unwrap_or(objective.goal.sign() * inferred));
        }
        let trade_offs: Vec<Recommendation> =
            found.choices.into_iter().map(|choice| self.named(choice)).collect();
        let mut losses = Vec::new();
        for trade_off in trade_offs.iter().filter(|trade_off| trade_off.feasible) {
            let estimates = trade_off.prediction.objectives.iter().zip(objectives);
            losses.extend(estimates.map(|(estimate, objective)| objective.loss(estimate.mean)));
        }
        Ok(Front {
            hypervolume: self.definition.hypervolume(&losses, &thresholds)?,
            notes: self.notes_on(trade_offs.first().ok_or(Error::NoResults)?, found.note),
            trade_offs,
            thresholds,
        })
    }

    /// The model's notes, and any that the policy `found` for this answer. It holds only a front
    /// against thresholds, so a lone objective is held against its own here.
    fn notes_on(&self, answer: &Recommendation, found: Option<Note>) -> Vec<Note> {
        let is_beyond = match &self.definition.objectives[..] {
            [only] if only.target.is_none() => only
                .threshold
                .is_some_and(|worst| only.loss(answer.prediction.mean) > only.loss(worst)),
            _ => false,
        };
        let note = found.or(is_beyond.then_some(Note::BeyondThresholds));
        self.notes.iter().cloned().chain(note).collect()
    }

    fn check_measured(&self) -> Result<(), Error> {
        let Some(index) = self.model.unmeasured() else { return Ok(()) };
        let name = self.definition.objectives[index].name();
        Err(Error::Invalid(format!("no trial has measured `{name}` yet, so there is no trade-off")))
    }

    /// Without notes.
    fn named(&self, choice: Choice) -> Recommendation {
        let count = self.definition.space.parameters().len();
        let place =
            choice.trial.and_then(|id| self.trials.binary_search_by_key(&id, Trial::id).ok());
        let trial = place.map(|place| &self.trials[place]);
        let params = match trial {
            Some(trial) => self.encoding.active_settings(trial, count),
            None => {
                let x = self.fixed.without(choice.parameters);
                self.encoding.named(&self.encoding.row_at(&x, count, &self.held))
            }
        };
        Recommendation {
            params,
            prediction: self.signed(choice.belief),
            trial: trial.map(Trial::id),
            feasible: choice.found_feasible,
            notes: Vec::new(),
        }
    }

    /// For each trial with a value, what the other trials predict for it. Past 10,000 trials, it
    /// covers the newest 10,000 and those that the model holds.
    pub fn leave_one_out(&self) -> Result<Vec<HeldOut>, Error> {
        self.leave_one_out_of(self.definition.objectives[0].name())
    }

    /// The same for one of several objectives, where that gives the first one's.
    pub fn leave_one_out_of(&self, objective: &str) -> Result<Vec<HeldOut>, Error> {
        let index = self.index_of(objective)?;
        let sign = self.definition.objectives[index].goal.sign();
        let held_out = self.model.of(index).leave_one_out()?.into_iter();
        Ok(held_out.map(|held_out| HeldOut { mean: sign * held_out.mean, ..held_out }).collect())
    }

    /// The improvement that is expected of the best possible next trial, in the objective's units:
    /// its expected improvement or, with an environment or a fidelity, its knowledge gradient.
    /// With several objectives it is the gain in hypervolume, and for a match the fall of the miss.
    pub fn expected_gain(&self) -> Result<f64, Error> {
        self.model.expected_gain()
    }

    /// What `method` holds a trial at each of `points` to be worth, for plotting. Higher is better.
    /// It works for `ei`, `noisy-ei`, `pi`, `lcb` and the knowledge gradients.
    pub fn acquisition(&self, points: &[Params], method: Method) -> Result<Vec<f64>, Error> {
        let encode = |params: &Params| {
            let variables = &self.encoding.variables;
            let row = read_row(
                &self.definition.space.inner,
                variables,
                params.entries(),
                Source::Question,
            )?;
            Ok(self.fixed.point(self.encoding.coordinates(&row)))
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
        self.model.of(0).summary()
    }

    /// The same for one of several objectives, where that gives the first one's.
    pub fn summary_of(&self, objective: &str) -> Result<Summary, Error> {
        Ok(self.model.of(self.index_of(objective)?).summary())
    }

    /// What came up in fitting it.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    fn index_of(&self, objective: &str) -> Result<usize, Error> {
        let names = || self.definition.objective_names();
        let index = names().position(|name| name == objective);
        index.ok_or_else(|| Error::unknown("objective", objective, names()))
    }

    fn signed(&self, mut prediction: Prediction) -> Prediction {
        for (estimate, own) in prediction.objectives.iter_mut().zip(&self.definition.objectives) {
            estimate.mean *= own.goal.sign();
        }
        let Estimate { mean, sd } = prediction.objectives[0];
        Prediction { mean, sd, ..prediction }
    }
}
