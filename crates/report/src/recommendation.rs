//! The recommended settings, and what to expect of them.

use slopewise::{Error, Model, Recommendation};

use crate::page::Page;
use crate::quantity::Quantity;
use crate::tables::{percent, uncertain};
use crate::text::escape;

pub(crate) fn section(
    page: &Page<'_>,
    model: &Model,
    best: &Recommendation,
) -> Result<String, Error> {
    let study = page.study;
    let entry = |class: &str, name: &str, value: &str| {
        format!("<div class=\"{class}\"><dt>{name}</dt><dd>{value}</dd></div>")
    };
    let mut settings = String::new();
    for parameter in study.space().parameters() {
        if let Some(value) = best.params.get(parameter.name()) {
            let unit = page.labels.unit(parameter.name());
            let setting = unit.after(unit.shown(parameter.legible(value)));
            settings += &entry("", &escape(parameter.name()), &escape(&setting));
        }
    }
    let mut outcomes = String::new();
    for quantity in Quantity::all(study) {
        let unit = page.labels.unit(quantity.name(study));
        let name = match quantity {
            Quantity::Objective(_) => escape(quantity.name(study)),
            Quantity::Constraint(index) => page.constraint(index),
        };
        let expected = unit.after(uncertain(&unit.estimate(quantity.estimate(&best.prediction))));
        outcomes += &entry("lead", &name, &escape(&expected));
    }
    if best.prediction.feasibility < 1.0 {
        let name = match (study.constraints(), best.prediction.chance_to_run < 1.0) {
            ([], _) => "chance to run",
            (_, true) => "chance to run and be feasible",
            (_, false) => "chance of being feasible",
        };
        outcomes += &entry("lead", name, &percent(best.prediction.feasibility));
    }
    let content = format!("<dl>{settings}</dl><dl>{outcomes}</dl>{}", gain(page, model)?);
    Ok(crate::section("Recommendation", &basis(page, best), &content))
}

/// What a recommendation rests on, and whether it was run.
fn basis(page: &Page<'_>, best: &Recommendation) -> String {
    let what = match (page.study.objectives().len(), best.trial) {
        (1, None) => "The model's cautious optimum",
        (1, Some(_)) => "The best that was evaluated",
        _ => "A balanced trade-off",
    };
    let scope = page.scope().map(|scope| format!(", {scope}")).unwrap_or_default();
    let provenance = escape(&page.labels.provenance(page.study, best));
    format!("{what}: {provenance}. Results are ± 1 sd{scope}.")
}

fn gain(_page: &Page<'_>, _model: &Model) -> Result<String, Error> {
    Ok(String::new())
}
