//! The parts of the page that are tables.

use slopewise::names::ORIGIN;
use slopewise::{Estimate, Front, Parameter, Params, Prediction, Recommendation, State};

use crate::history::Entry;
use crate::page::Page;
use crate::quantity::Quantity;
use crate::shading::breaks;
use crate::text::{digits, escape, number};

pub(crate) fn uncertain(&Estimate { mean, sd, .. }: &Estimate) -> String {
    if sd > 0.0 {
        format!("{} ± {}", number(mean, digits(mean, 0.1 * sd)), number(sd, 2))
    } else {
        number(mean, 8)
    }
}

/// A chance or a share in whole percent, which does not round to a certainty.
pub(crate) fn percent(share: f64) -> String {
    match (100.0 * share).round() {
        0.0 if share > 0.0 => "&lt; 1%".into(),
        100.0 if share < 1.0 => "&gt; 99%".into(),
        rounded => format!("{rounded}%"),
    }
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

pub(crate) fn table(headers: &[String], rows: impl Iterator<Item = Row>) -> String {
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

/// The headers of the objectives and the constraints.
pub(crate) fn outcome_headers(page: &Page<'_>) -> Vec<String> {
    let names = Quantity::all(page.study).map(|quantity| quantity.name(page.study));
    names.map(|name| page.labels.unit(name).heading(name)).collect()
}

/// The headers of the trial, the objectives, the constraints and `variables`.
fn headers(page: &Page<'_>, variables: &[Parameter]) -> Vec<String> {
    let mut headers = vec!["trial".to_owned()];
    headers.extend(outcome_headers(page));
    let names = variables.iter().map(Parameter::name);
    headers.extend(names.map(|name| page.labels.unit(name).heading(name)));
    headers
}

/// The `cell` of an outcome's `value`, which says so if that breaks a constraint.
fn judged(page: &Page<'_>, quantity: Quantity, value: f64, cell: String) -> String {
    match quantity {
        Quantity::Constraint(index) if breaks(page.study.constraints()[index].1, value) => {
            format!("<em class=\"breaks\" title=\"{}\">broken</em> {cell}", page.constraint(index))
        }
        _ => cell,
    }
}

/// A cell for the estimate of each objective and each constraint.
pub(crate) fn estimates(page: &Page<'_>, prediction: &Prediction) -> Vec<String> {
    let cell = |quantity: Quantity| {
        let estimate = quantity.estimate(prediction);
        let shown = page.labels.unit(quantity.name(page.study)).estimate(estimate);
        judged(page, quantity, estimate.mean, uncertain(&shown))
    };
    Quantity::all(page.study).map(cell).collect()
}

/// A cell for each variable's setting, which is empty if the parameter is inactive.
fn settings(page: &Page<'_>, variables: &[Parameter], params: &Params) -> Vec<String> {
    let cell = |variable: &Parameter| Some(page.setting(variable, params.get(variable.name())?));
    variables.iter().map(|variable| cell(variable).unwrap_or_default()).collect()
}

/// A trial's number, and the name of its sample if it has one.
fn trial_cell(page: &Page<'_>, id: u64) -> String {
    page.labels.samples.get(&id).map_or(id.to_string(), |name| format!("{} · {id}", escape(name)))
}

pub(crate) fn trade_offs(page: &Page<'_>, front: &Front, best: &Recommendation) -> String {
    let parameters = page.study.space().parameters();
    let row = |trade_off: &Recommendation| {
        let trial = match page.study.runs_of(trade_off).first() {
            None => "not tried".into(),
            Some(&id) if page.study.environment().is_empty() => trial_cell(page, id),
            Some(&id) => format!("in part: {}", trial_cell(page, id)),
        };
        let mut cells = vec![trial];
        cells.extend(estimates(page, &trade_off.prediction));
        cells.extend(settings(page, parameters, &trade_off.params));
        (cells, trade_off.params == best.params)
    };
    table(&headers(page, parameters), front.trade_offs.iter().map(row))
}

pub(crate) fn trials(page: &Page<'_>) -> String {
    let study = page.study;
    let mut headers = headers(page, study.variables());
    let has_costs = page.history.has_costs;
    headers.extend(has_costs.then(|| "cost so far".into()));
    let has_origins = study.trials().iter().any(|trial| trial.origin().is_some());
    if has_origins {
        let is_taken = headers.iter().any(|name| name.eq_ignore_ascii_case("origin"));
        headers.push(if is_taken { ORIGIN } else { "origin" }.into());
    }
    let row = |entry: &Entry<'_>| {
        let trial = entry.trial;
        let result = |quantity: Quantity| {
            let name = quantity.name(study);
            let (value, digits) = match (quantity, trial.outcome().map(|told| told.result())) {
                (Quantity::Objective(_), None) => return trial.state().to_string(),
                (Quantity::Objective(_), Some(Err(message))) => {
                    return format!("<abbr title=\"{}\">failed</abbr>", escape(message));
                }
                (Quantity::Objective(index), _) => (study.value_of(trial, index), 7),
                (Quantity::Constraint(_), _) => {
                    (trial.outcome().and_then(|told| told.get(name)), 5)
                }
            };
            let factor = page.labels.unit(name).factor();
            let cell = |value: f64| judged(page, quantity, value, number(factor * value, digits));
            value.map(cell).unwrap_or_default()
        };
        let mut cells = vec![trial_cell(page, trial.id())];
        cells.extend(Quantity::all(study).map(result));
        cells.extend(settings(page, study.variables(), trial.params()));
        if has_costs {
            let is_spent = trial.state() != State::Pending;
            cells.push(if is_spent { number(entry.spent, 5) } else { String::new() });
        }
        if has_origins {
            cells.push(escape(trial.origin().unwrap_or_default()));
        }
        (cells, entry.record.is_some())
    };
    table(&headers, page.history.entries.iter().map(row))
}
