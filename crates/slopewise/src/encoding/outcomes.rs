//! What an outcome must be for a study to keep it.

use super::Encoding;
use crate::definition::Definition;
use crate::error::require;
use crate::names::{COST, METRIC, NOISE, PARTIAL, SLOPE, of_objective, without_objective};
use crate::outcome::NOTHING_MEASURED;
use crate::{Error, Outcome};

impl Encoding {
    /// The outcome as it is kept: plain with one objective, by name with several, and with the
    /// entries of its gradients by name. One that is not `fresh` may date from another definition.
    pub(super) fn checked_outcome(
        &self,
        study: &Definition,
        mut outcome: Outcome,
        has_direction: bool,
        fresh: bool,
    ) -> Result<Outcome, Error> {
        let first = study.objectives[0].name();
        let has_several = study.objectives.len() > 1;
        if has_several && !outcome.is_named {
            outcome = with_names(study, outcome)?;
        } else if !has_several && outcome.is_named && fresh {
            outcome = with_own_names(outcome, first);
        }
        self.name_gradients(study, &mut outcome)?;
        if fresh && outcome.result.is_ok() {
            check_complete(study, &outcome)?;
        }
        for (name, value) in outcome.results() {
            let entry = Entry::new(study, name, outcome.is_named);
            self.check_entry(study, entry, name, value, fresh)?;
            require(entry != Entry::Slope || has_direction, || {
                "a slope needs a trial that has a direction".into()
            })?;
        }
        outcome.named.retain(|_, value| value.is_finite());
        if outcome.is_named && outcome.result.is_ok() {
            match study.objective_names().find_map(|name| outcome.get(name)) {
                Some(value) => outcome.result = Ok(value),
                None if fresh => outcome.result = Err(NOTHING_MEASURED.into()),
                None => {}
            }
        }
        if let Some(plain) = outcome.seen_by(first).filter(|_| fresh && !has_several) {
            return Ok(plain.into_owned());
        }
        outcome.is_named &= outcome.result.is_ok();
        Ok(outcome)
    }

    fn name_gradients(&self, study: &Definition, outcome: &mut Outcome) -> Result<(), Error> {
        let gradients = std::mem::take(&mut outcome.gradients);
        let parameters = &self.partial_names;
        for (objective, gradient) in gradients.into_iter().filter(|_| outcome.result.is_ok()) {
            require(gradient.len() == parameters.len(), || {
                format!(
                    "the gradient has {} entries, but needs one for each of {parameters:?}",
                    gradient.len()
                )
            })?;
            let start = match objective {
                Some(name) if study.objective_names().all(|known| known != name) => {
                    return Err(Error::unknown("objective", &name, study.objective_names()));
                }
                Some(name) if outcome.is_named => format!("{PARTIAL}{name}."),
                _ => PARTIAL.into(),
            };
            let names = parameters.iter().map(|parameter| format!("{start}{parameter}"));
            outcome.named.extend(names.zip(gradient));
        }
        Ok(())
    }

    fn check_entry(
        &self,
        study: &Definition,
        entry: Entry<'_>,
        name: &str,
        value: f64,
        fresh: bool,
    ) -> Result<(), Error> {
        match entry {
            Entry::Size => require(value >= 0.0 && value.is_finite(), || {
                format!("`{name}` must be at least 0, but is {value}")
            }),
            Entry::Measured => require(!value.is_infinite(), || {
                format!("`{name}` is {value}: give a large number, or tell a failure")
            }),
            _ if !fresh => Ok(()),
            Entry::Slope | Entry::Metric => Ok(()),
            Entry::Partial(parameter) => self.differentiable(parameter).map(drop),
            Entry::OfNoObjective => {
                let example = of_objective(name, study.objectives[0].name()).unwrap_or_default();
                Err(Error::Invalid(format!(
                    "`{name}` must say which objective it is of, as `{example}` does"
                )))
            }
            Entry::Unknown => {
                let objectives = study.objective_names().filter(|_| study.objectives.len() > 1);
                let known = objectives.chain(study.constraint_names()).chain([SLOPE, NOISE, COST]);
                let unknown = Error::unknown("result", name, known);
                Err(Error::Invalid(format!(
                    "{unknown}. To keep it as a metric, call it `{METRIC}{name}`"
                )))
            }
        }
    }
}

/// What a number in an outcome is, by its name.
#[derive(Clone, Copy, PartialEq)]
enum Entry<'a> {
    /// An objective or a constraint.
    Measured,
    /// In this parameter.
    Partial(&'a str),
    Slope,
    /// A noise or a cost.
    Size,
    Metric,
    /// A partial, a slope or a noise, where it could be any objective's.
    OfNoObjective,
    Unknown,
}

impl<'a> Entry<'a> {
    fn new(study: &Definition, name: &'a str, is_named: bool) -> Self {
        let objectives = study.objective_names().filter(|_| is_named);
        if objectives.clone().chain(study.constraint_names()).any(|known| known == name) {
            return Self::Measured;
        }
        // Of the objectives `a` and `a.b`, `grad.a.b.x` is the second's.
        let plains = objectives.filter_map(|objective| without_objective(name, objective));
        let plain = plains.min_by_key(String::len);
        match plain.as_deref().unwrap_or(name) {
            COST => Self::Size,
            own if is_named && plain.is_none() && of_objective(own, "").is_some() => {
                Self::OfNoObjective
            }
            NOISE => Self::Size,
            SLOPE => Self::Slope,
            own => match (own.strip_prefix(PARTIAL), own.strip_prefix(METRIC)) {
                (Some(parameter), _) => Self::Partial(&name[name.len() - parameter.len()..]),
                (_, Some(metric)) if !metric.is_empty() => Self::Metric,
                _ => Self::Unknown,
            },
        }
    }
}

/// A plain outcome in a study with several objectives: what names none of them is the first one's.
fn with_names(study: &Definition, mut outcome: Outcome) -> Result<Outcome, Error> {
    let first = study.objectives[0].name();
    if let (Ok(value), Some(named)) = (outcome.result(), outcome.get(first)) {
        require(value == named, || format!("`{first}` is given twice: as {value} and as {named}"))?;
    }
    let names_one = |name: &String, _: &mut f64| {
        study.objective_names().any(|objective| without_objective(name, objective).is_some())
    };
    let already: Vec<(String, f64)> = outcome.named.extract_if(.., names_one).collect();
    outcome = outcome.named_as(first);
    outcome.named.extend(already);
    // A failure may hold objectives by name too.
    outcome.is_named = true;
    Ok(outcome)
}

/// A named outcome in a study with one objective, whose partials, slope and noise need not name it.
fn with_own_names(mut outcome: Outcome, objective: &str) -> Outcome {
    let rename = |(name, value): (String, f64)| match without_objective(&name, objective) {
        Some(_) => (name, value),
        None => (of_objective(&name, objective).unwrap_or(name), value),
    };
    outcome.named = outcome.named.into_iter().map(rename).collect();
    if let Some(gradient) = outcome.gradients.remove(&None) {
        outcome.gradients.insert(Some(objective.into()), gradient);
    }
    outcome
}

/// A name that is missing is far more often a slip than a measurement that was left out.
fn check_complete(study: &Definition, outcome: &Outcome) -> Result<(), Error> {
    let objectives = study.objective_names().filter(|_| outcome.is_named);
    let objectives = objectives.map(|name| ("objective", name));
    let constraints = study.constraint_names().map(|name| ("constraint", name));
    for (kind, name) in objectives.chain(constraints) {
        require(outcome.get(name).is_some(), || {
            format!("the {kind} `{name}` needs a value, or NaN if it was not measured")
        })?;
    }
    Ok(())
}
