//! Between the saved form and the types in use.

use super::wire;
use crate::definition::OBJECTIVE;
use crate::environment::{Distribution, Law};
use crate::names::{KILLS, LOSSES};
use crate::{
    Derivatives, Environment, Error, Fidelity, Goal, Noise, Objective, Outcome, Parameter, Params,
    Range, Space, SpaceBuilder, Study, StudyBuilder, Trial, Value,
};

/// Both conversions for enums whose variants have the same names and fields. `each` marks a list
/// whose entries need converting too.
macro_rules! mirror {
    ($name:ident { $($variant:ident $(($($field:ident),*))?),* $(; each $listed:ident)? }) => {
        mirror!(@one $name, wire::$name, { $($variant $(($($field),*))?),* $(; each $listed)? });
        mirror!(@one wire::$name, $name, { $($variant $(($($field),*))?),* $(; each $listed)? });
    };
    (@one $from:ty, $to:ty, { $($variant:ident $(($($field:ident),*))?),* $(; each $listed:ident)? }) => {
        impl From<$from> for $to {
            fn from(source: $from) -> Self {
                type Source = $from;
                match source {
                    $(Source::$variant $(($($field),*))? => Self::$variant $(($($field),*))?,)*
                    $(Source::$listed(list) => Self::$listed(each(list)),)?
                }
            }
        }
    };
}
mirror!(Noise { Learn, None, Known(sd), Varying });
mirror!(Derivatives { None, Gradient, Partials(names), Direction });
mirror!(Value { Real(x), Integer(i), Text(text), Bool(truth), Null; each List });

impl From<Range> for wire::Range {
    fn from(range: Range) -> Self {
        match range {
            Range::Real(low, high) => Self::Real(low, high),
            Range::Log(low, high) => Self::Log(low, high),
            Range::Integer(low, high) => Self::Integer(low, high),
            Range::LogInteger(low, high) => Self::LogInteger(low, high),
            Range::Stepped(low, high, step) => Self::Stepped(low, high, step),
            Range::Values(values) => Self::Values(values),
            Range::Choices(choices) => Self::Choices(each(choices)),
            Range::Described(own) => Self::Described(each(own.choices), own.descriptors),
        }
    }
}

impl From<wire::Range> for Range {
    fn from(saved: wire::Range) -> Self {
        use wire::Range as Saved;
        match saved {
            Saved::Real(low, high) => Self::Real(low, high),
            Saved::Log(low, high) => Self::Log(low, high),
            Saved::Integer(low, high) => Self::Integer(low, high),
            Saved::LogInteger(low, high) => Self::LogInteger(low, high),
            Saved::Stepped(low, high, step) => Self::Stepped(low, high, step),
            Saved::Values(values) => Self::Values(values),
            Saved::Choices(choices) => Self::Choices(each(choices)),
            Saved::Described(choices, descriptors) => Self::described(each(choices), descriptors),
        }
    }
}

/// JSON has no infinity.
fn save_ends((low, high): (f64, f64)) -> (Option<f64>, Option<f64>) {
    (low.is_finite().then_some(low), high.is_finite().then_some(high))
}

fn load_ends((low, high): (Option<f64>, Option<f64>)) -> (f64, f64) {
    (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY))
}

fn each<A, B: From<A>>(list: Vec<A>) -> Vec<B> {
    list.into_iter().map(B::from).collect()
}

fn save_distribution(environment: &Environment) -> wire::Distribution {
    match environment.0.clone() {
        Distribution::Values(values, weights) => wire::Distribution::Values(values, weights),
        Distribution::Choices(choices, weights) => {
            wire::Distribution::Choices(each(choices), weights)
        }
        Distribution::Uniform(low, high) => wire::Distribution::Uniform(low, high),
        Distribution::Law(Law::Normal { mean, sd }) => wire::Distribution::Normal(mean, sd),
        Distribution::Law(Law::LogNormal { mean, sd }) => wire::Distribution::LogNormal(mean, sd),
        Distribution::Law(Law::Gamma { shape, scale }) => wire::Distribution::Gamma(shape, scale),
    }
}

fn load_distribution(saved: wire::Distribution) -> Environment {
    match saved {
        wire::Distribution::Values(values, weights) => Environment::values(values, weights),
        wire::Distribution::Choices(choices, weights) => {
            Environment::weighted_choices(choices, weights)
        }
        wire::Distribution::Uniform(low, high) => Environment::uniform(low..=high),
        wire::Distribution::Normal(mean, sd) => Environment::normal(mean, sd),
        wire::Distribution::LogNormal(mean, sd) => Environment::log_normal(mean, sd),
        wire::Distribution::Gamma(shape, scale) => Environment::gamma(shape, scale),
    }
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

/// None if it has none.
fn save_modifiers(parameter: &Parameter) -> Option<(String, wire::Modifiers)> {
    let modifiers = wire::Modifiers {
        when: parameter.when().map(String::from),
        periodic: parameter.is_periodic(),
        per_batch: parameter.is_per_batch(),
        before: parameter.before().cloned().map(Into::into),
        was: parameter.was().to_vec(),
    };
    (modifiers != wire::Modifiers::default()).then(|| (parameter.name.clone(), modifiers))
}

/// Modifies the parameter that was added last.
fn load_modifiers(mut space: SpaceBuilder, saved: wire::Modifiers) -> SpaceBuilder {
    if saved.periodic {
        space = space.periodic();
    }
    if saved.per_batch {
        space = space.per_batch();
    }
    space = saved.when.into_iter().fold(space, SpaceBuilder::when);
    space = saved.before.into_iter().fold(space, SpaceBuilder::before);
    saved.was.into_iter().fold(space, SpaceBuilder::was)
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
    }
}

pub(super) fn load_trial(saved: wire::Trial) -> Trial {
    let trial = Trial {
        direction: saved.direction.map(Params::from_iter),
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
    let own = &study.definition;
    let first = &own.objectives[0];
    let is_plain = own.objectives.len() == 1
        && first.target.is_none()
        && first.threshold.is_none()
        && first.noise.is_none();
    let saved = wire::Study {
        version: wire::VERSION,
        objective: first.name.clone(),
        maximize: first.goal == Goal::Maximize,
        seed: own.seed,
        method: own.method.name().into(),
        noise: own.noise.into(),
        derivatives: own.derivatives.clone().into(),
        parameters: own
            .space
            .parameters
            .iter()
            .map(|parameter| (parameter.name.clone(), parameter.range.clone().into()))
            .collect(),
        rules: own.space.rules.clone(),
        pool: own.pool.as_deref().map(<[f64]>::to_vec),
        repeats: own.repeats,
        learn_failures: own.learn_failures,
        environment: own
            .environment
            .iter()
            .map(|(name, environment)| (name.clone(), save_distribution(environment)))
            .collect(),
        correlations: own.correlations.clone(),
        fidelities: own
            .fidelities
            .iter()
            .cloned()
            .map(|(name, own)| (name, own.range.into(), own.target.into(), own.costs))
            .collect(),
        constraints: own
            .constraints
            .iter()
            .map(|(name, ends)| {
                let (low, high) = save_ends(*ends);
                (name.clone(), low, high)
            })
            .collect(),
        hyperparameter_samples: own.hyperparameter_samples,
        initial_trials: own.initial_trials,
        kernel: own.kernel.as_ref().map(|kernel| kernel.name()),
        strategy: own.strategy.as_ref().map(|strategy| strategy.name()),
        trials: study.trials.iter().map(save_trial).collect(),
        limits: Some(save_ends(first.limits)).filter(|ends| is_plain && *ends != (None, None)),
        constraint_noises: own
            .constraints
            .iter()
            .filter_map(|(name, _)| Some((name.clone(), own.constraint_noise(name)?.into())))
            .collect(),
        objectives: own.objectives.iter().filter(|_| !is_plain).map(save_objective).collect(),
        modifiers: own.space.parameters.iter().filter_map(save_modifiers).collect(),
    };
    let is_old = own.space.has_plain_rules() && !has_misfits(study);
    wire::Study { version: if is_old { saved.oldest_version() } else { 3 }, ..saved }
}

/// Whether a trial has a choice that was removed, or lacks or adds a variable, as a cancelled one may.
fn has_misfits(study: &Study) -> bool {
    let variables = study.variables();
    let fits = |((name, value), variable): ((&str, &Value), &Parameter)| {
        name == variable.name && variable.number(value).is_ok()
    };
    !study.trials.iter().all(|trial| {
        let settings = trial.params.iter();
        settings.len() == variables.len() && settings.zip(variables).all(fits)
    })
}

/// All but the kernel, the strategy and the trials.
pub(super) fn load_definition(mut saved: wire::Study) -> Result<StudyBuilder, Error> {
    let mut space = Space::builder();
    for (name, range) in saved.parameters {
        let modifiers = saved.modifiers.remove(&name).unwrap_or_default();
        space = load_modifiers(space.parameter(name, range.into()), modifiers);
    }
    if let Some(name) = saved.modifiers.keys().next() {
        return Err(Error::Format(format!("it modifies `{name}`, which is no parameter")));
    }
    let space = saved.rules.into_iter().fold(space, |space, rule| space.rule(rule)).build()?;
    let builder = if saved.maximize { Study::maximize(space) } else { Study::minimize(space) };
    // The usual name gives way to a parameter's, as it does in a new study.
    let builder =
        if saved.objective == OBJECTIVE { builder } else { builder.objective(saved.objective) };
    let builder = builder.seed(saved.seed).method(saved.method.parse()?).noise(saved.noise.into());
    let mut builder = builder
        .derivatives(saved.derivatives.into())
        .repeats(saved.repeats)
        .learn_failures(saved.learn_failures);
    let own = &mut builder.definition;
    own.objectives[0].limits = load_ends(saved.limits.unwrap_or_default());
    if !saved.objectives.is_empty() {
        own.objectives = saved.objectives.into_iter().map(load_objective).collect();
    }
    own.pool = saved.pool.map(Into::into);
    own.environment = saved
        .environment
        .into_iter()
        .map(|(name, distribution)| (name, load_distribution(distribution)))
        .collect();
    own.correlations = saved.correlations;
    own.fidelities = saved
        .fidelities
        .into_iter()
        .map(|(name, range, target, costs)| {
            (name, Fidelity { range: range.into(), target: target.into(), costs })
        })
        .collect();
    own.constraints = saved
        .constraints
        .into_iter()
        .map(|(name, low, high)| (name, load_ends((low, high))))
        .collect();
    own.constraint_noises =
        saved.constraint_noises.into_iter().map(|(name, noise)| (name, noise.into())).collect();
    own.hyperparameter_samples = saved.hyperparameter_samples;
    own.initial_trials = saved.initial_trials;
    Ok(builder)
}
