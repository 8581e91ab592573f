//! A study's fitted model, in the user's names, units and sign.

use std::sync::Arc;

use slopewise_policy::{self as policy, Answers, Choice, Outcome};
use slopewise_space::rows::{Source, read_row};

use crate::definition::Definition;
use crate::encoding::{Encoded, Encoding, FixedAxes, Held};
use crate::error::require;
use crate::{
    Basis, Error, Estimate, Front, HeldOut, Method, Note, Params, Prediction, Recommendation,
    Study, Summary, Trial, Value,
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
        let Encoded { definition, space, data, fixed, held, notes } = encoded;
        let memory = study.encoding.memory.clone();
        let (model, findings) = Answers::fit(Arc::new(definition), space, data, memory)?;
        let notes = study.encoding.notes(&study.definition, &fixed, findings, notes);
        let candidates = model.candidates().iter().map(|&id| study.trial(id).cloned());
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

    /// What to expect of the objective at `params`. A condition or fidelity there is passed over,
    /// with a [note](Prediction::notes): for one value of it, [fix](Study::model_fixed) it in the model.
    pub fn predict(&self, params: &Params) -> Result<Prediction, Error> {
        Ok(self.predict_many(std::slice::from_ref(params))?.remove(0))
    }

    /// The [predictions](Self::predict) at many points, which is faster than one by one.
    pub fn predict_many(&self, points: &[Params]) -> Result<Vec<Prediction>, Error> {
        let noted = |(prediction, params)| Prediction {
            notes: self.passed_over(params),
            ..self.signed(prediction)
        };
        Ok(self
            .model
            .predict(&self.settings(points)?)?
            .into_iter()
            .zip(points)
            .map(noted)
            .collect())
    }

    /// What [`Study::model_fixed`] would predict with one condition or the fidelity fixed at `value`,
    /// without another fit. The model must not have fixed it, and it must be correlated with no other.
    #[doc(hidden)]
    pub fn predict_given(
        &self,
        params: &Params,
        name: &str,
        value: &Value,
    ) -> Result<Prediction, Error> {
        let codec = &self.encoding.codec;
        let variable = codec.index_of(name)?;
        let is_open = variable >= self.definition.space.parameters().len()
            && self.held.number_of(variable).is_none()
            && !self.definition.is_correlated(name);
        require(is_open, || format!("`{name}` is no condition that can be set by itself here"))?;
        let number = codec.number_to_hold(variable, codec.variables()[variable].number(value)?)?;
        // A condition with one value has no axis.
        let Ok(axis) = codec.axes().binary_search(&variable) else { return self.predict(params) };
        let coordinate = codec.held_coordinate(variable, number);
        let predictions =
            self.model.predict_given(&self.settings([params])?, self.fixed.axis(axis), coordinate);
        Ok(self.signed(predictions?.remove(0)))
    }

    /// What is worth knowing of a recommendation, or of all the trade-offs of a front: that it lies
    /// [at the end of a range](Note::AtTheEnd), that a value to match is
    /// [out of reach](Note::OutOfReach), or that results [drift](Note::Drift). Nothing need be wrong
    /// with a study that has remarks, so they are not among an answer's notes.
    pub fn remarks(&self, answers: &[Recommendation]) -> Result<Vec<Note>, Error> {
        require(!answers.is_empty(), || "remarks need at least one answer".into())?;
        let settings = self.settings(answers.iter().map(|answer| &answer.params))?;
        let findings = self.model.remarks(&settings)?;
        Ok(self.encoding.notes(&self.definition, &self.fixed, findings, Vec::new()))
    }

    /// The coordinates of the points' parameters, laid end to end.
    fn settings<'a>(
        &self,
        points: impl IntoIterator<Item = &'a Params>,
    ) -> Result<Vec<f64>, Error> {
        let (parameters, others) =
            self.encoding.codec.variables().split_at(self.definition.space.parameters().len());
        let mut coordinates = Vec::new();
        for params in points {
            let is_parameter = |name: &str| others.iter().all(|other| other.name() != name);
            let settings = params.entries().iter().filter(|(name, _)| is_parameter(name));
            let settings: Vec<_> = settings.cloned().collect();
            let numbers =
                read_row(&self.definition.space.inner, parameters, &settings, Source::Question)?;
            coordinates.extend(self.fixed.point(self.encoding.codec.coordinates(&numbers)));
        }
        Ok(coordinates)
    }

    /// A note on each condition or fidelity in `params` that has another value than predictions are for.
    fn passed_over(&self, params: &Params) -> Vec<Note> {
        let variables = self.encoding.codec.variables();
        let mut notes = Vec::new();
        for (index, variable) in
            variables.iter().enumerate().skip(self.definition.space.parameters().len())
        {
            let Some(value) = params.get(variable.name()) else { continue };
            let fidelity =
                self.definition.fidelities.iter().find(|(name, _)| name == variable.name());
            let target = fidelity.and_then(|(_, fidelity)| fidelity.checked_target().ok());
            let only = variable.range().is_fixed().then(|| variable.range().ends().0);
            let predicted = self.held.number_of(index).or(target).or(only);
            if predicted.is_none() || predicted != variable.number(value).ok() {
                notes.push(Note::PassedOver { variable: variable.name().into() });
            }
        }
        notes
    }

    /// The best settings. Trials outside the ranges are only recommended if there are no others.
    ///
    /// With several objectives it is the trade-off whose worst objective is nearest to its best on
    /// the front, in shares of the front's extent.
    pub fn recommend(&self, basis: Basis) -> Result<Recommendation, Error> {
        self.check_measured()?;
        let (choice, is_beyond_thresholds) = self.model.recommend(basis.into_policy())?;
        let notes = self.notes_on_answer(std::slice::from_ref(&choice), is_beyond_thresholds);
        Ok(Recommendation { notes, ..self.named(choice) })
    }

    /// The best setting that has run at the target fidelity, or else the recommendation.
    pub(super) fn recommend_in_full(&self) -> Result<Recommendation, Error> {
        if !self.model.has_run_in_full()? {
            return self.recommend(Basis::Auto);
        }
        let mut best = self.recommend(Basis::Evaluated)?;
        // No one trade-off is better than another.
        if best.prediction.objectives.len() == 1 && self.model.expects_better_untried()? {
            best.notes.push(Note::BetterUntried);
        }
        Ok(best)
    }

    /// The best trade-offs between the objectives: the trials that no other beats in all of them
    /// if values are exact, and otherwise the points that the model [cautiously](Basis::Auto) holds to be such.
    pub fn front(&self) -> Result<Front, Error> {
        self.check_measured()?;
        let objectives = &self.definition.objectives;
        let found = self.model.front(policy::Basis::Auto)?;
        let notes = self.notes_on_answer(&found.choices, found.is_beyond_thresholds);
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
            notes,
            trade_offs,
            thresholds,
        })
    }

    /// The model's notes, and those on an answer that consists of `choices`.
    fn notes_on_answer(&self, choices: &[Choice], is_beyond_thresholds: bool) -> Vec<Note> {
        let is_unproven = choices.iter().any(|choice| self.model.lacks_a_run_in_full(choice));
        let beyond = is_beyond_thresholds.then_some(Note::BeyondThresholds);
        self.notes
            .iter()
            .cloned()
            .chain(beyond)
            .chain(is_unproven.then_some(Note::NotRunInFull))
            .collect()
    }

    fn check_measured(&self) -> Result<(), Error> {
        let Some(index) = self.model.unmeasured() else { return Ok(()) };
        let name = self.definition.objectives[index].name();
        Err(Error::Invalid(format!("no trial has measured `{name}` yet, so there is no trade-off")))
    }

    /// A choice in the user's terms, without notes.
    fn named(&self, choice: Choice) -> Recommendation {
        let count = self.definition.space.parameters().len();
        let place =
            choice.trial.and_then(|id| self.trials.binary_search_by_key(&id, Trial::id).ok());
        let trial = place.map(|place| &self.trials[place]);
        let params = match trial {
            Some(trial) => self.encoding.active_settings(trial, count),
            None => {
                let x = self.fixed.without(choice.setting);
                self.encoding.named(&self.encoding.codec.row_at(&x, count, &self.held))
            }
        };
        Recommendation {
            params,
            prediction: self.signed(choice.prediction),
            trial: trial.map(Trial::id),
            feasible: choice.is_feasible,
            notes: Vec::new(),
        }
    }

    /// For each trial with a value, what the other trials predict of its first objective. Past 10,000
    /// trials, it covers the newest 10,000 and those that the model holds.
    pub fn leave_one_out(&self) -> Result<Vec<HeldOut>, Error> {
        self.leave_one_out_of(self.definition.objectives[0].name())
    }

    /// The [leave-one-out predictions](Self::leave_one_out) of the objective or the constraint
    /// with this name. Each is at its trial's own condition and fidelity.
    pub fn leave_one_out_of(&self, outcome: &str) -> Result<Vec<HeldOut>, Error> {
        let (outcome, sign) = self.outcome_and_sign(outcome)?;
        let signed = |policy::HeldOut { trial, estimate }| HeldOut {
            trial,
            mean: sign * estimate.mean,
            sd: estimate.sd,
        };
        Ok(self.model.leave_one_out(outcome)?.into_iter().map(signed).collect())
    }

    /// The improvement that is expected of the best possible next trial, in the objective's units:
    /// its expected improvement or, with an environment or a fidelity, its knowledge gradient.
    /// With several objectives it is the gain in hypervolume, and for a match the fall of the miss.
    ///
    /// One trial may gain next to nothing where many would gain much: see
    /// [`remaining_gain`](Self::remaining_gain).
    pub fn expected_gain(&self) -> Result<f64, Error> {
        Ok(self.model.expected_gain()?)
    }

    /// The improvement that is expected of any number of further trials: how much better than the
    /// recommendation the model expects the true optimum to be, in the units of
    /// [`expected_gain`](Self::expected_gain). It compares the few hundred most promising settings,
    /// so with many parameters it is too low.
    pub fn remaining_gain(&self) -> Result<f64, Error> {
        self.check_measured()?;
        Ok(self.model.remaining_gain()?)
    }

    /// The [remaining gain](Self::remaining_gain) over `answer`, which need not be the best one.
    #[doc(hidden)]
    pub fn remaining_gain_over(&self, answer: &Recommendation) -> Result<f64, Error> {
        let [objective] = &self.definition.objectives[..] else { return self.remaining_gain() };
        let best = objective.loss(self.recommend(Basis::Auto)?.prediction.mean);
        Ok(self.remaining_gain()? + (objective.loss(answer.prediction.mean) - best).max(0.0))
    }

    /// The acquisition value that `method` gives a trial at each of `points`, for plotting. Higher is better.
    /// It works for `ei`, `noisy-ei`, `pi`, `lcb` and the knowledge gradients.
    pub fn acquisition(&self, points: &[Params], method: Method) -> Result<Vec<f64>, Error> {
        let encode = |params: &Params| {
            let variables = self.encoding.codec.variables();
            let row = read_row(
                &self.definition.space.inner,
                variables,
                params.entries(),
                Source::Question,
            )?;
            Ok(self.fixed.point(self.encoding.codec.coordinates(&row)))
        };
        let points = points.iter().map(encode).collect::<Result<Vec<_>, Error>>()?;
        Ok(self.model.acquisition(method.into_policy(), &points)?)
    }

    /// Whether the trials have shown so little that a small expected gain means nothing.
    pub(super) fn is_blind(&self) -> Result<bool, Error> {
        Ok(self.model.is_blind()?)
    }

    /// Which model the evidence chose; among several objectives, for the first.
    pub fn summary(&self) -> Summary {
        self.summary_at(Outcome::Objective(0))
    }

    /// Which model the evidence chose for the objective or the constraint with this name.
    pub fn summary_of(&self, outcome: &str) -> Result<Summary, Error> {
        Ok(self.summary_at(self.outcome_and_sign(outcome)?.0))
    }

    fn summary_at(&self, outcome: Outcome) -> Summary {
        let policy::Summary { kernel, warp, noise, jitter, rows } = self.model.summary(outcome);
        Summary { kernel, warp: warp.into(), noise, jitter, rows }
    }

    /// What came up in fitting the model.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The outcome with this name, and the sign that turns the policy's values into the user's.
    fn outcome_and_sign(&self, outcome: &str) -> Result<(Outcome, f64), Error> {
        let study = &self.definition;
        if let Some(index) = study.constraint_names().position(|name| name == outcome) {
            return Ok((Outcome::Constraint(index), 1.0));
        }
        let index = study.objective_names().position(|name| name == outcome).ok_or_else(|| {
            let kind =
                if study.constraints.is_empty() { "objective" } else { "objective or constraint" };
            Error::unknown(kind, outcome, study.objective_names().chain(study.constraint_names()))
        })?;
        Ok((Outcome::Objective(index), study.objectives[index].goal.sign()))
    }

    /// A prediction with each objective in the user's sign.
    fn signed(&self, prediction: policy::Prediction) -> Prediction {
        let estimate = |sign: f64, found: &policy::Estimate| Estimate {
            mean: sign * found.mean,
            sd: found.sd,
        };
        let signs = self.definition.objectives.iter().map(|objective| objective.goal.sign());
        let objectives: Vec<Estimate> =
            signs.zip(&prediction.objectives).map(|(sign, found)| estimate(sign, found)).collect();
        Prediction {
            mean: objectives[0].mean,
            sd: objectives[0].sd,
            objectives,
            feasibility: prediction.feasibility,
            chance_to_run: prediction.chance_to_run,
            constraints: prediction.constraints.iter().map(|found| estimate(1.0, found)).collect(),
            notes: Vec::new(),
        }
    }
}
