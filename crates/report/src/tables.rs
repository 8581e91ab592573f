//! The parts of the page that are text.

use slopewise::names::ORIGIN;
use slopewise::{Estimate, Front, Objective, Parameter, Params, Recommendation, Study, Trial};

use crate::text::{digits, escape, number, setting};

fn uncertain(&Estimate { mean, sd, .. }: &Estimate) -> String {
    if sd > 0.0 {
        format!("{} ± {}", number(mean, digits(mean, 0.1 * sd)), number(sd, 2))
    } else {
        number(mean, 8)
    }
}

pub(crate) fn recommendation(study: &Study, best: &Recommendation) -> String {
    let entry = |class: &str, name: &str, value: String| {
        format!("<div class=\"{class}\"><dt>{}</dt><dd>{value}</dd></div>", escape(name))
    };
    let mut entries = String::new();
    for (objective, estimate) in study.objectives().iter().zip(&best.prediction.objectives) {
        entries += &entry("lead", objective.name(), uncertain(estimate));
    }
    for variable in study.variables() {
        if let Some(value) = best.params.get(variable.name()) {
            entries += &entry("", variable.name(), setting(value, variable));
        }
    }
    for (name, estimate) in study.constraint_names().zip(&best.prediction.constraints) {
        entries += &entry("lead", name, uncertain(estimate));
    }
    if best.prediction.feasibility < 1.0 {
        entries += &entry(
            "lead",
            "chance of being feasible",
            format!("{:.0}%", 100.0 * best.prediction.feasibility),
        );
    }
    let basis = match (study.objectives().len(), best.trial) {
        (1, None) => "The model's cautious optimum, ± 1 sd.".into(),
        (1, Some(id)) => format!("Trial {id}, the best that was evaluated."),
        (_, None) => "A balanced trade-off by the model, ± 1 sd.".into(),
        (_, Some(id)) => format!("Trial {id}, a balanced trade-off."),
    };
    crate::section("Recommendation", &basis, &format!("<dl>{entries}</dl>"))
}

pub(crate) fn importance(ranked: &[(&Parameter, f64)]) -> String {
    let bar = |(parameter, share): &(&Parameter, f64)| {
        format!(
            "<span>{}</span><i style=\"width:{:.1}%\"></i><span>{1:.0}%</span>",
            escape(parameter.name()),
            100.0 * share
        )
    };
    format!(
        "<div class=\"scroll\"><div class=\"shares\">{}</div></div>",
        ranked.iter().map(bar).collect::<String>()
    )
}

/// A row's cells, which are escaped already, and whether it is highlighted.
type Row = (Vec<String>, bool);

/// The names of the columns for the trial, the objectives, the constraints and `variables`.
fn headers<'a>(study: &'a Study, variables: &'a [Parameter]) -> Vec<&'a str> {
    let mut names = vec!["trial"];
    names.extend(study.objectives().iter().map(Objective::name));
    names.extend(study.constraint_names());
    names.extend(variables.iter().map(Parameter::name));
    names
}

fn table(headers: &[&str], rows: impl Iterator<Item = Row>) -> String {
    let header: String = headers.iter().map(|name| format!("<th>{}</th>", escape(name))).collect();
    let row = |(cells, is_highlighted): Row| {
        let class = if is_highlighted { " class=\"record\"" } else { "" };
        format!("<tr{class}><td>{}</td></tr>\n", cells.join("</td><td>"))
    };
    let rows: String = rows.map(row).collect();
    format!(
        "<div class=\"scroll\"><table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table></div>"
    )
}

/// A cell for each variable's setting, which is empty if the parameter is inactive.
fn settings(variables: &[Parameter], params: &Params) -> impl Iterator<Item = String> {
    let cell =
        |variable: &Parameter| params.get(variable.name()).map(|value| setting(value, variable));
    variables.iter().map(move |variable| cell(variable).unwrap_or_default())
}

pub(crate) fn trade_offs(study: &Study, front: &Front, best: &Recommendation) -> String {
    let parameters = study.space().parameters();
    let row = |Recommendation { params, prediction, trial, .. }: &Recommendation| {
        let mut cells = vec![trial.map(|id| id.to_string()).unwrap_or_default()];
        cells.extend(prediction.objectives.iter().chain(&prediction.constraints).map(uncertain));
        cells.extend(settings(parameters, params));
        (cells, *params == best.params)
    };
    table(&headers(study, parameters), front.trade_offs.iter().map(row))
}

pub(crate) fn trials(study: &Study) -> String {
    let records: Vec<u64> = study.records().into_iter().map(Trial::id).collect();
    let mut headers = headers(study, study.variables());
    let has_origins = study.trials().iter().any(|trial| trial.origin().is_some());
    if has_origins {
        let is_taken = headers.iter().any(|name| name.eq_ignore_ascii_case("origin"));
        headers.push(if is_taken { ORIGIN } else { "origin" });
    }
    let row = |trial: &Trial| {
        let result = |index: usize| match trial.outcome().map(|outcome| outcome.result()) {
            Some(Ok(_)) => {
                study.value_of(trial, index).map_or(String::new(), |value| number(value, 7))
            }
            Some(Err(message)) => format!("<abbr title=\"{}\">failed</abbr>", escape(message)),
            None => trial.state().to_string(),
        };
        let constraint = |name| trial.outcome()?.get(name).map(|value| number(value, 5));
        let mut cells = vec![trial.id().to_string()];
        cells.extend((0..study.objectives().len()).map(result));
        cells.extend(study.constraint_names().map(|name| constraint(name).unwrap_or_default()));
        cells.extend(settings(study.variables(), trial.params()));
        if has_origins {
            cells.push(escape(trial.origin().unwrap_or_default()));
        }
        (cells, records.binary_search(&trial.id()).is_ok())
    };
    table(&headers, crate::shown(study).into_iter().map(row))
}
