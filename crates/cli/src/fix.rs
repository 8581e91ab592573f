//! `--fix NAME=VALUE`.

use anyhow::{Result, anyhow, bail, ensure};
use clap::Args;
use slopewise::{Error, Parameter, Params, Value};

use crate::arguments::{number, quantity};

#[derive(Args)]
pub(crate) struct Fix {
    /// Hold a parameter at a value for this call alone, using all the data; can be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    fix: Vec<String>,
}

impl Fix {
    pub(crate) fn params(&self, variables: &[Parameter]) -> Result<Params> {
        let mut fixed = Params::new();
        for word in &self.fix {
            let (variable, text) = split(word, variables)?;
            let name = variable.name();
            ensure!(fixed.get(name).is_none(), "--fix: `{name}` is given twice");
            let value = setting(text, variable).map_err(|why| anyhow!("--fix `{name}`: {why}"))?;
            fixed = fixed.with(name, value);
        }
        Ok(fixed)
    }
}

/// The one of `known` that is spelled as `text` is, or else the only one that is in another case.
fn spelled<'a, T>(text: &str, known: &'a [T], spelling: impl Fn(&T) -> String) -> Option<&'a T> {
    let is_alike =
        |candidate: &&T| spelling(candidate).to_lowercase() == text.trim().to_lowercase();
    known.iter().find(|candidate| spelling(candidate) == text).or_else(|| {
        let mut alike = known.iter().filter(is_alike);
        alike.next().filter(|_| alike.next().is_none())
    })
}

/// Splits `NAME=VALUE` after a variable's name. A name or a choice may hold an equals sign itself.
fn split<'a>(word: &'a str, variables: &'a [Parameter]) -> Result<(&'a Parameter, &'a str)> {
    let at_sign = |(at, _): (usize, &str)| {
        Some((spelled(&word[..at], variables, |variable| variable.name().into())?, &word[at + 1..]))
    };
    match (word.match_indices('=').find_map(at_sign), word.split_once('=')) {
        (Some(found), _) => Ok(found),
        (None, Some((name, _))) => {
            bail!(
                "--fix: {}",
                Error::unknown("parameter", name, variables.iter().map(Parameter::name))
            )
        }
        (None, None) => bail!("--fix takes NAME=VALUE, but has `{word}`"),
    }
}

fn setting(text: &str, variable: &Parameter) -> Result<Value, String> {
    let Some(choices) = variable.range().choices() else {
        return quantity(text).map(Value::Real);
    };
    let by_number = || {
        // A whole number keeps its last digits, which a float would round.
        let whole = text.trim().parse().map(Value::Integer);
        let number = whole.or_else(|_| number(text).map(Value::Real)).ok()?;
        Some(&choices[variable.index_of(&number)?]).filter(|choice| choice.as_real().is_some())
    };
    let unknown =
        || Error::unknown("choice", text, choices.iter().map(Value::to_string)).to_string();
    spelled(text, choices, Value::to_string).or_else(by_number).cloned().ok_or_else(unknown)
}
