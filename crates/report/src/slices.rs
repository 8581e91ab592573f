//! The model along each parameter.

use std::collections::BTreeSet;

use slopewise::{Error, Parameter, Params, State};

use crate::focus::Focus;
use crate::history::settings_of;
use crate::importance::Ranking;
use crate::legend::Legend;
use crate::quantity::{Profile, Quantity};
use crate::scale::Scale;

/// Slices beyond this many would bury the page; the parameters that matter most are shown.
const MOST_SLICES: usize = 24;
/// The settings at which a slice is predicted.
const POINTS: usize = 61;
/// Ticks that are closer than one part in this many of the axis are drawn as one.
const TICK_PLACES: f64 = 250.0;

pub(crate) fn section(
    focus: Focus<'_>,
    best: &Params,
    ranking: &Ranking<'_>,
) -> Result<String, Error> {
    let mut legend = Legend::default();
    let mut charts = String::new();
    for (parameter, _) in ranking.iter().take(MOST_SLICES) {
        charts += &slice(focus, &mut legend, best, parameter)?;
    }
    let mut caption = format!(
        "The model's mean ± 2 sd, {} The dashed line is the recommendation; ticks are trials.",
        focus.holding()
    );
    if best.iter().len() < focus.page.study.space().parameters().len() {
        caption += " A parameter that is inactive there is shown at its best trial.";
    }
    let content = format!("{}<div class=\"slices\">{charts}</div>", legend.finish(focus.page));
    Ok(crate::section("Each parameter", &caption, &content))
}

/// A chart of the model along one parameter, through the recommendation; or, if the parameter is
/// inactive there, through its best trial. It is empty if there is no such trial.
fn slice(
    focus: Focus<'_>,
    legend: &mut Legend,
    best: &Params,
    parameter: &Parameter,
) -> Result<String, Error> {
    let study = focus.page.study;
    let name = parameter.name();
    let (through, place) = if best.get(name).is_some() {
        (focus.completed(best), String::new())
    } else {
        let Some(trial) = focus.best_with(parameter) else { return Ok(String::new()) };
        (focus.completed(&settings_of(study, trial)), format!(", at trial {}", trial.id()))
    };
    let settings = parameter.spread(POINTS);
    let points: Vec<Params> =
        settings.iter().map(|setting| through.clone().with(name, setting.clone())).collect();
    let predictions = focus.model.predict_many(&points)?;
    let profile = Profile { variable: parameter, settings, predictions };
    let (mut chart, _) =
        Quantity::Objective(focus.index).along(focus.page, legend, &profile, &place);
    let across = Scale::of(parameter);
    if let Scale::Numbers { .. } = across {
        let done = study.trials().iter().filter(|trial| trial.state() == State::Done);
        let tried = done
            .filter(|trial| focus.is_active(parameter, trial))
            .filter_map(|trial| trial.params().get(name));
        let ticks: BTreeSet<i32> =
            tried.map(|setting| (TICK_PLACES * across.place(setting)).round() as i32).collect();
        for &tick in ticks.range(0..=TICK_PLACES as i32) {
            let x = f64::from(tick) / TICK_PLACES;
            chart.line("tick", &[(x, 0.0), (x, 0.035)]);
        }
    }
    if let Some(x) = best.get(name).map(|setting| across.place(setting)) {
        chart.line("guide", &[(x, 0.0), (x, 1.0)]);
    }
    Ok(chart.finish())
}
