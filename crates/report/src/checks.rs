//! How well the model predicts each trial from the others.

use slopewise::{Error, HeldOut, Model};

use crate::chart::{Axis, Chart};
use crate::legend::Legend;
use crate::page::Page;
use crate::quantity::Quantity;
use crate::scale::Scale;
use crate::section;
use crate::text::escape;

/// More bars than this would hide the dots.
const MOST_BARS: usize = 300;

/// What a trial observed, and what the others predict for it.
struct Check {
    observed: f64,
    predicted: HeldOut,
}

impl Check {
    fn holds(&self) -> bool {
        (self.observed - self.predicted.mean).abs() <= 2.0 * self.predicted.sd
    }
}

/// The check of an objective's or a constraint's model, with a chart for each level of fidelity.
/// There is none of a constraint that no trial has measured.
pub(crate) fn of(page: &Page<'_>, model: &Model, quantity: Quantity) -> Result<String, Error> {
    let study = page.study;
    let name = quantity.name(study);
    let levels = &page.history.levels;
    let mut by_level: Vec<Vec<Check>> =
        (0..levels.names.len().max(1)).map(|_| Vec::new()).collect();
    for predicted in model.leave_one_out_of(name)? {
        let trial = study.trial(predicted.trial)?;
        let observed = match quantity {
            Quantity::Objective(index) => study.value_of(trial, index),
            Quantity::Constraint(_) => trial.outcome().and_then(|outcome| outcome.get(name)),
        };
        by_level[levels.of(trial)].extend(observed.map(|observed| Check { observed, predicted }));
    }
    if by_level.iter().all(Vec::is_empty) {
        return Ok(String::new());
    }
    let mut legend = Legend::default();
    let mut caption = String::from("Each trial, predicted from the others, ± 2 sd.");
    let content = if levels.names.is_empty() {
        caption += &format!(" {}.", coverage(&by_level[0]));
        chart(page, &mut legend, quantity, &by_level[0], Chart::LARGE)
    } else {
        let mut figures = String::new();
        for (level, checks) in levels.names.iter().zip(&by_level) {
            let (verdict, chart) = match &checks[..] {
                [] => ("No trial has a result here, so nothing checks it".into(), String::new()),
                _ => (coverage(checks), chart(page, &mut legend, quantity, checks, Chart::TINY)),
            };
            let level = escape(level);
            figures += &format!(
                "<figure><figcaption><b>{level}</b><br>{verdict}.</figcaption>{chart}</figure>"
            );
        }
        format!("<div class=\"levels\">{figures}</div>")
    };
    let summary = model.summary_of(name)?;
    caption += &format!(
        " Kernel {}, warp {}, noise {}.",
        escape(&summary.kernel),
        summary.warp,
        escape(&page.amount(name, summary.noise, 2)),
    );
    let heading = match quantity {
        Quantity::Objective(_) => "How well the model predicts".into(),
        Quantity::Constraint(_) => {
            caption += " Dotted lines are its limits.";
            format!("How well {} is predicted", escape(name))
        }
    };
    Ok(section(&heading, &caption, &(content + &legend.finish(page))))
}

fn coverage(checks: &[Check]) -> String {
    let held = checks.iter().filter(|check| check.holds()).count();
    format!("{held} of {} bars hold the result", checks.len())
}

fn chart(
    page: &Page<'_>,
    legend: &mut Legend,
    quantity: Quantity,
    checks: &[Check],
    size: (f64, f64),
) -> String {
    let scale =
        Scale::around(checks.iter().flat_map(|check| [check.observed, check.predicted.mean]));
    let unit = page.labels.unit(quantity.name(page.study));
    let axis = |name| Axis { scale: &scale, name: unit.heading(name), factor: unit.factor() };
    let mut chart = Chart::new(size, &axis("observed"), &axis("predicted"));
    chart.line("guide", &[(0.0, 0.0), (1.0, 1.0)]);
    if let Quantity::Constraint(_) = quantity {
        let limits = quantity.aims(page.study).into_iter().map(|limit| scale.at(limit));
        for place in limits.filter(|place| (0.0..=1.0).contains(place)) {
            chart.line("target", &[(0.0, place), (1.0, place)]);
            chart.line("target", &[(place, 0.0), (place, 1.0)]);
        }
    }
    for Check { observed, predicted } in checks {
        let x = scale.at(*observed);
        if checks.len() <= MOST_BARS {
            chart.line(
                "bar",
                &[-2.0, 2.0].map(|sds| (x, scale.at(predicted.mean + sds * predicted.sd))),
            );
        }
        if let Some(entry) = page.history.entry(predicted.trial) {
            page.draw((&mut chart, legend), "dot", entry, (x, scale.at(predicted.mean)), "");
        }
    }
    chart.finish()
}
