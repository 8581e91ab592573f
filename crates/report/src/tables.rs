//! The parts of the page that are text.

use slopewise::{Parameter, Recommendation, Study, Trial};

use crate::text::{digits, escape, number, setting};

fn uncertain(mean: f64, sd: f64) -> String {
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
    let mut entries =
        entry("lead", study.objective(), uncertain(best.prediction.mean, best.prediction.sd));
    entries.extend(
        study
            .variables()
            .iter()
            .zip(best.params.iter())
            .map(|(variable, (name, value))| entry("", name, setting(value, variable))),
    );
    entries.extend(
        study
            .constraint_names()
            .zip(&best.prediction.constraints)
            .map(|(name, at)| entry("lead", name, uncertain(at.mean, at.sd))),
    );
    if best.prediction.feasibility < 1.0 {
        entries += &entry(
            "lead",
            "chance of being feasible",
            format!("{:.0}%", 100.0 * best.prediction.feasibility),
        );
    }
    let basis = best.trial.map_or("The optimum of the model's mean, ± 1 sd.".into(), |id| {
        format!("Trial {id}, the best that was evaluated.")
    });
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

pub(crate) fn trials(study: &Study) -> String {
    let records: Vec<u64> = study.records().into_iter().map(Trial::id).collect();
    let names = ["trial", study.objective()]
        .into_iter()
        .chain(study.constraint_names())
        .chain(study.variables().iter().map(Parameter::name));
    let header: String = names.map(|name| format!("<th>{}</th>", escape(name))).collect();
    let row = |trial: &Trial| {
        let result = match trial.outcome().map(|outcome| outcome.result()) {
            Some(Ok(value)) => number(value, 7),
            Some(Err(message)) => format!("<abbr title=\"{}\">failed</abbr>", escape(message)),
            None => trial.state().to_string(),
        };
        let constraints = study.constraint_names().map(|name| {
            trial
                .outcome()
                .and_then(|outcome| outcome.get(name))
                .map_or(String::new(), |value| number(value, 5))
        });
        let settings = study
            .variables()
            .iter()
            .zip(trial.params().iter())
            .map(|(variable, (_, value))| setting(value, variable));
        let cells: String = [trial.id().to_string(), result]
            .into_iter()
            .chain(constraints)
            .chain(settings)
            .map(|cell| format!("<td>{cell}</td>"))
            .collect();
        format!(
            "<tr{}>{cells}</tr>\n",
            if records.binary_search(&trial.id()).is_ok() { " class=\"record\"" } else { "" }
        )
    };
    let rows: String = crate::shown(study).into_iter().map(row).collect();
    format!(
        "<div class=\"scroll\"><table><thead><tr>{header}</tr></thead><tbody>{rows}</tbody></table></div>"
    )
}
