//! Between the saved form and the types in use.

use slopewise_space::saved::{self as saved_space, Modifiers};

use super::wire;
use crate::definition::OBJECTIVE;
use crate::names::{KILLS, LOSSES};
use crate::{
    Derivatives, Error, Goal, Noise, Objective, Outcome, Parameter, Params, Space, Study,
    StudyBuilder, Trial, Value,
};

/// Both conversions for enums whose variants have the same names and fields.
macro_rules! mirror {
    ($name:ident { $($variant:ident $(($($field:ident),*))?),* }) => {
        mirror!(@one $name, wire::$name, { $($variant $(($($field),*))?),* });
        mirror!(@one wire::$name, $name, { $($variant $(($($field),*))?),* });
    };
    (@one $from:ty, $to:ty, { $($variant:ident $(($($field:ident),*))?),* }) => {
        impl From<$from> for $to {
            fn from(source: $from) -> Self {
                type Source = $from;
                match source {
                    $(Source::$variant $(($($field),*))? => Self::$variant $(($($field),*))?,)*
                }
            }
        }
    };
}
mirror!(Noise { Learn, None, Known(sd), Varying });
mirror!(Derivatives { None, Gradient, Partials(names), Direction });

/// The ends of a range, with None for an open one, since JSON has no infinity.
fn save_ends((low, high): (f64, f64)) -> (Option<f64>, Option<f64>) {
    (low.is_finite().then_some(low), high.is_finite().then_some(high))
}

fn load_ends((low, high): (Option<f64>, Option<f64>)) -> (f64, f64) {
    (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY))
}

fn save_objective(objective: &Objective) -> wire::Objective {
    wire::Objective {
        name: objective.name.clone(),
        goal: match (objective.target, objective.goal) {
            (Some(target), _) => wire::Goal::Match(target),
            (None, Goal::Minimize) => wire::Goal::Minimize,
            (None, Goal::Maximize) => wire::Goal::Maximize,
        },
        threshold: objective.threshold,
        noise: objective.noise.map(Into::into),
        limits: save_ends(objective.limits),
    }
}

fn load_objective(saved: wire::Objective) -> Objective {
    let objective = match saved.goal {
        wire::Goal::Minimize => Objective::minimize(saved.name),
        wire::Goal::Maximize => Objective::maximize(saved.name),
        wire::Goal::Match(target) => Objective::matching(saved.name, target),
    };
    Objective {
        threshold: saved.threshold,
        noise: saved.noise.map(Into::into),
        limits: load_ends(saved.limits),
        ..objective
    }
}

fn save_trial(trial: &Trial) -> wire::Trial {
    let entries = |params: &Params| {
        params.iter().map(|(name, value)| (name.into(), value.clone().into())).collect()
    };
    let state = match trial.outcome().map(Outcome::result) {
        Some(Ok(value)) => wire::State::Done(value),
        Some(Err(message)) => wire::State::Failed(message.into()),
        None => wire::State::Pending,
    };
    let (state, withdrawn) = if trial.cancelled {
        (wire::State::Cancelled, trial.outcome().and(Some(state)))
    } else {
        (state, None)
    };
    let mut results = trial.outcome().map(Outcome::by_name).unwrap_or_default();
    results.extend(trial.losses.map(|losses| (LOSSES.into(), losses.into())));
    results.extend((trial.kills > 0).then(|| (KILLS.into(), trial.kills.into())));
    wire::Trial {
        id: trial.id,
        params: entries(&trial.params),
        direction: trial.direction().map(entries),
        state,
        withdrawn,
        results,
        named: trial.outcome().is_some_and(Outcome::is_named),
        origin: trial.origin.clone(),
    }
}

pub(super) fn load_trial(saved: wire::Trial) -> Trial {
    let trial = Trial {
        direction: saved.direction.map(Params::from_iter),
        origin: saved.origin,
        ..Trial::new(saved.id, Params::from_iter(saved.params))
    };
    let cancelled = matches!(saved.state, wire::State::Cancelled);
    let outcome = match saved.withdrawn.filter(|_| cancelled).unwrap_or(saved.state) {
        wire::State::Pending | wire::State::Cancelled => {
            let losses = saved.results.get(LOSSES).map(|&losses| losses as u32);
            let kills = saved.results.get(KILLS).map_or(0, |&kills| kills as u32);
            return Trial { cancelled, ..trial.with_losses(losses) }.with_kills(kills);
        }
        wire::State::Done(value) => {
            Outcome::value(value).changed(|told| told.is_named = saved.named)
        }
        wire::State::Failed(message) => Outcome::failed(message),
    };
    let results = saved.results.into_iter();
    let outcome = results.fold(outcome, |outcome, (name, number)| outcome.with(name, number));
    Trial { cancelled, ..trial.finished(outcome) }
}

pub(super) fn save(study: &Study) -> wire::Study {
    let definition = &study.definition;
    let first = &definition.objectives[0];
    let is_plain = definition.objectives.len() == 1
        && first.target.is_none()
        && first.threshold.is_none()
        && first.noise.is_none();
    let saved = wire::Study {
        version: wire::VERSION,
        objective: first.name.clone(),
        maximize: first.goal == Goal::Maximize,
        seed: definition.seed,
        method: definition.method.name().into(),
        noise: definition.noise.into(),
        derivatives: definition.derivatives.clone().into(),
        parameters: definition
            .space
            .parameters()
            .iter()
            .map(|parameter| (parameter.name().to_owned(), parameter.range().clone().into()))
            .collect(),
        rules: definition.space.rules().to_vec(),
        pool: definition.pool.as_deref().map(<[f64]>::to_vec),
        repeats: definition.repeats,
        learn_failures: definition.learn_failures,
        environment: definition
            .environment
            .iter()
            .map(|(name, environment)| (name.clone(), environment.into()))
            .collect(),
        correlations: definition.correlations.clone(),
        fidelities: definition.fidelities.iter().map(saved_space::save_fidelity).collect(),
        constraints: definition
            .constraints
            .iter()
            .map(|(name, ends)| {
                let (low, high) = save_ends(*ends);
                (name.clone(), low, high)
            })
            .collect(),
        hyperparameter_samples: definition.hyperparameter_samples,
        initial_trials: definition.initial_trials,
        kernel: definition.kernel.as_ref().map(|kernel| kernel.name()),
        strategy: definition.strategy.as_ref().map(|strategy| strategy.name()),
        trials: study.trials.iter().map(save_trial).collect(),
        limits: Some(save_ends(first.limits)).filter(|ends| is_plain && *ends != (None, None)),
        constraint_noises: definition
            .constraints
            .iter()
            .filter_map(|(name, _)| Some((name.clone(), definition.constraint_noise(name)?.into())))
            .collect(),
        objectives: definition
            .objectives
            .iter()
            .filter(|_| !is_plain)
            .map(save_objective)
            .collect(),
        modifiers: definition.space.parameters().iter().filter_map(Modifiers::of).collect(),
    };
    let is_old = definition.space.inner.has_plain_rules() && !has_misfits(study);
    let version = saved.oldest_version().max(if is_old { 1 } else { 3 });
    wire::Study { version, ..saved }
}

/// Whether a trial has a choice that was removed, or lacks or adds a variable, as a cancelled one may.
fn has_misfits(study: &Study) -> bool {
    let variables = study.variables();
    let fits = |((name, value), variable): ((&str, &Value), &Parameter)| {
        name == variable.name() && variable.number(value).is_ok()
    };
    !study.trials.iter().all(|trial| {
        let settings = trial.params.iter();
        settings.len() == variables.len() && settings.zip(variables).all(fits)
    })
}

/// A builder with all that was saved but the kernel, the strategy and the trials.
pub(super) fn load_definition(mut saved: wire::Study) -> Result<StudyBuilder, Error> {
    let mut space = slopewise_space::Space::builder();
    for (name, range) in saved.parameters {
        let modifiers = saved.modifiers.remove(&name).unwrap_or_default();
        space = modifiers.apply(space.parameter(name, range.into()));
    }
    if let Some(name) = saved.modifiers.keys().next() {
        return Err(Error::Format(format!("it modifies `{name}`, which is no parameter")));
    }
    let space = saved.rules.into_iter().fold(space, |space, rule| space.rule(rule));
    let space = Space { inner: space.build()? };
    let builder = if saved.maximize { Study::maximize(space) } else { Study::minimize(space) };
    // The usual name gives way to a parameter's, as it does in a new study.
    let builder =
        if saved.objective == OBJECTIVE { builder } else { builder.objective(saved.objective) };
    let builder = builder.seed(saved.seed).method(saved.method.parse()?).noise(saved.noise.into());
    let mut builder = builder
        .derivatives(saved.derivatives.into())
        .repeats(saved.repeats)
        .learn_failures(saved.learn_failures);
    let definition = &mut builder.definition;
    definition.objectives[0].limits = load_ends(saved.limits.unwrap_or_default());
    if !saved.objectives.is_empty() {
        definition.objectives = saved.objectives.into_iter().map(load_objective).collect();
    }
    definition.pool = saved.pool.map(Into::into);
    definition.environment = saved
        .environment
        .into_iter()
        .map(|(name, distribution)| (name, distribution.into()))
        .collect();
    definition.correlations = saved.correlations;
    definition.fidelities = saved.fidelities.into_iter().map(saved_space::load_fidelity).collect();
    definition.constraints = saved
        .constraints
        .into_iter()
        .map(|(name, low, high)| (name, load_ends((low, high))))
        .collect();
    definition.constraint_noises =
        saved.constraint_noises.into_iter().map(|(name, noise)| (name, noise.into())).collect();
    definition.hyperparameter_samples = saved.hyperparameter_samples;
    definition.initial_trials = saved.initial_trials;
    Ok(builder)
}
