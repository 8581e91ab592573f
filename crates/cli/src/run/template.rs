//! The user's command, with a trial's settings filled in.

use anyhow::{Result, bail};
use slopewise::names::DIRECTION;
use slopewise::{Derivatives, Study, Trial};

/// Refuses an argument that is just a placeholder, or `KEY={placeholder}`, if nothing has that name.
/// Other braces are left alone, since they may belong to a script.
pub(super) fn check(words: &[String], study: &Study) -> Result<()> {
    let directed = study
        .partial_names()
        .iter()
        .filter(|_| *study.derivatives() == Derivatives::Direction)
        .map(|name| format!("{DIRECTION}{name}"));
    let known: Vec<String> = study
        .variables()
        .iter()
        .map(|variable| variable.name().to_owned())
        .chain(directed)
        .chain(["trial".into()])
        .collect();
    for word in words {
        let placeholder =
            word.rsplit('=').next().and_then(|last| last.strip_prefix('{')?.strip_suffix('}'));
        let looks_named = |name: &&str| {
            !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_.-".contains(c))
        };
        if let Some(name) =
            placeholder.filter(looks_named).filter(|name| known.iter().all(|known| known != name))
        {
            bail!("in the command: {}", slopewise::Error::unknown("placeholder", name, &known));
        }
    }
    Ok(())
}

/// In one pass, so that a setting which itself holds braces stays as it is.
pub(super) fn fill(word: &str, trial: &Trial) -> String {
    let setting = |name: &str| {
        let value = trial
            .params()
            .get(name)
            .or_else(|| trial.direction()?.get(name.strip_prefix(DIRECTION)?));
        value.map(ToString::to_string).or_else(|| (name == "trial").then(|| trial.id().to_string()))
    };
    let mut pieces = word.split('{');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |filled, piece| {
        match piece.split_once('}').and_then(|(name, rest)| Some(setting(name)? + rest)) {
            Some(replaced) => filled + &replaced,
            None => filled + "{" + piece,
        }
    })
}
