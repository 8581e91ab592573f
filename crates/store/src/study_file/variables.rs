//! The entries of `[parameters]`, `[environment]` and `[fidelity]`.

use slopewise::{Environment, Fidelity, Range, Space, SpaceBuilder};

use super::table::{Entry, Parsed, Table};

fn ends(table: &Table<'_>) -> Parsed<(f64, f64)> {
    Ok((table.need("low")?.number()?, table.need("high")?.number()?))
}

const RANGE_KEYS: [&str; 9] =
    ["low", "high", "step", "log", "integer", "choices", "descriptors", "values", "unit"];
/// The keys that go with any range.
const MODIFIERS: [&str; 5] = ["when", "periodic", "per_batch", "before", "was"];

/// Adds a parameter to `space`.
pub(super) fn parameter(space: SpaceBuilder, entry: Entry<'_>) -> Parsed<SpaceBuilder> {
    let table = entry.table()?.only(&[&RANGE_KEYS[..], &MODIFIERS].concat())?;
    let range = range(&entry.table()?.without(&MODIFIERS))?;
    // All but its condition can be checked alone, where a fault has a line.
    let alone = modified(Space::builder().parameter(entry.key, range.clone()), &table)?;
    alone.build().map_err(|error| entry.with_line(error))?;
    let space = modified(space.parameter(entry.key, range), &table)?;
    Ok(table.optional("when", Entry::word)?.into_iter().fold(space, SpaceBuilder::when))
}

fn modified(mut space: SpaceBuilder, table: &Table<'_>) -> Parsed<SpaceBuilder> {
    for entry in &table.entries {
        space = match entry.key {
            "periodic" if entry.flag()? => space.periodic(),
            "per_batch" if entry.flag()? => space.per_batch(),
            "before" => space.before(entry.setting()?),
            "was" => entry.one_or_more_words()?.into_iter().fold(space, SpaceBuilder::was),
            _ => space,
        };
    }
    Ok(space)
}

fn range(table: &Table<'_>) -> Parsed<Range> {
    if let Some(descriptors) = table.optional("descriptors", Entry::table)? {
        table.only_with("descriptors", &["choices"])?;
        let named = |entry: &Entry<'_>| Ok((entry.key.to_owned(), entry.numbers()?));
        let descriptors = descriptors.entries.iter().map(named).collect::<Parsed<_>>()?;
        return Ok(Range::described(table.need("choices")?.values()?, descriptors));
    }
    if let Some(choices) = table.get("choices") {
        return table.only_with("choices", &[]).and(choices.values().map(Range::Choices));
    }
    if let Some(values) = table.get("values") {
        let mut levels = table.only_with("values", &["unit"]).and(values.numbers())?;
        levels.sort_by(f64::total_cmp);
        return Ok(Range::Values(levels));
    }
    let (low, high) = ends(table)?;
    let flag = |key| table.optional(key, Entry::flag).map(Option::unwrap_or_default);
    let whole = || Ok::<_, String>((table.need("low")?.whole()?, table.need("high")?.whole()?));
    Ok(match (table.get("step"), flag("log")?, flag("integer")?) {
        (Some(step), true, _) => {
            return Err(step.fault("it cannot go with `log`; list the `values` instead"));
        }
        (Some(step), _, true) => Range::Stepped(whole()?.0 as f64, high, step.whole()? as f64),
        (Some(step), ..) => Range::Stepped(low, high, step.number()?),
        (None, true, true) => whole().map(|(low, high)| Range::LogInteger(low, high))?,
        (None, false, true) => whole().map(|(low, high)| Range::Integer(low, high))?,
        (None, true, false) => Range::Log(low, high),
        (None, false, false) => Range::Real(low, high),
    })
}

pub(super) fn environment(entry: Entry<'_>) -> Parsed<Environment> {
    let table = entry.table()?.only(&[
        "values", "choices", "weights", "mean", "sd", "log_mean", "log_sd", "shape", "scale",
        "low", "high",
    ])?;
    let weights = |count: usize| {
        table
            .optional("weights", Entry::numbers)
            .map(|weights| weights.unwrap_or_else(|| vec![1.0; count]))
    };
    let pair = |first, second| {
        Ok::<_, String>((
            table.need(first)?.number()?,
            table.need(second)?.number()?,
            table.only_with(first, &[second])?,
        ))
    };
    let has = |keys: [&str; 2]| keys.iter().any(|key| table.get(key).is_some());
    if let Some(values) = table.optional("values", Entry::numbers)? {
        return table
            .only_with("values", &["weights"])
            .and(weights(values.len()))
            .map(|weights| Environment::values(values, weights));
    }
    if let Some(choices) = table.optional("choices", Entry::values)? {
        return table
            .only_with("choices", &["weights"])
            .and(weights(choices.len()))
            .map(|weights| Environment::weighted_choices(choices, weights));
    }
    if has(["mean", "sd"]) {
        pair("mean", "sd").map(|(mean, sd, ())| Environment::normal(mean, sd))
    } else if has(["log_mean", "log_sd"]) {
        pair("log_mean", "log_sd").map(|(mean, sd, ())| Environment::log_normal(mean, sd))
    } else if has(["shape", "scale"]) {
        pair("shape", "scale").map(|(shape, scale, ())| Environment::gamma(shape, scale))
    } else {
        pair("low", "high").map(|(low, high, ())| Environment::uniform(low..=high))
    }
}

pub(super) fn fidelity(entry: Entry<'_>) -> Parsed<Fidelity> {
    let table = entry.table()?.only(&["choices", "values", "low", "high", "target", "cost"])?;
    let target = table.need("target")?;
    let cost = table.need("cost")?;
    if let Some(choices) = table.optional("choices", Entry::values)? {
        return table.only_with("choices", &["target", "cost"]).and(Ok(Fidelity::choices(
            choices,
            target.value()?,
            cost.numbers()?,
        )));
    }
    if let Some(values) = table.optional("values", Entry::numbers)? {
        return table.only_with("values", &["target", "cost"]).and(Ok(Fidelity::values(
            values,
            target.number()?,
            cost.numbers()?,
        )));
    }
    let costs = cost
        .numbers()?
        .try_into()
        .map_err(|_| cost.fault("it must be two numbers: the cost at `low` and at `high`"))?;
    let (low, high) = ends(&table)?;
    Ok(Fidelity::continuous(low..=high, target.number()?, costs))
}
