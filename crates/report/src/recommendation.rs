//! The recommended settings, and what to expect of them.

use slopewise::{Error, Model, Recommendation};

use crate::page::Page;
use crate::quantity::Quantity;
use crate::tables::{percent, uncertain};
use crate::text::{escape, number};

pub(crate) fn section(page: &Page<'_>, model: &Model, best: &Recommendation) -> String {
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
    let content = format!("<dl>{settings}</dl><dl>{outcomes}</dl>{}", gain(page, model));
    crate::section("Recommendation", &basis(page, best), &content)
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

/// What more trials are expected to gain, by which people decide whether to stop.
fn gain(page: &Page<'_>, model: &Model) -> String {
    let in_words = |gain: Result<f64, Error>| match (gain, page.study.objectives()) {
        (Ok(gain), _) if !gain.is_finite() => "an unknown amount".into(),
        (Ok(gain), [only]) => format!("<b>{}</b>", escape(&page.amount(only.name(), gain, 2))),
        (Ok(gain), _) => format!("<b>{}</b> in hypervolume", number(gain, 2)),
        // The rest of the page is worth having without it.
        (Err(error), _) => format!("an unknown amount ({})", escape(&error.to_string())),
    };
    format!(
        "<p class=\"gain\">The model expects one more trial to gain {} at most, and many more {}.</p>",
        in_words(model.expected_gain()),
        in_words(model.remaining_gain()),
    )
}
