//! The user's command, with a trial's settings filled in.

use anyhow::{Result, bail};
use slopewise::names::DIRECTION;
use slopewise::{Derivatives, Parameter, Study, Trial, Value};

/// What may enclose a word of a script.
const QUOTES: [char; 2] = ['"', '\''];

/// What ends a word of a script, apart from white space.
const OPERATORS: [char; 6] = [';', '&', '|', '<', '>', ')'];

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
        let placeholder = word.rsplit('=').next().and_then(placeholder);
        let looks_named = |name: &&str| !name.is_empty() && name.chars().all(is_name_character);
        if let Some(name) =
            placeholder.filter(looks_named).filter(|name| known.iter().all(|known| known != name))
        {
            bail!("in the command: {}", slopewise::Error::unknown("placeholder", name, &known));
        }
    }
    Ok(())
}

/// The program and its arguments for a trial. An inactive parameter's option is left out, as
/// `KEY={name}` or as `--KEY {name}`. Anywhere else its placeholder becomes empty.
pub(super) fn fill(words: &[String], trial: &Trial, study: &Study) -> Vec<String> {
    let is_inactive = |name: &str| {
        let variable = name.strip_prefix(DIRECTION).unwrap_or(name);
        let is_conditional =
            |parameter: &Parameter| parameter.name() == variable && parameter.when().is_some();
        study.variables().iter().any(is_conditional) && trial.params().get(variable).is_none()
    };
    let is_void = |text: &str| placeholder(text).is_some_and(is_inactive);
    let is_key = |key: &str| !key.is_empty() && key.chars().all(is_name_character);
    let is_flag =
        |word: &str| word.starts_with('-') && is_key(word) && word.contains(char::is_alphabetic);
    let is_left_out = |index: usize| {
        let word = &words[index];
        word.split_once('=').is_some_and(|(key, value)| is_key(key) && is_void(value))
            || (is_flag(word) && words.get(index + 1).is_some_and(|next| is_void(next)))
            || (is_void(word) && index > 1 && is_flag(&words[index - 1]))
    };
    let kept = (0..words.len()).filter(|&index| index == 0 || !is_left_out(index));
    kept.map(|index| fill_word(&words[index], trial, is_inactive)).collect()
}

fn placeholder(text: &str) -> Option<&str> {
    text.strip_prefix('{')?.strip_suffix('}')
}

fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || "_.-".contains(character)
}

/// A setting for a command. Many parsers take `-2.3e-6` for an option, though not `-0.0000023`, so
/// a negative number that stands alone has no exponent.
fn written(value: &Value, stands_alone: bool) -> String {
    match value {
        Value::Real(number) if stands_alone && *number < 0.0 => number.to_string(),
        _ => value.to_string(),
    }
}

/// Whether what lies between these parts of an argument is all of it, or a word of a script in it.
fn stands_alone(before: &str, after: &str) -> bool {
    let previous = before.trim_end_matches(QUOTES).chars().next_back();
    let next = after.trim_start_matches(QUOTES).chars().next();
    previous.is_none_or(char::is_whitespace)
        && next.is_none_or(|next| next.is_whitespace() || OPERATORS.contains(&next))
}

/// Fills the placeholders of one argument in one pass, so that a setting which itself holds braces
/// stays as it is.
fn fill_word(word: &str, trial: &Trial, is_inactive: impl Fn(&str) -> bool) -> String {
    let setting = |name: &str, stands_alone: bool| {
        if is_inactive(name) {
            return Some(String::new());
        }
        let value = trial
            .params()
            .get(name)
            .or_else(|| trial.direction()?.get(name.strip_prefix(DIRECTION)?));
        let text = value.map(|value| written(value, stands_alone));
        text.or_else(|| (name == "trial").then(|| trial.id().to_string()))
    };
    let mut filled = String::new();
    let mut rest = word;
    while let Some((before, opened)) = rest.split_once('{') {
        filled += before;
        let replaced = opened
            .split_once('}')
            .and_then(|(name, after)| Some((setting(name, stands_alone(&filled, after))?, after)));
        let (text, after) = replaced.unwrap_or_else(|| ("{".into(), opened));
        filled += &text;
        rest = after;
    }
    filled + rest
}
