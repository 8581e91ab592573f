//! From a sheet of past experiments to a study.

mod column;
mod sums;

use std::path::Path;

use slopewise::names::SLOPE;
use slopewise::{Goal, Parameter, Params, Range, Space, Study, Trial, Value};

use crate::sheet::{Columns, Number, Row, Sheet};
use crate::{Error, StudyFile};
use column::Kind;

/// The study that a sheet implies: every column but the objective's is a parameter, over the
/// range or the choices that the sheet holds.
pub struct Inferred {
    text: String,
    remarks: Vec<String>,
    file: StudyFile,
    trials: Vec<Trial>,
}

impl Inferred {
    /// Reads the sheet at `path`, leaving out the columns to `ignore`.
    pub fn from_sheet(
        path: impl AsRef<Path>,
        objective: &str,
        goal: Goal,
        ignore: &[String],
    ) -> Result<Self, Error> {
        let mut sheet = Sheet::read(path.as_ref(), &[objective])?;
        let had_slope = sheet.column(SLOPE).is_some();
        let (ignored, target) = (sheet.ignore(ignore)?, sheet.require(objective)?);
        let rows = sheet
            .rows
            .iter()
            .filter_map(|row| Some(sheet.outcome(row, target).transpose()?.map(|_| row)))
            .collect::<Result<Vec<&Row>, _>>()?;
        if rows.is_empty() {
            return Err(sheet.fault(format!("no row has a result in `{}`, so there are no ranges to infer: write a study file instead", sheet.header[target])));
        }
        let verb = if goal == Goal::Minimize { "minimize" } else { "maximize" };
        let in_percent = |column: usize| {
            sheet
                .in_percent(column)
                .map(|percent| if percent { " (percentages are read as fractions)" } else { "" })
        };
        let mut remarks = vec![format!(
            "{}: the objective, to {verb}, in {} rows{}",
            sheet.header[target],
            rows.len(),
            in_percent(target)?
        )];
        remarks.extend((rows.len() < sheet.rows.len()).then(|| {
            format!("{} rows have no result yet, and are left out", sheet.rows.len() - rows.len())
        }));
        if had_slope && sheet.column(SLOPE).is_none() {
            remarks
                .push(format!("{SLOPE}: left out, since it or a part of its direction is ignored"));
        }

        let others: Vec<usize> = (0..sheet.header.len())
            .filter(|column| *column != target && !ignored.contains(column))
            .collect();
        let alone = others.iter().filter(|&&column| !sheet.header[column].is_empty()).count() == 1;
        let kind = |&column: &usize| {
            column::kind(&sheet, &rows, column, alone && !sheet.header[column].is_empty())
        };
        let kinds = others.iter().map(kind).collect::<Result<Vec<_>, _>>()?;
        let numeric = others.iter().zip(&kinds).filter_map(|(column, kind)| {
            if let Kind::Numbers(numbers) = kind { Some((*column, &numbers[..])) } else { None }
        });
        let (numeric, numbers): (Vec<usize>, Vec<&[Number]>) = numeric.unzip();
        let sums = sums::find(&numbers);

        let (mut parameters, mut columns) = (String::new(), Vec::new());
        for (&column, kind) in others.iter().zip(&kinds) {
            let name = &sheet.header[column];
            let range = match kind {
                Kind::Ignored(reason) => {
                    remarks.extend(
                        (!name.is_empty())
                            .then(|| format!("{name}: not a parameter, since {reason}")),
                    );
                    continue;
                }
                Kind::Choices(choices) => Range::Choices(choices.clone()),
                Kind::Numbers(numbers) => column::range(
                    numbers,
                    sums.iter().any(|(shares, _)| shares.iter().any(|&i| numeric[i] == column)),
                    sheet.derived(column).any(|other| rows.iter().any(|row| row.is_number(other))),
                ),
            };
            let alone = Space::builder()
                .parameter(name, range)
                .build()
                .map_err(|error| sheet.fault(error))?;
            let (entry, words) = describe(&alone.parameters()[0]);
            parameters += &format!("{} = {{ {entry} }}\n", toml_edit::Key::new(name));
            remarks.push(format!(
                "{name}: {words}{}",
                if matches!(kind, Kind::Numbers(_)) { in_percent(column)? } else { "" }
            ));
            remarks.extend(kind.lookalikes().map(|[a, b]| {
                format!("{name}: `{a}` and `{b}` count as two choices; if they are one, spell them alike")
            }));
            columns.push(column);
        }
        if columns.is_empty() {
            return Err(sheet.fault("no column is left to be a parameter"));
        }
        let rules: Vec<String> = sums
            .iter()
            .map(|(shares, sum)| rule(shares.iter().map(|&i| &*sheet.header[numeric[i]]), *sum))
            .collect();
        remarks.extend(
            rules.iter().map(|rule| format!("{rule} in every row, so suggestions keep that sum")),
        );

        let text = template(&sheet.header[target], verb, &rules, &parameters);
        let file = StudyFile::parse(&text, path)?;
        let (mut study, results) = (file.study()?, Columns::new(&sheet, &file.light)?);
        for row in rows {
            let settings =
                file.light.variables().iter().zip(&columns).map(|(variable, &column)| {
                    Ok((variable.name(), sheet.setting(row, column, variable)?.0))
                });
            let params = settings.collect::<Result<Params, Error>>()?;
            if let Some(outcome) = results.outcome(&sheet, row)? {
                results.add(&sheet, row, &mut study, params, outcome)?;
            }
        }
        Ok(Self { text, remarks, file, trials: study.trials().to_vec() })
    }

    /// A commented study file for it.
    pub fn study_file(&self) -> &str {
        &self.text
    }

    /// What was inferred, a line for each column and each rule.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// The study, with the sheet's rows as its trials.
    pub fn study(&self, seed: u64) -> Result<Study, Error> {
        let mut study = self.file.builder()?.seed(seed).build()?;
        self.trials.iter().try_for_each(|trial| study.restore(trial.clone()))?;
        Ok(study)
    }
}

impl StudyFile {
    /// A commented study file to start from.
    pub fn example() -> String {
        template("value", "minimize", &[], "x = { low = 0, high = 1 }\n")
    }
}

fn quoted(text: &str) -> String {
    toml_edit::Value::from(text).to_string()
}

fn rule<'a>(names: impl Iterator<Item = &'a str>, sum: f64) -> String {
    let term = |name: &str| {
        let plain = name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let quote = if name.contains('`') { '"' } else { '`' };
        if plain { name.into() } else { format!("{quote}{name}{quote}") }
    };
    format!("{} = {}", names.map(term).collect::<Vec<_>>().join(" + "), Value::Real(sum))
}

/// A parameter's entry in a study file, and the same in words.
fn describe(parameter: &Parameter) -> (String, String) {
    let range = parameter.range();
    if let Range::Choices(choices) = range {
        let listed: Vec<String> = choices
            .iter()
            .map(
                |choice| {
                    if let Value::Text(text) = choice { quoted(text) } else { choice.to_string() }
                },
            )
            .collect();
        let words = if listed.concat().len() <= 60 {
            format!(": {}", listed.join(", "))
        } else {
            String::new()
        };
        return (
            format!("choices = [{}]", listed.join(", ")),
            format!("one of {} choices{words}", choices.len()),
        );
    }
    let ends = parameter.spread(2);
    let (low, high, whole) = (&ends[0], &ends[ends.len() - 1], !range.is_continuous());
    let entry = format!(
        "low = {low}, high = {high}{}{}",
        if whole { ", integer = true" } else { "" },
        if range.is_log() { ", log = true" } else { "" }
    );
    let words = format!(
        "a {}number from {low} to {high}{}",
        if whole { "whole " } else { "" },
        if range.is_log() { ", on a log scale" } else { "" }
    );
    (entry, if range.is_fixed() { format!("always {low}, so it stays fixed") } else { words })
}

fn template(objective: &str, goal: &str, rules: &[String], parameters: &str) -> String {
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
        parameters = parameters
    )
}
