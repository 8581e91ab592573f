//! The table `[objective]`, or the entries of `[objectives]`.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use slopewise::{Derivatives, Goal, Noise, Objective, Space, Study, StudyBuilder, Value};

use super::table::{Entry, Parsed, Table};

const KEYS: [&str; 8] = ["goal", "threshold", "noise", "gradient", "min", "max", "unit", "was"];

/// What a study file says of its objectives, beyond what a study keeps.
#[derive(Clone, Default)]
pub(crate) struct ObjectiveNames {
    /// Whether the objectives stand in `[objectives]`, where a new name is always a new objective.
    pub(crate) are_listed: bool,
    /// Today's name for each former one.
    pub(crate) renamed: BTreeMap<String, String>,
}

pub(super) struct Objectives {
    pub(super) builder: StudyBuilder,
    pub(super) names: ObjectiveNames,
    pub(super) units: BTreeMap<String, String>,
}

pub(super) fn read(top: &Table<'_>, space: Space) -> Parsed<Objectives> {
    let tables = tables(top, &space)?;
    let are_listed = top.get("objectives").is_some();
    let mut names = ObjectiveNames { are_listed, renamed: BTreeMap::new() };
    let mut units = BTreeMap::new();
    let mut objectives = Vec::new();
    let mut noises = Vec::new();
    let mut derivatives = Derivatives::None;
    for (name, table) in &tables {
        objectives.push(objective(name, table)?);
        noises.push(table.optional("noise", noise)?.unwrap_or_default());
        if let Some(unit) = table.optional("unit", Entry::word)? {
            units.insert((*name).to_owned(), unit.to_owned());
        }
        if let Some(entry) = table.get("gradient") {
            derivatives = shared(derivatives, entry)?;
        }
        if let Some(entry) = table.get("was") {
            for former in entry.one_or_more_words()? {
                let is_in_use = tables.iter().any(|(name, _)| *name == former);
                if is_in_use || names.renamed.insert(former.clone(), (*name).into()).is_some() {
                    return Err(entry.fault(format!("the name `{former}` is used twice")));
                }
            }
        }
    }
    // Constraints are exact if the study's noise is none, so it is that only if all objectives are.
    let is_alike = noises.iter().all(|noise| *noise == noises[0]);
    let builder = if is_alike {
        Study::with_objectives(space, objectives).noise(noises[0])
    } else {
        let with_noise =
            objectives.into_iter().zip(noises).map(|(objective, noise)| objective.noise(noise));
        Study::with_objectives(space, with_noise)
    };
    Ok(Objectives { builder: builder.derivatives(derivatives), names, units })
}

/// Each objective's name and keys. There is at least one.
fn tables<'a>(top: &Table<'a>, space: &Space) -> Parsed<Vec<(&'a str, Table<'a>)>> {
    let Some(list) = top.get("objectives") else {
        let table = top.need("objective")?.table()?.only(&[&["name"], &KEYS[..]].concat())?;
        let is_taken = space.parameters().iter().any(|parameter| parameter.name() == "value");
        let usual = if is_taken { "objective" } else { "value" };
        return Ok(vec![(table.optional("name", Entry::word)?.unwrap_or(usual), table)]);
    };
    if top.get("objective").is_some() {
        return Err(list.fault("it stands in place of [objective]: keep one of the two"));
    }
    let example = "such as yield = { goal = \"maximize\" }";
    let entries = list.table().map(|table| table.entries).unwrap_or_default();
    if entries.is_empty() {
        return Err(list.fault(format!("it must be a table of at least one entry, {example}")));
    }
    let named = |entry: Entry<'a>| {
        let table =
            entry.table().map_err(|_| entry.fault(format!("it must be a table, {example}")));
        Ok((entry.key, table?.only(&KEYS)?))
    };
    entries.into_iter().map(named).collect()
}

fn objective(name: &str, table: &Table<'_>) -> Parsed<Objective> {
    let goal = table.need("goal")?;
    let objective = match goal.table() {
        Ok(target) => Objective::matching(name, target.only(&["match"])?.need("match")?.number()?),
        Err(_) if goal.word().is_ok_and(|word| word != "match") => {
            let words = [("minimize", Goal::Minimize), ("maximize", Goal::Maximize)];
            Objective::new(name, goal.among(&words)?)
        }
        Err(_) => {
            return Err(goal.fault("it must be \"minimize\", \"maximize\" or { match = VALUE }"));
        }
    };
    let threshold = table.optional("threshold", Entry::number)?;
    Ok(threshold.into_iter().fold(objective, Objective::threshold).limits(min_to_max(table)?))
}

/// The study's derivatives, with those of one more objective. A trial has one direction, so all
/// objectives that have derivatives have the same kind.
fn shared(so_far: Derivatives, entry: Entry<'_>) -> Parsed<Derivatives> {
    let asked = match entry.value() {
        Ok(Value::Bool(true)) => Derivatives::Gradient,
        Ok(Value::Bool(false)) => Derivatives::None,
        Ok(_) => entry.among(&[("direction", Derivatives::Direction)])?,
        Err(_) => match entry.words()? {
            names if names.is_empty() => Derivatives::None,
            names => Derivatives::Partials(names),
        },
    };
    if asked == Derivatives::None {
        Ok(so_far)
    } else if so_far == Derivatives::None || so_far == asked {
        Ok(asked)
    } else {
        Err(entry.fault("it must be the same for all objectives that have one"))
    }
}

pub(super) fn min_to_max(table: &Table<'_>) -> Parsed<RangeInclusive<f64>> {
    let min = table.optional("min", Entry::number)?.unwrap_or(f64::NEG_INFINITY);
    let max = table.optional("max", Entry::number)?.unwrap_or(f64::INFINITY);
    Ok(min..=max)
}

pub(super) fn noise(entry: Entry<'_>) -> Parsed<Noise> {
    let words = [("learn", Noise::Learn), ("none", Noise::None), ("varying", Noise::Varying)];
    entry.number().map(Noise::Known).or_else(|_| entry.among(&words))
}
