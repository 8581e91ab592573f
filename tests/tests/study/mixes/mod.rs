//! Short studies that mix features at random, and the properties that every one of them must have.
//!
//! A seed draws two to five rows of [`features::FEATURES`]. `SLOPEWISE_MIXES=100..400` runs those
//! seeds in place of the default ones, and `SLOPEWISE_MIXES=17..18` runs seed 17 alone.

mod case;
mod fault;
mod features;
mod properties;
mod random;
mod rules;
mod search;
mod truth;
mod variable;

use std::ops::Range;
use std::panic::catch_unwind;

use case::Case;
use fault::Property;
use features::FEATURES;

/// A run of seeds that takes a few seconds in all. Some mixes outside it take that long by themselves.
const DEFAULT_SEEDS: Range<u64> = 37..85;

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("SLOPEWISE_MIXES") else { return DEFAULT_SEEDS };
    let parsed = || {
        let (start, end) = text.split_once("..")?;
        Some(start.parse().ok()?..end.parse().ok()?).filter(|seeds| !seeds.is_empty())
    };
    parsed().unwrap_or_else(|| panic!("SLOPEWISE_MIXES must be a range such as 0..200, not {text}"))
}

/// The seed, its features and what went wrong, if its study lacks a property.
fn failure(seed: u64) -> Option<String> {
    let features = features::drawn(seed);
    // With `--nocapture`, this shows which mix is slow or hangs.
    println!("running seed {seed} ({})", features.join(", "));
    let verdict = catch_unwind(|| {
        let case = Case::new(seed, &features);
        search::run(&case, case.study()?)
    });
    let fault = match verdict {
        Ok(Ok(())) => return None,
        Ok(Err(fault)) => fault.to_string(),
        Err(_) => "it panics, with the message above".into(),
    };
    Some(format!("seed {seed} ({}): {fault}", features.join(", ")))
}

#[test]
fn every_mix_has_every_property() {
    let failures: Vec<String> = seeds().filter_map(failure).collect();
    assert!(failures.is_empty(), "{} mixes fail:\n{}", failures.len(), failures.join("\n"));
}

#[test]
fn the_default_seeds_reach_every_feature() {
    let reached: Vec<&str> = DEFAULT_SEEDS.flat_map(features::drawn).collect();
    for feature in FEATURES {
        assert!(reached.contains(&feature.name), "no default seed has `{}`", feature.name);
    }
}

/// The property that fails when the study is built from a case that `plant` has spoiled.
fn caught(features: &[&str], plant: fn(&mut Case)) -> Property {
    let case = Case::new(0, features);
    let mut spoiled = Case::new(0, features);
    plant(&mut spoiled);
    search::run(&case, spoiled.study().unwrap()).unwrap_err().property
}

#[test]
fn planted_faults_are_caught() {
    let forgets_rules = |case: &mut Case| case.rules.clear();
    assert_eq!(caught(&["equality"], forgets_rules), Property::ObeysTheSpace);

    let forgets_batches = |case: &mut Case| {
        case.parameters.iter_mut().for_each(|parameter| parameter.per_batch = false);
    };
    assert_eq!(caught(&["per_batch"], forgets_batches), Property::KeepsHeldSettings);

    let loses_rows = |case: &mut Case| case.pool.as_mut().unwrap().truncate(3);
    assert_eq!(caught(&["pool"], loses_rows), Property::EndsOnlyWhenExhausted);

    let seeks_the_worst = |case: &mut Case| case.objectives[0].sign *= -1.0;
    assert_eq!(caught(&[], seeks_the_worst), Property::AnswersAsWellAsATrial);
}
