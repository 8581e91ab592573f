//! What was inferred, as a study file and in words.

use slopewise::{Parameter, Range, Value};

use super::column::Setting;
use crate::StudyFile;
use crate::sheet::PERCENT;

/// More characters of choices than this would bury the other remarks.
const LONGEST_LIST: usize = 60;

impl StudyFile {
    /// A commented study file to start from.
    pub fn example() -> String {
        template("value", "minimize", None, &[], "x = { low = 0, high = 1 }\n")
    }
}

fn quoted(text: &str) -> String {
    toml_edit::Value::from(text).to_string()
}

pub(super) fn rule<'a>(names: impl Iterator<Item = &'a str>, sum: f64) -> String {
    let term = |name: &str| {
        let plain = name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let quote = if name.contains('`') { '"' } else { '`' };
        if plain { name.into() } else { format!("{quote}{name}{quote}") }
    };
    format!("{} = {}", names.map(term).collect::<Vec<_>>().join(" + "), Value::Real(sum))
}

fn list(values: impl Iterator<Item = Value>) -> String {
    let written =
        |value| if let Value::Text(text) = value { quoted(&text) } else { value.to_string() };
    values.map(written).collect::<Vec<_>>().join(", ")
}

/// What follows the words on a column of numbers.
pub(super) fn in_unit(unit: Option<&str>) -> String {
    match unit {
        Some(PERCENT) => " (percentages are read as fractions)".into(),
        Some(unit) => format!(", in {unit}"),
        None => String::new(),
    }
}

/// A parameter's line in a study file, and the same in words.
pub(super) fn describe(parameter: &Parameter, setting: &Setting) -> (String, String) {
    let (mut entry, words) = match setting.range {
        Range::Choices(ref choices) => describe_choices(choices, &setting.descriptors),
        _ => describe_numbers(parameter),
    };
    if let Some(unit) = &setting.unit {
        entry += &format!(", unit = {}", quoted(unit));
    }
    let line = format!("{} = {{ {entry} }}\n", toml_edit::Key::new(parameter.name()));
    (line, words + &in_unit(setting.unit.as_deref()))
}

fn describe_choices(choices: &[Value], descriptors: &[(String, Vec<f64>)]) -> (String, String) {
    let listed = list(choices.iter().cloned());
    let mut entry = format!("choices = [{listed}]");
    if !descriptors.is_empty() {
        let written = |(name, numbers): &(String, Vec<f64>)| {
            format!(
                "{} = [{}]",
                toml_edit::Key::new(name),
                list(numbers.iter().copied().map(Value::Real))
            )
        };
        let descriptors: Vec<String> = descriptors.iter().map(written).collect();
        entry += &format!(", descriptors = {{ {} }}", descriptors.join(", "));
    }
    let shown = if listed.len() <= LONGEST_LIST { format!(": {listed}") } else { String::new() };
    (entry, format!("one of {} choices{shown}", choices.len()))
}

fn describe_numbers(parameter: &Parameter) -> (String, String) {
    let range = parameter.range();
    let ends = parameter.spread(2);
    let low = &ends[0];
    let high = &ends[ends.len() - 1];
    let mut entry = format!("low = {low}, high = {high}");
    let mut words = format!("a number from {low} to {high}");
    if matches!(range, Range::Integer(..) | Range::LogInteger(..)) {
        entry += ", integer = true";
        words = format!("a whole number from {low} to {high}");
    }
    if let Range::Stepped(.., step) = range {
        entry += &format!(", step = {}", Value::Real(*step));
        words += &format!(" in steps of {}", Value::Real(*step));
    }
    if range.is_log() {
        entry += ", log = true";
        words += ", on a log scale";
    }
    (entry, if range.is_fixed() { format!("always {low}, so it stays fixed") } else { words })
}

pub(super) fn template(
    objective: &str,
    goal: &str,
    unit: Option<&str>,
    rules: &[String],
    parameters: &str,
) -> String {
    let listed: Vec<String> = rules.iter().map(|rule| quoted(rule)).collect();
    let rules = if rules.is_empty() {
        "# rules = [\"a + b <= 1\"]".into()
    } else {
        format!("rules = [{}]", listed.join(", "))
    };
    format!(
        include_str!("template.toml"),
        rules = rules,
        objective = quoted(objective),
        goal = goal,
        unit = unit.map_or(String::new(), |unit| format!("unit = {}\n", quoted(unit))),
        parameters = parameters
    )
}
