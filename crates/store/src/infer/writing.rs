//! What was inferred, as a study file and in words.

use slopewise::{Goal, Objective, Parameter, Range, Value};

use super::column::Setting;
use crate::StudyFile;
use crate::sheet::{PERCENT, ends};

/// More characters of choices than this would bury the other remarks.
const LONGEST_LIST: usize = 60;

impl StudyFile {
    /// A commented study file to start from.
    pub fn example() -> String {
        template(&[(Objective::minimize("value"), None)], &[], "x = { low = 0, high = 1 }\n")
    }
}

fn quoted(text: &str) -> String {
    toml_edit::Value::from(text).to_string()
}

/// A name as a rule has it.
fn term(name: &str) -> String {
    const WORDS: [&str; 6] = ["and", "or", "not", "in", "true", "false"];
    let is_plain = name.starts_with(char::is_alphabetic)
        && name.chars().all(|c| c.is_alphanumeric() || c == '_')
        && !WORDS.contains(&name);
    let quote = if name.contains('`') { '"' } else { '`' };
    if is_plain { name.into() } else { format!("{quote}{name}{quote}") }
}

pub(super) fn rule<'a>(names: impl Iterator<Item = &'a str>, sum: f64) -> String {
    format!("{} = {}", names.map(term).collect::<Vec<_>>().join(" + "), Value::Real(sum))
}

/// The text of the condition that the parameter `name` is one of `choices`.
pub(super) fn condition(name: &str, choices: &[Value]) -> String {
    let literal = |choice: &Value| match choice {
        Value::Text(text) => format!("'{text}'"),
        other => other.to_string(),
    };
    match &choices.iter().map(literal).collect::<Vec<_>>()[..] {
        [only] => format!("{} == {only}", term(name)),
        several => format!("{} in [{}]", term(name), several.join(", ")),
    }
}

/// The text of the condition that the parameter `name` is `least` or more.
pub(super) fn at_least(name: &str, least: f64) -> String {
    format!("{} >= {}", term(name), Value::Real(least))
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

/// A parameter's line in a study file, and its description in words.
pub(super) fn describe(parameter: &Parameter, setting: &Setting) -> (String, String) {
    let (mut entry, mut words) = match setting.range {
        Range::Choices(ref choices) => describe_choices(choices, &setting.descriptors),
        _ => describe_numbers(parameter),
    };
    if let Some(unit) = &setting.unit {
        entry += &format!(", unit = {}", quoted(unit));
    }
    words += &in_unit(setting.unit.as_deref());
    if let Some(condition) = &setting.when {
        entry += &format!(", when = {}", quoted(condition));
        words += &format!(", only when {condition}, since it is empty in the other rows");
    }
    (format!("{} = {{ {entry} }}\n", toml_edit::Key::new(parameter.name())), words)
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

/// Rewrites the `entry` of a numeric parameter, so that its range holds `value`.
pub(super) fn widen(entry: &mut toml_edit::InlineTable, parameter: &Parameter, value: f64) {
    let (low, high) = ends(parameter).into_inner();
    entry.insert("low", low.min(value).into());
    entry.insert("high", high.max(value).into());
    entry.remove("step");
    if value.fract() != 0.0 {
        entry.remove("integer");
    }
    if value <= 0.0 {
        entry.remove("log");
    }
}

/// An objective's goal as a study file has it, and in words.
pub(super) fn goal(objective: &Objective) -> (String, String) {
    let verb = if objective.goal() == Goal::Minimize { "minimize" } else { "maximize" };
    match objective.value_to_match().map(Value::Real) {
        Some(target) => (format!("{{ match = {target} }}"), format!("match {target}")),
        None => (quoted(verb), verb.into()),
    }
}

/// The study file's table `[objective]` for one objective, or `[objectives]` for several. Each
/// comes with its unit.
fn objective_table(objectives: &[(Objective, Option<&str>)]) -> String {
    let keys = |(objective, unit): &(Objective, Option<&str>)| {
        let mut keys = vec![format!("goal = {}", goal(objective).0)];
        keys.extend(unit.map(|unit| format!("unit = {}", quoted(unit))));
        let threshold = objective.given_threshold().map(Value::Real);
        keys.extend(threshold.map(|threshold| format!("threshold = {threshold}")));
        keys
    };
    if let [only] = objectives {
        let name = quoted(only.0.name());
        return format!(include_str!("objective.toml"), name = name, keys = keys(only).join("\n"));
    }
    let entry = |objective: &(Objective, Option<&str>)| {
        format!(
            "{} = {{ {} }}\n",
            toml_edit::Key::new(objective.0.name()),
            keys(objective).join(", ")
        )
    };
    format!(
        include_str!("objectives.toml"),
        entries = objectives.iter().map(entry).collect::<String>()
    )
}

pub(super) fn template(
    objectives: &[(Objective, Option<&str>)],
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
        objectives = objective_table(objectives),
        parameters = parameters
    )
}
